//! Starts child processes, waits for them and ends them. Every wait blocks in the kernel until a signal or a deadline.

use std::collections::HashMap;
use std::io::{self, Read};
use std::os::fd::{AsFd, BorrowedFd};
use std::os::unix::net::UnixStream;
use std::os::unix::process::{CommandExt, ExitStatusExt};
use std::process::{Command, ExitStatus, Stdio};
use std::time::{Duration, Instant};

use anyhow::{Context, Result};
use rustix::event::{PollFd, PollFlags, Timespec, poll};
use rustix::io::Errno;
use rustix::process::{self, Pid, Signal, WaitOptions};
use signal_hook::consts::{SIGCHLD, SIGINT, SIGTERM};
use signal_hook::low_level::pipe;
use tracing::warn;
use wayray_host::process_tree::descendants;

use crate::service;

/// The time that a process has between SIGTERM and SIGKILL.
const GRACE_PERIOD: Duration = Duration::from_secs(5);
/// The shorter time for the processes that a session left behind, which have had their warning.
const ORPHAN_GRACE_PERIOD: Duration = Duration::from_secs(1);

/// The process's children. There must be only one of these, since it reaps them all.
pub struct Children {
    stop_signals: UnixStream,
    child_signals: UnixStream,
    stop_requested: bool,
    /// The children that we started, each with its status once it has ended. Taking the status removes the entry.
    started: HashMap<Pid, Option<ExitStatus>>,
}

impl Children {
    pub fn new() -> io::Result<Self> {
        // Orphans come to us and not to init, so that they can be ended.
        process::set_child_subreaper(Some(process::getpid()))?;
        let stop_signals = signal_pipe(&[SIGTERM, SIGINT])?;
        let child_signals = signal_pipe(&[SIGCHLD])?;
        Ok(Self { stop_signals, child_signals, stop_requested: false, started: HashMap::new() })
    }

    /// Starts a child that gets SIGTERM if this process dies. Our copies of the descriptors passed to it are closed.
    pub fn spawn(&mut self, mut command: Command) -> Result<Pid> {
        // In a group of its own a child does not see Ctrl+C, so we choose the order in which things end.
        command.process_group(0);
        let pid = spawn_tied(command)?;
        self.started.insert(pid, None);
        Ok(pid)
    }

    /// Returns whether SIGTERM or SIGINT has come.
    pub fn stop_requested(&self) -> bool {
        self.stop_requested
    }

    /// Returns a child's status if it has ended, and then forgets the child.
    pub fn take_status(&mut self, pid: Pid) -> Option<ExitStatus> {
        if self.is_running(pid) {
            return None;
        }
        self.started.remove(&pid).flatten()
    }

    /// Sleeps until a signal comes, a child ends, `deadline` passes or an input can be read. Returns whether the first
    /// of `inputs` can be read.
    pub fn wait(&mut self, inputs: &[BorrowedFd<'_>], deadline: Option<Instant>) -> io::Result<bool> {
        let sources = [self.stop_signals.as_fd(), self.child_signals.as_fd()].into_iter().chain(inputs.iter().copied());
        let mut sources: Vec<_> = sources.map(|source| PollFd::from_borrowed_fd(source, PollFlags::IN)).collect();
        let timeout = deadline.and_then(|at| Timespec::try_from(at.saturating_duration_since(Instant::now())).ok());
        match poll(&mut sources, timeout.as_ref()) {
            Ok(_) | Err(Errno::INTR) => {}
            Err(errno) => return Err(errno.into()),
        }
        let readable = sources.get(2).is_some_and(|source| !source.revents().is_empty());
        self.stop_requested |= drain(&self.stop_signals);
        drain(&self.child_signals);
        while let Ok(Some((pid, status))) = process::wait(WaitOptions::NOHANG) {
            if let Some(slot) = self.started.get_mut(&pid) {
                *slot = Some(ExitStatus::from_raw(status.as_raw()));
            }
        }
        Ok(readable)
    }

    /// Waits up to `timeout` for a child to end by itself, and returns whether it is gone.
    pub fn wait_for_exit(&mut self, pid: Pid, timeout: Duration) -> io::Result<bool> {
        let deadline = Instant::now() + timeout;
        while self.is_running(pid) && Instant::now() < deadline {
            self.wait(&[], Some(deadline))?;
        }
        Ok(!self.is_running(pid))
    }

    /// Asks a child to end, and kills it if it does not.
    pub fn terminate(&mut self, pid: Pid) -> io::Result<()> {
        for signal in [Signal::TERM, Signal::KILL] {
            if self.is_running(pid) {
                process::kill_process(pid, signal)?;
                self.wait_for_exit(pid, GRACE_PERIOD)?;
            }
        }
        Ok(())
    }

    /// Ends every descendant. The last to die is always a child of ours, so that wakes us.
    pub fn terminate_all(&mut self) -> io::Result<()> {
        for signal in [Signal::TERM, Signal::KILL] {
            let deadline = Instant::now() + ORPHAN_GRACE_PERIOD;
            let mut signalled = Vec::new();
            while Instant::now() < deadline {
                let remaining = descendants();
                if remaining.is_empty() {
                    return Ok(());
                }
                for &pid in remaining.iter().filter(|pid| !signalled.contains(*pid)) {
                    // It may have ended meanwhile, or have become another user's.
                    let _ = process::kill_process(pid, signal);
                }
                signalled = remaining;
                self.wait(&[], Some(deadline))?;
            }
        }
        Ok(())
    }

    pub fn is_running(&self, pid: Pid) -> bool {
        self.started.get(&pid).is_some_and(Option::is_none)
    }
}

impl Drop for Children {
    fn drop(&mut self) {
        if let Err(error) = self.terminate_all() {
            warn!("some of the desktop's programs may still be running: {error}");
        }
    }
}

/// Starts a child that gets SIGTERM if this process dies, for a caller that reaps it.
pub fn spawn_tied(mut command: Command) -> Result<Pid> {
    let parent = process::getpid();
    let tie_to_parent = move || {
        // The first process of a PID namespace cannot see its parent, and ignores SIGTERM until it has a handler.
        let signal = if process::getppid().is_some() { Signal::TERM } else { Signal::KILL };
        process::set_parent_process_death_signal(Some(signal))?;
        // The parent may have died before the signal was set.
        if process::getppid().is_none_or(|current| current == parent) { Ok(()) } else { Err(Errno::SRCH.into()) }
    };
    // SAFETY: the closure makes only system calls, and neither allocates nor locks.
    unsafe { command.pre_exec(tie_to_parent) };
    service::remove_variables(&mut command);
    let child = command.stdin(Stdio::null()).spawn();
    Ok(Pid::from_child(&child.with_context(|| format!("cannot start {:?}", command.get_program()))?))
}

/// Returns a socket that becomes readable when one of `signals` comes.
pub fn signal_pipe(signals: &[i32]) -> io::Result<UnixStream> {
    let (reader, writer) = UnixStream::pair()?;
    reader.set_nonblocking(true)?;
    for &signal in signals {
        pipe::register(signal, writer.try_clone()?)?;
    }
    Ok(reader)
}

/// Empties a [`signal_pipe`], and returns whether a signal had come.
pub fn drain(mut signals: &UnixStream) -> bool {
    signals.read(&mut [0; 256]).is_ok_and(|count| count > 0)
}
