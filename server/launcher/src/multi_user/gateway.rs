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
use tracing::{info, warn};
use wayray_host::tab_socket::{TabError, TabSocket};
use wayray_host::{files, inherit, program};
use wayray_protocol::login::SecretText;
use wayray_protocol::login::link::{self, GatewayToServer, ServerToGateway};
use wayray_protocol::ticket::Fingerprint;

use super::clock::now;
use super::folders::Folders;
use crate::account::Account;
use crate::backoff::Backoff;
use crate::children::spawn_tied;
use crate::config::Config;
use crate::output_relay::OutputRelay;
use crate::service;

/// The time that a gateway whose link has gone gets to say why and exit.
const EXIT_TIMEOUT: Duration = Duration::from_secs(2);
const LOG_LINES_PER_MINUTE: usize = 6000;

/// The `wayray-gateway` process, and the server's link to it.
pub struct GatewayProcess {
    pub account: Account,
    pub link: Option<TabSocket>,
    /// The process's id, until it is reaped.
    pub pid: Option<Pid>,
    /// Whether any gateway of this server has got as far as serving.
    pub has_served: bool,
    /// The time at which to start a gateway, or to kill one that has no link.
    pub deadline: Option<Duration>,
    pub output: Option<OutputRelay>,
    started: Duration,
    backoff: Backoff,
    program: PathBuf,
    socket: UdpSocket,
    arguments: Vec<OsString>,
    /// The cluster's key and certificate in PEM, without the secret that seals passes.
    site_key: Option<SecretText>,
}

impl GatewayProcess {
    pub fn new(
        socket: UdpSocket,
        account: Account,
        folders: &Folders,
        config: &Config,
        site_key: Option<SecretText>,
    ) -> Result<Self> {
        let [state, runtime] = folders.gateway_folders();
        let mut arguments = vec!["--state-dir".into(), state.into(), "--runtime-dir".into(), runtime.into()];
        arguments.extend(config.video.clone().into_arguments());
        if config.announce {
            arguments.push("--announce".into());
        }
        if config.metrics.enabled {
            arguments.push(format!("--metrics={}", config.metrics.listen).into());
        }
        Ok(Self {
            account,
            link: None,
            pid: None,
            has_served: false,
            deadline: Some(now()),
            output: None,
            started: now(),
            backoff: Backoff::default(),
            program: program::find("wayray-gateway")?,
            socket,
            arguments,
            site_key,
        })
    }

    /// Starts or kills the gateway if that is due. Returns true if a new one has started, which must be sent the
    /// server's state. Only the first one's failure is an error.
    pub fn supervise(&mut self) -> Result<bool> {
        if self.deadline.take_if(|deadline| *deadline <= now()).is_none() {
            return Ok(false);
        }
        if self.pid.is_some() {
            self.signal(Signal::KILL);
        } else if let Err(error) = self.start() {
            if !self.has_served {
                return Err(error.context(format!("the gateway cannot run as {:?}", self.account.name)));
            }
            warn!("{error:#}; trying again");
            self.deadline = Some(now() + self.backoff.next_delay(Duration::ZERO));
        }
        Ok(self.link.is_some())
    }

    /// Schedules the next gateway, once this one has been reaped.
    pub fn handle_exit(&mut self, status: ExitStatus) {
        let delay = self.backoff.next_delay(now() - self.started);
        if self.has_served {
            warn!("the gateway ended ({status}); starting another in {delay:?}");
        }
        self.pid = None;
        self.link = None;
        self.deadline = Some(now() + delay);
    }

    /// Publishes the fingerprint of a gateway that has begun to serve. For the first one it also tells the service
    /// manager, and only then is a malformed fingerprint an error.
    pub fn handle_ready(&mut self, fingerprint: &str, folders: &Folders) -> Result<()> {
        let fingerprint = match fingerprint.parse::<Fingerprint>() {
            Ok(fingerprint) => fingerprint,
            Err(error) if self.has_served => {
                warn!("cannot publish the fingerprint: {error}");
                return Ok(());
            }
            Err(error) => return Err(error.into()),
        };
        let path = folders.fingerprint();
        // A full disk must not keep people from their desktops.
        if let Err(error) = files::replace(&path, format!("{fingerprint}\n").as_bytes(), 0o644) {
            warn!("cannot publish the fingerprint in {path:?}: {error}");
        }
        if !self.has_served {
            self.has_served = true;
            info!("serving; terminals know this server by the fingerprint {fingerprint}");
            service::notify_ready();
        }
        Ok(())
    }

    pub fn relay_output(&mut self) {
        if let Some(output) = &mut self.output {
            output.relay();
        }
    }

    pub fn signal(&self, signal: Signal) {
        if let Some(pid) = self.pid {
            // A child that has not been reaped can always be signalled.
            let _ = kill_process(pid, signal);
        }
    }

    /// Sends a message. With no gateway it does nothing, since the next one is told everything afresh.
    pub fn send(&mut self, message: ServerToGateway) {
        self.with_link(|link| link.send(message));
    }

    /// Writes what waits to be sent, and returns the next message if there is one.
    pub fn receive(&mut self) -> Option<GatewayToServer> {
        self.with_link(|link| link.flush().and_then(|()| link.receive()))?
    }

    /// Drops the link to a gateway that has broken its rules.
    pub fn give_up(&mut self, cause: &dyn std::fmt::Display) {
        warn!("giving up on the gateway: {cause}");
        self.close_link();
    }

    /// Closes the link, on which the gateway should exit. If it does not, it is killed at the deadline.
    fn close_link(&mut self) {
        self.link = None;
        self.deadline = Some(now() + EXIT_TIMEOUT);
    }

    /// Runs `operation` on the link, if there is one. If it fails, the link is closed.
    fn with_link<T>(&mut self, operation: impl FnOnce(&mut TabSocket) -> Result<T, TabError>) -> Option<T> {
        match operation(self.link.as_mut()?) {
            Ok(value) => return Some(value),
            Err(TabError::Closed) => self.close_link(),
            Err(error) => self.give_up(&error),
        }
        None
    }

    fn start(&mut self) -> Result<()> {
        let flags = SocketFlags::CLOEXEC | SocketFlags::NONBLOCK;
        let (ours, theirs) = socketpair(AddressFamily::UNIX, SocketType::SEQPACKET, flags, None)?;
        let mut command = Command::new(&self.program);
        self.account.apply_to(&mut command, false);
        inherit::pass(&mut command, "--udp-fd", self.socket.try_clone()?.into());
        inherit::pass(&mut command, "--server-fd", theirs);
        if let Some(pem) = &self.site_key {
            let (reader, mut writer) = io::pipe()?;
            writer.write_all(pem.expose().as_bytes())?;
            inherit::pass(&mut command, "--site-key-fd", reader.into());
        }
        command.args(&self.arguments);
        // With root's terminal as its own, the gateway could type there.
        // SAFETY: the closure makes one system call, and neither allocates nor locks.
        unsafe { command.pre_exec(|| Ok(setsid().map(drop)?)) };
        self.output = Some(OutputRelay::capture(&mut command, "gateway".into(), LOG_LINES_PER_MINUTE)?);
        self.pid = Some(spawn_tied(command)?);
        self.link = Some(ours.into());
        self.started = now();
        self.send(ServerToGateway::Hello { version: link::VERSION });
        Ok(())
    }
}
