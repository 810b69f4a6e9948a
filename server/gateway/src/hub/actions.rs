//! Carries out what the roaming machine has decided.

use std::time::Duration;

use wayray_protocol::login::link::TerminalId;
use wayray_protocol::tab::ToSession;
use wayray_protocol::wire::FromGateway;

use super::Hub;
use crate::roaming::{RoamingAction, SessionId};
use crate::terminal::Parting;

impl Hub {
    pub(super) fn carry_out(&mut self, action: RoamingAction) {
        match action {
            RoamingAction::View { terminal, kind, resume } => {
                self.part(terminal);
                if let Some(seat) = self.seats.get_mut(&terminal) {
                    seat.terminal.begin_view(kind, resume);
                    seat.task.nudge();
                }
            }
            RoamingAction::SkipEpoch(terminal) => {
                self.seats.get_mut(&terminal).into_iter().for_each(|seat| seat.terminal.desk.next_epoch());
            }
            RoamingAction::Attach { terminal, session, fade } => self.attach(terminal, session, fade),
            RoamingAction::Prepare { terminal, session: id } => {
                if let (Some(seat), Some(session)) = (self.seats.get(&terminal), self.sessions.get_mut(&id)) {
                    let result = session.desktop.prepare(&seat.terminal);
                    self.serve_after(&id, result);
                }
            }
            RoamingAction::Sleep(id) => {
                self.part_session(&id);
                if let Some(session) = self.sessions.get_mut(&id) {
                    let result = session.desktop.sleep();
                    self.serve_after(&id, result);
                }
            }
            RoamingAction::AskConsent(id, question) => self.tell_session(&id, ToSession::ShadowAsk(question)),
            RoamingAction::StartShadow { terminal, session, control } => self.watch(terminal, session, control),
            RoamingAction::EndShadow(id) => {
                self.part_watcher(&id);
                self.tell_session(&id, ToSession::ShadowEnd);
            }
            RoamingAction::Connect(session) => self.connect(session),
            RoamingAction::Disconnect(session) => self.disconnect(&session),
            RoamingAction::Close { terminal, code, reason } => self.hang_up(terminal, &Parting::new(code, reason)),
            RoamingAction::HandOver(terminal, hand_over) => {
                if let Some(seat) = self.seats.get(&terminal) {
                    seat.terminal.send(FromGateway::HandOver(hand_over));
                }
            }
            RoamingAction::SendToServer(message) => self.tell(message),
            RoamingAction::Store(claims) => {
                if let Some(site) = &self.site {
                    site.claims.store(claims);
                }
            }
        }
    }

    fn attach(&mut self, terminal: TerminalId, id: SessionId, fade: Option<(SessionId, Duration)>) {
        let fade = fade.and_then(|(greeter, duration)| Some((self.sessions.remove(&greeter)?.desktop.link, duration)));
        if self.starved.as_ref() == Some(&id) && !self.sessions.contains_key(&id) {
            return self.turn_away(terminal);
        }
        let (Some(seat), Some(session)) = (self.seats.get_mut(&terminal), self.sessions.get_mut(&id)) else { return };
        session.desktop.attach(terminal, &mut seat.terminal, &self.video, fade);
        seat.session = Some(id.clone());
        self.serve_after(&id, Ok(()));
    }

    /// Parts a terminal from the session that it shows.
    pub(super) fn part(&mut self, terminal: TerminalId) {
        let Some(seat) = self.seats.get_mut(&terminal) else { return };
        if let Some(session) = seat.session.take().and_then(|id| self.sessions.get_mut(&id)) {
            session.desktop.detach(&mut seat.terminal);
        }
        if let Some(session) = seat.watched.take().and_then(|id| self.sessions.get_mut(&id)) {
            session.desktop.dismiss_watcher(&mut seat.terminal);
        }
    }

    pub(super) fn part_session(&mut self, id: &str) {
        self.part_watcher(id);
        let terminal = self.sessions.get(id).and_then(|session| Some(session.desktop.viewer.as_ref()?.terminal));
        terminal.into_iter().for_each(|terminal| self.part(terminal));
    }
}
