//! The file in which the claims on desktops are kept for the next gateway so that terminals resume after a restart.

use std::fs::{self, OpenOptions};
use std::io::{self, Write};
use std::os::unix::fs::OpenOptionsExt;
use std::path::{Path, PathBuf};

use serde::{Deserialize, Serialize};

use crate::roaming::Claims;

const FORMAT: u32 = 1;

/// The contents of the file.
#[derive(Serialize, Deserialize)]
struct StoredClaims {
    format: u32,
    /// The id of the boot from which the times in the claims count.
    boot: String,
    claims: Claims,
}

pub struct ClaimsFile {
    path: PathBuf,
    /// The id of the current boot.
    boot: String,
}

impl ClaimsFile {
    pub fn new(runtime_dir: &Path) -> Self {
        let boot = fs::read_to_string("/proc/sys/kernel/random/boot_id").unwrap_or_default();
        Self { path: runtime_dir.join("claims.json"), boot: boot.trim().into() }
    }

    /// Returns the stored claims, or none if they cannot be used. Users then only have to log in again.
    pub fn load(&self) -> Claims {
        match fs::read(&self.path).and_then(|bytes| Ok(serde_json::from_slice::<StoredClaims>(&bytes)?)) {
            Ok(stored) if stored.format == FORMAT && stored.boot == self.boot => return stored.claims,
            Err(error) if error.kind() != io::ErrorKind::NotFound => {
                tracing::warn!("cannot use {:?}, so terminals must log in again: {error}", self.path);
            }
            _ => {}
        }
        Claims::new()
    }

    /// Replaces the file by a rename. It is not synced, since the claims die with the machine anyway.
    pub fn store(&self, claims: Claims) {
        let draft = self.path.with_extension("new");
        let write = || {
            let bytes = serde_json::to_vec(&StoredClaims { format: FORMAT, boot: self.boot.clone(), claims })?;
            OpenOptions::new().write(true).create(true).truncate(true).mode(0o600).open(&draft)?.write_all(&bytes)?;
            fs::rename(&draft, &self.path)
        };
        if let Err(error) = write() {
            tracing::warn!("cannot write {:?}, so a restart will ask for passwords: {error}", self.path);
            // The old file may hold a claim that has been revoked.
            let _ = fs::remove_file(&self.path);
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_first_releases_claims_are_still_read_within_their_boot() {
        let path = Path::new(env!("CARGO_MANIFEST_DIR")).join("../../tests/frozen/0.1/state/runtime/claims.json");
        let count = |boot: &str| ClaimsFile { path: path.clone(), boot: boot.into() }.load().len();
        assert_eq!(count("00000000-0000-0000-0000-000000000000"), 1);
        assert_eq!(count("another"), 0);
    }
}
