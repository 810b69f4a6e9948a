//! The connections of `wayrayctl`. Any local user may connect, so none can hold more than a share, or for long.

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
use wayray_protocol::login::directory::QuestionId;

use super::clock::now;
use super::listener::Listener;
use super::shadows::Sought;
use crate::channel::Channel;

const MAX_PER_USER: usize = 16;
/// Root is not counted.
const MAX_CALLERS: usize = 256;
/// Longer than a session takes to end.
const TIME_LIMIT: Duration = Duration::from_secs(20);

pub struct ControlSocket {
    listener: Listener,
    path: PathBuf,
    pub callers: Vec<Caller>,
}

pub struct Caller {
    /// From the kernel.
    pub uid: u32,
    pub state: State,
    channel: Channel,
    deadline: Duration,
}

pub enum State {
    Asking,
    Asked(Request),
    AwaitingTerminals,
    AwaitingDirectory(QuestionId),
    /// Each with a session's id.
    AwaitingDetach(String),
    AwaitingEnd(String),
    Seeking(QuestionId, Sought),
    /// With its id. This alone has no time limit.
    Shadowing(u64),
    /// What is still to be written.
    Answering(Vec<u8>),
}

impl State {
    pub fn answer(response: &Response) -> Self {
        Self::Answering(serde_json::to_vec(response).unwrap_or_default())
    }
}

impl ControlSocket {
    pub fn listen(path: &Path) -> Result<Self> {
        // One may be left from a server that was killed; we hold the folder's lock now.
        let _ = fs::remove_file(path);
        let listener = UnixListener::bind(path).with_context(|| format!("cannot listen on {path:?}"))?;
        fs::set_permissions(path, Permissions::from_mode(0o666))?;
        listener.set_nonblocking(true)?;
        Ok(Self { listener: Listener::new(listener, "wayrayctl"), path: path.into(), callers: Vec::new() })
    }

    pub fn watches(&self) -> impl Iterator<Item = (BorrowedFd<'_>, PollFlags)> {
        let callers = self.callers.iter().map(|caller| {
            let flags = if matches!(caller.state, State::Answering(_)) { PollFlags::OUT } else { PollFlags::IN };
            (caller.channel.as_fd(), flags)
        });
        callers.chain(self.listener.descriptor().map(|listener| (listener, PollFlags::IN)))
    }

    pub fn deadline(&self) -> Option<Duration> {
        self.callers.iter().filter_map(Caller::deadline).chain(self.listener.deadline()).min()
    }

    pub fn accept(&mut self) {
        let Some(stream) = self.listener.accept() else { return };
        let (Ok(peer), Ok(())) = (socket_peercred(&stream), stream.set_nonblocking(true)) else { return };
        let uid = peer.uid.as_raw();
        let theirs = self.callers.iter().filter(|caller| caller.uid == uid).count();
        if uid == 0 || theirs < MAX_PER_USER && self.callers.len() < MAX_CALLERS {
            let (channel, deadline) = (Channel::new(stream), now() + TIME_LIMIT);
            self.callers.push(Caller { uid, state: State::Asking, channel, deadline });
        }
    }

    /// Reads and writes what it can, and closes the connections that are done, gone or too slow.
    pub fn exchange(&mut self) {
        self.callers
            .retain_mut(|caller| caller.deadline().is_none_or(|deadline| deadline > now()) && caller.exchange());
    }
}

impl Drop for ControlSocket {
    fn drop(&mut self) {
        // The next server removes it otherwise.
        let _ = fs::remove_file(&self.path);
    }
}

impl Caller {
    pub fn awaits_shadow(&self, id: u64) -> bool {
        matches!(self.state, State::Shadowing(own) if own == id)
    }

    /// One of several responses.
    pub fn report(&mut self, response: &Response, is_last: bool) {
        if is_last {
            (self.state, self.deadline) = (State::answer(response), now() + TIME_LIMIT);
        } else {
            // The few that there are fit in any socket, and a caller that has gone is noticed by reading.
            let _ = self.channel.stream.write(&serde_json::to_vec(response).unwrap_or_default());
        }
    }

    fn deadline(&self) -> Option<Duration> {
        (!matches!(self.state, State::Shadowing(_))).then_some(self.deadline)
    }

    /// False once the connection is of no more use.
    fn exchange(&mut self) -> bool {
        match &mut self.state {
            State::Asking => match self.channel.receive() {
                Ok(None) => {}
                Ok(Some(request)) => self.state = State::Asked(request),
                Err(error) if error.kind() == ErrorKind::InvalidData => {
                    let cause = "the server does not understand that; restart it if WayRay has been upgraded";
                    self.state = State::answer(&Response::Refused(cause.into()));
                }
                Err(_) => return false,
            },
            State::Answering(bytes) => match self.channel.stream.write(bytes) {
                Ok(count) => {
                    bytes.drain(..count);
                    return !bytes.is_empty();
                }
                Err(error) => return error.kind() == ErrorKind::WouldBlock,
            },
            _ => return self.channel.fill().is_ok(),
        }
        true
    }
}
