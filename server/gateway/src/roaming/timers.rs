//! What lapses by itself: idle desktops, secrets, taps, helpers' questions, and switches to sessions that never get ready.

use std::time::Duration;

use wayray_protocol::login::link::{Reason, Settings, TerminalId};
use wayray_protocol::shadow::Ending;

use super::{Action, Claim, Place, Roaming, SessionId, Time};

/// How long a new gateway waits for the server to name the sessions of stored claims.
pub const LISTING_PATIENCE: Duration = Duration::from_secs(10);
/// Claims in use are stored this often, so that they lapse soon after a gateway is killed.
pub const STORE_INTERVAL: Duration = Duration::from_secs(10);

enum Due {
    Claim(SessionId, Reason),
    Switch(TerminalId),
    Tap(TerminalId),
    Question(u64),
}

/// No setting is so large that time overflows.
pub fn after(start: Time, seconds: u64) -> Time {
    start + Duration::from_secs(seconds.min(u32::MAX.into()))
}

impl Roaming {
    /// Someone has used the terminal's keyboard or pointer. It can only put off the next timeout.
    pub fn note_input(&mut self, terminal: TerminalId, now: Time) {
        if let Some(Place::Desktop { session, .. }) = self.seats.get(&terminal).map(|seat| &seat.place)
            && let Some(claim) = self.claims.get_mut(session)
        {
            claim.last_input = now;
        }
    }

    /// The idle time counts from the end of an inhibition.
    pub(super) fn inhibit_idle(&mut self, session: &str, inhibited: bool) {
        let was_held = self.claims.get(session).is_some_and(|claim| self.is_held_awake(claim));
        let Some(claim) = self.claims.get_mut(session) else { return };
        claim.inhibited = inhibited;
        if was_held {
            claim.last_input = self.now;
        }
    }

    fn is_held_awake(&self, claim: &Claim) -> bool {
        self.settings.allow_idle_inhibit && claim.inhibited && claim.terminal.is_some()
    }

    /// When [`Event::Timeout`](super::Event::Timeout) is next needed.
    pub fn next_timeout(&self) -> Option<Time> {
        let claims = self.claims.values().filter_map(|claim| Some(self.claim_lapse(claim)?.0));
        let logins = self.logins().flat_map(|(terminal, _)| self.login_lapses(terminal)).map(|(time, _)| time);
        let questions = self.shadows.iter().filter_map(|shadow| shadow.lapses);
        claims.chain(logins).chain(questions).chain(self.store_at).chain(self.listing_until).min()
    }

    pub(super) fn adopt(&mut self, settings: Settings) {
        let latest = after(self.now, settings.resume_seconds);
        self.claims.values_mut().for_each(|claim| claim.expires = claim.expires.min(latest));
        (self.settings, self.store_at) = (settings, Some(self.now));
    }

    pub(super) fn expire(&mut self) {
        let now = self.now;
        let claims = self.claims.iter().filter_map(|(session, claim)| {
            let (_, reason) = self.claim_lapse(claim).filter(|&(time, _)| time <= now)?;
            Some(Due::Claim(session.clone(), reason))
        });
        let logins = self.logins().flat_map(|(terminal, _)| self.login_lapses(terminal));
        let mut due: Vec<_> = claims.chain(logins.filter(|&(time, _)| time <= now).map(|(_, due)| due)).collect();
        let unanswered = self.shadows.iter().filter(|shadow| shadow.lapses.is_some_and(|time| time <= now));
        due.extend(unanswered.map(|shadow| Due::Question(shadow.id)));
        if self.listing_until.take_if(|until| *until <= now).is_some() {
            let unnamed = self.claims.keys().filter(|&session| !self.sessions.contains_key(session));
            due.extend(unnamed.map(|session| Due::Claim(session.clone(), Reason::Ended)));
        }
        for due in due {
            match due {
                Due::Claim(session, reason) => self.revoke(&session, reason),
                Due::Switch(terminal) => self.send_to_login(terminal, Reason::Other),
                Due::Tap(terminal) => self.withdraw(terminal),
                Due::Question(id) => self.end_shadow(id, Ending::NoAnswer),
            }
        }
    }

    pub(super) fn store_if_due(&mut self) {
        if self.store_at.take_if(|time| *time <= self.now).is_none() {
            return;
        }
        let mut claims = self.claims.clone();
        claims.retain(|_, _| self.settings.resume_seconds > 0);
        for claim in claims.values_mut().filter(|claim| claim.terminal.is_some()) {
            (claim.terminal, claim.expires) = (None, after(self.now + STORE_INTERVAL, self.settings.resume_seconds));
            self.store_at = Some(self.now + STORE_INTERVAL);
        }
        self.act(Action::Store(claims));
    }

    fn claim_lapse(&self, claim: &Claim) -> Option<(Time, Reason)> {
        let idle = Some(self.settings.idle_seconds).filter(|&seconds| seconds > 0 && !self.is_held_awake(claim));
        let idle = idle.map(|seconds| (after(claim.last_input, seconds), Reason::Idle));
        let expiry = claim.terminal.is_none().then_some((claim.expires, Reason::Disconnected));
        idle.into_iter().chain(expiry).min_by_key(|&(time, _)| time)
    }

    fn login_lapses(&self, terminal: TerminalId) -> Option<(Time, Due)> {
        let seat = self.seats.get(&terminal)?;
        match &seat.place {
            Place::Login(super::Login { switch: Some((_, lapses)), .. }) => Some((*lapses, Due::Switch(terminal))),
            Place::Login(_) => Some((seat.card.as_ref()?.lapses?, Due::Tap(terminal))),
            Place::Desktop { .. } => None,
        }
    }
}
