//! Keeps the single-user server's gateway running. The UDP socket stays here, so the port is never free between two
//! gateways.

use std::ffi::OsString;
use std::io::{self, PipeReader, Read};
use std::net::UdpSocket;
use std::os::fd::AsFd;
use std::path::PathBuf;
use std::process::Command;
use std::time::{Duration, Instant};

use anyhow::{Result, bail};
use rustix::process::Pid;
use tracing::warn;
use wayray_host::{inherit, program};

use crate::backoff::Backoff;
use crate::children::Children;

/// The time that a gateway which has failed to start gets to say why and exit.
const EXIT_TIMEOUT: Duration = Duration::from_secs(5);
/// The least delay after a clean exit. A gateway ends cleanly when its session does, and then none should be started.
const DELAY_AFTER_CLEAN_END: Duration = Duration::from_secs(1);

enum GatewayState {
    /// The gateway writes a byte to `ready` once it serves.
    Running { pid: Pid, since: Instant, ready: PipeReader },
    /// The next gateway starts at `until`.
    Down { until: Instant },
}

/// The gateway's process, which runs as the invoking user.
pub struct SingleUserGateway {
    program: PathBuf,
    socket: UdpSocket,
    arguments: Vec<OsString>,
    state: GatewayState,
    backoff: Backoff,
}

impl SingleUserGateway {
    pub fn new(socket: UdpSocket, arguments: Vec<OsString>) -> Result<Self> {
        let program = program::find("wayray-gateway")?;
        let state = GatewayState::Down { until: Instant::now() };
        Ok(Self { program, socket, arguments, state, backoff: Backoff::default() })
    }

    /// Starts the first gateway, and waits until it serves. Returns false if we were asked to stop, or if the gateway
    /// gave up and has said why.
    pub fn start(&mut self, children: &mut Children) -> Result<bool> {
        self.spawn(children)?;
        let GatewayState::Running { pid, ready, .. } = &mut self.state else { return Ok(false) };
        while !children.wait(&[ready.as_fd()], None)? {
            if children.stop_requested() {
                return Ok(false);
            }
        }
        if ready.read_exact(&mut [0]).is_ok() {
            return Ok(true);
        }
        // The pipe may close before the gateway has printed its line.
        children.wait_for_exit(*pid, EXIT_TIMEOUT)?;
        match children.take_status(*pid) {
            Some(status) if status.code().is_some_and(|code| code != 0) => Ok(false),
            Some(status) => bail!("wayray-gateway ended as it started ({status}); check the installation"),
            None => bail!("wayray-gateway hangs as it starts; check the installation"),
        }
    }

    /// Notices that the gateway has ended, and starts another when it is time. Call it after each wait, and again by
    /// the time that it returns.
    pub fn supervise(&mut self, children: &mut Children) -> Option<Instant> {
        let now = Instant::now();
        match self.state {
            GatewayState::Running { pid, since, .. } => {
                let status = children.take_status(pid)?;
                let mut delay = self.backoff.next_delay(now - since);
                if status.success() {
                    delay = delay.max(DELAY_AFTER_CLEAN_END);
                } else {
                    warn!("the gateway ended ({status}); starting another in {delay:?}");
                }
                self.state = GatewayState::Down { until: now + delay };
            }
            GatewayState::Down { until } if until <= now => {
                if let Err(error) = self.spawn(children) {
                    let delay = self.backoff.next_delay(Duration::ZERO);
                    warn!("{error:#}; trying again in {delay:?}");
                    self.state = GatewayState::Down { until: now + delay };
                }
            }
            GatewayState::Down { .. } => {}
        }
        if let GatewayState::Down { until } = self.state { Some(until) } else { None }
    }

    /// Gives the gateway `timeout` to end by itself, and then ends it.
    pub fn stop(self, children: &mut Children, timeout: Duration) -> io::Result<()> {
        let GatewayState::Running { pid, .. } = self.state else { return Ok(()) };
        children.wait_for_exit(pid, timeout)?;
        children.terminate(pid)
    }

    fn spawn(&mut self, children: &mut Children) -> Result<()> {
        let (ready, ready_writer) = io::pipe()?;
        let mut command = Command::new(&self.program);
        inherit::pass(&mut command, "--udp-fd", self.socket.try_clone()?.into());
        inherit::pass(&mut command, "--ready-fd", ready_writer.into());
        command.args(&self.arguments);
        self.state = GatewayState::Running { pid: children.spawn(command)?, since: Instant::now(), ready };
        Ok(())
    }
}
