//! The two greetd connections to the server: one for the login, and one that receives what the screen should say.

use std::io::{self, Write};
use std::os::fd::{AsFd, BorrowedFd};
use std::os::unix::net::UnixStream;
use std::path::{Path, PathBuf};
use std::time::{Duration, Instant};

use anyhow::{Context, Result};
use rustix::event::{PollFd, PollFlags, poll};
use rustix::io::Errno;
use rustix::net::{RecvFlags, recv};
use wayray_protocol::login::frame::{self, FrameReader};
use wayray_protocol::login::greetd::{Request, Response, SOCKET_VARIABLE};

use crate::conversation::{ConversationAction, LoginConversation};

/// The longest that the first frame waits for the server's name and a card's user.
const SCREEN_TIMEOUT: Duration = Duration::from_millis(500);

/// The I/O of a [`LoginConversation`].
pub struct GreetdClient {
    socket_path: PathBuf,
    /// The connection of the login that is under way, if one is.
    login: Option<GreetdStream>,
    /// The connection on which the server sends what the screen should say, until it fails.
    watch: Option<GreetdStream>,
}

impl GreetdClient {
    /// Connects to the socket that the environment names, and asks for what the screen should say.
    pub fn connect() -> Result<Self> {
        let socket_path = std::env::var_os(SOCKET_VARIABLE)
            .map(PathBuf::from)
            .with_context(|| format!("{SOCKET_VARIABLE} is not set; wayray-server starts this program"))?;
        let watch = GreetdStream::connect(&socket_path)
            .and_then(|watch| watch.send(&Request::WayrayWatch))
            .with_context(|| format!("cannot reach the server at {socket_path:?}"))?;
        Ok(Self { socket_path, login: None, watch: Some(watch) })
    }

    /// Waits briefly for the server's first description of the screen, and passes it to the conversation.
    pub fn wait_for_screen(&mut self, conversation: &mut LoginConversation) {
        if let Some(watch) = &self.watch {
            // Without an answer the screen is only plainer.
            let _ = poll(&mut [PollFd::new(&watch.socket, PollFlags::IN)], SCREEN_TIMEOUT.try_into().ok().as_ref());
        }
        self.exchange(conversation);
    }

    /// Returns the open sockets. Call [`Self::exchange`] when one of them is readable.
    pub fn sockets(&self) -> impl Iterator<Item = BorrowedFd<'_>> {
        [&self.login, &self.watch].into_iter().flatten().map(|stream| stream.socket.as_fd())
    }

    /// Sends the conversation's requests and passes it the server's responses, without waiting for more.
    pub fn exchange(&mut self, conversation: &mut LoginConversation) {
        self.receive_screens(conversation);
        while self.exchange_login(conversation).is_err() {
            self.login = None;
            conversation.handle_disconnect(Instant::now());
        }
    }

    /// Reads all that has come on the watching connection, and closes it on an error or an unexpected response.
    fn receive_screens(&mut self, conversation: &mut LoginConversation) {
        while let Some(watch) = &mut self.watch {
            match watch.receive() {
                Ok(None) => break,
                Ok(Some(screen @ Response::WayrayScreen(_))) => conversation.handle_response(Instant::now(), screen),
                Ok(Some(_)) | Err(_) => self.watch = None,
            }
        }
    }

    /// Sends and receives on the login's connection until neither side has more to say, or the connection fails.
    fn exchange_login(&mut self, conversation: &mut LoginConversation) -> io::Result<()> {
        loop {
            // Actions go first, so that no response to an abandoned login is ever read.
            while let Some(action) = conversation.poll_action() {
                self.perform(action)?;
            }
            let Some(login) = &mut self.login else { return Ok(()) };
            let Some(response) = login.receive()? else { return Ok(()) };
            conversation.handle_response(Instant::now(), response);
        }
    }

    fn perform(&mut self, action: ConversationAction) -> io::Result<()> {
        match action {
            ConversationAction::Send(request) => {
                let login = match self.login.take() {
                    Some(login) => login,
                    None => GreetdStream::connect(&self.socket_path)?,
                };
                self.login = Some(login.send(&request)?);
            }
            ConversationAction::Cancel => {
                // Closing ends only a login that owes a response; one that waits for an answer must be cancelled.
                if let Some(login) = self.login.take() {
                    let _ = login.send(&Request::CancelSession);
                }
            }
        }
        Ok(())
    }
}

/// One connection to the server, with the part of a response that has come so far.
struct GreetdStream {
    socket: UnixStream,
    inbox: FrameReader,
}

impl GreetdStream {
    fn connect(path: &Path) -> io::Result<Self> {
        Ok(Self { socket: UnixStream::connect(path)?, inbox: FrameReader::default() })
    }

    /// Sends a request and gives the stream back. On an error the stream is closed.
    fn send(mut self, request: &Request) -> io::Result<Self> {
        self.socket.write_all(&frame::encode(request).map_err(io::Error::other)?)?;
        Ok(self)
    }

    /// Returns the next response, or `None` if no whole one has come yet. It never blocks.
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
