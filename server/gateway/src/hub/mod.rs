//! The shell around [`Roaming`]: it holds every terminal and session, and carries out what that decides.
//!
//! All of it lives on one thread. Each terminal and each session has a task that only waits; what it hears, it hands
//! to the hub in a plain call, so a key or a frame reaches the other side in the same turn.

mod actions;
mod readings;
mod server;
mod sessions;
mod shadows;
mod terminals;

use std::cell::RefCell;
use std::collections::{HashMap, VecDeque};
use std::path::PathBuf;
use std::rc::{Rc, Weak};
use std::sync::Arc;
use std::task::{Context, Poll, Waker};
use std::time::Instant;

use rustix::process::Uid;
use tokio::sync::oneshot;
use tokio::task::AbortHandle;
use wayray_codec::video::Video;
use wayray_host::tab_socket::TabError;
use wayray_protocol::clipboard::Direction;
use wayray_protocol::login::link::TerminalId;
use wayray_protocol::wire::Group;

use crate::claims_file::ClaimsFile;
use crate::clock::{self, Alarm};
use crate::desktop::Desktop;
use crate::metrics::Reading;
use crate::roaming::{Roaming, RoamingEvent, SessionId};
use crate::socket::Socket;
use crate::terminal::{Parting, Terminal};

pub type SharedHub = Rc<RefCell<Hub>>;

/// What multi-user mode has beyond single-user mode.
pub struct Site {
    pub server: Socket,
    pub claims: ClaimsFile,
}

/// The task that waits for a terminal or a session. It ends when this is dropped.
struct Task {
    handle: AbortHandle,
    waker: Option<Waker>,
}

impl Task {
    fn spawn(future: impl Future<Output = ()> + 'static) -> Self {
        Self { handle: tokio::task::spawn_local(future).abort_handle(), waker: None }
    }

    /// Has it look again at what it waits for.
    fn nudge(&mut self) {
        self.waker.take().into_iter().for_each(Waker::wake);
    }
}

impl Drop for Task {
    fn drop(&mut self) {
        self.handle.abort();
    }
}

struct Seat {
    terminal: Terminal,
    session: Option<SessionId>,
    /// In place of `session`, at a helper's terminal.
    watched: Option<SessionId>,
    task: Task,
}

struct Session {
    desktop: Desktop,
    task: Task,
}

pub struct Hub {
    roaming: Roaming,
    /// What went wrong while an action was carried out, for the machine to hear next.
    events: VecDeque<RoamingEvent>,
    seats: HashMap<TerminalId, Seat>,
    last_terminal: TerminalId,
    sessions: HashMap<SessionId, Session>,
    sockets: HashMap<SessionId, PathBuf>,
    clipboards: HashMap<SessionId, Direction>,
    /// The last session for whose link there was no descriptor.
    starved: Option<SessionId>,
    /// Who must have made a session's socket.
    socket_maker: Uid,
    site: Option<Site>,
    group: Option<Group>,
    /// While the server has been asked for its census.
    readers: Option<Vec<oneshot::Sender<Reading>>>,
    video: Arc<dyn Video>,
    timeout: Option<Instant>,
    alarm: Alarm,
    /// The link that the gateway cannot do without has broken: the server's, or the only session's.
    end: Option<TabError>,
    waker: Option<Waker>,
    shared: Weak<RefCell<Self>>,
}

impl Hub {
    pub fn new(roaming: Roaming, site: Option<Site>, socket_maker: Uid, video: Arc<dyn Video>) -> SharedHub {
        Rc::new_cyclic(|shared| {
            RefCell::new(Self {
                timeout: roaming.next_timeout().map(clock::instant),
                roaming,
                events: VecDeque::new(),
                seats: HashMap::new(),
                last_terminal: 0,
                sessions: HashMap::new(),
                sockets: HashMap::new(),
                clipboards: HashMap::new(),
                starved: None,
                socket_maker,
                site,
                group: None,
                readers: None,
                video,
                alarm: Alarm::default(),
                end: None,
                waker: None,
                shared: shared.clone(),
            })
        })
    }

    /// Serves the server's link and the timeouts, until the gateway cannot go on.
    pub fn poll(&mut self, context: &mut Context<'_>) -> Poll<TabError> {
        loop {
            if let Some(error) = self.end.take() {
                return Poll::Ready(error);
            }
            if self.alarm.poll(self.timeout, context).is_ready() {
                self.decide(RoamingEvent::Timeout);
            } else if self.poll_server(context).is_pending() {
                self.waker = Some(context.waker().clone());
                return Poll::Pending;
            }
        }
    }

    /// Sends every terminal away, as an accident would, and puts the sessions to sleep.
    pub fn close(&mut self, parting: &Parting) {
        self.seats.drain().for_each(|(_, seat)| parting.close(&seat.terminal.connection));
        self.sessions.clear();
    }

    fn decide(&mut self, event: RoamingEvent) {
        self.events.push_back(event);
        self.settle();
    }

    /// Gives the machine every event that waits, and carries out its answers.
    fn settle(&mut self) {
        if self.events.is_empty() {
            return;
        }
        while let Some(event) = self.events.pop_front() {
            self.roaming.handle(event, clock::now());
            while let Some(action) = self.roaming.poll_action() {
                self.carry_out(action);
            }
        }
        self.timeout = self.roaming.next_timeout().map(clock::instant);
        self.waker.take().into_iter().for_each(Waker::wake);
    }

    fn give_up(&mut self, error: TabError) {
        self.end.get_or_insert(error);
        self.waker.take().into_iter().for_each(Waker::wake);
    }
}
