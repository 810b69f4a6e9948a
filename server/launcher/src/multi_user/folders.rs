//! Lays out the state and runtime directories: where each file is, and who may open it.

use std::fs::{self, DirBuilder, Permissions};
use std::io::ErrorKind;
use std::os::unix::fs::{DirBuilderExt, MetadataExt, PermissionsExt, chown};
use std::path::{Path, PathBuf};

use anyhow::{Context, Result};
use wayray_protocol::login::control;

use crate::account::Account;
use crate::config::Config;
use crate::state_dir::StateDir;

/// This folder of the runtime directory, and the next two, each have an entry named after each session.
const RECORDS: &str = "sessions";
const SOCKETS: &str = "tab";
const PRIVATE: &str = "user";

/// The state and runtime directories, locked for this server.
pub struct Folders {
    state: StateDir,
    runtime: StateDir,
}

impl Folders {
    /// Makes and locks both directories, and gives each folder in them its owner and mode.
    pub fn claim(config: &Config, gateway: &Account) -> Result<Self> {
        let claim = |path: &Path, setting| {
            // The gateway must be able to pass through; a failure is explained next.
            let _ = fs::create_dir_all(path);
            let claimed = StateDir::claim(path, setting)?;
            ensure_folder(path, 0o755, None).map(|()| claimed)
        };
        let state = claim(&config.state_dir, "`state_dir`")?;
        let folders = Self { state, runtime: claim(&config.runtime_dir, "`runtime_dir`")? };
        for folder in folders.gateway_folders() {
            ensure_folder(&folder, 0o700, Some(gateway))?;
        }
        ensure_folder(&folders.store(), 0o700, None)?;
        for (name, mode) in [(RECORDS, 0o700), (SOCKETS, 0o711), (PRIVATE, 0o711)] {
            ensure_folder(&folders.runtime.path.join(name), mode, None)?;
        }
        Ok(folders)
    }

    /// Returns the gateway's folders: the one for its state, and the one for its runtime files.
    pub fn gateway_folders(&self) -> [PathBuf; 2] {
        [self.state.path.join("gateway"), self.runtime.path.join("gateway")]
    }

    pub fn store(&self) -> PathBuf {
        self.state.path.join("store")
    }

    pub fn migrated_entries(&self) -> PathBuf {
        self.store().join("carried")
    }

    pub fn spent_passes(&self) -> PathBuf {
        self.store().join("spent-passes")
    }

    /// Returns the file whose presence means that the server is draining.
    pub fn draining(&self) -> PathBuf {
        self.state.path.join("draining")
    }

    pub fn fingerprint(&self) -> PathBuf {
        self.state.path.join("fingerprint")
    }

    pub fn control_socket(&self) -> PathBuf {
        self.runtime.path.join(control::SOCKET_NAME)
    }

    pub fn record(&self, session_id: &str) -> PathBuf {
        self.runtime.path.join(RECORDS).join(session_id)
    }

    /// Returns the socket on which a session listens for the gateway.
    pub fn socket(&self, session_id: &str) -> PathBuf {
        self.runtime.path.join(SOCKETS).join(session_id)
    }

    /// Returns the folder that belongs to one session alone.
    pub fn private(&self, session_id: &str) -> PathBuf {
        self.runtime.path.join(PRIVATE).join(session_id)
    }

    /// Returns the id of every session that has left something here.
    pub fn session_ids(&self) -> Result<Vec<String>> {
        let mut ids = Vec::new();
        for folder in [RECORDS, SOCKETS, PRIVATE] {
            let entries = fs::read_dir(self.runtime.path.join(folder))?;
            ids.extend(entries.filter_map(|entry| entry.ok()?.file_name().into_string().ok()));
        }
        ids.sort();
        ids.dedup();
        Ok(ids)
    }

    /// Removes a session's record, socket and folder.
    pub fn clear(&self, session_id: &str) {
        let results = [
            fs::remove_file(self.record(session_id)),
            fs::remove_file(self.socket(session_id)),
            fs::remove_dir_all(self.private(session_id)),
        ];
        for error in results.into_iter().filter_map(Result::err).filter(|error| error.kind() != ErrorKind::NotFound) {
            tracing::warn!("cannot remove the runtime files of session {session_id}: {error}");
        }
    }
}

/// Makes a folder if need be, and gives it `mode` and `owner`, or with no owner gives it to root.
fn ensure_folder(path: &Path, mode: u32, owner: Option<&Account>) -> Result<()> {
    let (uid, gid) = owner.map_or((0, 0), |owner| (owner.uid, owner.gid));
    // On a read-only disk, even a change to what is so already fails.
    let is_right = |old: fs::Metadata| old.is_dir() && (old.uid(), old.gid(), old.mode() & 0o7777) == (uid, gid, mode);
    if path.metadata().is_ok_and(is_right) {
        return Ok(());
    }
    DirBuilder::new()
        .recursive(true)
        .mode(mode)
        .create(path)
        .and_then(|()| chown(path, Some(uid), Some(gid)))
        .and_then(|()| fs::set_permissions(path, Permissions::from_mode(mode)))
        .with_context(|| format!("cannot set up the folder {path:?}"))
}
