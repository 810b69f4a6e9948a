//! The store's backend on a lone server: a folder for each table, and a file for each key.

use std::fs::{self, DirBuilder, File, Permissions};
use std::io::{self, ErrorKind, Write};
use std::os::unix::fs::{DirBuilderExt, PermissionsExt};
use std::path::{Path, PathBuf};

use anyhow::{Context, Result, ensure};
use tempfile::NamedTempFile;

use super::StoreBackend;

pub struct FileBackend {
    root: PathBuf,
}

impl FileBackend {
    pub fn new(root: PathBuf) -> Self {
        Self { root }
    }

    fn path(&self, table: &str, key: &str) -> Result<PathBuf> {
        ensure!(is_key(key), "{key:?} cannot be a key of the store");
        Ok(self.root.join(table).join(key))
    }

    fn sync(&self, table: &str) -> io::Result<()> {
        let table = self.root.join(table);
        // Each of these folders may be new.
        for folder in table.ancestors().take(3) {
            File::open(folder)?.sync_all()?;
        }
        Ok(())
    }
}

impl StoreBackend for FileBackend {
    fn get(&self, table: &str, key: &str) -> Result<Option<Vec<u8>>> {
        let path = self.path(table, key)?;
        none_if(ErrorKind::NotFound, fs::read(&path)).with_context(|| format!("cannot read {path:?}"))
    }

    fn keys(&self, table: &str) -> Result<Vec<String>> {
        let path = self.root.join(table);
        let entries =
            none_if(ErrorKind::NotFound, fs::read_dir(&path)).with_context(|| format!("cannot read {path:?}"))?;
        let Some(entries) = entries else { return Ok(Vec::new()) };
        let names = entries.filter_map(|entry| entry.ok()?.file_name().into_string().ok());
        Ok(names.filter(|name| is_key(name)).collect())
    }

    fn create(&self, table: &str, key: &str, value: &[u8]) -> Result<bool> {
        let path = self.path(table, key)?;
        let write = || {
            DirBuilder::new().recursive(true).mode(0o700).create(self.root.join(table))?;
            write_temporary(&path, value, 0o600)?.persist_noclobber(&path)?;
            self.sync(table)
        };
        Ok(none_if(ErrorKind::AlreadyExists, write()).with_context(|| format!("cannot write {path:?}"))?.is_some())
    }

    fn remove(&self, table: &str, key: &str) -> Result<bool> {
        let path = self.path(table, key)?;
        let removed = none_if(ErrorKind::NotFound, fs::remove_file(&path).and_then(|()| self.sync(table)));
        Ok(removed.with_context(|| format!("cannot remove {path:?}"))?.is_some())
    }
}

/// Replaces a file atomically: a reader, or the system after a crash, finds either the old file or the new.
pub fn replace_file(path: &Path, bytes: &[u8], mode: u32) -> Result<()> {
    let replaced = write_temporary(path, bytes, mode).and_then(|temporary| Ok(temporary.persist(path)?));
    replaced.with_context(|| format!("cannot write {path:?}"))?;
    Ok(())
}

/// Writes `bytes` to a temporary file beside `path`, and syncs it.
fn write_temporary(path: &Path, bytes: &[u8], mode: u32) -> io::Result<NamedTempFile> {
    let folder = path.parent().ok_or(ErrorKind::InvalidInput)?;
    let mut file = tempfile::Builder::new().permissions(Permissions::from_mode(mode)).tempfile_in(folder)?;
    file.write_all(bytes)?;
    file.as_file().sync_all()?;
    Ok(file)
}

pub(super) fn is_key(name: &str) -> bool {
    !name.is_empty() && name.bytes().all(|byte| byte.is_ascii_alphanumeric())
}

/// Turns the `expected` kind of error into `None`.
fn none_if<T>(expected: ErrorKind, result: io::Result<T>) -> io::Result<Option<T>> {
    match result {
        Ok(value) => Ok(Some(value)),
        Err(error) if error.kind() == expected => Ok(None),
        Err(error) => Err(error),
    }
}
