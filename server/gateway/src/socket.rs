//! A Tab socket in the event loop: to a session, or to the server.

use std::io;
use std::os::fd::{AsFd, OwnedFd};
use std::task::{Context, Poll, ready};

use tokio::io::unix::AsyncFd;
use wayray_host::tab_socket::{TabError, TabSocket};
use wayray_protocol::tab::{Message, Packet};

use crate::descriptors::{BackgroundClose, vet};

pub struct Socket {
    socket: AsyncFd<TabSocket>,
    /// Dropped second. The last close of a socket also closes the descriptors that wait in it unread.
    _last_copy: BackgroundClose,
}

impl Socket {
    pub fn new(socket: TabSocket) -> io::Result<Self> {
        let last_copy = BackgroundClose(vec![socket.as_fd().try_clone_to_owned()?]);
        // SAFETY: a `TabSocket` owns its one descriptor for life, and is never replaced inside the `AsyncFd`.
        Ok(Self { socket: unsafe { AsyncFd::register(socket) }?, _last_copy: last_copy })
    }

    /// Never waits. What the kernel cannot take yet goes during [`Self::poll`].
    pub fn send(&mut self, message: impl Message<OwnedFd>) -> Result<(), TabError> {
        self.socket.get_mut().send(message)
    }

    pub fn send_all(&mut self, messages: impl IntoIterator<Item = impl Message<OwnedFd>>) -> Result<(), TabError> {
        self.socket.get_mut().send_all(messages)
    }

    pub fn is_behind(&self) -> bool {
        self.socket.get_ref().has_backlog()
    }

    /// The next packet, or `None` when the socket has just caught up with its writing.
    pub fn poll(&mut self, context: &mut Context<'_>) -> Poll<Result<Option<Packet<OwnedFd>>, TabError>> {
        while self.is_behind()
            && let Poll::Ready(mut writable) = self.socket.poll_write_ready_mut(context)?
        {
            writable.get_inner_mut().flush()?;
            if !writable.get_inner().has_backlog() {
                return Poll::Ready(Ok(None));
            }
            writable.clear_ready();
        }
        loop {
            let mut readable = ready!(self.socket.poll_read_ready_mut(context))?;
            match readable.get_inner_mut().receive_vetted(vet)? {
                Some(packet) => return Poll::Ready(Ok(Some(packet))),
                None => readable.clear_ready(),
            }
        }
    }
}
