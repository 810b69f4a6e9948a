//! The I/O around the gateway's end of one Tab link.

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
use wayray_protocol::desk::{Cursor, Invalid, Keyboard, Windows};
use wayray_protocol::shadow::Stage;
use wayray_protocol::tab::{self, FromSession, GatewayEnd, Message, Slot, ToSession, Violation};

use crate::allowance::Allowance;
use crate::clock::Alarm;
use crate::socket::Socket;

/// A hundred times what eight monitors at 60 Hz need, or 25 MB a second.
const UNITS_PER_SECOND: u32 = 100_000;

pub type Buffers = GatewayEnd<OwnedFd, Arc<SharedPixels>>;

/// What a session says, beyond the handing over of buffers.
pub enum News {
    Ready,
    Cursor(Cursor),
    Windows(Windows),
    SyncDone(u64),
    Copied(Offer),
    Pastes(Paste),
    KeyboardChosen(Keyboard),
    IdleInhibited(bool),
    Shadow(u64, Stage),
}

pub struct SessionLink {
    socket: Socket,
    pub buffers: Buffers,
    greeted: bool,
    fences: Vec<AsyncFd<OwnedFd>>,
    allowance: Allowance,
    unread_until: Option<Instant>,
    alarm: Alarm,
}

impl SessionLink {
    /// The session is known by the socket that `maker` made for it, never by what it says of itself.
    pub fn connect(id: &str, path: &Path, maker: Uid) -> Result<Self, TabError> {
        let socket = TabSocket::connect(path)?;
        if socket_peercred(&socket)?.uid != maker {
            return Err(io::Error::other("wayray-server did not make its socket").into());
        }
        let mut link = Self {
            socket: Socket::new(socket)?,
            buffers: GatewayEnd::new(id.into()),
            greeted: false,
            fences: Vec::new(),
            allowance: Allowance::per_second(UNITS_PER_SECOND, Instant::now()),
            unread_until: None,
            alarm: Alarm::default(),
        };
        link.send(ToSession::Hello(tab::Hello { version: tab::VERSION }))?;
        Ok(link)
    }

    /// In order behind whatever the buffers had to say.
    pub fn send(&mut self, message: ToSession<OwnedFd>) -> Result<(), TabError> {
        self.flush()?;
        self.socket.send(message)
    }

    pub fn flush(&mut self) -> Result<(), TabError> {
        self.socket.send_all(std::iter::from_fn(|| self.buffers.poll_transmit()))
    }

    /// While it is, input should wait.
    pub fn is_behind(&self) -> bool {
        self.socket.is_behind()
    }

    /// Deals with one thing that has happened on the link.
    pub fn poll(&mut self, context: &mut Context<'_>) -> Poll<Result<Option<News>, TabError>> {
        if let Poll::Ready(slot) = self.poll_fences(context) {
            self.buffers.fence_signalled(slot);
            return Poll::Ready(Ok(None));
        }
        if self.unread_until.is_some() {
            ready!(self.alarm.poll(self.unread_until, context));
        }
        let (bytes, message) = match ready!(self.socket.poll(context)) {
            Ok(Some(packet)) => (packet.bytes.len(), FromSession::decode(packet).map_err(TabError::from)),
            Ok(None) => (0, Ok(None)),
            Err(error @ (TabError::Parse(_) | TabError::TooLarge)) => (0, Err(error)),
            Err(error) => return Poll::Ready(Err(error)),
        };
        self.unread_until = self.allowance.spend(bytes, 0, Instant::now());
        let outcome = match message {
            Ok(message) => message.map_or(Ok(None), |message| self.handle(message)),
            Err(error) => Err(Invalid(error.to_string())),
        };
        Poll::Ready(Ok(outcome.unwrap_or_else(|Invalid(cause)| {
            self.buffers.reject(Violation::Malformed(cause));
            None
        })))
    }

    fn poll_fences(&mut self, context: &mut Context<'_>) -> Poll<Slot> {
        self.fences.clear();
        for (slot, fence) in self.buffers.fences() {
            // A descriptor that cannot be waited on, such as a plain file, is always readable.
            match watch(fence).ok().filter(|_| !is_readable(fence)) {
                Some(watched) if watched.poll_read_ready(context).is_pending() => self.fences.push(watched),
                _ => return Poll::Ready(slot),
            }
        }
        Poll::Pending
    }

    fn handle(&mut self, message: FromSession<OwnedFd>) -> Result<Option<News>, Invalid> {
        match message {
            FromSession::Hello(_) => self.greeted = true,
            _ if !self.greeted => return Err(Invalid("the first message is not a hello".into())),
            FromSession::SessionReady { .. } if self.buffers.is_ready() => {}
            FromSession::SessionReady { .. } => {
                self.buffers.handle_ready();
                return Ok(Some(News::Ready));
            }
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
            FromSession::ClipboardOffer(offer) => return Ok(Some(News::Copied(offer))),
            FromSession::ClipboardPaste(paste) => return Ok(Some(News::Pastes(paste))),
            FromSession::IdleInhibited(inhibited) => return Ok(Some(News::IdleInhibited(inhibited))),
            FromSession::Shadow { id, stage } => return Ok(Some(News::Shadow(id, stage))),
            FromSession::SyncDone(id) => return Ok(Some(News::SyncDone(id))),
            FromSession::KeyboardChosen(keyboard) => {
                return keyboard.validate().map(|()| Some(News::KeyboardChosen(keyboard)));
            }
        }
        Ok(None)
    }
}

fn is_readable(fence: &OwnedFd) -> bool {
    use rustix::event::{PollFd, PollFlags, Timespec, poll};
    poll(&mut [PollFd::new(fence, PollFlags::IN)], Some(&Timespec::default())) != Ok(0)
}

fn watch(fence: &OwnedFd) -> io::Result<AsyncFd<OwnedFd>> {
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

    /// A link with buffers, and the session's socket with nothing left to read.
    async fn linked() -> (SessionLink, TabSocket) {
        let folder = tempfile::tempdir().unwrap();
        let listener = tab_socket::listen(&folder.path().join("one")).unwrap();
        let mut link = SessionLink::connect("one", &folder.path().join("one"), rustix::process::geteuid()).unwrap();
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
        let ((mut link, mut session), listener) = (linked().await, std::net::TcpListener::bind("127.0.0.1:0").unwrap());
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
