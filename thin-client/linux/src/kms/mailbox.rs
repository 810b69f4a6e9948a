//! Updates for a thread that waits on descriptors. A later update overwrites an earlier one, so nothing queues.

use std::os::fd::{AsFd, BorrowedFd, OwnedFd};
use std::time::Instant;
use std::{io, mem};

use parking_lot::Mutex;
use rustix::event::{EventfdFlags, PollFd, PollFlags, eventfd, poll};

/// A value that other threads write. Its descriptor is readable from a [`Self::post`] until the next [`Self::take`].
pub struct Mailbox<T> {
    contents: Mutex<T>,
    eventfd: OwnedFd,
}

impl<T: Default> Mailbox<T> {
    pub fn new() -> io::Result<Self> {
        Ok(Self { contents: Mutex::default(), eventfd: eventfd(0, EventfdFlags::CLOEXEC | EventfdFlags::NONBLOCK)? })
    }

    pub fn post(&self, write: impl FnOnce(&mut T)) {
        write(&mut self.contents.lock());
        self.wake();
    }

    pub fn wake(&self) {
        // This fails only if the descriptor is readable already.
        let _ = rustix::io::write(&self.eventfd, &1u64.to_ne_bytes());
    }

    pub fn take(&self) -> T {
        let _ = rustix::io::read(&self.eventfd, &mut [0; 8]);
        mem::take(&mut self.contents.lock())
    }
}

impl<T> AsFd for Mailbox<T> {
    fn as_fd(&self) -> BorrowedFd<'_> {
        self.eventfd.as_fd()
    }
}

/// Waits until a source is readable or the deadline has come, and returns for each whether it is ready. It may return
/// early.
pub fn wait<'a>(sources: impl IntoIterator<Item = BorrowedFd<'a>>, deadline: Option<Instant>) -> Vec<bool> {
    let mut sources: Vec<_> = sources.into_iter().map(|fd| PollFd::from_borrowed_fd(fd, PollFlags::IN)).collect();
    let timeout = deadline.and_then(|at| at.saturating_duration_since(Instant::now()).try_into().ok());
    let _ = poll(&mut sources, timeout.as_ref());
    sources.iter().map(|source| !source.revents().is_empty()).collect()
}
