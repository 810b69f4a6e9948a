//! Trust by fingerprint alone. Names and dates count for nothing, as a diskless terminal may not know the time.

use std::sync::{Arc, OnceLock};

use quinn_proto::crypto::rustls::QuicClientConfig;
use ring::digest::{SHA256, digest};
use rustls::client::danger::{HandshakeSignatureValid, ServerCertVerified, ServerCertVerifier};
use rustls::client::{ResolvesClientCert, Resumption};
use rustls::crypto::{self, CryptoProvider, WebPkiSupportedAlgorithms};
use rustls::pki_types::{CertificateDer, ServerName, UnixTime};
use rustls::sign::CertifiedKey;
use rustls::{CertificateError, DigitallySignedStruct, Error, SignatureScheme};
use wayray_client_core::DisconnectReason;
use wayray_protocol::ticket::Fingerprint;
use wayray_protocol::wire::ALPN;

/// Checks the server of one handshake, and then shows it the terminal's key.
#[derive(Debug)]
pub struct FingerprintVerifier {
    trusted: Option<Fingerprint>,
    key: Option<Arc<CertifiedKey>>,
    /// The fingerprint that the server showed, if it was not the trusted one.
    rejected: OnceLock<Fingerprint>,
    algorithms: WebPkiSupportedAlgorithms,
}

impl FingerprintVerifier {
    pub fn new(trusted: Option<Fingerprint>, key: Option<Arc<CertifiedKey>>) -> Arc<Self> {
        let algorithms = provider().signature_verification_algorithms;
        Arc::new(Self { trusted, key, rejected: OnceLock::new(), algorithms })
    }

    /// Returns the reason why the server was refused, if it was.
    pub fn refusal(&self) -> Option<DisconnectReason> {
        let shown = *self.rejected.get()?;
        Some(match self.trusted {
            Some(_) => DisconnectReason::WrongFingerprint(shown),
            None => DisconnectReason::UnknownServer(shown),
        })
    }

    pub fn client_config(self: &Arc<Self>) -> Result<QuicClientConfig, DisconnectReason> {
        let mut config = rustls::ClientConfig::builder_with_provider(Arc::new(provider()))
            .with_protocol_versions(&[&rustls::version::TLS13])
            .map_err(DisconnectReason::failed)?
            .dangerous()
            .with_custom_certificate_verifier(self.clone())
            .with_client_cert_resolver(self.clone());
        config.alpn_protocols = vec![ALPN.to_vec()];
        config.resumption = Resumption::disabled();
        config.try_into().map_err(DisconnectReason::failed)
    }
}

#[allow(deprecated, reason = "rustls points away from ring only because it has no post-quantum key exchange")]
fn provider() -> CryptoProvider {
    crypto::ring::default_provider()
}

/// Returns the SHA-256 of a certificate's DER form.
pub fn fingerprint(certificate: &[u8]) -> Fingerprint {
    let mut fingerprint = Fingerprint([0; 32]);
    fingerprint.0.copy_from_slice(digest(&SHA256, certificate).as_ref());
    fingerprint
}

impl ResolvesClientCert for FingerprintVerifier {
    fn resolve(&self, _hints: &[&[u8]], _schemes: &[SignatureScheme]) -> Option<Arc<CertifiedKey>> {
        self.key.clone()
    }

    fn has_certs(&self) -> bool {
        self.key.is_some()
    }
}

impl ServerCertVerifier for FingerprintVerifier {
    fn verify_server_cert(
        &self,
        certificate: &CertificateDer<'_>,
        _intermediates: &[CertificateDer<'_>],
        _name: &ServerName<'_>,
        _ocsp: &[u8],
        _now: UnixTime,
    ) -> Result<ServerCertVerified, Error> {
        let shown = fingerprint(certificate);
        if Some(shown) == self.trusted {
            return Ok(ServerCertVerified::assertion());
        }
        self.rejected.get_or_init(|| shown);
        Err(CertificateError::ApplicationVerificationFailure.into())
    }

    fn verify_tls12_signature(
        &self,
        message: &[u8],
        certificate: &CertificateDer<'_>,
        signature: &DigitallySignedStruct,
    ) -> Result<HandshakeSignatureValid, Error> {
        crypto::verify_tls12_signature(message, certificate, signature, &self.algorithms)
    }

    fn verify_tls13_signature(
        &self,
        message: &[u8],
        certificate: &CertificateDer<'_>,
        signature: &DigitallySignedStruct,
    ) -> Result<HandshakeSignatureValid, Error> {
        crypto::verify_tls13_signature(message, certificate, signature, &self.algorithms)
    }

    fn supported_verify_schemes(&self) -> Vec<SignatureScheme> {
        self.algorithms.supported_schemes()
    }
}

#[cfg(test)]
mod tests {
    use std::time::Duration;

    use super::*;

    #[test]
    fn only_the_fingerprint_counts_whatever_the_clock_says() {
        let sha256_of_abc = "ba7816bf8f01cfea414140de5dae2223b00361a396177a9cb410ff61f20015ad".parse().unwrap();
        let verifier = FingerprintVerifier::new(Some(sha256_of_abc), None);
        let accepts = |certificate: &[u8], years: u64| {
            let now = UnixTime::since_unix_epoch(Duration::from_secs(years * 366 * 86_400));
            verifier.verify_server_cert(&certificate.into(), &[], &"any".try_into().unwrap(), &[], now).is_ok()
        };
        assert!(accepts(b"abc", 0) && accepts(b"abc", 70));
        assert_eq!(verifier.refusal(), None);
        assert!(!accepts(b"abd", 50));
        assert!(verifier.refusal().is_some());
    }
}
