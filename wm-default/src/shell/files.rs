//! Finds, reads and watches the configuration files.

use std::ffi::OsString;
use std::fs::File;
use std::io::{self, ErrorKind, Read};
use std::mem::MaybeUninit;
use std::os::fd::{AsFd, BorrowedFd, OwnedFd};
use std::os::unix::ffi::OsStrExt;
use std::path::PathBuf;

use rustix::fs::inotify::{self, CreateFlags, ReadFlags, WatchFlags};
use rustix::fs::{Mode, OFlags};

use crate::config::{Fault, Settings};

const SYSTEM_FILE: &str = "/etc/wayray/wm.toml";
const MAX_BYTES: u64 = 256 * 1024;

/// The admin's file, and then the user's or the one given in its place.
pub fn paths(given: Option<PathBuf>) -> Vec<PathBuf> {
    let folder = |name| std::env::var_os(name).map(PathBuf::from).filter(|path| path.is_absolute());
    let own =
        || Some(folder("XDG_CONFIG_HOME").or_else(|| Some(folder("HOME")?.join(".config")))?.join("wayray/wm.toml"));
    [SYSTEM_FILE.into()].into_iter().chain(given.or_else(own)).collect()
}

/// The settings of the files that are sound, and what is wrong with the last that is not.
pub fn load(paths: &[PathBuf]) -> (Settings, Option<String>) {
    let (mut settings, mut complaint) = (Settings::built_in(), None);
    for path in paths {
        match read(path).and_then(|bytes| settings.with(&bytes)) {
            Ok(layered) => settings = layered,
            Err(fault) => complaint = Some(format!("{}: {fault}", path.display())),
        }
    }
    (settings, complaint)
}

/// A missing file is an empty one.
fn read(path: &PathBuf) -> Result<Vec<u8>, Fault> {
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
    Err(Fault { line: None, message })
}

/// Hears of any change to the files: written, replaced, removed, or made along with their folders.
pub struct Watcher {
    inotify: OwnedFd,
    /// Each watched folder, with the name in it that leads to a file.
    watches: Vec<(i32, OsString)>,
}

impl Watcher {
    pub fn new(paths: &[PathBuf]) -> io::Result<Self> {
        let mut watcher =
            Self { inotify: inotify::init(CreateFlags::CLOEXEC | CreateFlags::NONBLOCK)?, watches: Vec::new() };
        watcher.arm(paths);
        Ok(watcher)
    }

    /// True if the files should be read again.
    pub fn take_changes(&mut self, paths: &[PathBuf]) -> bool {
        let mut buffer = [MaybeUninit::uninit(); 4096];
        let (mut events, mut changed) = (inotify::Reader::new(&self.inotify, &mut buffer), false);
        while let Ok(event) = events.next() {
            let name = event.file_name().map(|name| name.to_bytes());
            let leads_there =
                |(watch, step): &(i32, OsString)| *watch == event.wd() && name.is_none_or(|n| n == step.as_bytes());
            changed |= self.watches.iter().any(leads_there) || event.events().contains(ReadFlags::QUEUE_OVERFLOW);
        }
        if changed {
            self.arm(paths);
        }
        changed
    }

    fn arm(&mut self, paths: &[PathBuf]) {
        let flags = WatchFlags::CLOSE_WRITE
            | WatchFlags::CREATE
            | WatchFlags::DELETE
            | WatchFlags::MOVE
            | WatchFlags::MOVE_SELF;
        let before = std::mem::take(&mut self.watches);
        // A link into a folder of dotfiles changes at its far end.
        for path in paths.iter().cloned().chain(paths.iter().filter_map(|path| path.canonicalize().ok())) {
            let watch = |step: &std::path::Path| {
                Some((inotify::add_watch(&self.inotify, step.parent()?, flags).ok()?, step.file_name()?.to_owned()))
            };
            // The second round finds a folder that was made during the first.
            let found: Vec<_> = (0..2).filter_map(|_| path.ancestors().find_map(watch)).collect();
            self.watches.extend(found);
        }
        for (watch, _) in before.into_iter().filter(|old| self.watches.iter().all(|new| new.0 != old.0)) {
            _ = inotify::remove_watch(&self.inotify, watch);
        }
    }
}

impl AsFd for Watcher {
    fn as_fd(&self) -> BorrowedFd<'_> {
        self.inotify.as_fd()
    }
}

#[cfg(test)]
mod tests {
    use std::fs;

    use super::*;

    #[test]
    fn every_way_of_saving_is_heard_and_nothing_else() {
        let home = tempfile::tempdir().unwrap();
        let (at, paths) = (|name: &str| home.path().join(name), [home.path().join("config/wayray/wm.toml")]);
        let mut watcher = Watcher::new(&paths).unwrap();
        let mut heard = |done: io::Result<()>| done.map(|()| watcher.take_changes(&paths)).unwrap();
        assert!(!heard(fs::write(at("notes"), "")));
        assert!(heard(fs::create_dir_all(at("config/wayray"))));
        assert!(heard(fs::write(&paths[0], "gap = 1")));
        assert!(heard(fs::rename(at("notes"), &paths[0])));
        assert!(heard(fs::rename(&paths[0], at("dotfile"))));
        assert!(heard(std::os::unix::fs::symlink(at("dotfile"), &paths[0])));
        assert!(heard(fs::write(at("dotfile"), "gap = 2")));
        assert!(heard(fs::remove_dir_all(at("config"))));
        assert!(heard(fs::create_dir(at("config"))));
    }

    #[test]
    fn a_bad_file_is_left_out_and_named() {
        let home = tempfile::tempdir().unwrap();
        let paths = ["admin", "missing", "user"].map(|name| home.path().join(name));
        fs::write(&paths[0], "gap = 3").unwrap();
        fs::write(&paths[2], "gap = 4\nbar = 7").unwrap();
        let (settings, complaint) = load(&paths);
        assert_eq!(settings.gap, 3);
        assert!(complaint.unwrap().ends_with("user: line 2: bar must be auto, always or never, in quotes"));
    }
}
