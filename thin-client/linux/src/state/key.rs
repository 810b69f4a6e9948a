//! The terminal's key: a private key and its self-signed certificate, in one PEM file.

use std::io;
use std::path::{Path, PathBuf};

use rustls::pki_types::pem::PemObject;
use rustls::pki_types::{CertificateDer, PrivateKeyDer};
use rustls::sign::CertifiedKey;

const FILE: &str = "key.pem";
const NAME: &str = "wayray-terminal";

#[derive(Debug, thiserror::Error)]
pub enum TerminalKeyError {
    #[error("cannot read this terminal's key {0:?}: {1}")]
    Read(PathBuf, io::Error),
    #[error("cannot write this terminal's key {0:?}: {1}; pass --state-dir with a folder that can be written")]
    Write(PathBuf, io::Error),
    #[error("this terminal's key {0:?} is damaged; restore it, or remove it to make one that must be approved anew")]
    Damaged(PathBuf),
    #[error("cannot make a key: {0}")]
    Generate(#[from] rcgen::Error),
}

/// Returns the key in `folder`, and makes it on first use.
pub fn terminal_key(folder: &Path) -> Result<CertifiedKey, TerminalKeyError> {
    let path = folder.join(FILE);
    let read = || super::read(&path).map_err(|error| TerminalKeyError::Read(path.clone(), error));
    let unwritable = |error| TerminalKeyError::Write(path.clone(), error);
    if read()?.is_none() {
        let _lock = super::lock(folder).map_err(unwritable)?;
        if read()?.is_none() {
            let made = rcgen::generate_simple_self_signed([NAME.into()])?;
            super::write(&path, &(made.signing_key.serialize_pem() + &made.cert.pem())).map_err(unwritable)?;
        }
    }
    read()?.and_then(|text| parse(text.as_bytes())).ok_or(TerminalKeyError::Damaged(path))
}

fn parse(pem: &[u8]) -> Option<CertifiedKey> {
    let signer = rustls::crypto::ring::sign::any_supported_type(&PrivateKeyDer::from_pem_slice(pem).ok()?).ok()?;
    let key = CertifiedKey::new(vec![CertificateDer::from_pem_slice(pem).ok()?], signer);
    key.keys_match().is_ok().then_some(key)
}

#[cfg(test)]
mod tests {
    use std::os::unix::fs::PermissionsExt;
    use std::{fs, thread};

    use super::*;

    #[test]
    fn terminals_that_start_together_share_one_private_key() {
        let home = tempfile::tempdir().unwrap();
        let folder = home.path().join("a/b");
        let certificates = thread::scope(|scope| {
            [(); 4].map(|()| scope.spawn(|| terminal_key(&folder).unwrap().cert)).map(|one| one.join().unwrap())
        });
        assert!(certificates.iter().all(|one| *one == certificates[0]));
        assert_eq!(folder.join(FILE).metadata().unwrap().permissions().mode() & 0o777, 0o600);
    }

    #[test]
    fn a_damaged_key_is_never_replaced() {
        let folder = tempfile::tempdir().unwrap();
        fs::write(folder.path().join(FILE), "nonsense").unwrap();
        assert!(matches!(terminal_key(folder.path()), Err(TerminalKeyError::Damaged(_))));
        assert_eq!(fs::read(folder.path().join(FILE)).unwrap(), b"nonsense");
    }
}
