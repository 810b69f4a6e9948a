//! The server's end of its workers.

use std::collections::HashMap;
use std::os::fd::OwnedFd;
use std::os::unix::net::UnixStream;
use std::os::unix::process::CommandExt;
use std::process::{Command, Stdio};

use anyhow::{Context, Result};
use rustix::process::{Pid, PidfdFlags, Signal, pidfd_open, pidfd_send_signal};
use wayray_host::inherit;

use crate::account;
use crate::channel::Channel;
use crate::worker::orders::{Order, Report};

/// Dropping this ends the worker, and any session that it has started.
pub struct Worker {
    pub pid: Pid,
    pub channel: Channel,
    handle: Option<OwnedFd>,
}

impl Worker {
    pub fn start(first: &Order) -> Result<Self> {
        let (ours, theirs) = UnixStream::pair()?;
        ours.set_nonblocking(true)?;
        // Still this very build, after an upgrade has replaced the file.
        let mut command = Command::new("/proc/self/exe");
        command.arg0("wayray-server").stdin(Stdio::null()).stdout(Stdio::null());
        account::clean_environment(&mut command);
        crate::log::pass_on(&mut command);
        if matches!(first, Order::Admit(_)) {
            crate::sandbox::leave(&mut command);
        }
        inherit::pass(&mut command, "--worker-fd", theirs.into());
        let pid = Pid::from_child(&command.spawn().context("cannot start a worker")?);
        let mut worker = Self { pid, channel: Channel::new(ours), handle: Some(pidfd_open(pid, PidfdFlags::empty())?) };
        worker.channel.send(first)?;
        Ok(worker)
    }

    pub fn receive(&mut self) -> Result<Option<Report>> {
        self.channel.receive().context("the worker has ended")
    }

    /// Lets it run on by itself.
    pub fn release(mut self) {
        self.handle = None;
    }
}

impl Drop for Worker {
    fn drop(&mut self) {
        if let Some(handle) = &self.handle {
            // It may have ended already.
            let _ = pidfd_send_signal(handle, Signal::TERM);
        }
    }
}

/// The sessions of greeters' and kiosks' workers, whose files are cleared once the worker has gone.
pub type Workers = HashMap<Pid, String>;

/// Never used twice, even across restarts.
pub fn new_session_id(prefix: &str) -> Result<String> {
    Ok(format!("{prefix}{}", hex::encode(&crate::store::random::<[u8; 8]>()?[..6])))
}
