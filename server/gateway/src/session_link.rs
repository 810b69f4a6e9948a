//! The gateway's end of the Tab link to one session: its buffers as a source of frames, and the I/O around them.

use std::io;
use std::os::fd::OwnedFd;
use std::path::Path;
use std::sync::Arc;
use std::task::{Context, Poll, ready};
use std::time::Instant;

use rustix::net::sockopt::socket_peercred;
use rustix::process::Uid;
use tokio::io::Interest;
use tokio::io::unix::AsyncFd;
use wayray_host::memory::SharedPixels;
use wayray_host::tab_socket::{TabError, TabSocket};
use wayray_protocol::clipboard::{Offer, Paste};
use wayray_protocol::seat::{Cursor, InvalidValue, Keyboard, Windows};
use wayray_protocol::shadow::ShadowState;
use wayray_protocol::tab::{self, FromSession, GatewayEnd, Message, Slot, TakenFrame, ToSession, Violation};

use crate::clock::DeadlineTimer;
use crate::frame_source::{FrameSource, SourceFrame};
use crate::rate_limit::RateLimiter;
use crate::socket::AsyncTabSocket;

/// A session's rate limit: a hundred times what eight monitors at 60 Hz need, or 25 MB a second.
const UNITS_PER_SECOND: u32 = 100_000;

/// The state machine that knows who owns each of a session's buffers. It has no I/O and no clock.
pub type SessionBuffers = GatewayEnd<OwnedFd, Arc<SharedPixels>>;

impl FrameSource for SessionBuffers {
    fn monitor_count(&self) -> usize {
        GatewayEnd::monitor_count(self)
    }

    fn has_pending(&self, monitor: usize) -> bool {
        GatewayEnd::has_pending(self, monitor)
    }

    fn take(&mut self, monitor: usize) -> Option<SourceFrame> {
        let TakenFrame { current, previous, damage, .. } = GatewayEnd::take(self, monitor)?;
        Some(SourceFrame { current, previous, damage })
    }

    fn finish(&mut self, monitor: usize) {
        // If the session has linked new buffers meanwhile, there is no front buffer and nothing to release.
        if let Some((monitor_id, _)) = GatewayEnd::front(self, monitor) {
            GatewayEnd::finish(self, monitor_id, None);
        }
    }

    fn front(&self, monitor: usize) -> Option<Arc<SharedPixels>> {
        GatewayEnd::front(self, monitor).map(|(_, buffer)| buffer)
    }
}

/// A validated message of a session, other than those that hand buffers over.
pub enum SessionUpdate {
    Ready,
    Cursor(Cursor),
    Windows(Windows),
    SyncDone(u64),
    ClipboardOffer(Offer),
    ClipboardPaste(Paste),
    KeyboardChosen(Keyboard),
    IdleInhibited(bool),
    Shadow { id: u64, stage: ShadowState },
}

/// The socket to one session, and that session's buffers.
pub struct SessionLink {
    socket: AsyncTabSocket,
    pub buffers: SessionBuffers,
    has_said_hello: bool,
    /// Copies of the acquire fences that are being waited for.
    fences: Vec<AsyncFd<OwnedFd>>,
    limiter: RateLimiter,
    /// The time before which the socket is not read, because the session is over its rate.
    paused_until: Option<Instant>,
    pause_timer: DeadlineTimer,
}

impl SessionLink {
    /// Connects to a session. It is known by the socket that `creator` made for it, never by what it says of itself.
    pub fn connect(id: &str, path: &Path, creator: Uid) -> Result<Self, TabError> {
        let socket = TabSocket::connect(path)?;
        if socket_peercred(&socket)?.uid != creator {
            return Err(io::Error::other("wayray-server did not make its socket").into());
        }
        let mut link = Self {
            socket: AsyncTabSocket::new(socket)?,
            buffers: GatewayEnd::new(id.into()),
            has_said_hello: false,
            fences: Vec::new(),
            limiter: RateLimiter::per_second(UNITS_PER_SECOND, Instant::now()),
            paused_until: None,
            pause_timer: DeadlineTimer::default(),
        };
        link.send(ToSession::Hello(tab::Hello { version: tab::VERSION }))?;
        Ok(link)
    }

    /// Sends a message, after any that the buffers have queued.
    pub fn send(&mut self, message: ToSession<OwnedFd>) -> Result<(), TabError> {
        self.flush()?;
        self.socket.send(message)
    }

    /// Sends the messages that the buffers have queued.
    pub fn flush(&mut self) -> Result<(), TabError> {
        self.socket.send_all(std::iter::from_fn(|| self.buffers.poll_transmit()))
    }

    /// Returns whether the session has fallen behind with its reading, so that input should wait. The end of that is an
    /// event of [`Self::poll`].
    pub fn is_congested(&self) -> bool {
        self.socket.is_congested()
    }

    /// Handles one event of the link, and returns what is left for the caller. A bad message earns the session an
    /// error, and the link carries on.
    pub fn poll(&mut self, context: &mut Context<'_>) -> Poll<Result<Option<SessionUpdate>, TabError>> {
        if let Poll::Ready(slot) = self.poll_fences(context) {
            self.buffers.fence_signalled(slot);
            return Poll::Ready(Ok(None));
        }
        if self.paused_until.is_some() {
            ready!(self.pause_timer.poll(self.paused_until, context));
        }
        let (bytes, message) = match ready!(self.socket.poll(context)) {
            Ok(Some(packet)) => (packet.bytes.len(), FromSession::decode(packet).map_err(TabError::from)),
            Ok(None) => (0, Ok(None)),
            Err(error @ (TabError::Parse(_) | TabError::TooLarge)) => (0, Err(error)),
            Err(error) => return Poll::Ready(Err(error)),
        };
        self.paused_until = self.limiter.charge(bytes, 0, Instant::now());
        let result = match message {
            Ok(Some(message)) => self.handle_message(message),
            Ok(None) => Ok(None),
            Err(error) => Err(InvalidValue(error.to_string())),
        };
        match result {
            Ok(update) => Poll::Ready(Ok(update)),
            Err(InvalidValue(cause)) => {
                self.buffers.reject(Violation::Malformed(cause));
                Poll::Ready(Ok(None))
            }
        }
    }

    /// Returns a buffer whose acquire fence has signalled.
    fn poll_fences(&mut self, context: &mut Context<'_>) -> Poll<Slot> {
        self.fences.clear();
        for (slot, fence) in self.buffers.fences() {
            // A descriptor that cannot be waited on, such as a plain file, is always readable.
            match register(fence).ok().filter(|_| !is_readable(fence)) {
                Some(registered) if registered.poll_read_ready(context).is_pending() => self.fences.push(registered),
                _ => return Poll::Ready(slot),
            }
        }
        Poll::Pending
    }

    fn handle_message(&mut self, message: FromSession<OwnedFd>) -> Result<Option<SessionUpdate>, InvalidValue> {
        match message {
            FromSession::Hello(_) => self.has_said_hello = true,
            _ if !self.has_said_hello => return Err(InvalidValue("the first message is not a hello".into())),
            FromSession::SessionReady { .. } if self.buffers.is_ready() => {}
            FromSession::SessionReady { .. } => {
                self.buffers.handle_ready();
                return Ok(Some(SessionUpdate::Ready));
            }
            FromSession::FramebufferLink(link, [first, second]) => {
                let map = |fd| {
                    SharedPixels::map(fd, link.width, link.height).map(Arc::new).map_err(|error| error.to_string())
                };
                self.buffers.handle_link(link, || Ok([map(first)?, map(second)?]));
            }
            FromSession::Damage(damage) => self.buffers.handle_damage(damage),
            FromSession::BufferRequest { slot, fence } => self.buffers.handle_request(slot, fence),
            FromSession::Cursor(cursor) => {
                cursor.validate()?;
                return Ok(Some(SessionUpdate::Cursor(cursor)));
            }
            FromSession::Windows(windows) => {
                windows.validate()?;
                return Ok(Some(SessionUpdate::Windows(windows)));
            }
            FromSession::ClipboardOffer(offer) => return Ok(Some(SessionUpdate::ClipboardOffer(offer))),
            FromSession::ClipboardPaste(paste) => return Ok(Some(SessionUpdate::ClipboardPaste(paste))),
            FromSession::IdleInhibited(inhibited) => return Ok(Some(SessionUpdate::IdleInhibited(inhibited))),
            FromSession::Shadow { id, stage } => return Ok(Some(SessionUpdate::Shadow { id, stage })),
            FromSession::SyncDone(token) => return Ok(Some(SessionUpdate::SyncDone(token))),
            FromSession::KeyboardChosen(keyboard) => {
                keyboard.validate()?;
                return Ok(Some(SessionUpdate::KeyboardChosen(keyboard)));
            }
        }
        Ok(None)
    }
}

fn is_readable(fence: &OwnedFd) -> bool {
    use rustix::event::{PollFd, PollFlags, Timespec, poll};
    poll(&mut [PollFd::new(fence, PollFlags::IN)], Some(&Timespec::default())) != Ok(0)
}

/// Registers a copy of a fence with the event loop.
fn register(fence: &OwnedFd) -> io::Result<AsyncFd<OwnedFd>> {
    // SAFETY: the `AsyncFd` owns the descriptor, which nothing else can reach.
    Ok(unsafe { AsyncFd::register_with_interest(fence.try_clone()?, Interest::READABLE) }?)
}

#[cfg(test)]
mod tests {
    use std::future::poll_fn;
    use std::io::Write;

    use wayray_host::memory::WritablePixels;
    use wayray_host::tab_socket;
    use wayray_protocol::tab::FramebufferLink;

    use super::*;

    const SLOT: Slot = Slot { monitor_id: 1, index: 0 };

    /// Returns a link with buffers, and the session's socket with nothing left to read.
    async fn linked() -> (SessionLink, TabSocket) {
        let folder = tempfile::tempdir().unwrap();
        let listener = tab_socket::listen(&folder.path().join("one")).unwrap();
        let mut link = SessionLink::connect("one", &folder.path().join("one"), rustix::process::geteuid()).unwrap();
        let mut session = TabSocket::accept(listener).unwrap();
        link.buffers.set_monitors("64x64".parse().unwrap());
        link.buffers.wake();
        let pair = [WritablePixels::create(64, 64).unwrap().1, WritablePixels::create(64, 64).unwrap().1];
        for message in [
            FromSession::Hello(tab::Hello { version: tab::VERSION }),
            FromSession::SessionReady { session_id: "one".into() },
            FromSession::FramebufferLink(FramebufferLink { monitor_id: 1, monitor: 0, width: 64, height: 64 }, pair),
        ] {
            deliver(&mut link, &mut session, message).await;
        }
        (link, session)
    }

    /// Sends a message of the session, and returns the gateway's last answer.
    async fn deliver(
        link: &mut SessionLink,
        session: &mut TabSocket,
        message: FromSession<OwnedFd>,
    ) -> Option<ToSession<OwnedFd>> {
        session.send(message).unwrap();
        poll_fn(|context| link.poll(context)).await.unwrap();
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
            poll_fn(|context| link.poll(context)).await.unwrap();
        }
    }

    #[tokio::test]
    async fn descriptors_that_are_slow_to_close_end_the_link_and_hold_nothing_up() {
        let linger = std::time::Duration::from_secs(30);
        let (mut link, mut session) = linked().await;
        let listener = std::net::TcpListener::bind("127.0.0.1:0").unwrap();
        // The first is read, and the second is still waiting when the link is dropped.
        for _ in 0..2 {
            let mut unread = std::net::TcpStream::connect(listener.local_addr().unwrap()).unwrap();
            unread.set_nonblocking(true).unwrap();
            while unread.write(&[0; 1 << 16]).is_ok() {}
            rustix::net::sockopt::set_socket_linger(&unread, Some(linger)).unwrap();
            session.send(FromSession::BufferRequest { slot: SLOT, fence: Some(unread.into()) }).unwrap();
        }
        let start = Instant::now();
        assert!(poll_fn(|context| link.poll(context)).await.is_err());
        drop(link);
        assert!(start.elapsed() < linger);
    }

    #[tokio::test]
    async fn a_socket_that_another_user_made_is_refused() {
        let folder = tempfile::tempdir().unwrap();
        let _listener = tab_socket::listen(&folder.path().join("one")).unwrap();
        let other = Uid::from_raw(rustix::process::geteuid().as_raw() + 1);
        assert!(SessionLink::connect("one", &folder.path().join("one"), other).is_err());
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
