//! Makes MACs and sealed (AEAD) messages that only root on a server of the cluster can make or read, whoever carries or
//! keeps them.

use anyhow::{Result, anyhow};
use ring::aead::{Aad, CHACHA20_POLY1305, LessSafeKey, NONCE_LEN, Nonce, UnboundKey};
use ring::hmac;
use wayray_protocol::ticket::Secret;

use crate::store::random;

/// The secret of the site key, from which every other key of the cluster is derived.
#[derive(Clone)]
pub struct Sealer(hmac::Key);

impl Sealer {
    pub fn new(site_secret: &Secret) -> Self {
        Self(hmac::Key::new(hmac::HMAC_SHA256, &site_secret.0))
    }

    /// Returns a MAC of `bytes`, which is the same on every server and reveals nothing of them. `purpose` has no NUL.
    pub fn derive(&self, purpose: &str, bytes: &[u8]) -> hmac::Tag {
        hmac::sign(&self.0, &[purpose.as_bytes(), b"\0", bytes].concat())
    }

    /// Returns what [`Self::derive`] does, in hexadecimal.
    pub fn mac_hex(&self, purpose: &str, bytes: &[u8]) -> String {
        hex::encode(self.derive(purpose, bytes))
    }

    /// Encrypts and authenticates `bytes`. The result opens only under the same `label`.
    pub fn seal(&self, label: &str, mut bytes: Vec<u8>) -> Result<Vec<u8>> {
        let mut nonce = [0; NONCE_LEN];
        nonce.copy_from_slice(&random::<[u8; 16]>()?[..NONCE_LEN]);
        let failed = || anyhow!("cannot seal with the site key");
        let key = self.key(label).ok_or_else(failed)?;
        key.seal_in_place_append_tag(Nonce::assume_unique_for_key(nonce), Aad::empty(), &mut bytes)
            .map_err(|_| failed())?;
        Ok([&nonce[..], &bytes].concat())
    }

    /// Returns the bytes that were sealed, unless the message was changed or has another key or label.
    pub fn open(&self, label: &str, sealed: &[u8]) -> Option<Vec<u8>> {
        let (&nonce, rest) = sealed.split_first_chunk()?;
        let key = self.key(label)?;
        let mut bytes = rest.to_vec();
        Some(key.open_in_place(Nonce::assume_unique_for_key(nonce), Aad::empty(), &mut bytes).ok()?.to_vec())
    }

    fn key(&self, label: &str) -> Option<LessSafeKey> {
        UnboundKey::new(&CHACHA20_POLY1305, self.derive("seal", label.as_bytes()).as_ref()).ok().map(LessSafeKey::new)
    }
}
