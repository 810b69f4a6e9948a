//! A Tab socket in the event loop: to a session, or to the server.

use std::io;
use std::os::fd::OwnedFd;
use std::task::{Context, Poll, ready};

use tokio::io::unix::AsyncFd;
use wayray_host::tab_socket::{TabError, TabSocket};
use wayray_protocol::tab::{Message, Packet};

pub struct Socket(AsyncFd<TabSocket>);

impl Socket {
    pub fn new(socket: TabSocket) -> io::Result<Self> {
        // SAFETY: a `TabSocket` owns its one descriptor for life, and is never replaced inside the `AsyncFd`.
        Ok(Self(unsafe { AsyncFd::register(socket) }?))
    }

    /// Never waits. What the kernel cannot take yet goes during [`Self::poll`].
    pub fn send(&mut self, message: impl Message<OwnedFd>) -> Result<(), TabError> {
        self.0.get_mut().send(message)
    }

    pub fn send_all(&mut self, messages: impl IntoIterator<Item = impl Message<OwnedFd>>) -> Result<(), TabError> {
        self.0.get_mut().send_all(messages)
    }

    pub fn is_behind(&self) -> bool {
        self.0.get_ref().has_backlog()
    }

    /// The next packet, or `None` when the socket has just caught up with its writing.
    pub fn poll(&mut self, context: &mut Context<'_>) -> Poll<Result<Option<Packet<OwnedFd>>, TabError>> {
        while self.is_behind()
            && let Poll::Ready(mut writable) = self.0.poll_write_ready_mut(context)?
        {
            writable.get_inner_mut().flush()?;
            if !writable.get_inner().has_backlog() {
                return Poll::Ready(Ok(None));
            }
            writable.clear_ready();
        }
        loop {
            let mut readable = ready!(self.0.poll_read_ready_mut(context))?;
            match readable.get_inner_mut().receive_packet()? {
                Some(packet) => return Poll::Ready(Ok(Some(packet))),
                None => readable.clear_ready(),
            }
        }
    }
}
