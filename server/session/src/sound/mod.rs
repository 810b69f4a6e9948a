//! Runs `wayray-audio` when it is needed, and hands it the gateway's socket. No sample passes through here.

mod daemon;

use std::os::fd::OwnedFd;
use std::os::unix::process::CommandExt;
use std::process::{Command, Stdio};
use std::time::Duration;

use anyhow::{Result, anyhow};
use rustix::net::{AddressFamily, SocketFlags, SocketType, socketpair};
use smithay::reexports::calloop::timer::{TimeoutAction, Timer};
use smithay::reexports::calloop::{Interest, RegistrationToken};
use wayray_host::tab_socket::TabSocket;
use wayray_host::{descriptors, inherit, program};
use wayray_protocol::tab::ToSession;

pub use self::daemon::Daemon;
use crate::session::Session;

const RESTART_DELAY: Duration = Duration::from_secs(1);
/// After this many runs in a row, each shorter than a steady one, the desktop goes without sound.
const MAX_FAILURES: u32 = 5;
const STEADY_RUN: Duration = Duration::from_secs(60);

#[derive(Default)]
pub struct Sound {
    daemon: Option<Daemon>,
    /// Of the newest view. It is kept for each `wayray-audio` that starts.
    gateway: Option<OwnedFd>,
    audio: Option<TabSocket>,
    watchers: Vec<RegistrationToken>,
    failures: u32,
}

impl Sound {
    pub fn join(&mut self, gateway: OwnedFd) {
        self.gateway = Some(gateway);
        self.hand_over();
    }

    fn hand_over(&mut self) {
        if let (Some(audio), Some(Ok(gateway))) = (&mut self.audio, self.gateway.as_ref().map(OwnedFd::try_clone)) {
            // If it has ended, its watcher is about to say so.
            let _ = audio.send(ToSession::Sound(gateway));
        }
    }
}

impl Session {
    pub fn start_sound(&mut self, daemon: Option<Daemon>) {
        self.sound.daemon = daemon;
        self.try_sound(Self::await_demand);
    }

    fn try_sound(&mut self, step: impl FnOnce(&mut Self) -> Result<()>) {
        self.sound.watchers.drain(..).for_each(|token| self.events.remove(token));
        if let Err(error) = step(self) {
            tracing::warn!("this desktop has no sound: {error:#}");
            self.sound.watchers.drain(..).for_each(|token| self.events.remove(token));
            // With the sockets closed, programs are refused instead of left waiting.
            self.sound = Sound::default();
        }
    }

    fn await_demand(&mut self) -> Result<()> {
        let Some(daemon) = &self.sound.daemon else { return Ok(()) };
        let Some(sockets) = daemon.sockets() else { return self.start_audio() };
        for socket in sockets {
            let token = self.on_ready(socket, Interest::READ, |session| session.try_sound(Self::start_audio))?;
            self.sound.watchers.push(token);
        }
        Ok(())
    }

    fn start_audio(&mut self) -> Result<()> {
        let Some(daemon) = &self.sound.daemon else { return Ok(()) };
        let (ours, its) = socketpair(AddressFamily::UNIX, SocketType::SEQPACKET, SocketFlags::CLOEXEC, None)?;
        let mut command = Command::new(program::find("wayray-audio")?);
        inherit::pass(&mut command, "--session-fd", its);
        daemon.describe_to(&mut command)?;
        descriptors::restore_limit(&mut command);
        // It ends when its socket closes, and is reaped with the session's other programs.
        command.stdin(Stdio::null()).process_group(0).spawn()?;
        let started = self.now();
        // It sends nothing, so its socket is readable only once it has ended.
        let ended = move |session: &mut Self| session.try_sound(|session| session.audio_ended(started));
        let token = self.on_ready(&ours, Interest::READ, ended)?;
        self.sound.watchers.push(token);
        self.sound.audio = Some(ours.into());
        self.sound.hand_over();
        Ok(())
    }

    fn audio_ended(&mut self, started: Duration) -> Result<()> {
        self.sound.audio = None;
        self.sound.failures = if self.now() - started < STEADY_RUN { self.sound.failures + 1 } else { 0 };
        anyhow::ensure!(
            self.sound.failures < MAX_FAILURES,
            "wayray-audio keeps ending; mend the cause above and log in again"
        );
        let restart = self.events.insert_source(Timer::from_duration(RESTART_DELAY), |_, (), session| {
            session.try_sound(Self::await_demand);
            TimeoutAction::Drop
        });
        restart.map(drop).map_err(|refusal| anyhow!(refusal.error))
    }
}
