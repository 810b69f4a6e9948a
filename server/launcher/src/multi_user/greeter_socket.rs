//! One greeter's socket. Some greeters keep a connection, and others make one for each request.

use std::fs::{self, DirBuilder, Permissions};
use std::io::{self, ErrorKind};
use std::os::fd::{AsFd, BorrowedFd};
use std::os::unix::fs::{DirBuilderExt, PermissionsExt};
use std::os::unix::net::{UnixListener, UnixStream};
use std::path::Path;

use rustix::net::sockopt::socket_peercred;
use rustix::process::Pid;
use wayray_host::process_tree::is_descendant;
use wayray_protocol::login::greetd::{ErrorType, Request, Response, Screen};

use super::listener::Listener;
use crate::channel::Channel;
use crate::worker::GREETER_SOCKET;

const MAX_CONNECTIONS: usize = 4;

pub struct GreeterSocket {
    pub listener: Listener,
    uid: u32,
    worker: Pid,
    connections: Vec<Connection>,
    screen: Screen,
    asker_has_gone: bool,
}

struct Connection {
    channel: Channel,
    is_owed_answer: bool,
    is_watching: bool,
}

impl GreeterSocket {
    /// Makes the greeter's folder, whose mode keeps others out.
    pub fn bind(folder: &Path) -> io::Result<UnixListener> {
        DirBuilder::new().mode(0o700).create(folder)?;
        let listener = UnixListener::bind(folder.join(GREETER_SOCKET))?;
        fs::set_permissions(folder.join(GREETER_SOCKET), Permissions::from_mode(0o666))?;
        listener.set_nonblocking(true)?;
        Ok(listener)
    }

    /// Only root may connect, and what `worker` has started as `uid`.
    pub fn new(listener: UnixListener, uid: u32, worker: Pid) -> Self {
        let listener = Listener::new(listener, "a login screen");
        Self { listener, uid, worker, connections: Vec::new(), screen: Screen::default(), asker_has_gone: false }
    }

    pub fn descriptors(&self) -> impl Iterator<Item = BorrowedFd<'_>> {
        self.connections.iter().map(|connection| connection.channel.as_fd()).chain(self.listener.descriptor())
    }

    /// Takes in what has arrived, for [`Self::next_request`].
    pub fn read(&mut self) {
        self.keep(|connection| connection.channel.fill().map(drop));
        if let Some(stream) = self.listener.accept()
            && self.connections.len() < MAX_CONNECTIONS
            && self.is_our_greeter(&stream)
            && stream.set_nonblocking(true).is_ok()
        {
            self.connections.push(Connection {
                channel: Channel::new(stream),
                is_owed_answer: false,
                is_watching: false,
            });
        }
    }

    /// The next request is not given until this one has had [`Self::answer`], or its asker has gone.
    pub fn next_request(&mut self) -> Option<Request> {
        let (mut request, screen) = (None, Response::WayrayScreen(self.screen.clone()));
        let is_busy = self.is_owing();
        self.keep(|connection| {
            while request.is_none() && !is_busy {
                match connection.channel.take() {
                    Ok(None) => break,
                    Ok(Some(Request::WayrayWatch)) => {
                        connection.is_watching = true;
                        connection.channel.send(&screen)?;
                    }
                    Ok(taken) => (request, connection.is_owed_answer) = (taken, true),
                    Err(error) => {
                        connection
                            .channel
                            .send(&Response::Error { error_type: ErrorType::Error, description: error.to_string() })?;
                        return Err(ErrorKind::InvalidData.into());
                    }
                }
            }
            Ok(())
        });
        request
    }

    /// Whether a connection has closed while it was owed an answer, since the last call.
    pub fn take_asker_has_gone(&mut self) -> bool {
        std::mem::take(&mut self.asker_has_gone)
    }

    /// Does nothing if no answer is owed.
    pub fn answer(&mut self, response: &Response) {
        self.keep(|one| if std::mem::take(&mut one.is_owed_answer) { one.channel.send(response) } else { Ok(()) });
    }

    pub fn is_owing(&self) -> bool {
        self.connections.iter().any(|connection| connection.is_owed_answer)
    }

    pub fn show(&mut self, screen: Screen) {
        if self.screen != screen {
            let message = Response::WayrayScreen(screen.clone());
            self.keep(|connection| if connection.is_watching { connection.channel.send(&message) } else { Ok(()) });
            self.screen = screen;
        }
    }

    /// Closes the connections for which `act` fails.
    fn keep(&mut self, mut act: impl FnMut(&mut Connection) -> io::Result<()>) {
        self.connections.retain_mut(|connection| {
            let is_good = act(connection).is_ok();
            self.asker_has_gone |= !is_good && connection.is_owed_answer;
            is_good
        });
    }

    fn is_our_greeter(&self, stream: &UnixStream) -> bool {
        socket_peercred(stream).is_ok_and(|peer| {
            peer.uid.is_root() || peer.uid.as_raw() == self.uid && is_descendant(peer.pid, self.worker)
        })
    }
}
