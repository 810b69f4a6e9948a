//! One view's sound. It is coded on threads of its own, so that it neither delays input nor waits for pictures.

mod relay;

use std::io;
use std::os::fd::OwnedFd;
use std::sync::{Mutex, PoisonError};
use std::thread;

use rustix::net::{AddressFamily, SocketFlags, SocketType, socketpair};
use tokio::runtime::{Builder, Handle};
use tokio::sync::watch;
use tokio::task::JoinSet;
use wayray_protocol::wire::FromGateway;

use self::relay::Relay;
use crate::terminal::Terminal;

/// Each takes about 2% of a core while it plays, and few play at once.
const VIEWS_PER_THREAD: usize = 24;

static THREADS: Mutex<Vec<Handle>> = Mutex::new(Vec::new());

/// Dropping it ends the sound, and closes the session's socket.
pub struct Sound {
    _tasks: JoinSet<()>,
    /// For the session, until it has been sent.
    pub socket: Option<OwnedFd>,
}

impl Sound {
    pub fn attach(terminal: &Terminal) -> Option<Self> {
        let devices = terminal.sound;
        if terminal.is_stranger() || !(devices.speaker || devices.microphone) {
            return None;
        }
        Self::start(terminal).inspect_err(|error| tracing::warn!("a terminal goes without sound: {error}")).ok()
    }

    fn start(terminal: &Terminal) -> io::Result<Self> {
        let (ours, its) = socketpair(AddressFamily::UNIX, SocketType::SEQPACKET, SocketFlags::CLOEXEC, None)?;
        let (mut tasks, (recording, mut news)) = (JoinSet::new(), watch::channel(false));
        let relay = Relay::new(terminal.connection.clone(), terminal.desk.epoch(), terminal.sound, recording);
        tasks.spawn_on(relay.run(ours), &thread_with_room()?);
        // On the hub's thread, where ending it is certain before the next view begins.
        let outbox = terminal.outbox();
        tasks.spawn(async move {
            while news.changed().await.is_ok() {
                outbox.post(FromGateway::Recording(*news.borrow_and_update()));
            }
        });
        Ok(Self { _tasks: tasks, socket: Some(its) })
    }
}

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
