//! Pipes whose other end is another program's, which may stall for ever.

use std::io::{self, Read};
use std::os::fd::{AsFd, OwnedFd};
use std::time::Duration;

use rustix::event::{PollFd, PollFlags, poll};
use rustix::io::{Errno, retry_on_intr};

/// Fails with [`io::ErrorKind::TimedOut`] once `patience` has run out.
pub fn await_ready(descriptor: impl AsFd, events: PollFlags, patience: Duration) -> io::Result<()> {
    let timeout = patience.try_into().ok();
    match retry_on_intr(|| poll(&mut [PollFd::new(&descriptor, events)], timeout.as_ref()))? {
        0 => Err(io::ErrorKind::TimedOut.into()),
        _ => Ok(()),
    }
}

/// Writes all of `bytes` and closes, unless the reader takes nothing for as long as `patience`.
pub fn deliver(pipe: OwnedFd, mut bytes: &[u8], patience: Duration) -> io::Result<()> {
    rustix::io::ioctl_fionbio(&pipe, true)?;
    while !bytes.is_empty() {
        match rustix::io::write(&pipe, bytes) {
            Ok(count) => bytes = &bytes[count..],
            Err(Errno::AGAIN | Errno::INTR) => await_ready(&pipe, PollFlags::OUT, patience)?,
            Err(errno) => return Err(errno.into()),
        }
    }
    Ok(())
}

/// Reads a pipe, but waits no longer than `patience` at a time.
pub struct Impatient {
    pub pipe: OwnedFd,
    pub patience: Duration,
}

impl Read for Impatient {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        await_ready(&self.pipe, PollFlags::IN, self.patience)?;
        Ok(retry_on_intr(|| rustix::io::read(&self.pipe, &mut *buffer))?)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn neither_a_silent_writer_nor_a_deaf_reader_is_waited_for() {
        let ((reader, writer), patience) = (io::pipe().unwrap(), Duration::from_millis(1));
        let mut reader = Impatient { pipe: reader.into(), patience };
        assert_eq!(reader.read(&mut [0]).unwrap_err().kind(), io::ErrorKind::TimedOut);
        assert_eq!(deliver(writer.into(), &vec![0; 2 << 20], patience).unwrap_err().kind(), io::ErrorKind::TimedOut);
    }
}
