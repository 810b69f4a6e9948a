//! The I/O around the gateway's end of one Tab link.

use std::future::poll_fn;
use std::io;
use std::os::fd::OwnedFd;
use std::path::Path;
use std::sync::Arc;
use std::task::Poll;

use anyhow::Context;
use tokio::io::Interest;
use tokio::io::unix::AsyncFd;
use wayray_host::memory::SharedPixels;
use wayray_host::tab_socket::{TabError, TabSocket};
use wayray_protocol::desk::{Cursor, Invalid, Windows};
use wayray_protocol::tab::{self, FromSession, GatewayEnd, Slot, ToSession, Violation};

pub type Buffers = GatewayEnd<OwnedFd, Arc<SharedPixels>>;

/// What a session says, beyond the handing over of buffers.
pub enum News {
    Cursor(Cursor),
    Windows(Windows),
    SyncDone(u64),
}

pub struct SessionLink {
    socket: AsyncFd<TabSocket>,
    pub buffers: Buffers,
    greeted: bool,
}

impl SessionLink {
    /// The session is known by its socket's name, never by what it says of itself.
    pub fn connect(path: &Path) -> anyhow::Result<Self> {
        let socket = TabSocket::connect(path).with_context(|| format!("cannot reach the session at {path:?}"))?;
        let id = path.file_stem().unwrap_or_default().to_string_lossy().into_owned();
        // SAFETY: a `TabSocket` owns its one descriptor for life, and is never replaced inside the `AsyncFd`.
        let socket = unsafe { AsyncFd::register(socket) }.map_err(io::Error::from)?;
        let mut link = Self { socket, buffers: GatewayEnd::new(id), greeted: false };
        link.send(ToSession::Hello(tab::Hello { version: tab::VERSION }))?;
        Ok(link)
    }

    /// In order behind whatever the buffers had to say.
    pub fn send(&mut self, message: ToSession<OwnedFd>) -> Result<(), TabError> {
        self.flush()?;
        self.socket.get_mut().send(message)
    }

    pub fn flush(&mut self) -> Result<(), TabError> {
        std::iter::from_fn(|| self.buffers.poll_transmit()).try_for_each(|message| self.socket.get_mut().send(message))
    }

    /// While it is, input should wait in the terminal's stream, where none is lost.
    pub fn is_behind(&self) -> bool {
        self.socket.get_ref().has_backlog()
    }

    /// Waits for one thing to happen on the link, and deals with it. Safe to cancel.
    pub async fn step(&mut self) -> Result<Option<News>, TabError> {
        let interest = if self.is_behind() { Interest::READABLE | Interest::WRITABLE } else { Interest::READABLE };
        let mut ready = tokio::select! {
            ready = self.socket.ready_mut(interest) => ready?,
            slot = signalled_fence(&self.buffers) => {
                self.buffers.fence_signalled(slot);
                return Ok(None);
            }
        };
        ready.get_inner_mut().flush()?;
        if ready.get_inner().has_backlog() {
            ready.clear_ready_matching(tokio::io::Ready::WRITABLE);
        }
        let outcome = match ready.get_inner_mut().receive() {
            Ok(Some(message)) => self.handle(message),
            Ok(None) => {
                ready.clear_ready_matching(tokio::io::Ready::READABLE);
                Ok(None)
            }
            Err(error @ (TabError::Parse(_) | TabError::TooLarge)) => Err(Invalid(error.to_string())),
            Err(error) => return Err(error),
        };
        Ok(outcome.unwrap_or_else(|Invalid(cause)| {
            self.buffers.reject(Violation::Malformed(cause));
            None
        }))
    }

    fn handle(&mut self, message: FromSession<OwnedFd>) -> Result<Option<News>, Invalid> {
        match message {
            FromSession::Hello(_) => self.greeted = true,
            _ if !self.greeted => return Err(Invalid("the first message is not a hello".into())),
            FromSession::SessionReady { .. } => self.buffers.handle_ready(),
            FromSession::FramebufferLink(link, [first, second]) => {
                let map = |fd| {
                    SharedPixels::map(fd, link.width, link.height).map(Arc::new).map_err(|error| error.to_string())
                };
                self.buffers.handle_link(link, || Ok([map(first)?, map(second)?]));
            }
            FromSession::Damage(damage) => self.buffers.handle_damage(damage),
            FromSession::BufferRequest { slot, fence } => self.buffers.handle_request(slot, fence),
            FromSession::Cursor(cursor) => return cursor.validate().map(|()| Some(News::Cursor(cursor))),
            FromSession::Windows(windows) => return windows.validate().map(|()| Some(News::Windows(windows))),
            FromSession::SyncDone(id) => return Ok(Some(News::SyncDone(id))),
            FromSession::KeyboardChosen(_) => {}
        }
        Ok(None)
    }
}

async fn signalled_fence(buffers: &Buffers) -> Slot {
    let fences: Vec<_> = buffers.fences().map(|(slot, fence)| (slot, watch(fence))).collect();
    poll_fn(|context| {
        // A descriptor that cannot be waited on, such as a plain file, is always readable.
        let signalled = fences
            .iter()
            .find(|(_, fence)| fence.as_ref().map_or(true, |fence| fence.poll_read_ready(context).is_ready()));
        signalled.map_or(Poll::Pending, |&(slot, _)| Poll::Ready(slot))
    })
    .await
}

fn watch(fence: &OwnedFd) -> io::Result<AsyncFd<OwnedFd>> {
    // SAFETY: the `AsyncFd` owns the descriptor, which nothing else can reach.
    Ok(unsafe { AsyncFd::register_with_interest(fence.try_clone()?, Interest::READABLE) }?)
}

#[cfg(test)]
mod tests {
    use std::io::Write;

    use wayray_host::memory::WritablePixels;
    use wayray_host::tab_socket;
    use wayray_protocol::tab::FramebufferLink;

    use super::*;

    const SLOT: Slot = Slot { monitor_id: 1, index: 0 };

    /// A link with buffers, and the session's socket with nothing left to read.
    async fn linked() -> (SessionLink, TabSocket) {
        let folder = tempfile::tempdir().unwrap();
        let listener = tab_socket::listen(&folder.path().join("one")).unwrap();
        let mut link = SessionLink::connect(&folder.path().join("one")).unwrap();
        let mut session = TabSocket::accept(listener).unwrap();
        link.buffers.set_monitors("64x64".parse().unwrap());
        link.buffers.wake();
        let pair = [(); 2].map(|()| WritablePixels::create(64, 64).unwrap().1);
        for message in [
            FromSession::Hello(tab::Hello { version: tab::VERSION }),
            FromSession::SessionReady { session_id: "one".into() },
            FromSession::FramebufferLink(FramebufferLink { monitor_id: 1, monitor: 0, width: 64, height: 64 }, pair),
        ] {
            deliver(&mut link, &mut session, message).await;
        }
        (link, session)
    }

    /// Gives the gateway's answer.
    async fn deliver(
        link: &mut SessionLink,
        session: &mut TabSocket,
        message: FromSession<OwnedFd>,
    ) -> Option<ToSession<OwnedFd>> {
        session.send(message).unwrap();
        link.step().await.unwrap();
        link.flush().unwrap();
        std::iter::from_fn(|| session.receive().unwrap()).last()
    }

    #[tokio::test]
    async fn a_buffer_is_acknowledged_at_once_and_read_only_after_its_fence() {
        let (mut link, mut session) = linked().await;
        let (fence, mut signal) = std::io::pipe().unwrap();
        let answer =
            deliver(&mut link, &mut session, FromSession::BufferRequest { slot: SLOT, fence: Some(fence.into()) })
                .await;
        assert!(matches!(answer, Some(ToSession::BufferRequestAck(SLOT))));
        assert!(link.buffers.take(0).is_none());
        signal.write_all(&[1]).unwrap();
        while link.buffers.take(0).is_none() {
            link.step().await.unwrap();
        }
    }

    #[tokio::test]
    async fn a_violation_earns_an_error_and_the_link_carries_on() {
        let (mut link, mut session) = linked().await;
        let request = || FromSession::BufferRequest { slot: SLOT, fence: None };
        deliver(&mut link, &mut session, request()).await;
        let answer = deliver(&mut link, &mut session, request()).await;
        assert!(matches!(answer, Some(ToSession::Error(fault)) if fault.code == "ownership"));
        assert!(link.buffers.take(0).is_some());
    }
}
