//! The session's end of an attachment: its link, and what outlasts any one terminal.

use std::os::fd::OwnedFd;
use std::task::{Context, Poll};

use wayray_host::tab_socket::TabError;
use wayray_protocol::clipboard::Direction;
use wayray_protocol::seat::{Cursor, Windows};
use wayray_protocol::tab::ToSession;

use crate::clipboard::ClipboardRelay;
use crate::driver::PeerFailure;
use crate::roaming::SessionId;
use crate::session_link::{SessionLink, SessionUpdate};

/// A session to which the gateway has a link.
pub struct LinkedSession {
    pub id: SessionId,
    pub link: SessionLink,
    pub clipboard: ClipboardRelay,
    /// The session's newest cursor, which is kept for the next terminal.
    pub cursor: Cursor,
    /// The session's newest list of windows, which is kept for the next terminal.
    pub windows: Windows,
    last_sync_token: u64,
}

impl LinkedSession {
    pub fn new(id: SessionId, link: SessionLink, clipboard: Direction) -> Self {
        Self {
            id,
            link,
            clipboard: ClipboardRelay::new(clipboard),
            cursor: Cursor::default(),
            windows: Windows::default(),
            last_sync_token: 0,
        }
    }

    /// Returns the token for a barrier. Tokens count across terminals, so that an answer meant for one never reaches
    /// another.
    pub fn next_sync_token(&mut self) -> u64 {
        self.last_sync_token += 1;
        self.last_sync_token
    }

    /// Handles one event of the clipboard or the link, and returns what is left for the caller.
    pub fn poll(&mut self, context: &mut Context<'_>) -> Poll<Result<Option<SessionUpdate>, PeerFailure>> {
        if !self.link.is_congested()
            && let Poll::Ready(message) = self.clipboard.poll(context)
        {
            self.send(message)?;
            return Poll::Ready(Ok(None));
        }
        self.link.poll(context).map_err(|error| self.failure(error))
    }

    pub fn send(&mut self, message: ToSession<OwnedFd>) -> Result<(), PeerFailure> {
        self.link.send(message).map_err(|error| self.failure(error))
    }

    /// Sends the messages that the buffers have queued.
    pub fn flush(&mut self) -> Result<(), PeerFailure> {
        self.link.flush().map_err(|error| self.failure(error))
    }

    fn failure(&self, error: TabError) -> PeerFailure {
        PeerFailure::Session(self.id.clone(), error)
    }
}
