//! A listening socket that rests while the server has no descriptor for another connection.

use std::cell::Cell;
use std::os::fd::{AsFd, BorrowedFd};
use std::os::unix::net::{UnixListener, UnixStream};
use std::time::Duration;

use wayray_host::descriptors::{self, CURE, REST};

use super::clock::now;

pub struct Listener {
    socket: UnixListener,
    /// Who connects, for the log.
    caller: &'static str,
    rests_until: Cell<Option<Duration>>,
    has_warned: bool,
}

impl Listener {
    pub fn new(socket: UnixListener, caller: &'static str) -> Self {
        Self { socket, caller, rests_until: Cell::new(None), has_warned: false }
    }

    /// `None` during a rest. Ask for the [`Self::deadline`] after this.
    pub fn descriptor(&self) -> Option<BorrowedFd<'_>> {
        self.rests_until.set(self.rests_until.get().filter(|&until| until > now()));
        self.rests_until.get().is_none().then(|| self.socket.as_fd())
    }

    pub fn deadline(&self) -> Option<Duration> {
        self.rests_until.get()
    }

    pub fn accept(&mut self) -> Option<UnixStream> {
        let accepted = self.socket.accept();
        let shortage = accepted.as_ref().err().filter(|error| descriptors::are_exhausted(error));
        self.rests_until.set(shortage.map(|_| now() + REST));
        if let Some(error) = shortage.filter(|_| !self.has_warned) {
            tracing::warn!("{} must wait: {error}; {CURE}", self.caller);
        }
        self.has_warned = shortage.is_some();
        accepted.ok().map(|(stream, _)| stream)
    }
}
