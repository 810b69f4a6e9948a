//! The two connections to the server: one for the login, and one that hears what the screen should say.

use std::io::{self, Write};
use std::os::fd::{AsFd, BorrowedFd};
use std::os::unix::net::UnixStream;
use std::path::{Path, PathBuf};
use std::time::{Duration, Instant};

use anyhow::{Context, Result};
use rustix::event::{PollFd, PollFlags, poll};
use rustix::io::Errno;
use rustix::net::{RecvFlags, recv};
use wayray_protocol::login::frame::{self, Inbox};
use wayray_protocol::login::greetd::{Request, Response, SOCKET_VARIABLE};

use crate::conversation::{Action, Conversation};

/// The first frame waits this long at most for the server's name and a card's user.
const SCREEN_PATIENCE: Duration = Duration::from_millis(500);

pub struct Server {
    path: PathBuf,
    login: Option<Connection>,
    watch: Option<Connection>,
}

impl Server {
    pub fn connect() -> Result<Self> {
        let path = std::env::var_os(SOCKET_VARIABLE).map(PathBuf::from);
        let path = path.with_context(|| format!("{SOCKET_VARIABLE} is not set; wayray-server starts this program"))?;
        let watch = Connection::open(&path).and_then(|watch| watch.send(&Request::WayrayWatch));
        let watch = Some(watch.with_context(|| format!("cannot reach the server at {path:?}"))?);
        Ok(Self { path, login: None, watch })
    }

    pub fn await_screen(&mut self, conversation: &mut Conversation) {
        if let Some(watch) = &self.watch {
            // Without an answer the screen is only plainer.
            let _ = poll(&mut [PollFd::new(&watch.socket, PollFlags::IN)], SCREEN_PATIENCE.try_into().ok().as_ref());
        }
        self.exchange(conversation);
    }

    pub fn sockets(&self) -> impl Iterator<Item = BorrowedFd<'_>> {
        self.login.iter().chain(&self.watch).map(|connection| connection.socket.as_fd())
    }

    /// Passes on all that either side has to say, without waiting.
    pub fn exchange(&mut self, conversation: &mut Conversation) {
        while let Some(heard) = self.watch.as_mut().and_then(|watch| watch.receive().transpose()) {
            match heard {
                Ok(screen @ Response::WayrayScreen(_)) => conversation.response(Instant::now(), screen),
                _ => self.watch = None,
            }
        }
        loop {
            // Actions go first, so that no response to an abandoned login is ever read.
            let outcome = match conversation.poll_action() {
                Some(action) => self.act(action),
                None => match self.login.as_mut().and_then(|login| login.receive().transpose()) {
                    Some(heard) => heard.map(|response| conversation.response(Instant::now(), response)),
                    None => return,
                },
            };
            if outcome.is_err() {
                self.login = None;
                conversation.disconnected(Instant::now());
            }
        }
    }

    fn act(&mut self, action: Action) -> io::Result<()> {
        match (action, self.login.take()) {
            (Action::Send(request), Some(login)) => self.login = Some(login.send(&request)?),
            (Action::Send(request), None) => self.login = Some(Connection::open(&self.path)?.send(&request)?),
            // Closing ends only a login that owes a response; one that waits for an answer must be told.
            (Action::HangUp, login) => drop(login.map(|login| login.send(&Request::CancelSession))),
        }
        Ok(())
    }
}

struct Connection {
    socket: UnixStream,
    inbox: Inbox,
}

impl Connection {
    fn open(path: &Path) -> io::Result<Self> {
        Ok(Self { socket: UnixStream::connect(path)?, inbox: Inbox::default() })
    }

    fn send(mut self, request: &Request) -> io::Result<Self> {
        self.socket.write_all(&frame::encode(request).map_err(io::Error::other)?)?;
        Ok(self)
    }

    fn receive(&mut self) -> io::Result<Option<Response>> {
        loop {
            if let Some(response) = self.inbox.take().map_err(io::Error::other)? {
                return Ok(Some(response));
            }
            match recv(&self.socket, self.inbox.space(), RecvFlags::DONTWAIT) {
                Ok((0, _)) => return Err(io::ErrorKind::UnexpectedEof.into()),
                Ok((count, _)) => self.inbox.filled(count),
                Err(Errno::AGAIN | Errno::INTR) => return Ok(None),
                Err(error) => return Err(error.into()),
            }
        }
    }
}
