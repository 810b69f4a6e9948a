//! One view's sound. It is coded on threads of its own, so that it neither delays input nor waits for pictures.

mod relay;

use std::io;
use std::os::fd::OwnedFd;
use std::sync::{Mutex, PoisonError};
use std::task::{Context, Poll};
use std::thread;

use rustix::net::{AddressFamily, SocketFlags, SocketType, socketpair};
use tokio::runtime::{Builder, Handle};
use tokio::sync::mpsc;
use tokio::task::JoinSet;

use self::relay::SoundRelay;
use crate::terminal::ConnectedTerminal;

/// The number of views that share a thread. Each takes about 2% of a core while it plays, and few play at once.
const VIEWS_PER_THREAD: usize = 24;
/// The number of changes of recording that may wait for the view's owner before the relay waits too.
const MAX_UNREAD_CHANGES: usize = 16;

/// The runtimes of the sound threads that have been started.
static THREADS: Mutex<Vec<Handle>> = Mutex::new(Vec::new());

/// A handle to one view's relay. Dropping it ends the sound, and closes the session's socket.
pub struct ViewSound {
    _relay: JoinSet<()>,
    /// The session's end of the relay's socket, until it has been sent.
    session_socket: Option<OwnedFd>,
    recording: mpsc::Receiver<bool>,
}

impl ViewSound {
    /// Starts a relay for the terminal's newest view, unless that is the login screen or the terminal has no sound.
    pub fn start(terminal: &ConnectedTerminal) -> Option<Self> {
        let devices = terminal.state.sound_devices();
        if terminal.state.is_unauthenticated() || !(devices.speaker || devices.microphone) {
            return None;
        }
        Self::spawn_relay(terminal).inspect_err(|error| tracing::warn!("a terminal goes without sound: {error}")).ok()
    }

    fn spawn_relay(ConnectedTerminal { connection, state, .. }: &ConnectedTerminal) -> io::Result<Self> {
        let (relay_socket, session_socket) =
            socketpair(AddressFamily::UNIX, SocketType::SEQPACKET, SocketFlags::CLOEXEC, None)?;
        let (recording_sender, recording) = mpsc::channel(MAX_UNREAD_CHANGES);
        let relay = SoundRelay::new(connection.clone(), state.epoch(), state.sound_devices(), recording_sender);
        let mut task = JoinSet::new();
        task.spawn_on(relay.run(relay_socket), &thread_with_room()?);
        Ok(Self { _relay: task, session_socket: Some(session_socket), recording })
    }

    /// Returns the socket to send to the session, the first time that it is called.
    pub fn take_session_socket(&mut self) -> Option<OwnedFd> {
        self.session_socket.take()
    }

    /// Returns whether a program records, each time that this changes. The view's owner passes that on, and not the
    /// relay, which may run on for a moment after the next view has begun.
    pub fn poll_recording(&mut self, context: &mut Context<'_>) -> Poll<bool> {
        match self.recording.poll_recv(context) {
            Poll::Ready(Some(is_recording)) => Poll::Ready(is_recording),
            Poll::Ready(None) | Poll::Pending => Poll::Pending,
        }
    }
}

/// Returns the runtime of a sound thread that can take one more view, and starts a thread if none can.
fn thread_with_room() -> io::Result<Handle> {
    let mut threads = THREADS.lock().unwrap_or_else(PoisonError::into_inner);
    if let Some(handle) = threads.iter().find(|handle| handle.metrics().num_alive_tasks() < VIEWS_PER_THREAD) {
        return Ok(handle.clone());
    }
    let runtime = Builder::new_current_thread().enable_all().build()?;
    let handle = runtime.handle().clone();
    thread::Builder::new().name("wayray-sound".into()).spawn(move || runtime.block_on(std::future::pending::<()>()))?;
    threads.push(handle.clone());
    Ok(handle)
}
