//! Terminals come, go, and return to the login screen.

use wayray_protocol::login::link::{FromGateway, Proof, Reason, TerminalId, Visit};
use wayray_protocol::wire::{CloseCode, ViewKind};

use super::{Action, Arrival, Login, Network, Place, Roaming, Seat, timers};

pub(super) const MOVED: &str = "the desktop has moved to another terminal";

impl Roaming {
    pub(super) fn arrive(&mut self, terminal: TerminalId, Arrival { address, key, hello }: Arrival) {
        let network = Network::of(address.ip());
        let place = Place::Login(Login::default());
        let seat = Seat { network, key, visit: 0, card: None, place, peace_until: self.now };
        if let Some(sole) = &mut self.sole {
            if hello.reconnecting && sole.last_instance.is_some_and(|last| last != hello.instance) {
                return self.act(Action::Close { terminal, code: CloseCode::Moved, reason: MOVED });
            }
            sole.last_instance = Some(hello.instance);
            let session = sole.session.clone();
            self.seats.insert(terminal, seat);
            return self.grant(terminal, session, Proof::Password, None, None);
        }
        // One that resumes takes no place at the login screen, so a full one cannot keep it out.
        if self.offered_claim(key, &hello).is_none()
            && let Err(reason) = self.make_room(network)
        {
            return self.act(Action::Close { terminal, code: CloseCode::Full, reason });
        }
        self.seats.insert(terminal, seat);
        let (follows, has_pass) = (hello.follows, hello.hand_over.is_some());
        let key_text = key.map(|key| key.to_string());
        self.tell(FromGateway::TerminalArrived { terminal, address, key: key_text, follows, has_pass });
        if !self.resume(terminal, key, &hello) {
            if !hello.resume.is_empty() {
                self.act(Action::SkipEpoch(terminal));
            }
            self.send_to_login(terminal, Reason::Connected);
        }
        if !hello.card.is_empty() {
            self.present(terminal, hello.card.into(), true, !hello.reconnecting);
        }
        hello.hand_over.into_iter().for_each(|hand_over| self.show_pass(terminal, hand_over));
    }

    pub(super) fn leave(&mut self, terminal: TerminalId, may_resume: bool) {
        let claim = match self.seats.get(&terminal).map(|seat| &seat.place) {
            Some(Place::Desktop { session, .. }) => self.claims.get_key_value(session),
            Some(Place::Login(_)) => None,
            None => return,
        };
        let kept = claim.filter(|_| may_resume).map(|(session, claim)| (session.clone(), claim.clone()));
        self.vacate(terminal, Reason::Disconnected);
        if let Some((session, mut claim)) = kept {
            (claim.terminal, claim.expires) = (None, timers::after(self.now, self.settings.resume_seconds));
            self.claims.insert(session, claim);
        }
        self.seats.remove(&terminal);
        self.tell(FromGateway::TerminalLeft { terminal });
    }

    pub(super) fn lock(&mut self, terminal: TerminalId) {
        let is_theirs = |place: &Place| !matches!(place, Place::Login(Login { switch: None, .. }));
        if self.sole.is_none() && self.seats.get(&terminal).is_some_and(|seat| is_theirs(&seat.place)) {
            self.send_to_login(terminal, Reason::Locked);
        }
    }

    /// Begins a new visit, whatever the terminal was doing.
    pub(super) fn send_to_login(&mut self, terminal: TerminalId, reason: Reason) {
        self.vacate(terminal, reason);
        if self.sole.is_some() {
            self.seats.remove(&terminal);
            return self.act(Action::Close { terminal, code: CloseCode::Moved, reason: MOVED });
        }
        let Some(seat) = self.seats.get_mut(&terminal) else { return };
        seat.visit += 1;
        let visit = Visit { terminal, number: seat.visit };
        self.act(Action::View { terminal, kind: ViewKind::Greeter, resume: None });
        self.tell(FromGateway::LoginNeeded { visit, reason });
        self.carry_card(visit);
    }

    /// Ends the terminal's visit, or its claim.
    pub(super) fn vacate(&mut self, terminal: TerminalId, reason: Reason) {
        let Some(seat) = self.seats.get_mut(&terminal) else { return };
        match std::mem::replace(&mut seat.place, Place::Login(Login::default())) {
            Place::Login(Login { shown, switch, .. }) => {
                shown.into_iter().for_each(|session| self.forget(session));
                if let Some((switch, _)) = switch.filter(|(switch, _)| self.holder(&switch.session_id).is_none()) {
                    self.act(Action::Sleep(switch.session_id));
                }
            }
            Place::Desktop { session, .. } => {
                self.leave_shadow(terminal);
                self.claims.remove(&session);
                self.store_at = Some(self.now);
                self.act(Action::Sleep(session.clone()));
                self.tell(FromGateway::SessionDetached { session_id: session, terminal, reason });
            }
        }
    }
}
