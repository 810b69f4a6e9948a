//! Serves one greeter's greetd socket. Some greeters keep a connection, and others make one for each request.

use std::fs::{self, DirBuilder, Permissions};
use std::io::{self, ErrorKind};
use std::os::fd::{AsFd, BorrowedFd};
use std::os::unix::fs::{DirBuilderExt, PermissionsExt};
use std::os::unix::net::{UnixListener, UnixStream};
use std::path::Path;

use rustix::net::sockopt::socket_peercred;
use rustix::process::Pid;
use wayray_host::process_tree::is_descendant;
use wayray_protocol::login::greetd::{ErrorType, LoginScreen, Request, Response};

use super::listener::PausingListener;
use crate::framed_stream::FramedStream;
use crate::worker::GREETER_SOCKET;

const MAX_CONNECTIONS: usize = 4;

/// The listening socket of one greeter, and its connections.
pub struct GreeterSocket {
    pub listener: PausingListener,
    /// The greeter's uid.
    uid: u32,
    /// The worker that started the greeter.
    worker: Pid,
    connections: Vec<GreetdConnection>,
    /// The screen that watching connections were last sent.
    screen: LoginScreen,
    requester_has_gone: bool,
}

struct GreetdConnection {
    framed: FramedStream,
    awaits_response: bool,
    /// Whether the connection has asked to be sent each change of the screen.
    is_watching: bool,
}

impl GreeterSocket {
    /// Makes the greeter's folder, whose mode keeps others out, and the socket in it.
    pub fn bind(folder: &Path) -> io::Result<UnixListener> {
        DirBuilder::new().mode(0o700).create(folder)?;
        let listener = UnixListener::bind(folder.join(GREETER_SOCKET))?;
        fs::set_permissions(folder.join(GREETER_SOCKET), Permissions::from_mode(0o666))?;
        listener.set_nonblocking(true)?;
        Ok(listener)
    }

    /// Serves `listener`. Only root may connect, and the processes that `worker` has started as `uid`.
    pub fn new(listener: UnixListener, uid: u32, worker: Pid) -> Self {
        let listener = PausingListener::new(listener, "a login screen");
        Self {
            listener,
            uid,
            worker,
            connections: Vec::new(),
            screen: LoginScreen::default(),
            requester_has_gone: false,
        }
    }

    pub fn descriptors(&self) -> impl Iterator<Item = BorrowedFd<'_>> {
        self.connections.iter().map(|connection| connection.framed.as_fd()).chain(self.listener.descriptor())
    }

    /// Reads what has arrived, for [`Self::next_request`], and accepts one connection if any waits.
    pub fn read(&mut self) {
        self.retain_connections(|connection| connection.framed.fill().map(drop));
        if let Some(stream) = self.listener.accept()
            && self.connections.len() < MAX_CONNECTIONS
            && self.is_our_greeter(&stream)
            && stream.set_nonblocking(true).is_ok()
        {
            self.connections.push(GreetdConnection {
                framed: FramedStream::new(stream),
                awaits_response: false,
                is_watching: false,
            });
        }
    }

    /// Returns the next request, but none until the last has had [`Self::respond`] or its connection has closed.
    pub fn next_request(&mut self) -> Option<Request> {
        let mut request = None;
        let screen = Response::WayrayScreen(self.screen.clone());
        let is_busy = self.connections.iter().any(|connection| connection.awaits_response);
        self.retain_connections(|connection| {
            while request.is_none() && !is_busy {
                match connection.framed.take() {
                    Ok(None) => break,
                    Ok(Some(Request::WayrayWatch)) => {
                        connection.is_watching = true;
                        connection.framed.send(&screen)?;
                    }
                    Ok(Some(taken)) => {
                        request = Some(taken);
                        connection.awaits_response = true;
                    }
                    Err(error) => {
                        let response = Response::Error { error_type: ErrorType::Error, description: error.to_string() };
                        connection.framed.send(&response)?;
                        return Err(ErrorKind::InvalidData.into());
                    }
                }
            }
            Ok(())
        });
        request
    }

    /// Returns whether a connection has closed while it awaited a response, since the last call.
    pub fn take_requester_has_gone(&mut self) -> bool {
        std::mem::take(&mut self.requester_has_gone)
    }

    /// Responds to the request that awaits a response, if there is one.
    pub fn respond(&mut self, response: &Response) {
        self.retain_connections(|connection| {
            if !connection.awaits_response {
                return Ok(());
            }
            connection.awaits_response = false;
            connection.framed.send(response)
        });
    }

    /// Sends `screen` to the watching connections, if it differs from the last.
    pub fn show(&mut self, screen: LoginScreen) {
        if self.screen != screen {
            let message = Response::WayrayScreen(screen.clone());
            self.retain_connections(
                |connection| if connection.is_watching { connection.framed.send(&message) } else { Ok(()) },
            );
            self.screen = screen;
        }
    }

    /// Runs `operation` on each connection, and closes those for which it fails.
    fn retain_connections(&mut self, mut operation: impl FnMut(&mut GreetdConnection) -> io::Result<()>) {
        self.connections.retain_mut(|connection| {
            let is_good = operation(connection).is_ok();
            self.requester_has_gone |= !is_good && connection.awaits_response;
            is_good
        });
    }

    fn is_our_greeter(&self, stream: &UnixStream) -> bool {
        socket_peercred(stream).is_ok_and(|peer| {
            peer.uid.is_root() || (peer.uid.as_raw() == self.uid && is_descendant(peer.pid, self.worker))
        })
    }
}
