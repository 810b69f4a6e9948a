//! The helpers' side of the hub. A terminal that watches has no session of its own, so only what is here can cross.

use wayray_protocol::login::link::TerminalId;
use wayray_protocol::tab::ToSession;
use wayray_protocol::wire::FromTerminal;

use super::Hub;
use crate::roaming::{RoamingEvent, SessionId};

impl Hub {
    pub(super) fn tell_session(&mut self, id: &str, message: ToSession<std::os::fd::OwnedFd>) {
        if let Some(session) = self.sessions.get_mut(id) {
            let result = session.desktop.link.send(message);
            self.serve_after(id, result);
        }
    }

    pub(super) fn watch(&mut self, terminal: TerminalId, id: SessionId, control: bool) {
        let (Some(seat), Some(session)) = (self.seats.get_mut(&terminal), self.sessions.get_mut(&id)) else { return };
        session.desktop.admit_watcher(terminal, &mut seat.terminal, &self.video, control);
        seat.watched = Some(id.clone());
        self.serve_after(&id, Ok(()));
    }

    pub(super) fn part_watcher(&mut self, id: &str) {
        let terminal = self.sessions.get(id).and_then(|session| Some(session.desktop.watcher.as_ref()?.terminal));
        terminal.into_iter().for_each(|terminal| self.part(terminal));
    }

    /// Sees a helper's message before it is obeyed. False if it must go no further.
    pub(super) fn hear_helper(&mut self, terminal: TerminalId, message: &FromTerminal) -> bool {
        let Some(seat) = self.seats.get(&terminal) else { return true };
        let watched = seat.watched.as_ref().and_then(|id| self.sessions.get_mut(id));
        let Some(watcher) = watched.and_then(|session| session.desktop.watcher.as_mut()) else { return true };
        match message {
            FromTerminal::Presented(sequence) => watcher.streamer.presented(*sequence),
            // Here, so that the keys work even if the user's session takes no input.
            FromTerminal::Input(input)
                if seat.terminal.desk.is_viewing() && input.event.is_some_and(|event| watcher.asks_to_stop(event)) =>
            {
                self.decide(RoamingEvent::HelperStopped(terminal));
                return false;
            }
            _ => {}
        }
        true
    }
}
