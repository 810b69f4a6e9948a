//! The claims on desktops, kept for the next gateway so that terminals resume after a restart.

use std::fs::{self, OpenOptions};
use std::io::{self, Write};
use std::os::unix::fs::OpenOptionsExt;
use std::path::{Path, PathBuf};

use serde::{Deserialize, Serialize};

use crate::roaming::Claims;

const FORMAT: u32 = 1;

#[derive(Serialize, Deserialize)]
struct Stored {
    format: u32,
    /// The times in a claim count from this boot.
    boot: String,
    claims: Claims,
}

pub struct ClaimsFile {
    path: PathBuf,
    boot: String,
}

impl ClaimsFile {
    pub fn new(runtime_dir: &Path) -> Self {
        let boot = fs::read_to_string("/proc/sys/kernel/random/boot_id").unwrap_or_default();
        Self { path: runtime_dir.join("claims.json"), boot: boot.trim().into() }
    }

    /// Without usable claims, users only have to log in again.
    pub fn load(&self) -> Claims {
        match fs::read(&self.path).and_then(|bytes| Ok(serde_json::from_slice::<Stored>(&bytes)?)) {
            Ok(stored) if stored.format == FORMAT && stored.boot == self.boot => return stored.claims,
            Err(error) if error.kind() != io::ErrorKind::NotFound => {
                tracing::warn!("cannot use {:?}, so terminals must log in again: {error}", self.path);
            }
            _ => {}
        }
        Claims::new()
    }

    /// By rename, and not synced: the claims die with the machine anyway.
    pub fn store(&self, claims: Claims) {
        let draft = self.path.with_extension("new");
        let attempt = || {
            let bytes = serde_json::to_vec(&Stored { format: FORMAT, boot: self.boot.clone(), claims })?;
            OpenOptions::new().write(true).create(true).truncate(true).mode(0o600).open(&draft)?.write_all(&bytes)?;
            fs::rename(&draft, &self.path)
        };
        if let Err(error) = attempt() {
            tracing::warn!("cannot write {:?}, so a restart will ask for passwords: {error}", self.path);
            // The old file may hold a claim that is void now.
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
        assert_eq!(["00000000-0000-0000-0000-000000000000", "another"].map(count), [1, 0]);
    }
}
