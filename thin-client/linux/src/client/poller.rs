//! Wakes exactly one of the network threads when a datagram or a deadline comes.

use std::io;
use std::mem::MaybeUninit;
use std::os::fd::{AsFd, OwnedFd};
use std::time::{Duration, Instant};

use rustix::event::epoll::{self, CreateFlags, EventData, EventFlags};
use rustix::time::{Itimerspec, TimerfdClockId, TimerfdFlags, TimerfdTimerFlags, timerfd_create, timerfd_settime};

const NO_DATA: EventData = EventData::new_u64(0);
/// The socket is reported once at a time, so that a burst of datagrams does not set two threads fighting over the lock.
const SOCKET_EVENTS: EventFlags = EventFlags::IN.union(EventFlags::ONESHOT);

pub struct Poller {
    epoll: OwnedFd,
    timer: OwnedFd,
}

impl Poller {
    pub fn new() -> io::Result<Self> {
        let epoll = epoll::create(CreateFlags::CLOEXEC)?;
        let timer = timerfd_create(TimerfdClockId::Monotonic, TimerfdFlags::CLOEXEC)?;
        epoll::add(&epoll, &timer, NO_DATA, EventFlags::IN | EventFlags::ET)?;
        Ok(Self { epoll, timer })
    }

    /// Watches a socket until it is closed.
    pub fn watch(&self, socket: impl AsFd) -> io::Result<()> {
        Ok(epoll::add(&self.epoll, socket, NO_DATA, SOCKET_EVENTS)?)
    }

    /// Lets the socket be reported again. This is needed after each wake-up.
    pub fn rearm(&self, socket: impl AsFd) -> io::Result<()> {
        Ok(epoll::modify(&self.epoll, socket, NO_DATA, SOCKET_EVENTS)?)
    }

    /// Replaces the deadline, without waking anyone before it.
    pub fn set_deadline(&self, deadline: Option<Instant>) {
        // A time of zero disarms the timer.
        let wait = deadline.map(|at| at.saturating_duration_since(Instant::now()).max(Duration::from_nanos(1)));
        let it_value = wait.and_then(|wait| wait.try_into().ok()).unwrap_or_default();
        let time = Itimerspec { it_interval: Default::default(), it_value };
        if let Err(error) = timerfd_settime(&self.timer, TimerfdTimerFlags::empty(), &time) {
            tracing::error!("cannot set a timer: {error}");
        }
    }

    /// Waits for a datagram or the deadline. It may return early.
    pub fn wait(&self) {
        let _ = epoll::wait(&self.epoll, &mut [MaybeUninit::uninit(); 2], None);
    }
}
