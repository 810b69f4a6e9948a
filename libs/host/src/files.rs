//! Small files that must outlast a crash and a full disk.

use std::fs::{self, File};
use std::io::{self, Write};
use std::os::unix::fs::{MetadataExt, OpenOptionsExt};
use std::path::Path;

/// By rename, so that neither a reader nor a crash ever meets half a file. There must be one writer at a time.
///
/// A file that is right already is left alone, which works on a disk that is full or read-only.
pub fn replace(path: &Path, contents: &[u8], mode: u32) -> io::Result<()> {
    let may_be_right = |old: fs::Metadata| old.len() == contents.len() as u64 && old.mode() & 0o777 & !mode == 0;
    if path.metadata().is_ok_and(may_be_right) && fs::read(path).is_ok_and(|old| old == contents) {
        return Ok(());
    }
    let draft = path.with_extension("new");
    // One that a crash left behind may have another mode.
    let _ = fs::remove_file(&draft);
    let mut file = File::options().write(true).create_new(true).mode(mode).open(&draft)?;
    let written = file.write_all(contents).and_then(|()| file.sync_all()).and_then(|()| fs::rename(&draft, path));
    written.inspect_err(|_| drop(fs::remove_file(&draft)))?;
    // The new name lasts only once its folder is on disk, which some file systems cannot be asked for.
    let _ = path.parent().map(|folder| File::open(folder)?.sync_all());
    Ok(())
}
