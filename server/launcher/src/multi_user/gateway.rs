//! Keeps the unprivileged gateway running, and speaks to it. The UDP socket stays here, unread, so that the port is
//! never free between two gateways.

use std::ffi::OsString;
use std::io::{self, Write};
use std::net::UdpSocket;
use std::os::unix::process::CommandExt;
use std::path::PathBuf;
use std::process::{Command, ExitStatus};
use std::time::Duration;

use anyhow::Result;
use rustix::net::{AddressFamily, SocketFlags, SocketType, socketpair};
use rustix::process::{Pid, Signal, kill_process, setsid};
use tracing::warn;
use wayray_host::tab_socket::{TabError, TabSocket};
use wayray_host::{inherit, program};
use wayray_protocol::login::SecretText;
use wayray_protocol::login::link::{self, FromGateway, ToGateway};

use super::clock::now;
use super::folders::Folders;
use crate::account::Account;
use crate::backoff::Backoff;
use crate::children::spawn_tied;
use crate::config::Config;
use crate::output::Output;

/// How long a gateway whose link has gone gets to say why and exit.
const LAST_WORDS: Duration = Duration::from_secs(2);
const LOG_LINES_A_MINUTE: usize = 6000;

pub struct Gateway {
    pub account: Account,
    pub link: Option<TabSocket>,
    /// Until it is reaped.
    pub pid: Option<Pid>,
    /// Whether any gateway of this server has got as far as serving.
    pub has_served: bool,
    /// When to start one, or to kill one that has no link.
    pub due: Option<Duration>,
    pub output: Option<Output>,
    started: Duration,
    backoff: Backoff,
    program: PathBuf,
    socket: UdpSocket,
    arguments: Vec<OsString>,
    /// In PEM, without the secret that seals passes.
    site_key: Option<SecretText>,
}

impl Gateway {
    pub fn new(
        socket: UdpSocket,
        account: Account,
        folders: &Folders,
        config: &Config,
        site_key: Option<SecretText>,
    ) -> Result<Self> {
        let [state, runtime] = folders.of_gateway();
        let mut arguments = vec!["--state-dir".into(), state.into(), "--runtime-dir".into(), runtime.into()];
        arguments.extend(config.video.clone().into_arguments());
        arguments.extend(config.announce.then(|| "--announce".into()));
        arguments.extend(config.metrics.enabled.then(|| format!("--metrics={}", config.metrics.listen).into()));
        Ok(Self {
            account,
            link: None,
            pid: None,
            has_served: false,
            due: Some(now()),
            output: None,
            started: now(),
            backoff: Backoff::default(),
            program: program::find("wayray-gateway")?,
            socket,
            arguments,
            site_key,
        })
    }

    /// True if a new gateway has started, which must be told what there is. Only the first one's failure is an error.
    pub fn tend(&mut self) -> Result<bool> {
        if self.due.take_if(|due| *due <= now()).is_none() {
            return Ok(false);
        }
        if self.pid.is_some() {
            self.signal(Signal::KILL);
        } else if let Err(error) = self.start() {
            if !self.has_served {
                return Err(error.context(format!("the gateway cannot run as {:?}", self.account.name)));
            }
            warn!("{error:#}; trying again");
            self.due = Some(now() + self.backoff.after(Duration::ZERO));
        }
        Ok(self.link.is_some())
    }

    pub fn ended(&mut self, status: ExitStatus) {
        let delay = self.backoff.after(now() - self.started);
        if self.has_served {
            warn!("the gateway ended ({status}); starting another in {delay:?}");
        }
        (self.pid, self.link, self.due) = (None, None, Some(now() + delay));
    }

    pub fn relay_output(&mut self) {
        self.output.iter_mut().for_each(Output::relay);
    }

    pub fn signal(&self, signal: Signal) {
        if let Some(pid) = self.pid {
            // A child that has not been reaped can always be signalled.
            let _ = kill_process(pid, signal);
        }
    }

    /// With no gateway this does nothing, since the next one is told afresh.
    pub fn send(&mut self, message: ToGateway) {
        self.with_link(|link| link.send(message));
    }

    pub fn receive(&mut self) -> Option<FromGateway> {
        self.with_link(|link| link.flush().and_then(|()| link.receive()))?
    }

    /// For a gateway that has broken the rules of the link.
    pub fn give_up(&mut self, cause: &dyn std::fmt::Display) {
        warn!("giving up on the gateway: {cause}");
        (self.link, self.due) = (None, Some(now() + LAST_WORDS));
    }

    fn with_link<T>(&mut self, act: impl FnOnce(&mut TabSocket) -> Result<T, TabError>) -> Option<T> {
        match act(self.link.as_mut()?) {
            Ok(value) => return Some(value),
            Err(TabError::Closed) => (self.link, self.due) = (None, Some(now() + LAST_WORDS)),
            Err(error) => self.give_up(&error),
        }
        None
    }

    fn start(&mut self) -> Result<()> {
        let flags = SocketFlags::CLOEXEC | SocketFlags::NONBLOCK;
        let (ours, theirs) = socketpair(AddressFamily::UNIX, SocketType::SEQPACKET, flags, None)?;
        let mut command = Command::new(&self.program);
        self.account.impose_on(&mut command, false);
        inherit::pass(&mut command, "--udp-fd", self.socket.try_clone()?.into());
        inherit::pass(&mut command, "--server-fd", theirs);
        if let Some(pem) = &self.site_key {
            let (reader, mut writer) = io::pipe()?;
            writer.write_all(pem.expose().as_bytes())?;
            inherit::pass(&mut command, "--site-key-fd", reader.into());
        }
        command.args(&self.arguments);
        // With root's terminal as its own, it could type there.
        // SAFETY: the closure makes one system call, and neither allocates nor locks.
        unsafe { command.pre_exec(|| Ok(setsid().map(drop)?)) };
        self.output = Some(Output::capture(&mut command, "gateway".into(), LOG_LINES_A_MINUTE)?);
        (self.pid, self.link, self.started) = (Some(spawn_tied(command)?), Some(ours.into()), now());
        self.send(ToGateway::Hello { version: link::VERSION });
        Ok(())
    }
}
