//! Holds the connections of `wayrayctl`. Any local user may connect, so none can hold more than a share, or for long.

use std::fs::{self, Permissions};
use std::io::{ErrorKind, Write};
use std::os::fd::{AsFd, BorrowedFd};
use std::os::unix::fs::PermissionsExt;
use std::os::unix::net::UnixListener;
use std::path::{Path, PathBuf};
use std::time::Duration;

use anyhow::{Context, Result};
use rustix::event::PollFlags;
use rustix::net::sockopt::socket_peercred;
use wayray_protocol::login::control::{Request, Response};
use wayray_protocol::login::directory::QueryId;

use super::clock::now;
use super::listener::PausingListener;
use super::remote_desktop::RemoteDesktopSearch;
use super::sessions::SessionTable;
use crate::framed_stream::FramedStream;

const MAX_CLIENTS_PER_USER: usize = 16;
/// The limit on all connections. Root may pass it, and the limit for one user too.
const MAX_CLIENTS: usize = 256;
/// The time for which a connection may stay open, which is longer than a session takes to end.
const CONNECTION_TIMEOUT: Duration = Duration::from_secs(20);

/// The listening socket, and its connections. Dropping it removes the socket's file.
pub struct ControlSocket {
    listener: PausingListener,
    path: PathBuf,
    pub clients: Vec<ControlClient>,
}

/// One connection, which carries one request.
pub struct ControlClient {
    /// The client's uid, as the kernel reports it.
    pub uid: u32,
    pub state: ControlClientState,
    framed: FramedStream,
    deadline: Duration,
}

/// The progress of a connection's request.
pub enum ControlClientState {
    /// The request has not been read yet.
    Receiving,
    /// The request waits for the server to handle it.
    Received(Request),
    /// The gateway has been asked for the terminals' figures.
    AwaitingTerminals,
    /// The response depends on the directory's answer to this question.
    AwaitingDirectory(QueryId),
    /// The session with this id has yet to leave its terminal.
    AwaitingDetach(String),
    /// The session with this id has yet to end.
    AwaitingEnd(String),
    /// The directory has been asked where the desktop to be shadowed is.
    Searching(QueryId, RemoteDesktopSearch),
    /// The shadowing with this id is running. This state alone has no time limit.
    Shadowing(u64),
    /// These bytes of the response are still to be written.
    Responding(Vec<u8>),
}

impl ControlClientState {
    pub fn respond(response: &Response) -> Self {
        Self::Responding(serde_json::to_vec(response).unwrap_or_default())
    }

    pub fn done() -> Self {
        Self::respond(&Response::Done)
    }

    pub fn refuse(error: anyhow::Error) -> Self {
        Self::respond(&Response::Refused(format!("{error:#}")))
    }
}

impl ControlSocket {
    pub fn listen(path: &Path) -> Result<Self> {
        // One may be left from a server that was killed; we hold the folder's lock now.
        let _ = fs::remove_file(path);
        let listener = UnixListener::bind(path).with_context(|| format!("cannot listen on {path:?}"))?;
        fs::set_permissions(path, Permissions::from_mode(0o666))?;
        listener.set_nonblocking(true)?;
        Ok(Self { listener: PausingListener::new(listener, "wayrayctl"), path: path.into(), clients: Vec::new() })
    }

    /// Returns the descriptors on which the event loop waits, each with what it waits for.
    pub fn descriptors(&self) -> impl Iterator<Item = (BorrowedFd<'_>, PollFlags)> {
        let clients = self.clients.iter().map(|client| {
            let flags =
                if matches!(client.state, ControlClientState::Responding(_)) { PollFlags::OUT } else { PollFlags::IN };
            (client.framed.as_fd(), flags)
        });
        clients.chain(self.listener.descriptor().map(|listener| (listener, PollFlags::IN)))
    }

    pub fn deadline(&self) -> Option<Duration> {
        self.clients.iter().filter_map(ControlClient::deadline).chain(self.listener.deadline()).min()
    }

    /// Accepts one connection if any waits, and reads and writes what it can on all.
    pub fn handle_io(&mut self) {
        self.accept();
        self.exchange();
    }

    /// Closes the connections that are too slow, if a deadline has passed.
    pub fn handle_timeouts(&mut self) {
        if self.deadline().is_some_and(|deadline| deadline <= now()) {
            self.exchange();
        }
    }

    /// Returns the index of the first client that waits for the terminals' figures.
    pub fn awaiting_terminals(&self) -> Option<usize> {
        self.clients.iter().position(|client| matches!(client.state, ControlClientState::AwaitingTerminals))
    }

    /// Returns the index of the client that waits for the directory's answer to `question`.
    pub fn awaiting_answer(&self, question: QueryId) -> Option<usize> {
        self.clients.iter().position(|client| match client.state {
            ControlClientState::AwaitingDirectory(id) | ControlClientState::Searching(id, _) => id == question,
            _ => false,
        })
    }

    /// Returns whether the client that asked for a shadowing is still connected.
    pub fn has_shadow_client(&self, id: u64) -> bool {
        self.clients.iter().any(|client| client.is_shadowing(id))
    }

    /// Sends one of a shadowing's several responses to the client that asked for it, if that is still connected.
    pub fn send_to_shadow_client(&mut self, id: u64, response: &Response, is_last: bool) {
        let Some(client) = self.clients.iter_mut().find(|client| client.is_shadowing(id)) else { return };
        if is_last {
            client.state = ControlClientState::respond(response);
            client.deadline = now() + CONNECTION_TIMEOUT;
        } else {
            // The few that there are fit in any socket, and a client that has gone is noticed by reading.
            let _ = client.framed.stream.write(&serde_json::to_vec(response).unwrap_or_default());
        }
    }

    fn accept(&mut self) {
        let Some(stream) = self.listener.accept() else { return };
        let Ok(peer) = socket_peercred(&stream) else { return };
        if stream.set_nonblocking(true).is_err() {
            return;
        }
        let uid = peer.uid.as_raw();
        let of_same_user = self.clients.iter().filter(|client| client.uid == uid).count();
        if uid == 0 || (of_same_user < MAX_CLIENTS_PER_USER && self.clients.len() < MAX_CLIENTS) {
            self.clients.push(ControlClient {
                uid,
                state: ControlClientState::Receiving,
                framed: FramedStream::new(stream),
                deadline: now() + CONNECTION_TIMEOUT,
            });
        }
    }

    /// Reads and writes what it can, and closes the connections that are done, gone or too slow.
    fn exchange(&mut self) {
        self.clients
            .retain_mut(|client| client.deadline().is_none_or(|deadline| deadline > now()) && client.exchange());
    }
}

impl Drop for ControlSocket {
    fn drop(&mut self) {
        // If this fails, the next server removes it.
        let _ = fs::remove_file(&self.path);
    }
}

impl ControlClient {
    /// Responds if the client waits for a session to detach or to end, and that has happened.
    pub fn poll_session(&mut self, sessions: &SessionTable) {
        let is_done = match &self.state {
            ControlClientState::AwaitingDetach(id) => {
                sessions.find(id).is_none_or(|session| session.terminal.is_none())
            }
            ControlClientState::AwaitingEnd(id) => sessions.find(id).is_none(),
            _ => false,
        };
        if is_done {
            self.state = ControlClientState::done();
        }
    }

    fn is_shadowing(&self, id: u64) -> bool {
        matches!(self.state, ControlClientState::Shadowing(own) if own == id)
    }

    fn deadline(&self) -> Option<Duration> {
        (!matches!(self.state, ControlClientState::Shadowing(_))).then_some(self.deadline)
    }

    /// Reads or writes what it can. Returns false once the connection is of no more use.
    fn exchange(&mut self) -> bool {
        match &mut self.state {
            ControlClientState::Receiving => match self.framed.receive() {
                Ok(None) => {}
                Ok(Some(request)) => self.state = ControlClientState::Received(request),
                Err(error) if error.kind() == ErrorKind::InvalidData => {
                    let cause = "the server does not understand that; restart it if WayRay has been upgraded";
                    self.state = ControlClientState::respond(&Response::Refused(cause.into()));
                }
                Err(_) => return false,
            },
            ControlClientState::Responding(bytes) => match self.framed.stream.write(bytes) {
                Ok(count) => {
                    bytes.drain(..count);
                    return !bytes.is_empty();
                }
                Err(error) => return error.kind() == ErrorKind::WouldBlock,
            },
            _ => return self.framed.fill().is_ok(),
        }
        true
    }
}
