//! News for a thread that waits on descriptors. Later news overwrites earlier, so nothing queues.

use std::os::fd::{AsFd, BorrowedFd, OwnedFd};
use std::time::Instant;
use std::{io, mem};

use parking_lot::Mutex;
use rustix::event::{EventfdFlags, PollFd, PollFlags, eventfd, poll};

pub struct Mailbox<T> {
    news: Mutex<T>,
    bell: OwnedFd,
}

impl<T: Default> Mailbox<T> {
    pub fn new() -> io::Result<Self> {
        Ok(Self { news: Mutex::default(), bell: eventfd(0, EventfdFlags::CLOEXEC | EventfdFlags::NONBLOCK)? })
    }

    pub fn post(&self, write: impl FnOnce(&mut T)) {
        write(&mut self.news.lock());
        // It fails only if the bell is ringing already.
        let _ = rustix::io::write(&self.bell, &1u64.to_ne_bytes());
    }

    pub fn take(&self) -> T {
        let _ = rustix::io::read(&self.bell, &mut [0; 8]);
        mem::take(&mut self.news.lock())
    }
}

impl<T> AsFd for Mailbox<T> {
    fn as_fd(&self) -> BorrowedFd<'_> {
        self.bell.as_fd()
    }
}

/// Says of each source whether it is ready. May return early.
pub fn wait<'a>(sources: impl IntoIterator<Item = BorrowedFd<'a>>, deadline: Option<Instant>) -> Vec<PollFlags> {
    let mut sources: Vec<_> = sources.into_iter().map(|one| PollFd::from_borrowed_fd(one, PollFlags::IN)).collect();
    let patience = deadline.and_then(|at| at.saturating_duration_since(Instant::now()).try_into().ok());
    let _ = poll(&mut sources, patience.as_ref());
    sources.iter().map(PollFd::revents).collect()
}
