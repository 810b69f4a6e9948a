//! Where things are, and who may open them.

use std::fs::{self, DirBuilder, Permissions};
use std::io::ErrorKind;
use std::os::unix::fs::{DirBuilderExt, MetadataExt, PermissionsExt, chown};
use std::path::{Path, PathBuf};

use anyhow::{Context, Result};
use wayray_protocol::login::control;

use crate::account::Account;
use crate::config::Config;
use crate::state_dir::StateDir;

/// Folders of the runtime directory, each with an entry named after a session.
const RECORDS: &str = "sessions";
const SOCKETS: &str = "tab";
const PRIVATE: &str = "user";

pub struct Folders {
    state: StateDir,
    runtime: StateDir,
}

impl Folders {
    pub fn claim(config: &Config, gateway: &Account) -> Result<Self> {
        let claim = |path: &Path, setting| {
            // The gateway must be able to pass through; a failure is explained next.
            let _ = fs::create_dir_all(path);
            let claimed = StateDir::claim(path, setting)?;
            make(path, 0o755, None).map(|()| claimed)
        };
        let state = claim(&config.state_dir, "`state_dir`")?;
        let folders = Self { state, runtime: claim(&config.runtime_dir, "`runtime_dir`")? };
        for folder in folders.of_gateway() {
            make(&folder, 0o700, Some(gateway))?;
        }
        make(&folders.store(), 0o700, None)?;
        for (name, mode) in [(RECORDS, 0o700), (SOCKETS, 0o711), (PRIVATE, 0o711)] {
            make(&folders.runtime.path.join(name), mode, None)?;
        }
        Ok(folders)
    }

    /// For its state, and for its runtime files.
    pub fn of_gateway(&self) -> [PathBuf; 2] {
        [&self.state, &self.runtime].map(|top| top.path.join("gateway"))
    }

    pub fn store(&self) -> PathBuf {
        self.state.path.join("store")
    }

    pub fn carried(&self) -> PathBuf {
        self.store().join("carried")
    }

    pub fn spent_passes(&self) -> PathBuf {
        self.store().join("spent-passes")
    }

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

    pub fn socket(&self, session_id: &str) -> PathBuf {
        self.runtime.path.join(SOCKETS).join(session_id)
    }

    pub fn private(&self, session_id: &str) -> PathBuf {
        self.runtime.path.join(PRIVATE).join(session_id)
    }

    /// Every session that has left something here.
    pub fn session_ids(&self) -> Result<Vec<String>> {
        let mut ids = Vec::new();
        for folder in [RECORDS, SOCKETS, PRIVATE] {
            ids.extend(
                fs::read_dir(self.runtime.path.join(folder))?.filter_map(|e| e.ok()?.file_name().into_string().ok()),
            );
        }
        ids.sort();
        ids.dedup();
        Ok(ids)
    }

    pub fn clear(&self, session_id: &str) {
        let files = [self.record(session_id), self.socket(session_id)].map(fs::remove_file);
        let errors = files.into_iter().chain([fs::remove_dir_all(self.private(session_id))]).filter_map(Result::err);
        for error in errors.filter(|error| error.kind() != ErrorKind::NotFound) {
            tracing::warn!("cannot remove the runtime files of session {session_id}: {error}");
        }
    }
}

fn make(path: &Path, mode: u32, owner: Option<&Account>) -> Result<()> {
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
