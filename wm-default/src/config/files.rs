//! Finds and reads the settings files.

use std::fs::File;
use std::io::{self, ErrorKind, Read};
use std::path::{Path, PathBuf};

use rustix::fs::{Mode, OFlags};

use super::{Settings, WmTomlError};

const SYSTEM_FILE: &str = "/etc/wayray/wm.toml";
const MAX_BYTES: u64 = 256 * 1024;

/// Returns the path of the admin's file, and then that of the user's or of the one given in its place.
pub fn paths(given: Option<PathBuf>) -> Vec<PathBuf> {
    let mut paths = vec![PathBuf::from(SYSTEM_FILE)];
    if let Some(path) = given.or_else(user_file) {
        paths.push(path);
    }
    paths
}

/// Returns the path of the user's file, unless the environment names no folder for it.
fn user_file() -> Option<PathBuf> {
    let folder = |variable| std::env::var_os(variable).map(PathBuf::from).filter(|path| path.is_absolute());
    let config_home = match folder("XDG_CONFIG_HOME") {
        Some(config_home) => config_home,
        None => folder("HOME")?.join(".config"),
    };
    Some(config_home.join("wayray/wm.toml"))
}

/// Returns the built-in settings with each valid file applied over them, and the error of the last invalid file.
pub fn load(paths: &[PathBuf]) -> (Settings, Option<String>) {
    let mut settings = Settings::built_in();
    let mut last_error = None;
    for path in paths {
        match read(path).and_then(|bytes| settings.with_file(&bytes)) {
            Ok(merged) => settings = merged,
            Err(error) => last_error = Some(format!("{}: {error}", path.display())),
        }
    }
    (settings, last_error)
}

/// Returns the contents of a file. A missing file counts as an empty one.
fn read(path: &Path) -> Result<Vec<u8>, WmTomlError> {
    let mut bytes = Vec::new();
    // A named pipe must not hold up the desktop.
    let file = rustix::fs::open(path, OFlags::RDONLY | OFlags::NONBLOCK | OFlags::CLOEXEC, Mode::empty());
    let length =
        file.map_err(io::Error::from).and_then(|file| File::from(file).take(MAX_BYTES + 1).read_to_end(&mut bytes));
    let message = match length {
        Ok(length) if length as u64 > MAX_BYTES => format!("it is over {} KiB; shorten it", MAX_BYTES / 1024),
        Err(error) if error.kind() != ErrorKind::NotFound => format!("{error}; make it a file that you can read"),
        _ => return Ok(bytes),
    };
    Err(WmTomlError { line: None, message })
}

#[cfg(test)]
mod tests {
    use std::fs;

    use super::*;

    #[test]
    fn a_bad_file_is_left_out_and_named() {
        let home = tempfile::tempdir().unwrap();
        let paths = ["admin", "missing", "user"].map(|name| home.path().join(name));
        fs::write(&paths[0], "gap = 3").unwrap();
        fs::write(&paths[2], "gap = 4\nbar = 7").unwrap();
        let (settings, error) = load(&paths);
        assert_eq!(settings.gap, 3);
        assert!(error.unwrap().ends_with("user: line 2: bar must be auto, always or never, in quotes"));
    }
}
