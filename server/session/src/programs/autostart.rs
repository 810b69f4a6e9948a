//! XDG autostart: the programs that the user, the administrator and packages want in every desktop.

use std::collections::BTreeMap;
use std::ffi::OsString;
use std::fs;
use std::path::{Path, PathBuf};
use std::process::Command;

use anyhow::{Context, Result};
use wayray_host::program;

use super::desktop_entry::{self, DesktopEntry};
use super::{TERMINAL, files};

const MAX_ENTRIES: usize = 256;
const MAX_ENTRY_KIB: usize = 256;

/// Returns the entries by file name. Of several with one name, the user's hides the administrator's, and that a
/// package's.
pub fn entries() -> BTreeMap<OsString, PathBuf> {
    let own = files::user_folder().into_iter().chain([files::ADMIN_FOLDER.into()]);
    let folders = own.chain(files::system_folders("XDG_CONFIG_DIRS", "/etc/xdg"));
    let mut found = BTreeMap::new();
    for file in folders.filter_map(|folder| fs::read_dir(folder.join("autostart")).ok()).flatten().flatten() {
        let path = file.path();
        if !path.extension().is_some_and(|end| end.eq_ignore_ascii_case("desktop")) {
            continue;
        } else if found.len() == MAX_ENTRIES && !found.contains_key(&file.file_name()) {
            tracing::warn!("not starting {path:?} or any after it: there are over {MAX_ENTRIES} autostart entries");
            break;
        }
        found.entry(file.file_name()).or_insert(path);
    }
    found
}

/// Returns the command that an entry runs, or `None` if the entry is off or is not for this desktop.
pub fn command(path: &Path) -> Result<Option<Command>> {
    // A link to /dev/null, or an empty file, is a common way to turn one off.
    if path.canonicalize().is_ok_and(|target| target == Path::new("/dev/null")) {
        return Ok(None);
    }
    let Some(text) = files::read_text(path, MAX_ENTRY_KIB)?.filter(|text| !text.trim().is_empty()) else {
        return Ok(None);
    };
    let Some(DesktopEntry { words, folder, in_terminal, try_exec }) = desktop_entry::parse(&text)? else {
        return Ok(None);
    };
    if try_exec.is_some_and(|name| program::find(&name).is_err()) {
        return Ok(None);
    }
    let terminal: &[&str] = if in_terminal { &[TERMINAL, "--"] } else { &[] };
    let mut words = terminal.iter().copied().chain(words.iter().map(String::as_str));
    let name = words.next().context("it names no program")?;
    let mut command = Command::new(if name.contains('/') { name.into() } else { program::find(name)? });
    command.args(words);
    if let Some(folder) = folder {
        command.current_dir(folder);
    }
    Ok(Some(command))
}
