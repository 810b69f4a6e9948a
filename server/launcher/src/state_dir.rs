//! Makes and locks a folder that holds a server's state, such as its key and ticket.

use std::env;
use std::fs::{DirBuilder, File, TryLockError};
use std::os::unix::fs::{DirBuilderExt, MetadataExt, OpenOptionsExt};
use std::path::{Path, PathBuf};

use anyhow::{Context, Result, anyhow, bail, ensure};

/// A folder that is ours alone for as long as this lives.
pub struct StateDir {
    pub path: PathBuf,
    _lock: File,
}

impl StateDir {
    /// Returns `$XDG_STATE_HOME/wayray`.
    pub fn default_for_user() -> Result<PathBuf> {
        let home = env::var_os("XDG_STATE_HOME").map(PathBuf::from).filter(|path| path.is_absolute());
        let home = home.or_else(|| Some(env::home_dir()?.join(".local/state")));
        Ok(home.context("there is no home folder to keep the key in; name a folder with --state-dir")?.join("wayray"))
    }

    /// Makes the folder if need be, and locks it. Errors name `setting` as what chose the folder.
    pub fn claim(path: &Path, setting: &str) -> Result<Self> {
        let unusable =
            |error| anyhow!("cannot use the state directory {path:?}: {error}; choose another with {setting}");
        DirBuilder::new().recursive(true).mode(0o700).create(path).map_err(unusable)?;
        let metadata = path.metadata().map_err(unusable)?;
        // Whoever can write here can plant a ticket of their own.
        ensure!(
            metadata.uid() == rustix::process::geteuid().as_raw() && metadata.mode() & 0o002 == 0,
            "other users can write to the state directory {path:?}; choose one of your own with {setting}"
        );
        let lock = match File::options().create(true).append(true).mode(0o600).open(path.join("lock")) {
            Ok(lock) => lock,
            // A disk that has turned read-only must not keep people from their desktops.
            Err(error) => {
                let Ok(lock) = File::open(path.join("lock")) else { return Err(unusable(error)) };
                tracing::warn!("nothing new can be stored in {path:?}: {error}");
                lock
            }
        };
        match lock.try_lock() {
            Ok(()) => Ok(Self { path: std::path::absolute(path).map_err(unusable)?, _lock: lock }),
            Err(TryLockError::WouldBlock) => {
                bail!("another wayray-server is using {path:?}; stop it, or choose another folder with {setting}")
            }
            Err(TryLockError::Error(error)) => Err(unusable(error)),
        }
    }
}
