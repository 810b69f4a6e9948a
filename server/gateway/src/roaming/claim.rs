//! A terminal's right to a user's desktop, which outlasts its connection for a short while.

use std::collections::BTreeMap;

use ring::hmac;
use serde::{Deserialize, Serialize};
use wayray_protocol::login::link::{FromGateway, Proof, Reason, TerminalId};
use wayray_protocol::ticket::{Fingerprint, Secret};
use wayray_protocol::wire::{CloseCode, Hello, ViewKind};

use super::cards::{Grip, Presentation};
use super::{Action, Place, Roaming, SessionId, Time};

pub type Claims = BTreeMap<SessionId, Claim>;

/// It holds neither the secret nor a card's id, so it may be stored.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub struct Claim {
    /// Of the terminal's key, if any.
    seal: Seal,
    pub(super) card: Option<Grip>,
    pub(super) last_input: Time,
    /// Counts only while no terminal is connected.
    pub(super) expires: Time,
    #[serde(skip)]
    pub(super) terminal: Option<TerminalId>,
    /// A window asks not to be locked for being idle.
    #[serde(skip)]
    pub(super) inhibited: bool,
}

/// A hash that only the holder of a secret can make. Comparing two in variable time gives nothing of it away.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub struct Seal(#[serde(with = "hex")] [u8; 32]);

impl Seal {
    pub(super) fn new(secret: &Secret, purpose: &str, data: &[u8]) -> Self {
        Self(sign(&hmac::Key::new(hmac::HMAC_SHA256, &secret.0), &[purpose.as_bytes(), data].concat()))
    }

    fn of_terminal(secret: &Secret, key: Option<Fingerprint>) -> Self {
        Self::new(secret, "terminal:", key.as_ref().map_or(&[], |key| &key.0))
    }
}

fn sign(key: &hmac::Key, data: &[u8]) -> [u8; 32] {
    let mut bytes = [0; 32];
    bytes.copy_from_slice(hmac::sign(key, data).as_ref());
    bytes
}

impl Roaming {
    /// Gives a user's desktop to a terminal that has shown `proof`, and takes it from any other.
    pub(super) fn grant(
        &mut self,
        terminal: TerminalId,
        session: SessionId,
        proof: Proof,
        card: Option<Presentation>,
        fade: Option<(SessionId, Time)>,
    ) {
        let inhibited = self.claims.get(&session).is_some_and(|claim| claim.inhibited);
        self.revoke(&session, Reason::Moved);
        let serial = self.next_serial();
        let secret = Secret(sign(&self.seed, &serial.to_le_bytes()));
        let Some(seat) = self.seats.get(&terminal) else { return };
        let claim = Claim {
            seal: Seal::of_terminal(&secret, seat.key),
            card: card.map(|card| card.grip(&secret)),
            last_input: self.now,
            expires: self.now,
            terminal: None,
            inhibited,
        };
        self.claims.insert(session.clone(), claim);
        self.seat_at_desktop(terminal, &session, secret);
        self.show_desktop(terminal, session, proof, fade);
    }

    /// The claim whose secret is in `hello`.
    pub(super) fn offered_claim(
        &self,
        key: Option<Fingerprint>,
        hello: &Hello,
    ) -> Option<(&SessionId, &Claim, Secret)> {
        let secret = Secret(hello.resume.as_slice().try_into().ok().filter(|_| self.settings.resume_seconds > 0)?);
        let seal = Seal::of_terminal(&secret, key);
        self.claims.iter().find(|(_, claim)| claim.seal == seal).map(|(session, claim)| (session, claim, secret))
    }

    /// Whether `hello` has brought the terminal back to its desktop.
    pub(super) fn resume(&mut self, terminal: TerminalId, key: Option<Fingerprint>, hello: &Hello) -> bool {
        let Some((session, claim, secret)) = self.offered_claim(key, hello) else { return false };
        let (session, card) = (session.clone(), claim.card);
        // A terminal often notices a drop before the gateway does.
        if let Some(stale) = claim.terminal {
            self.leave(stale, true);
            self.act(Action::Close { terminal: stale, code: CloseCode::Moved, reason: super::terminals::MOVED });
        }
        if card.is_some_and(|card| card.contact && !card.is(&secret, &hello.card)) {
            self.revoke(&session, Reason::Card);
            return false;
        }
        self.seat_at_desktop(terminal, &session, secret);
        if self.sessions.contains_key(&session) {
            self.show_desktop(terminal, session, Proof::Resume, None);
        }
        true
    }

    /// Ends the claim on a desktop, and sends the terminal that shows it to the login screen.
    pub(super) fn revoke(&mut self, session: &str, reason: Reason) {
        if let Some(terminal) = self.holder(session) {
            self.send_to_login(terminal, reason);
        }
        if self.claims.remove(session).is_some() {
            self.store_at = Some(self.now);
        }
    }

    fn seat_at_desktop(&mut self, terminal: TerminalId, session: &str, secret: Secret) {
        let (Some(seat), Some(claim)) = (self.seats.get_mut(&terminal), self.claims.get_mut(session)) else { return };
        seat.place = Place::Desktop { session: session.into(), secret: secret.clone() };
        (claim.terminal, self.store_at) = (Some(terminal), Some(self.now));
        self.view_desktop(terminal, secret);
    }

    pub(super) fn view_desktop(&mut self, terminal: TerminalId, secret: Secret) {
        let resume = (self.settings.resume_seconds > 0).then_some((secret, self.settings.resume_seconds));
        self.act(Action::View { terminal, kind: ViewKind::Session, resume });
    }

    pub(super) fn show_desktop(
        &mut self,
        terminal: TerminalId,
        session: SessionId,
        proof: Proof,
        fade: Option<(SessionId, Time)>,
    ) {
        self.act(Action::Attach { terminal, session: session.clone(), fade });
        self.tell(FromGateway::SessionAttached { session_id: session, terminal, proof });
    }
}
