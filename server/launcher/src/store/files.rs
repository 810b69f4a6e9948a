//! The store of a lone server: a folder for each table, a file for each key.

use std::fs::{self, DirBuilder, File, Permissions};
use std::io::{self, ErrorKind, Write};
use std::os::unix::fs::{DirBuilderExt, PermissionsExt};
use std::path::{Path, PathBuf};

use anyhow::{Context, Result, ensure};
use tempfile::NamedTempFile;

use super::Backend;

pub struct Files {
    root: PathBuf,
}

impl Files {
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
        table.ancestors().take(3).try_for_each(|folder| File::open(folder)?.sync_all())
    }
}

impl Backend for Files {
    fn get(&self, table: &str, key: &str) -> Result<Option<Vec<u8>>> {
        let path = self.path(table, key)?;
        unless(ErrorKind::NotFound, fs::read(&path)).with_context(|| format!("cannot read {path:?}"))
    }

    fn keys(&self, table: &str) -> Result<Vec<String>> {
        let path = self.root.join(table);
        let entries =
            unless(ErrorKind::NotFound, fs::read_dir(&path)).with_context(|| format!("cannot read {path:?}"))?;
        let names = entries.into_iter().flatten().filter_map(|entry| entry.ok()?.file_name().into_string().ok());
        Ok(names.filter(|name| is_key(name)).collect())
    }

    fn create(&self, table: &str, key: &str, value: &[u8]) -> Result<bool> {
        let path = self.path(table, key)?;
        let write = || {
            DirBuilder::new().recursive(true).mode(0o700).create(self.root.join(table))?;
            draft(&path, value, 0o600)?.persist_noclobber(&path)?;
            self.sync(table)
        };
        Ok(unless(ErrorKind::AlreadyExists, write()).with_context(|| format!("cannot write {path:?}"))?.is_some())
    }

    fn remove(&self, table: &str, key: &str) -> Result<bool> {
        let path = self.path(table, key)?;
        let removed = unless(ErrorKind::NotFound, fs::remove_file(&path).and_then(|()| self.sync(table)));
        Ok(removed.with_context(|| format!("cannot remove {path:?}"))?.is_some())
    }
}

/// A reader, or a crash, finds the old file or the new.
pub fn replace_file(path: &Path, bytes: &[u8], mode: u32) -> Result<()> {
    let replaced = draft(path, bytes, mode).and_then(|draft| Ok(draft.persist(path)?));
    replaced.map(drop).with_context(|| format!("cannot write {path:?}"))
}

fn draft(path: &Path, bytes: &[u8], mode: u32) -> io::Result<NamedTempFile> {
    let folder = path.parent().ok_or(ErrorKind::InvalidInput)?;
    let mut file = tempfile::Builder::new().permissions(Permissions::from_mode(mode)).tempfile_in(folder)?;
    file.write_all(bytes)?;
    file.as_file().sync_all()?;
    Ok(file)
}

pub(super) fn is_key(name: &str) -> bool {
    !name.is_empty() && name.bytes().all(|byte| byte.is_ascii_alphanumeric())
}

fn unless<T>(expected: ErrorKind, result: io::Result<T>) -> io::Result<Option<T>> {
    result.map(Some).or_else(|error| if error.kind() == expected { Ok(None) } else { Err(error) })
}
