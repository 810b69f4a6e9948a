//! A terminal's right to a user's desktop, which outlasts its connection for a short while.

use std::collections::BTreeMap;

use ring::hmac;
use serde::{Deserialize, Serialize};
use wayray_protocol::login::link::{DetachReason, Settings, TerminalId};
use wayray_protocol::ticket::{Fingerprint, Secret};

use super::{SessionId, Uptime, seconds_after};

pub type Claims = BTreeMap<SessionId, Claim>;

/// The right to one desktop. It holds neither the resume secret nor a card's id, so it may be stored.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub struct Claim {
    /// The MAC of the terminal's key, or of nothing if it has none.
    #[serde(rename = "seal")]
    pub(super) terminal_mac: ClaimMac,
    pub(super) card: Option<CardBinding>,
    pub(super) last_input: Uptime,
    /// The time at which the claim expires. It counts only while no terminal is connected.
    pub(super) expires: Uptime,
    /// The connected terminal that holds the claim.
    #[serde(skip)]
    pub(super) terminal: Option<TerminalId>,
    /// A window of the desktop asks that it not be locked for being idle.
    #[serde(skip)]
    pub(super) idle_inhibited: bool,
}

impl Claim {
    /// Returns whether a window holds off the idle lock.
    pub(super) fn is_held_awake(&self, settings: &Settings) -> bool {
        settings.allow_idle_inhibit && self.idle_inhibited && self.terminal.is_some()
    }

    /// Returns the time at which the claim will end by itself, and why.
    pub(super) fn deadline(&self, settings: &Settings) -> Option<(Uptime, DetachReason)> {
        let locks_when_idle = settings.idle_seconds > 0 && !self.is_held_awake(settings);
        let idle_at = seconds_after(self.last_input, settings.idle_seconds);
        let is_disconnected = self.terminal.is_none();
        if locks_when_idle && (!is_disconnected || idle_at <= self.expires) {
            Some((idle_at, DetachReason::Idle))
        } else if is_disconnected {
            Some((self.expires, DetachReason::Disconnected))
        } else {
            None
        }
    }
}

/// The card to which a claim is bound: the one that admitted its user.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub struct CardBinding {
    /// The MAC of the card's id.
    #[serde(rename = "seal")]
    mac: ClaimMac,
    /// The card was inserted and not tapped, so it must stay in the reader.
    pub contact: bool,
}

impl CardBinding {
    pub fn new(secret: &Secret, card_id: &str, contact: bool) -> Self {
        Self { mac: ClaimMac::of_card(secret, card_id), contact }
    }

    /// Returns whether this is the card with that id. `secret` is the claim's resume secret.
    pub fn matches(&self, secret: &Secret, card_id: &str) -> bool {
        self.mac == ClaimMac::of_card(secret, card_id)
    }
}

/// An HMAC whose key is a claim's resume secret. Comparing two in variable time gives nothing of the secret away.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub struct ClaimMac(#[serde(with = "hex")] [u8; 32]);

impl ClaimMac {
    pub fn of_terminal(secret: &Secret, key: Option<Fingerprint>) -> Self {
        Self::new(secret, "terminal:", key.as_ref().map_or(&[], |key| &key.0))
    }

    fn of_card(secret: &Secret, card_id: &str) -> Self {
        Self::new(secret, "card:", card_id.as_bytes())
    }

    fn new(secret: &Secret, purpose: &str, data: &[u8]) -> Self {
        Self(sign(&hmac::Key::new(hmac::HMAC_SHA256, &secret.0), &[purpose.as_bytes(), data].concat()))
    }
}

/// Returns the HMAC of `data`, under a key for SHA-256.
pub fn sign(key: &hmac::Key, data: &[u8]) -> [u8; 32] {
    let mut bytes = [0; 32];
    bytes.copy_from_slice(hmac::sign(key, data).as_ref());
    bytes
}
