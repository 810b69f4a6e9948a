//! Pipes whose other end is another program's, which may stall for ever.

use std::io::{self, Read};
use std::os::fd::{AsFd, OwnedFd};
use std::time::Duration;

use rustix::event::{PollFd, PollFlags, poll};
use rustix::io::{Errno, retry_on_intr};

pub use crate::deprecated::pipe::*;

/// Waits until `descriptor` is ready for `events`. Fails with [`io::ErrorKind::TimedOut`] once `timeout` has passed.
pub fn await_ready(descriptor: impl AsFd, events: PollFlags, timeout: Duration) -> io::Result<()> {
    let timeout = timeout.try_into().ok();
    match retry_on_intr(|| poll(&mut [PollFd::new(&descriptor, events)], timeout.as_ref()))? {
        0 => Err(io::ErrorKind::TimedOut.into()),
        _ => Ok(()),
    }
}

/// Writes all of `bytes` to `pipe`, and closes it.
///
/// Fails with [`io::ErrorKind::TimedOut`] if the reader takes nothing for as long as `timeout`.
pub fn deliver(pipe: OwnedFd, mut bytes: &[u8], timeout: Duration) -> io::Result<()> {
    rustix::io::ioctl_fionbio(&pipe, true)?;
    while !bytes.is_empty() {
        match rustix::io::write(&pipe, bytes) {
            Ok(count) => bytes = &bytes[count..],
            Err(Errno::AGAIN | Errno::INTR) => await_ready(&pipe, PollFlags::OUT, timeout)?,
            Err(errno) => return Err(errno.into()),
        }
    }
    Ok(())
}

/// A reader of a pipe. Each read fails with [`io::ErrorKind::TimedOut`] if nothing arrives in time.
pub struct TimeoutReader {
    /// The pipe's reading end.
    pub pipe: OwnedFd,
    /// The timeout of each read.
    pub patience: Duration,
}

impl TimeoutReader {
    /// Creates a reader of `pipe` that waits no longer than `timeout` in each read.
    pub fn new(pipe: OwnedFd, timeout: Duration) -> Self {
        Self { pipe, patience: timeout }
    }
}

impl Read for TimeoutReader {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        await_ready(&self.pipe, PollFlags::IN, self.patience)?;
        Ok(retry_on_intr(|| rustix::io::read(&self.pipe, &mut *buffer))?)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn neither_a_silent_writer_nor_a_stalled_reader_is_waited_for() {
        let (reader, writer) = io::pipe().unwrap();
        let timeout = Duration::from_millis(1);
        let mut reader = TimeoutReader::new(reader.into(), timeout);
        assert_eq!(reader.read(&mut [0]).unwrap_err().kind(), io::ErrorKind::TimedOut);
        assert_eq!(deliver(writer.into(), &vec![0; 2 << 20], timeout).unwrap_err().kind(), io::ErrorKind::TimedOut);
    }
}
