//! What the server says of sessions, and what their links do.

use std::time::Duration;

use wayray_protocol::login::link::{FromGateway, Owner, Proof, Reason, Switch, TerminalId, Visit};
use wayray_protocol::wire::ViewKind;

use super::{Action, Login, Roaming, Session, SessionId, Stage};

/// How long a switch waits for its session to be ready.
const LOADING_PATIENCE: Duration = Duration::from_secs(60);
const LONGEST_FADE: Duration = Duration::from_secs(5);

impl Roaming {
    pub(super) fn session_started(&mut self, session: SessionId, owner: Owner) {
        if self.sessions.contains_key(&session) {
            return;
        }
        match owner {
            Owner::Greeter(visit) | Owner::Kiosk(visit) => self.show_for_visit(visit, session, owner),
            Owner::User { .. } => {
                let earlier = self.sessions.iter().find(|(_, other)| other.owner == owner).map(|(id, _)| id.clone());
                earlier.iter().for_each(|earlier| self.session_ended(earlier));
                self.connect(session.clone(), owner);
                if let Some(terminal) = self.holder(&session) {
                    self.show_desktop(terminal, session, Proof::Resume, None);
                }
            }
        }
    }

    fn show_for_visit(&mut self, visit: Visit, session: SessionId, owner: Owner) {
        let (terminal, is_kiosk) = (visit.terminal, matches!(owner, Owner::Kiosk(_)));
        let Some(login) = self.visit(visit) else { return };
        let was_kiosk = std::mem::replace(&mut login.is_kiosk, is_kiosk);
        let replaced = login.shown.replace(session.clone());
        // Otherwise the view has begun already, and the keys typed in it so far are for this session.
        if replaced.is_some() || was_kiosk != is_kiosk {
            self.blank(terminal, is_kiosk);
        }
        replaced.into_iter().for_each(|replaced| self.forget(replaced));
        self.connect(session.clone(), owner);
        self.act(Action::Attach { terminal, session, fade: None });
    }

    pub(super) fn session_ready(&mut self, id: SessionId) {
        let Some(session) = self.sessions.get_mut(&id).filter(|session| session.stage == Stage::Loading) else {
            return;
        };
        session.stage = Stage::Ready;
        self.tell(FromGateway::SessionReady { session_id: id.clone() });
        let waiting = self.waiting_for(&id).and_then(|terminal| self.login(terminal)?.switch.take());
        waiting.into_iter().for_each(|(switch, _)| self.complete(switch));
    }

    /// A user's session stays known, so that the next login tries its socket again.
    pub(super) fn session_lost(&mut self, id: &str) {
        let Some(session) = self.sessions.get_mut(id) else { return };
        session.stage = Stage::Lost;
        match session.owner {
            Owner::User { .. } => {
                self.send_everyone_from(id, Reason::Ended);
                self.act(Action::Disconnect(id.into()));
            }
            Owner::Greeter(visit) | Owner::Kiosk(visit) => {
                if let Some(Login { shown, is_kiosk, .. }) = self.visit(visit) {
                    let is_kiosk = *is_kiosk;
                    *shown = None;
                    self.blank(visit.terminal, is_kiosk);
                }
                self.forget(id.into());
            }
        }
    }

    pub(super) fn session_ended(&mut self, id: &str) {
        self.session_lost(id);
        self.revoke(id, Reason::Ended);
        self.sessions.remove(id);
    }

    pub(super) fn detach(&mut self, session: &str) {
        self.send_everyone_from(session, Reason::Requested);
    }

    pub(super) fn switch(&mut self, switch: Switch) {
        let (terminal, id) = (switch.visit.terminal, switch.session_id.clone());
        if self.visit(switch.visit).is_none() {
            return;
        }
        let has_card = switch.held_by_card.is_some() && switch.held_by_card == self.presentation(terminal);
        let is_proved = match switch.proof {
            Proof::Password => has_card || switch.held_by_card.is_none(),
            // The card has gone, and whichever came after it gets an answer of its own.
            Proof::Card if !has_card => return,
            Proof::Card => true,
            Proof::Resume => return,
        };
        let session = self.sessions.get(&id).filter(|session| matches!(session.owner, Owner::User { .. }));
        let Some((owner, stage)) = session.filter(|_| is_proved).map(|session| (session.owner.clone(), session.stage))
        else {
            // The greeter has done its part, and would wait for ever.
            return self.send_to_login(terminal, if is_proved { Reason::Ended } else { Reason::Card });
        };
        if let Some((earlier, _)) = self.login(terminal).and_then(|login| login.switch.take())
            && self.holder(&earlier.session_id).is_none()
        {
            self.act(Action::Sleep(earlier.session_id));
        }
        if stage == Stage::Ready {
            return self.complete(switch);
        }
        self.waiting_for(&id).into_iter().for_each(|rival| self.send_to_login(rival, Reason::Moved));
        if stage == Stage::Lost {
            self.connect(id.clone(), owner);
        }
        if self.holder(&id).is_none() {
            self.act(Action::Prepare { terminal, session: id });
        }
        let lapses = self.now + LOADING_PATIENCE;
        self.login(terminal).into_iter().for_each(|login| login.switch = Some((switch.clone(), lapses)));
    }

    fn complete(&mut self, switch: Switch) {
        let terminal = switch.visit.terminal;
        let greeter = self.login(terminal).and_then(|login| login.shown.take());
        let duration = Duration::from_millis(switch.duration).min(LONGEST_FADE);
        let fades = switch.animation.as_deref() == Some("fade") && !duration.is_zero();
        let fade = greeter.clone().filter(|_| fades).map(|greeter| (greeter, duration));
        let card = switch.held_by_card.and_then(|_| self.seats.get(&terminal)?.card.clone());
        self.grant(terminal, switch.session_id, switch.proof, card, fade);
        greeter.into_iter().for_each(|greeter| self.forget(greeter));
    }

    fn send_everyone_from(&mut self, session: &str, reason: Reason) {
        self.revoke(session, reason);
        self.waiting_for(session).into_iter().for_each(|terminal| self.send_to_login(terminal, reason));
    }

    fn connect(&mut self, session: SessionId, owner: Owner) {
        self.sessions.insert(session.clone(), Session { owner, stage: Stage::Loading });
        self.act(Action::Connect(session));
    }

    /// For a greeter or kiosk, which is never shown again.
    pub(super) fn forget(&mut self, session: SessionId) {
        self.sessions.remove(&session);
        self.act(Action::Disconnect(session));
    }

    fn blank(&mut self, terminal: TerminalId, is_kiosk: bool) {
        let kind = if is_kiosk { ViewKind::Kiosk } else { ViewKind::Greeter };
        self.act(Action::View { terminal, kind, resume: None });
    }

    /// Unless it has ended.
    pub(super) fn visit(&mut self, visit: Visit) -> Option<&mut Login> {
        self.seats.get(&visit.terminal).filter(|seat| seat.visit == visit.number)?;
        self.login(visit.terminal)
    }

    /// The terminal whose switch waits for `session`. There is at most one.
    fn waiting_for(&self, session: &str) -> Option<TerminalId> {
        let waits = |login: &Login| login.switch.as_ref().is_some_and(|(switch, _)| switch.session_id == session);
        self.logins().find(|(_, login)| waits(login)).map(|(terminal, _)| terminal)
    }
}
