//! Waits for descriptors, signals and deadlines, and hands each to its job.

use std::io;
use std::os::fd::{AsFd, BorrowedFd};
use std::os::unix::net::UnixStream;
use std::os::unix::process::ExitStatusExt;
use std::process::{ExitCode, ExitStatus};
use std::time::Duration;

use anyhow::{Result, ensure};
use rustix::event::{PollFd, PollFlags, Timespec, poll};
use rustix::io::Errno;
use rustix::process::{self, Signal, WaitOptions};
use signal_hook::consts::{SIGCHLD, SIGHUP, SIGINT, SIGTERM};
use wayray_protocol::login::link::TerminalId;

use super::Server;
use super::clock::now;
use crate::children::{drain, signal_pipe};
use crate::output::Output;

/// How long the gateway and the greeters get to end as the server stops.
const FAREWELL: Duration = Duration::from_secs(3);

pub struct Signals {
    stop: UnixStream,
    reload: UnixStream,
    child: UnixStream,
}

impl Signals {
    pub fn catch() -> io::Result<Self> {
        let stop = signal_pipe(&[SIGTERM, SIGINT])?;
        Ok(Self { stop, reload: signal_pipe(&[SIGHUP])?, child: signal_pipe(&[SIGCHLD])? })
    }
}

/// Who has something to read. Each may be woken with nothing, or after it has gone.
#[derive(Clone, Copy, PartialEq)]
enum Source {
    Stop,
    Reload,
    Child,
    GatewayOutput,
    Gateway,
    Session(u32),
    Stay(TerminalId),
    Control,
    Directory,
    Logind,
}

type Watch<'a> = (Source, BorrowedFd<'a>, PollFlags);

impl Server {
    pub(super) fn serve(&mut self, signals: &Signals) -> Result<ExitCode> {
        loop {
            if self.gateway.tend()? {
                self.brief_gateway();
            }
            self.hear_directory();
            self.tend_sessions();
            self.tend_stays();
            self.hooks.tend();
            self.tend_control();
            self.tend_shadows();
            self.tell_directory();
            for source in wait(&self.watches(signals), self.deadline())? {
                match source {
                    Source::Stop => return Ok(ExitCode::SUCCESS),
                    Source::Reload if drain(&signals.reload) => self.reload(),
                    Source::Reload => {}
                    Source::Child => {
                        let Some(status) = self.reap(signals) else { continue };
                        self.gateway.ended(status);
                        self.forget_terminals();
                        if !self.gateway.has_served {
                            // One that exits with a failure has said why.
                            let explained = status.code().is_some_and(|code| code != 0);
                            ensure!(explained, "wayray-gateway ended as it started ({status}); check the installation");
                            return Ok(ExitCode::FAILURE);
                        }
                    }
                    Source::GatewayOutput => self.gateway.relay_output(),
                    Source::Gateway => self.hear_gateway()?,
                    Source::Session(uid) => self.hear_session(uid),
                    Source::Stay(terminal) => self.with_stay(terminal, Self::hear_stay),
                    Source::Control => self.hear_control(),
                    Source::Directory => {}
                    Source::Logind => self.hear_logind(),
                }
            }
        }
    }

    /// Ends all but the users' desktops, which wait for the next server.
    pub(super) fn stop(&mut self, signals: &Signals) -> io::Result<()> {
        self.gateway.signal(Signal::TERM);
        self.forget_terminals();
        self.hooks.tend();
        let deadline = now() + FAREWELL;
        while (self.gateway.pid.is_some() || !self.workers.is_empty() || self.hooks.deadline().is_some())
            && now() < deadline
        {
            wait(&[(Source::Child, signals.child.as_fd(), PollFlags::IN)], Some(deadline))?;
            if self.reap(signals).is_some() {
                self.gateway.pid = None;
            }
            self.hooks.tend();
        }
        self.gateway.signal(Signal::KILL);
        Ok(())
    }

    /// Gives the gateway's status, if it is among those that have ended.
    fn reap(&mut self, signals: &Signals) -> Option<ExitStatus> {
        drain(&signals.child);
        let mut gateway = None;
        while let Ok(Some((pid, status))) = process::wait(WaitOptions::NOHANG) {
            let status = ExitStatus::from_raw(status.as_raw());
            if self.gateway.pid == Some(pid) {
                self.gateway.relay_output();
                gateway = Some(status);
            } else if let Some(session_id) = self.workers.remove(&pid) {
                self.folders.clear(&session_id);
            } else {
                self.hooks.ended(pid, status);
                self.directory.child_ended(pid, status);
            }
        }
        gateway
    }

    fn watches<'a>(&'a self, signals: &'a Signals) -> Vec<Watch<'a>> {
        let read = |source| move |descriptor| (source, descriptor, PollFlags::IN);
        let own = [(Source::Stop, &signals.stop), (Source::Reload, &signals.reload), (Source::Child, &signals.child)];
        let mut watches: Vec<Watch<'a>> = own.map(|(source, pipe)| read(source)(pipe.as_fd())).into();
        watches.extend(self.gateway.output.as_ref().and_then(Output::source).map(read(Source::GatewayOutput)));
        if let Some(link) = &self.gateway.link {
            let write = if link.has_backlog() { PollFlags::OUT } else { PollFlags::empty() };
            watches.push((Source::Gateway, link.as_fd(), PollFlags::IN | write));
        }
        for (&uid, session) in &self.sessions {
            watches.extend(session.descriptors().map(read(Source::Session(uid))));
        }
        for (&terminal, stay) in &self.stays {
            watches.extend(stay.descriptors().map(read(Source::Stay(terminal))));
        }
        watches.extend(self.control.watches().map(|(descriptor, flags)| (Source::Control, descriptor, flags)));
        watches.extend(self.logind.as_ref().map(|monitor| read(Source::Logind)(monitor.source())));
        let directory = self.directory.watches().into_iter();
        watches.extend(directory.map(|(descriptor, flags)| (Source::Directory, descriptor, flags)));
        watches
    }

    fn deadline(&self) -> Option<Duration> {
        let sessions = self.sessions.values().filter_map(|session| session.deadline(&self.config.limits));
        let stays = self.stays.values().filter_map(|stay| stay.deadline());
        let others = [self.gateway.due, self.hooks.deadline(), self.control.deadline(), self.directory.deadline()];
        sessions
            .chain(stays)
            .chain(self.fading.iter().map(|(until, _)| *until))
            .chain(others.into_iter().flatten())
            .min()
    }
}

fn wait(watches: &[Watch<'_>], deadline: Option<Duration>) -> io::Result<Vec<Source>> {
    let mut polled: Vec<_> = watches.iter().map(|&(_, fd, flags)| PollFd::from_borrowed_fd(fd, flags)).collect();
    let timeout = deadline.and_then(|at| Timespec::try_from(at.saturating_sub(now())).ok());
    match poll(&mut polled, timeout.as_ref()) {
        Ok(_) | Err(Errno::INTR) => {}
        Err(errno) => return Err(errno.into()),
    }
    let woken = watches.iter().zip(&polled).filter(|(_, polled)| !polled.revents().is_empty());
    let mut sources: Vec<_> = woken.map(|(watch, _)| watch.0).collect();
    sources.dedup();
    Ok(sources)
}
