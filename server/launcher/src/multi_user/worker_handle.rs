//! Starts workers, and holds the server's end of each.

use std::io;
use std::os::fd::{AsFd, BorrowedFd, OwnedFd};
use std::os::unix::net::UnixStream;
use std::os::unix::process::CommandExt;
use std::process::{Command, Stdio};

use anyhow::{Context, Result};
use rustix::process::{Pid, PidfdFlags, Signal, pidfd_open, pidfd_send_signal};
use wayray_host::inherit;

use crate::account;
use crate::framed_stream::FramedStream;
use crate::worker::messages::{FromWorker, ToWorker};

/// The server's end of a worker. Dropping it ends the worker, and any session that the worker has started.
pub struct WorkerHandle {
    pub pid: Pid,
    stream: FramedStream,
    /// The descriptor by which the worker is signalled, until it is released.
    pidfd: Option<OwnedFd>,
}

impl WorkerHandle {
    /// Starts a worker, and sends it its first message.
    pub fn start(first: &ToWorker) -> Result<Self> {
        let (ours, theirs) = UnixStream::pair()?;
        ours.set_nonblocking(true)?;
        // This path is still this very build, after an upgrade has replaced the file.
        let mut command = Command::new("/proc/self/exe");
        command.arg0("wayray-server").stdin(Stdio::null()).stdout(Stdio::null());
        account::clean_environment(&mut command);
        crate::log::configure_worker(&mut command);
        if matches!(first, ToWorker::Admit(_)) {
            crate::sandbox::leave(&mut command);
        }
        inherit::pass(&mut command, "--worker-fd", theirs.into());
        let pid = Pid::from_child(&command.spawn().context("cannot start a worker")?);
        let mut worker =
            Self { pid, stream: FramedStream::new(ours), pidfd: Some(pidfd_open(pid, PidfdFlags::empty())?) };
        worker.send(first)?;
        Ok(worker)
    }

    pub fn send(&mut self, message: &ToWorker) -> io::Result<()> {
        self.stream.send(message)
    }

    /// Returns the worker's next message, without blocking. An error means that the worker has ended.
    pub fn receive(&mut self) -> Result<Option<FromWorker>> {
        self.stream.receive().context("the worker has ended")
    }

    /// Lets the worker run on by itself.
    pub fn release(mut self) {
        self.pidfd = None;
    }
}

impl AsFd for WorkerHandle {
    fn as_fd(&self) -> BorrowedFd<'_> {
        self.stream.as_fd()
    }
}

impl Drop for WorkerHandle {
    fn drop(&mut self) {
        if let Some(pidfd) = &self.pidfd {
            // It may have ended already.
            let _ = pidfd_send_signal(pidfd, Signal::TERM);
        }
    }
}
