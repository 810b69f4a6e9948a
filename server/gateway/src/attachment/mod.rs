//! A session together with the terminals that show it.
//!
//! An [`Attachment`] owns both ends of every path between them, so a key or a frame crosses it in plain calls. One
//! [`Driver`](crate::driver::Driver) drives it.

mod session;
mod user_view;

use std::os::fd::OwnedFd;
use std::sync::Arc;
use std::task::{Context, Poll, ready};

use wayray_codec::video::VideoBackend;
use wayray_protocol::clipboard::Direction;
use wayray_protocol::login::link::TerminalId;
use wayray_protocol::seat::{Empty, InputEvent, Keyboard, Monitors};
use wayray_protocol::tab::ToSession;
use wayray_protocol::wire::FromGateway;

pub use self::session::LinkedSession;
pub use self::user_view::FadeFrom;
use self::user_view::UserView;
use crate::driver::{Drive, HubEvent, PeerFailure};
use crate::roaming::{RoamingEvent, SessionId};
use crate::session_link::{SessionLink, SessionUpdate};
use crate::shadow::HelperView;
use crate::stream::Streamer;
use crate::terminal::ConnectedTerminal;

/// Something that an attachment waits for.
#[derive(Clone, Copy)]
enum AttachmentSource {
    UserMessages,
    UserStreams,
    Session,
    HelperMessages,
    HelperPictures,
}

/// The order in which the sources take turns. A wake-up starts with the first, so that a key waits for nothing.
const SOURCES: [AttachmentSource; 5] = [
    AttachmentSource::UserMessages,
    AttachmentSource::UserStreams,
    AttachmentSource::Session,
    AttachmentSource::HelperMessages,
    AttachmentSource::HelperPictures,
];

/// One session, the terminal that shows it, if any, and the terminal of a helper who shadows that one, if any.
///
/// It lasts as long as the session's link. Terminals move in as they are attached, and out as they are detached.
pub struct Attachment {
    session: LinkedSession,
    user: Option<UserView>,
    helper: Option<Box<HelperView>>,
    /// The index in [`SOURCES`] of the one whose turn is next.
    next_source: usize,
}

impl Attachment {
    /// Starts with no terminal. `clipboard` says which way copies may go.
    pub fn new(id: SessionId, link: SessionLink, clipboard: Direction) -> Self {
        Self { session: LinkedSession::new(id, link, clipboard), user: None, helper: None, next_source: 0 }
    }

    /// Shows the session on `terminal`. No other terminal may be attached.
    pub fn attach_user(&mut self, terminal: ConnectedTerminal, video: &Arc<dyn VideoBackend>, fade: Option<FadeFrom>) {
        self.user = Some(UserView::new(terminal, &mut self.session, video, fade));
    }

    /// Shows a helper's `terminal` what the user's shows. No other helper may be attached.
    pub fn attach_helper(&mut self, terminal: ConnectedTerminal, video: &Arc<dyn VideoBackend>, control: bool) {
        let helper = self.helper.insert(Box::new(HelperView::new(terminal, video, control)));
        helper.send_cursor(&self.session.cursor);
        if let Some(user) = &mut self.user {
            user.streamer.scheduler.record_damage(true);
        }
    }

    /// Gives back the terminal with this id, be it the user's or the helper's. Nothing more of the session reaches it.
    pub fn detach(&mut self, id: TerminalId) -> Option<ConnectedTerminal> {
        if self.user_terminal() == Some(id) {
            self.detach_user()
        } else if self.helper.as_ref().is_some_and(|helper| helper.terminal.id == id) {
            self.detach_helper()
        } else {
            None
        }
    }

    /// Gives back every terminal.
    pub fn detach_all(&mut self) -> Vec<ConnectedTerminal> {
        [self.detach_helper(), self.detach_user()].into_iter().flatten().collect()
    }

    /// Gives back the helper's terminal.
    pub fn detach_helper(&mut self) -> Option<ConnectedTerminal> {
        if let Some(user) = &mut self.user {
            user.streamer.scheduler.record_damage(false);
        }
        Some(self.helper.take()?.detach())
    }

    fn detach_user(&mut self) -> Option<ConnectedTerminal> {
        Some(self.user.take()?.detach(&mut self.session))
    }

    /// Gives up the session's link, for a fade from it.
    pub fn into_link(self) -> SessionLink {
        self.session.link
    }

    /// Gives a loading session what it needs to draw for a terminal that does not show it yet.
    pub fn prepare(&mut self, monitors: Monitors, keyboard: Option<Keyboard>) -> Result<(), PeerFailure> {
        self.session.link.buffers.set_monitors(monitors);
        self.session.link.buffers.wake();
        if let Some(keyboard) = keyboard {
            self.session.send(ToSession::Keyboard(keyboard))?;
        }
        Ok(())
    }

    /// Puts the session to sleep, and has it release its keys even if it slept already behind a hidden terminal.
    pub fn sleep(&mut self) -> Result<(), PeerFailure> {
        self.session.link.buffers.sleep();
        self.session.send(ToSession::Input(InputEvent::ReleaseAll(Empty {})))
    }

    pub fn send_to_session(&mut self, message: ToSession<OwnedFd>) -> Result<(), PeerFailure> {
        self.session.send(message)
    }

    pub fn set_clipboard_direction(&mut self, direction: Direction) {
        self.session.clipboard.set_direction(direction);
    }

    /// Returns the id of the terminal that shows the session as its own.
    pub fn user_terminal(&self) -> Option<TerminalId> {
        Some(self.user.as_ref()?.terminal.id)
    }

    /// Returns the attached terminal with this id, and the streamer of its pictures.
    pub fn terminal(&self, id: TerminalId) -> Option<(&ConnectedTerminal, &Streamer)> {
        match (&self.user, &self.helper) {
            (Some(user), _) if user.terminal.id == id => Some((&user.terminal, &user.streamer)),
            (_, Some(helper)) if helper.terminal.id == id => Some((&helper.terminal, &helper.streamer)),
            _ => None,
        }
    }

    pub fn terminal_mut(&mut self, id: TerminalId) -> Option<&mut ConnectedTerminal> {
        match (&mut self.user, &mut self.helper) {
            (Some(user), _) if user.terminal.id == id => Some(&mut user.terminal),
            (_, Some(helper)) if helper.terminal.id == id => Some(&mut helper.terminal),
            _ => None,
        }
    }

    fn poll_source(
        &mut self,
        source: AttachmentSource,
        context: &mut Context<'_>,
    ) -> Poll<Result<Option<HubEvent>, PeerFailure>> {
        match (source, &mut self.user, &mut self.helper) {
            (AttachmentSource::UserMessages, Some(user), _) => user.poll_message(&mut self.session, context),
            (AttachmentSource::UserStreams, Some(user), _) => {
                user.poll_streams(&mut self.session, context).map_ok(|()| None)
            }
            (AttachmentSource::Session, ..) => {
                let update = ready!(self.session.poll(context))?;
                Poll::Ready(Ok(update.and_then(|update| self.handle_session_update(update))))
            }
            (AttachmentSource::HelperMessages, _, Some(helper)) => helper.poll_message(context),
            // A helper gets pictures only while the user's terminal does.
            (AttachmentSource::HelperPictures, Some(_), Some(helper)) => {
                helper.poll_pictures(context).map_ok(|()| None)
            }
            _ => Poll::Pending,
        }
    }

    fn handle_session_update(&mut self, update: SessionUpdate) -> Option<HubEvent> {
        match update {
            SessionUpdate::Ready => {
                return Some(HubEvent::Roaming(RoamingEvent::SessionReady(self.session.id.clone())));
            }
            SessionUpdate::IdleInhibited(inhibited) => {
                return Some(HubEvent::Roaming(RoamingEvent::IdleInhibited(self.session.id.clone(), inhibited)));
            }
            SessionUpdate::Shadow { id, stage } => {
                return Some(HubEvent::Roaming(RoamingEvent::UserAnswered(self.session.id.clone(), id, stage)));
            }
            SessionUpdate::SyncDone(token) => self.handle_sync_done(token),
            SessionUpdate::ClipboardOffer(offer) => self.session.clipboard.handle_session_offer(offer),
            SessionUpdate::ClipboardPaste(paste) => self.session.clipboard.handle_session_paste(paste),
            SessionUpdate::Cursor(cursor) => {
                if let Some(helper) = &mut self.helper {
                    helper.send_cursor(&cursor);
                }
                if let Some(user) = &mut self.user {
                    user.terminal.state.send(FromGateway::Cursor(cursor.clone()));
                }
                self.session.cursor = cursor;
            }
            SessionUpdate::Windows(windows) => {
                if let Some(user) = &mut self.user {
                    user.terminal.state.send(FromGateway::Windows(windows.clone()));
                }
                self.session.windows = windows;
            }
            SessionUpdate::KeyboardChosen(keyboard) => {
                if let Some(user) = &mut self.user {
                    user.terminal.state.handle_keyboard_chosen(keyboard);
                }
            }
        }
        None
    }

    /// Passes the session's answer to a barrier to whichever terminal asked.
    fn handle_sync_done(&mut self, token: u64) {
        let buffers = &self.session.link.buffers;
        if let Some(helper) = &mut self.helper
            && helper.awaits_sync(token)
        {
            helper.handle_sync_done(buffers);
        } else if let Some(user) = &mut self.user {
            user.handle_sync_done(token, buffers);
        }
    }
}

impl Drive for Attachment {
    /// Gives the sources turns, so that none of the three peers can starve the other two.
    fn poll_event(&mut self, context: &mut Context<'_>) -> Poll<Result<Option<HubEvent>, PeerFailure>> {
        for _ in 0..SOURCES.len() {
            let source = SOURCES[self.next_source];
            self.next_source = (self.next_source + 1) % SOURCES.len();
            if let Poll::Ready(result) = self.poll_source(source, context) {
                return Poll::Ready(result);
            }
        }
        self.next_source = 0;
        Poll::Pending
    }

    fn transmit(&mut self) -> Result<(), PeerFailure> {
        if let Some(user) = &mut self.user {
            user.transmit(&mut self.session)?;
            // The helper goes second, and copies the frames that the user's terminal has just taken.
            if let Some(helper) = &mut self.helper {
                helper.transmit(&mut self.session, &user.streamer.scheduler.take_damage())?;
            }
        }
        self.session.flush()
    }

    fn flush(&mut self, context: &mut Context<'_>) {
        if let Some(user) = &mut self.user {
            user.terminal.flush(context);
        }
        if let Some(helper) = &mut self.helper {
            helper.terminal.flush(context);
        }
    }
}
