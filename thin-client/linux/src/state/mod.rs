//! All that a terminal keeps on disk: its own key, and the servers that it trusts. Neither says anything of a user.

mod key;
mod known_servers;

use std::fs::{DirBuilder, File};
use std::io::{self, Read};
use std::os::unix::fs::DirBuilderExt;
use std::path::Path;

pub use key::{TerminalKeyError, terminal_key};
pub use known_servers::KnownServers;
use wayray_protocol::text;

const MAX_FILE_BYTES: usize = 4 << 20;

/// Returns a file's text, or `None` if there is no such file.
fn read(path: &Path) -> io::Result<Option<String>> {
    let mut bytes = Vec::new();
    match File::open(path).and_then(|file| file.take(MAX_FILE_BYTES as u64 + 1).read_to_end(&mut bytes)) {
        Ok(..=MAX_FILE_BYTES) => text::decode(&bytes).map(Some).map_err(io::Error::other),
        Ok(_) => Err(io::Error::other(format!("it is larger than {} MiB", MAX_FILE_BYTES >> 20))),
        Err(error) if matches!(error.kind(), io::ErrorKind::NotFound | io::ErrorKind::NotADirectory) => Ok(None),
        Err(error) => Err(error),
    }
}

/// Makes the folder, and keeps other terminals from writing in it until the result is dropped.
fn lock(folder: &Path) -> io::Result<File> {
    DirBuilder::new().recursive(true).mode(0o700).create(folder)?;
    let handle = File::open(folder)?;
    // Some network file systems cannot lock a folder. There, two terminals that write at once may lose a change.
    let _ = handle.lock();
    Ok(handle)
}

fn write(path: &Path, contents: &str) -> io::Result<()> {
    wayray_host::files::replace(path, contents.as_bytes(), 0o600)
}
