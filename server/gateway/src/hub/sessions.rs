//! The sessions' side of the hub.

use std::future::poll_fn;
use std::path::PathBuf;
use std::task::{Context, Poll};

use wayray_host::descriptors;
use wayray_host::tab_socket::TabError;
use wayray_protocol::clipboard::Direction;
use wayray_protocol::desk::Keyboard;
use wayray_protocol::login::link::{Owner, TerminalId};
use wayray_protocol::wire::{CloseCode, FromGateway};

use super::{Hub, Session, SharedHub, Task};
use crate::desktop::{self, Desktop, Failure};
use crate::roaming::{RoamingEvent, SessionId};
use crate::session_link::{News, SessionLink};
use crate::stream::Finished;
use crate::terminal::Parting;

async fn listen(hub: SharedHub, id: SessionId) {
    loop {
        let event = poll_fn(|context| hub.borrow_mut().poll_session(&id, context)).await;
        hub.borrow_mut().session_event(&id, event);
        tokio::task::coop::consume_budget().await;
    }
}

impl Hub {
    pub fn add_session(&mut self, id: SessionId, socket: PathBuf, owner: Owner) {
        self.sockets.entry(id.clone()).or_insert(socket);
        self.decide(RoamingEvent::SessionStarted(id, owner));
    }

    pub fn allow_clipboard(&mut self, id: SessionId, direction: Direction) {
        if let Some(session) = self.sessions.get_mut(&id) {
            session.desktop.clipboard.set_direction(direction);
            self.serve(&id, Ok(None));
            self.settle();
        }
        self.clipboards.insert(id, direction);
    }

    pub(super) fn connect(&mut self, id: SessionId) {
        let (Some(path), Some(hub)) = (self.sockets.get(&id), self.shared.upgrade()) else { return };
        match SessionLink::connect(&id, path, self.socket_maker) {
            Ok(link) => {
                let task = Task::spawn(listen(hub, id.clone()));
                let mut desktop = Desktop::new(link);
                desktop.clipboard.set_direction(self.clipboards.get(&id).copied().unwrap_or(Direction::Off));
                self.sessions.insert(id, Session { desktop, task });
            }
            Err(error) => self.lose(&id, error),
        }
    }

    pub(super) fn disconnect(&mut self, id: &str) {
        self.part_session(id);
        self.sessions.remove(id);
    }

    /// Left connected, it would wait for a picture that never comes. It tries again by itself.
    pub(super) fn turn_away(&mut self, terminal: TerminalId) {
        let reason = "the server has too many files open; tell its administrator";
        self.dismiss(terminal, &Parting::new(CloseCode::Unavailable, reason));
    }

    fn lose(&mut self, id: &str, error: TabError) {
        let is_starved = matches!(&error, TabError::Io(error) if descriptors::are_exhausted(error));
        if is_starved {
            self.starved = Some(id.into());
            let terminal = self.sessions.get(id).and_then(|session| Some(session.desktop.viewer.as_ref()?.terminal));
            terminal.into_iter().for_each(|terminal| self.turn_away(terminal));
        }
        self.disconnect(id);
        if self.site.is_none() {
            return self.give_up(error);
        }
        if is_starved {
            tracing::warn!(session = id, "cannot use a session: {error}; {}", descriptors::CURE);
        } else if !matches!(error, TabError::Closed) {
            tracing::warn!(session = id, "cannot use a session: {error}");
        }
        self.events.push_back(RoamingEvent::SessionLost(id.into()));
    }

    fn poll_session(&mut self, id: &str, context: &mut Context<'_>) -> Poll<desktop::Event> {
        let Some(Session { desktop, task }) = self.sessions.get_mut(id) else { return Poll::Pending };
        let event = desktop.poll(context);
        task.waker = event.is_pending().then(|| context.waker().clone());
        event
    }

    fn session_event(&mut self, id: &str, event: desktop::Event) {
        match event {
            desktop::Event::Link(Ok(news)) => {
                news.into_iter().for_each(|news| self.pass_on(id, news));
                self.serve(id, Ok(None));
            }
            desktop::Event::Link(Err(error)) => self.lose(id, error),
            desktop::Event::Streamer(finished) => self.serve(id, finished.map_err(Failure::Terminal)),
        }
        self.settle();
    }

    fn pass_on(&mut self, id: &str, news: News) {
        let Some(Session { desktop, .. }) = self.sessions.get_mut(id) else { return };
        if let (News::Cursor(cursor), Some(watcher)) = (&news, &desktop.watcher) {
            self.seats.get(&watcher.terminal).into_iter().for_each(|seat| watcher.show_cursor(&seat.terminal, cursor));
        }
        let terminal =
            desktop.viewer.as_ref().and_then(|viewer| Some(&mut self.seats.get_mut(&viewer.terminal)?.terminal));
        let message = match news {
            News::Ready => return self.events.push_back(RoamingEvent::SessionReady(id.into())),
            News::IdleInhibited(inhibited) => {
                return self.events.push_back(RoamingEvent::IdleInhibited(id.into(), inhibited));
            }
            News::Shadow(question, stage) => {
                return self.events.push_back(RoamingEvent::UserAnswered(id.into(), question, stage));
            }
            News::SyncDone(token) => return desktop.synced(token),
            News::Copied(offer) => return desktop.clipboard.session_copied(offer),
            News::Pastes(paste) => return desktop.clipboard.session_pastes(paste),
            News::Cursor(cursor) => {
                desktop.cursor = cursor.clone();
                FromGateway::Cursor(cursor)
            }
            News::Windows(windows) => {
                desktop.windows = windows.clone();
                FromGateway::Windows(windows)
            }
            News::KeyboardChosen(keyboard) => {
                // Only a greeter is shown to a stranger. A user must not choose the layout of the next one's password.
                let Some(terminal) = terminal.filter(|terminal| terminal.is_stranger()) else { return };
                let keyboard = Keyboard { keymap: String::new(), ..keyboard };
                if !terminal.desk.is_full() {
                    terminal.desk.set_keyboard(keyboard.clone());
                    terminal.send(FromGateway::Keyboard(keyboard));
                }
                return;
            }
        };
        if let Some(terminal) = terminal {
            terminal.send(message);
        }
    }

    pub(super) fn serve_after(&mut self, id: &str, outcome: Result<(), TabError>) {
        self.serve(id, outcome.map(|()| None).map_err(Failure::Session));
    }

    /// Moves all that can move between a session and its terminal, unless `outcome` says that one has failed.
    fn serve(&mut self, id: &str, outcome: Result<Option<Finished>, Failure>) {
        let Some(Session { desktop, task }) = self.sessions.get_mut(id) else { return };
        let terminal = desktop.viewer.as_ref().map(|viewer| viewer.terminal);
        let result = outcome.and_then(|mut finished| {
            loop {
                if let Some(seat) = terminal.and_then(|terminal| self.seats.get_mut(&terminal)) {
                    desktop.serve(&mut seat.terminal, finished.take())?;
                    seat.task.nudge();
                }
                if let Some(seat) = desktop.watcher.as_ref().and_then(|watcher| self.seats.get_mut(&watcher.terminal)) {
                    desktop.serve_watcher(&mut seat.terminal)?;
                    seat.task.nudge();
                }
                let was_behind = desktop.link.is_behind();
                desktop.link.flush()?;
                // If that has caught up, no event will come to move the input that still waits.
                if !was_behind || desktop.link.is_behind() {
                    break Ok(());
                }
            }
        });
        task.nudge();
        match (result, terminal) {
            (Err(Failure::Session(error)), _) => self.lose(id, error),
            (Err(Failure::Terminal(parting)), Some(terminal)) | (Err(Failure::Helper(terminal, parting)), _) => {
                self.dismiss(terminal, &parting)
            }
            _ => {}
        }
    }
}
