//! The server's key and certificate, and the files by which terminals come to trust it.

use std::fs;
use std::io::{self, Read};
use std::path::{Path, PathBuf};
use std::sync::Arc;

use ring::hmac;
use ring::rand::{SecureRandom, SystemRandom};
use rustls::sign::CertifiedKey;
use wayray_host::files;
use wayray_key::{CERTIFICATE_FILE, KEY_FILE, ServerKey, ServerKeyError};
use wayray_protocol::text;
use wayray_protocol::ticket::{Fingerprint, Secret, Ticket, TicketError};
use wayray_protocol::wire::SERVER_NAME;

const MAX_FILE_BYTES: u64 = 64 << 10;
/// The advice that ends each message about an unusable key.
const FIX: &str =
    "restore it from a backup, or remove key.pem and certificate.pem to make a key that every terminal must be told of";

#[derive(Debug, thiserror::Error)]
pub enum IdentityError {
    #[error("cannot read {0:?}: {1}; make it readable by the gateway's user")]
    Read(PathBuf, io::Error),
    #[error("cannot write {0:?}: {1}")]
    Write(PathBuf, io::Error),
    #[error("{0:?} is not a usable PEM {1}; {FIX}")]
    Unusable(PathBuf, &'static str),
    #[error("the key {0:?} is missing, though its certificate is there; {FIX}")]
    KeyMissing(PathBuf),
    #[error("the key {0:?} does not match the certificate beside it; {FIX}")]
    Mismatch(PathBuf),
    #[error("{0:?} is a ticket of a later release; upgrade WayRay, or remove it to make a new one")]
    TicketTooNew(PathBuf),
    #[error("the site key holds no usable key and certificate; copy it from another server of the group")]
    SiteKey,
    #[error("cannot make a key: {0}")]
    Generate(#[from] rcgen::Error),
    #[error("the system gives no random numbers")]
    Random,
}

/// The key and certificate that the server shows to terminals.
pub struct TlsIdentity {
    pub key: Arc<CertifiedKey>,
    pub fingerprint: Fingerprint,
    /// The key is shared with the other servers of a group.
    pub is_shared: bool,
    /// The key from which [`Self::derive`] makes secrets.
    derivation: hmac::Key,
}

impl TlsIdentity {
    /// Reads the key and the certificate from `folder`, and creates them there on the first start.
    pub fn load_or_create(folder: &Path) -> Result<Self, IdentityError> {
        let key_path = folder.join(KEY_FILE);
        let certificate_path = folder.join(CERTIFICATE_FILE);
        let unusable_key = || IdentityError::Unusable(key_path.clone(), "private key");
        let unusable_certificate = || IdentityError::Unusable(certificate_path.clone(), "certificate");
        let stored_certificate = read(&certificate_path)?;
        let key = match read(&key_path)? {
            Some(bytes) => text::decode(&bytes).map_err(|_| unusable_key())?,
            None if stored_certificate.is_some() => return Err(IdentityError::KeyMissing(key_path)),
            None => write(&key_path, rcgen::KeyPair::generate()?.serialize_pem(), 0o600)?,
        };
        let certificate = match stored_certificate {
            Some(bytes) => text::decode(&bytes).map_err(|_| unusable_certificate())?,
            None => {
                let pair = rcgen::KeyPair::from_pem(&key).map_err(|_| unusable_key())?;
                let mut parameters = rcgen::CertificateParams::new([SERVER_NAME.into()])?;
                parameters.distinguished_name.push(rcgen::DnType::CommonName, SERVER_NAME);
                write(&certificate_path, parameters.self_signed(&pair)?.pem(), 0o644)?
            }
        };
        let loaded = ServerKey::from_pem(key.as_bytes(), certificate.as_bytes());
        let ServerKey { certified, fingerprint, derivation } = loaded.map_err(|error| match error {
            ServerKeyError::Key => unusable_key(),
            ServerKeyError::Certificate => unusable_certificate(),
            ServerKeyError::Mismatch => IdentityError::Mismatch(key_path.clone()),
        })?;
        Ok(Self { key: Arc::new(certified), fingerprint, is_shared: false, derivation })
    }

    /// Replaces the key that terminals see with a group's. Secrets still derive from this server's own key, or any
    /// server of the group would give out what resets another's connections.
    pub fn in_group(self, pem: &[u8]) -> Result<Self, IdentityError> {
        let ServerKey { certified, fingerprint, .. } =
            ServerKey::from_pem(pem, pem).map_err(|_| IdentityError::SiteKey)?;
        Ok(Self { key: Arc::new(certified), fingerprint, is_shared: true, ..self })
    }

    /// Returns a secret that is the same after a restart, and says nothing of the key.
    pub fn derive(&self, purpose: &str) -> hmac::Tag {
        hmac::sign(&self.derivation, purpose.as_bytes())
    }

    /// Writes the files `fingerprint` and `ticket`, and returns the ticket's secret. An existing ticket for this key is
    /// kept, so that its copies go on working.
    pub fn publish(&self, folder: &Path) -> Result<Secret, IdentityError> {
        let path = folder.join("ticket");
        let ticket = match read(&path)?.map(|bytes| Ticket::from_file(&bytes)) {
            Some(Ok(ticket)) if ticket.fingerprint == self.fingerprint => ticket,
            Some(Err(TicketError::TooNew)) => return Err(IdentityError::TicketTooNew(path)),
            unusable => {
                if unusable.is_some() {
                    tracing::warn!(
                        "{path:?} is damaged or for another key; terminals need the new one that replaces it"
                    );
                }
                Ticket { fingerprint: self.fingerprint, secret: random_secret()? }
            }
        };
        write(&folder.join("fingerprint"), format!("{}\n", self.fingerprint), 0o644)?;
        write(&path, ticket.to_file(), 0o600)?;
        Ok(ticket.secret)
    }
}

pub fn random_secret() -> Result<Secret, IdentityError> {
    let mut secret = Secret([0; 32]);
    SystemRandom::new().fill(&mut secret.0).map_err(|_| IdentityError::Random)?;
    Ok(secret)
}

/// Returns the contents of a file, or `None` if it does not exist.
fn read(path: &Path) -> Result<Option<Vec<u8>>, IdentityError> {
    let mut bytes = Vec::new();
    match fs::File::open(path).and_then(|file| file.take(MAX_FILE_BYTES).read_to_end(&mut bytes)) {
        Ok(_) => Ok(Some(bytes)),
        Err(error) if error.kind() == io::ErrorKind::NotFound => Ok(None),
        Err(error) => Err(IdentityError::Read(path.into(), error)),
    }
}

/// Replaces a file, and returns `contents`.
fn write(path: &Path, contents: String, mode: u32) -> Result<String, IdentityError> {
    files::replace(path, contents.as_bytes(), mode).map_err(|error| IdentityError::Write(path.into(), error))?;
    Ok(contents)
}

#[cfg(test)]
mod tests {
    use std::os::unix::fs::PermissionsExt;

    use super::*;

    fn state_folder() -> tempfile::TempDir {
        let folder = tempfile::tempdir().unwrap();
        TlsIdentity::load_or_create(folder.path()).unwrap().publish(folder.path()).unwrap();
        folder
    }

    #[test]
    fn a_restart_keeps_the_ticket_private_and_unchanged() {
        let folder = state_folder();
        let first = fs::read(folder.path().join("ticket")).unwrap();
        TlsIdentity::load_or_create(folder.path()).unwrap().publish(folder.path()).unwrap();
        assert_eq!(fs::read(folder.path().join("ticket")).unwrap(), first);
        for name in ["ticket", KEY_FILE] {
            assert_eq!(folder.path().join(name).metadata().unwrap().permissions().mode() & 0o777, 0o600);
        }
    }

    #[test]
    fn a_bad_key_is_named_and_never_replaced() {
        let folder = state_folder();
        let other = state_folder();
        let key = folder.path().join(KEY_FILE);
        let load = || TlsIdentity::load_or_create(folder.path()).err().unwrap();
        fs::copy(other.path().join(KEY_FILE), &key).unwrap();
        assert!(matches!(load(), IdentityError::Mismatch(_)));
        fs::write(&key, "nonsense").unwrap();
        assert!(matches!(load(), IdentityError::Unusable(..)));
        fs::remove_file(&key).unwrap();
        assert!(matches!(load(), IdentityError::KeyMissing(_)));
    }
}
