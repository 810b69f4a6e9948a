//! Keeps a gateway running. The UDP socket stays here, so the port is never free between two of them.

use std::ffi::OsString;
use std::io::{self, PipeReader, Read};
use std::net::UdpSocket;
use std::os::fd::AsFd;
use std::path::PathBuf;
use std::process::Command;
use std::time::{Duration, Instant};

use anyhow::{Result, bail};
use clap::ValueEnum;
use rustix::process::Pid;
use serde::Deserialize;
use tracing::warn;
use wayray_host::{inherit, program};

use crate::backoff::Backoff;
use crate::children::Children;

/// How long a gateway that has failed to start gets to say why.
const LAST_WORDS: Duration = Duration::from_secs(5);
/// A gateway ends cleanly when its session does, and then none should be started.
const DELAY_AFTER_CLEAN_END: Duration = Duration::from_secs(1);

/// The flags, or the settings, that choose the H.264 encoder.
#[derive(Clone, Debug, Default, PartialEq, clap::Args, Deserialize)]
#[serde(default, deny_unknown_fields)]
pub struct Video {
    /// The H.264 encoder; auto takes VA-API if a trial encode works [default: auto]
    #[arg(long, requires = "single_user")]
    encoder: Option<Encoder>,
    /// The GPU for VA-API, such as /dev/dri/renderD128
    #[arg(long, value_name = "PATH", requires = "single_user")]
    render_node: Option<PathBuf>,
    /// Limit neither the gateway's system calls nor its files, for a GPU's driver that needs more
    #[arg(long, requires = "single_user")]
    unconfined: bool,
}

#[derive(Clone, Copy, Debug, PartialEq, ValueEnum, Deserialize)]
#[serde(rename_all = "lowercase")]
enum Encoder {
    Auto,
    Vaapi,
    Software,
}

impl Video {
    pub fn into_arguments(self) -> impl Iterator<Item = OsString> {
        let encoder = self.encoder.and_then(|encoder| encoder.to_possible_value());
        let encoder = encoder.map(|encoder| ["--encoder".into(), encoder.get_name().into()]);
        let render_node = self.render_node.map(|node| ["--render-node".into(), node.into()]);
        encoder.into_iter().chain(render_node).flatten().chain(self.unconfined.then(|| "--unconfined".into()))
    }
}

enum State {
    Running { pid: Pid, since: Instant, ready: PipeReader },
    Down { until: Instant },
}

pub struct Gateway {
    program: PathBuf,
    socket: UdpSocket,
    arguments: Vec<OsString>,
    state: State,
    backoff: Backoff,
}

impl Gateway {
    pub fn new(socket: UdpSocket, arguments: Vec<OsString>) -> Result<Self> {
        let (program, state) = (program::find("wayray-gateway")?, State::Down { until: Instant::now() });
        Ok(Self { program, socket, arguments, state, backoff: Backoff::default() })
    }

    /// Waits until the first gateway serves. False if we were asked to stop, or if it gave up and has said why.
    pub fn start(&mut self, children: &mut Children) -> Result<bool> {
        self.spawn(children)?;
        let State::Running { pid, ready, .. } = &mut self.state else { return Ok(false) };
        while !children.wait(&[ready.as_fd()], None)? {
            if children.stop_requested() {
                return Ok(false);
            }
        }
        if ready.read_exact(&mut [0]).is_ok() {
            return Ok(true);
        }
        // The pipe may close before the gateway has printed its line.
        children.await_end(*pid, LAST_WORDS)?;
        match children.take_status(*pid) {
            Some(status) if status.code().is_some_and(|code| code != 0) => Ok(false),
            Some(status) => bail!("wayray-gateway ended as it started ({status}); check the installation"),
            None => bail!("wayray-gateway hangs as it starts; check the installation"),
        }
    }

    /// Notices a death and restarts when it is time. Call it after each wait, and by the time that it gives.
    pub fn tend(&mut self, children: &mut Children) -> Option<Instant> {
        let now = Instant::now();
        match self.state {
            State::Running { pid, since, .. } => {
                let status = children.take_status(pid)?;
                let mut delay = self.backoff.after(now - since);
                if status.success() {
                    delay = delay.max(DELAY_AFTER_CLEAN_END);
                } else {
                    warn!("the gateway ended ({status}); starting another in {delay:?}");
                }
                self.state = State::Down { until: now + delay };
            }
            State::Down { until } if until <= now => {
                if let Err(error) = self.spawn(children) {
                    let delay = self.backoff.after(Duration::ZERO);
                    warn!("{error:#}; trying again in {delay:?}");
                    self.state = State::Down { until: now + delay };
                }
            }
            State::Down { .. } => {}
        }
        if let State::Down { until } = self.state { Some(until) } else { None }
    }

    /// Gives the gateway `patience` to end by itself, and then ends it.
    pub fn stop(self, children: &mut Children, patience: Duration) -> io::Result<()> {
        let State::Running { pid, .. } = self.state else { return Ok(()) };
        children.await_end(pid, patience)?;
        children.end(pid)
    }

    fn spawn(&mut self, children: &mut Children) -> Result<()> {
        let (ready, ready_writer) = io::pipe()?;
        let mut command = Command::new(&self.program);
        inherit::pass(&mut command, "--udp-fd", self.socket.try_clone()?.into());
        inherit::pass(&mut command, "--ready-fd", ready_writer.into());
        command.args(&self.arguments);
        self.state = State::Running { pid: children.spawn(command)?, since: Instant::now(), ready };
        Ok(())
    }
}
