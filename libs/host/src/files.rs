//! Writes small files that must outlast a crash and a full disk.

use std::fs::{self, File};
use std::io::{self, Write};
use std::os::unix::fs::{MetadataExt, OpenOptionsExt};
use std::path::Path;

/// Replaces the file at `path` by a rename, so that neither a reader nor a crash ever meets half a file.
///
/// There must be one writer at a time. A file that has these contents already, and no permission beyond `mode`, is left
/// alone, which works on a disk that is full or read-only.
pub fn replace(path: &Path, contents: &[u8], mode: u32) -> io::Result<()> {
    let may_be_right = |old: fs::Metadata| old.len() == contents.len() as u64 && old.mode() & 0o777 & !mode == 0;
    if path.metadata().is_ok_and(may_be_right) && fs::read(path).is_ok_and(|old| old == contents) {
        return Ok(());
    }
    let temporary = path.with_extension("new");
    // A temporary file that a crash left behind may have another mode.
    let _ = fs::remove_file(&temporary);
    let mut file = File::options().write(true).create_new(true).mode(mode).open(&temporary)?;
    let written = file.write_all(contents).and_then(|()| file.sync_all()).and_then(|()| fs::rename(&temporary, path));
    if let Err(error) = written {
        let _ = fs::remove_file(&temporary);
        return Err(error);
    }
    // The new name lasts only once its folder is on disk, which some file systems cannot be asked for.
    if let Some(folder) = path.parent()
        && let Ok(folder) = File::open(folder)
    {
        let _ = folder.sync_all();
    }
    Ok(())
}
