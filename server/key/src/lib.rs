//! Reads a server's key and certificate, which the gateway serves with and `wayrayctl doctor` checks.

#![warn(missing_docs)]

mod deprecated;

use ring::{digest, hmac};
use rustls::pki_types::pem::PemObject;
use rustls::pki_types::{CertificateDer, PrivateKeyDer};
use rustls::sign::CertifiedKey;
use wayray_protocol::ticket::Fingerprint;

pub use deprecated::*;

/// The name of the private key's file, in the gateway's state directory.
pub const KEY_FILE: &str = "key.pem";
/// The name of the certificate's file, in the gateway's state directory.
pub const CERTIFICATE_FILE: &str = "certificate.pem";

/// The reason why a key and a certificate cannot be used.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum ServerKeyError {
    /// The private key is damaged, or of a type that is not supported.
    Key,
    /// The certificate is damaged.
    Certificate,
    /// The certificate is for another key.
    Mismatch,
}

/// A server's private key and the certificate that matches it.
pub struct ServerKey {
    /// The key and the certificate, as TLS uses them.
    pub certified: CertifiedKey,
    /// The certificate's fingerprint, which terminals pin.
    pub fingerprint: Fingerprint,
    /// An HMAC key for deriving secrets that are the same after a restart, and that reveal nothing of the private key.
    pub derivation: hmac::Key,
}

impl ServerKey {
    /// Parses a private key and a certificate in PEM, and checks that they match. One text that holds both may be given
    /// twice.
    pub fn from_pem(key: &[u8], certificate: &[u8]) -> Result<Self, ServerKeyError> {
        let key = PrivateKeyDer::from_pem_slice(key).map_err(|_| ServerKeyError::Key)?;
        let certificate = CertificateDer::from_pem_slice(certificate).map_err(|_| ServerKeyError::Certificate)?;
        let signer = rustls::crypto::ring::sign::any_supported_type(&key).map_err(|_| ServerKeyError::Key)?;
        let fingerprint = fingerprint(&certificate);
        let certified = CertifiedKey::new(vec![certificate], signer);
        match certified.keys_match() {
            Ok(()) => {
                Ok(Self { certified, fingerprint, derivation: hmac::Key::new(hmac::HMAC_SHA256, key.secret_der()) })
            }
            Err(rustls::Error::InconsistentKeys(_)) => Err(ServerKeyError::Mismatch),
            Err(_) => Err(ServerKeyError::Certificate),
        }
    }
}

/// Returns a certificate's fingerprint: the SHA-256 of its DER form.
pub fn fingerprint(certificate: &CertificateDer<'_>) -> Fingerprint {
    let mut fingerprint = Fingerprint([0; 32]);
    fingerprint.0.copy_from_slice(digest::digest(&digest::SHA256, certificate).as_ref());
    fingerprint
}
