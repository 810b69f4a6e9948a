//! A listening socket that pauses while the server has no descriptor for another connection.

use std::cell::Cell;
use std::os::fd::{AsFd, BorrowedFd};
use std::os::unix::net::{UnixListener, UnixStream};
use std::time::Duration;

use wayray_host::descriptors::{self, ACCEPT_BACKOFF, EXHAUSTION_HINT};

use super::clock::now;

/// A listening socket. A connection that cannot be accepted keeps it readable, so it is left unwatched for a while.
pub struct PausingListener {
    socket: UnixListener,
    /// The name of whoever connects, for the log.
    client_name: &'static str,
    paused_until: Cell<Option<Duration>>,
    has_warned: bool,
}

impl PausingListener {
    pub fn new(socket: UnixListener, client_name: &'static str) -> Self {
        Self { socket, client_name, paused_until: Cell::new(None), has_warned: false }
    }

    /// Returns the descriptor to wait on, or `None` during a pause. Ask for the [`Self::deadline`] after this.
    pub fn descriptor(&self) -> Option<BorrowedFd<'_>> {
        if self.paused_until.get().is_some_and(|until| until > now()) {
            return None;
        }
        self.paused_until.set(None);
        Some(self.socket.as_fd())
    }

    /// Returns the end of the pause, if there is one.
    pub fn deadline(&self) -> Option<Duration> {
        self.paused_until.get()
    }

    /// Accepts one connection. If there is no descriptor for it, this warns once and pauses.
    pub fn accept(&mut self) -> Option<UnixStream> {
        let accepted = self.socket.accept();
        let shortage = accepted.as_ref().err().filter(|error| descriptors::are_exhausted(error));
        self.paused_until.set(shortage.map(|_| now() + ACCEPT_BACKOFF));
        if let Some(error) = shortage
            && !self.has_warned
        {
            tracing::warn!("{} must wait: {error}; {EXHAUSTION_HINT}", self.client_name);
        }
        self.has_warned = shortage.is_some();
        accepted.ok().map(|(stream, _)| stream)
    }
}
