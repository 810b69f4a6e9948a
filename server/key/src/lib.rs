//! A server's key and certificate: what the gateway serves with, and `wayrayctl doctor` checks.

use ring::{digest, hmac};
use rustls::pki_types::pem::PemObject;
use rustls::pki_types::{CertificateDer, PrivateKeyDer};
use rustls::sign::CertifiedKey;
use wayray_protocol::ticket::Fingerprint;

/// These two are in the gateway's state directory.
pub const KEY_FILE: &str = "key.pem";
pub const CERTIFICATE_FILE: &str = "certificate.pem";

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Flaw {
    Key,
    Certificate,
    Mismatch,
}

pub struct ServerKey {
    pub certified: CertifiedKey,
    pub fingerprint: Fingerprint,
    /// For secrets that are the same after a restart, and say nothing of the key.
    pub derivation: hmac::Key,
}

impl ServerKey {
    /// One text that holds both may be given twice.
    pub fn from_pem(key: &[u8], certificate: &[u8]) -> Result<Self, Flaw> {
        let key = PrivateKeyDer::from_pem_slice(key).map_err(|_| Flaw::Key)?;
        let certificate = CertificateDer::from_pem_slice(certificate).map_err(|_| Flaw::Certificate)?;
        let signer = rustls::crypto::ring::sign::any_supported_type(&key).map_err(|_| Flaw::Key)?;
        let (fingerprint, certified) = (fingerprint(&certificate), CertifiedKey::new(vec![certificate], signer));
        match certified.keys_match() {
            Ok(()) => {
                Ok(Self { certified, fingerprint, derivation: hmac::Key::new(hmac::HMAC_SHA256, key.secret_der()) })
            }
            Err(rustls::Error::InconsistentKeys(_)) => Err(Flaw::Mismatch),
            Err(_) => Err(Flaw::Certificate),
        }
    }
}

pub fn fingerprint(certificate: &CertificateDer<'_>) -> Fingerprint {
    let mut fingerprint = Fingerprint([0; 32]);
    fingerprint.0.copy_from_slice(digest::digest(&digest::SHA256, certificate).as_ref());
    fingerprint
}
