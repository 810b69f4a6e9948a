//! Watches the settings files with inotify.

use std::ffi::OsString;
use std::io;
use std::mem::MaybeUninit;
use std::os::fd::{AsFd, BorrowedFd, OwnedFd};
use std::os::unix::ffi::OsStrExt;
use std::path::{Path, PathBuf};

use rustix::fs::inotify::{self, CreateFlags, ReadFlags, WatchFlags};

/// A watch on the nearest existing folder above a settings file.
struct FolderWatch {
    /// The watch descriptor, which all watches on one folder share.
    descriptor: i32,
    /// The name in the folder that is the file, or leads to it.
    name: OsString,
}

impl FolderWatch {
    /// Returns whether an event is about the watched name, or about the folder itself.
    fn matches(&self, event: &inotify::Event) -> bool {
        self.descriptor == event.wd() && event.file_name().is_none_or(|name| name.to_bytes() == self.name.as_bytes())
    }
}

/// A descriptor that becomes readable when a file may have been written, replaced, removed, or created along with its
/// folders.
pub struct SettingsWatcher {
    inotify: OwnedFd,
    watches: Vec<FolderWatch>,
}

impl SettingsWatcher {
    pub fn new(paths: &[PathBuf]) -> io::Result<Self> {
        let inotify = inotify::init(CreateFlags::CLOEXEC | CreateFlags::NONBLOCK)?;
        let mut watcher = Self { inotify, watches: Vec::new() };
        watcher.renew_watches(paths);
        Ok(watcher)
    }

    /// Reads all pending events, and returns whether the files should be read again.
    pub fn take_changes(&mut self, paths: &[PathBuf]) -> bool {
        let mut buffer = [MaybeUninit::uninit(); 4096];
        let mut events = inotify::Reader::new(&self.inotify, &mut buffer);
        let mut changed = false;
        while let Ok(event) = events.next() {
            let has_overflowed = event.events().contains(ReadFlags::QUEUE_OVERFLOW);
            changed |= has_overflowed || self.watches.iter().any(|watch| watch.matches(&event));
        }
        if changed {
            self.renew_watches(paths);
        }
        changed
    }

    /// Watches the folders that lead to `paths` at present, and stops watching all others.
    fn renew_watches(&mut self, paths: &[PathBuf]) {
        let old_watches = std::mem::take(&mut self.watches);
        for path in paths {
            self.watch_file(path);
        }
        // A link into a folder of dotfiles changes at its far end.
        for path in paths {
            if let Ok(target) = path.canonicalize() {
                self.watch_file(&target);
            }
        }
        for old in old_watches {
            if self.watches.iter().all(|watch| watch.descriptor != old.descriptor) {
                _ = inotify::remove_watch(&self.inotify, old.descriptor);
            }
        }
    }

    /// Watches the nearest folder above `path` that can be watched.
    fn watch_file(&mut self, path: &Path) {
        // The second round finds a folder that was made during the first.
        for _ in 0..2 {
            if let Some(watch) = path.ancestors().find_map(|ancestor| self.watch_parent(ancestor)) {
                self.watches.push(watch);
            }
        }
    }

    /// Adds an inotify watch on the folder that holds `path`, if there is such a folder.
    fn watch_parent(&self, path: &Path) -> Option<FolderWatch> {
        let flags = WatchFlags::CLOSE_WRITE
            | WatchFlags::CREATE
            | WatchFlags::DELETE
            | WatchFlags::MOVE
            | WatchFlags::MOVE_SELF;
        let descriptor = inotify::add_watch(&self.inotify, path.parent()?, flags).ok()?;
        Some(FolderWatch { descriptor, name: path.file_name()?.to_owned() })
    }
}

impl AsFd for SettingsWatcher {
    fn as_fd(&self) -> BorrowedFd<'_> {
        self.inotify.as_fd()
    }
}

#[cfg(test)]
mod tests {
    use std::fs;

    use super::*;

    #[test]
    fn every_way_of_saving_is_noticed_and_nothing_else() {
        let home = tempfile::tempdir().unwrap();
        let in_home = |name: &str| home.path().join(name);
        let paths = [in_home("config/wayray/wm.toml")];
        let mut watcher = SettingsWatcher::new(&paths).unwrap();
        let mut is_noticed = |change: io::Result<()>| {
            change.unwrap();
            watcher.take_changes(&paths)
        };
        assert!(!is_noticed(fs::write(in_home("notes"), "")));
        assert!(is_noticed(fs::create_dir_all(in_home("config/wayray"))));
        assert!(is_noticed(fs::write(&paths[0], "gap = 1")));
        assert!(is_noticed(fs::rename(in_home("notes"), &paths[0])));
        assert!(is_noticed(fs::rename(&paths[0], in_home("dotfile"))));
        assert!(is_noticed(std::os::unix::fs::symlink(in_home("dotfile"), &paths[0])));
        assert!(is_noticed(fs::write(in_home("dotfile"), "gap = 2")));
        assert!(is_noticed(fs::remove_dir_all(in_home("config"))));
        assert!(is_noticed(fs::create_dir(in_home("config"))));
    }
}
