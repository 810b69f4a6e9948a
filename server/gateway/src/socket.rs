//! A Tab socket in the event loop: to a session, to its sound, or to the server.

use std::io;
use std::os::fd::{AsFd, OwnedFd};
use std::task::{Context, Poll, ready};

use tokio::io::unix::AsyncFd;
use wayray_host::tab_socket::{TabError, TabSocket};
use wayray_protocol::tab::{Message, Packet};

use crate::descriptors::{BackgroundClose, vet};

/// A [`TabSocket`] whose sends never wait, and whose reads are polled.
pub struct AsyncTabSocket {
    socket: AsyncFd<TabSocket>,
    /// A send has left a backlog, and [`Self::poll`] has yet to report that it is gone.
    is_congested: bool,
    /// A duplicate, which is closed after `socket` and on another thread, because the last close of a socket also
    /// closes the descriptors that wait in it unread.
    _last_copy: BackgroundClose,
}

impl AsyncTabSocket {
    pub fn new(socket: TabSocket) -> io::Result<Self> {
        let last_copy = BackgroundClose(vec![socket.as_fd().try_clone_to_owned()?]);
        // SAFETY: a `TabSocket` owns its one descriptor for life, and is never replaced inside the `AsyncFd`.
        let socket = unsafe { AsyncFd::register(socket) }?;
        Ok(Self { socket, is_congested: false, _last_copy: last_copy })
    }

    /// Sends a message without waiting. What the kernel cannot take yet goes during [`Self::poll`].
    pub fn send(&mut self, message: impl Message<OwnedFd>) -> Result<(), TabError> {
        self.send_all([message])
    }

    /// Sends messages together, so that they wake the peer once.
    pub fn send_all(&mut self, messages: impl IntoIterator<Item = impl Message<OwnedFd>>) -> Result<(), TabError> {
        let result = self.socket.get_mut().send_all(messages);
        self.is_congested |= self.socket.get_ref().has_backlog();
        result
    }

    /// Returns whether messages that can wait should wait. Congestion ends only as an event of [`Self::poll`], so a
    /// caller that holds messages back always learns when to go on.
    pub fn is_congested(&self) -> bool {
        self.is_congested
    }

    /// Returns the next packet, or `None` when congestion has just ended.
    pub fn poll(&mut self, context: &mut Context<'_>) -> Poll<Result<Option<Packet<OwnedFd>>, TabError>> {
        if self.is_congested && self.poll_flush(context)?.is_ready() {
            self.is_congested = false;
            return Poll::Ready(Ok(None));
        }
        loop {
            let mut readable = ready!(self.socket.poll_read_ready_mut(context))?;
            match readable.get_inner_mut().receive_vetted(vet)? {
                Some(packet) => return Poll::Ready(Ok(Some(packet))),
                None => readable.clear_ready(),
            }
        }
    }

    /// Writes the backlog, and returns `Ready` once it is empty.
    fn poll_flush(&mut self, context: &mut Context<'_>) -> Poll<Result<(), TabError>> {
        while self.socket.get_ref().has_backlog() {
            let mut writable = ready!(self.socket.poll_write_ready_mut(context))?;
            writable.get_inner_mut().flush()?;
            if writable.get_inner().has_backlog() {
                writable.clear_ready();
            }
        }
        Poll::Ready(Ok(()))
    }
}

#[cfg(test)]
mod tests {
    use std::task::Waker;

    use rustix::net::{AddressFamily, SocketFlags, SocketType, socketpair};
    use wayray_protocol::tab::ToSession;

    use super::*;

    #[tokio::test]
    async fn the_end_of_congestion_is_reported_even_if_a_send_emptied_the_backlog() {
        let (ours, theirs) =
            socketpair(AddressFamily::UNIX, SocketType::SEQPACKET, SocketFlags::CLOEXEC, None).unwrap();
        let mut socket = AsyncTabSocket::new(ours.into()).unwrap();
        let mut peer = TabSocket::from(theirs);
        while !socket.is_congested() {
            socket.send(ToSession::Sync(1)).unwrap();
        }
        while peer.receive_packet().unwrap().is_some() {}
        socket.send(ToSession::Sync(2)).unwrap();
        assert!(socket.is_congested() && !socket.socket.get_ref().has_backlog());

        let mut context = Context::from_waker(Waker::noop());
        assert!(matches!(socket.poll(&mut context), Poll::Ready(Ok(None))));
        assert!(!socket.is_congested());
    }
}
