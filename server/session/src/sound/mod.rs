//! Runs `wayray-audio` when it is needed, and hands it the gateway's socket. No sample passes through here.

mod daemon;

use std::os::fd::OwnedFd;
use std::os::unix::process::CommandExt;
use std::process::{Command, Stdio};
use std::time::Duration;

use anyhow::Result;
use rustix::net::{AddressFamily, SocketFlags, SocketType, socketpair};
use smithay::reexports::calloop::{Interest, RegistrationToken};
use wayray_host::tab_socket::TabSocket;
use wayray_host::{descriptors, inherit, program};
use wayray_protocol::tab::ToSession;

pub use self::daemon::PipeWireSetup;
use crate::clock::SessionClock;
use crate::reactor::{Reactor, Wakeup};

const RESTART_DELAY: Duration = Duration::from_secs(1);
/// The number of runs in a row, each shorter than a steady one, after which the desktop goes without sound.
const MAX_FAILURES: u32 = 5;
const STEADY_RUN: Duration = Duration::from_secs(60);

#[derive(Clone, Copy)]
pub enum SoundWakeup {
    /// `wayray-audio` may be started: at first, and a while after it has ended.
    MayStart,
    /// A program has connected to the desktop's own PipeWire, which is not running.
    Demand,
    /// The `wayray-audio` that was started at this time has ended.
    Ended { started: Duration },
}

/// The supervisor of `wayray-audio`.
pub struct AudioSupervisor {
    clock: SessionClock,
    /// The PipeWire to use, or `None` if the desktop has no sound.
    pipewire: Option<PipeWireSetup>,
    /// The gateway's socket for the newest view. It is kept for each `wayray-audio` that starts.
    gateway: Option<OwnedFd>,
    /// The socket to the running `wayray-audio`.
    audio: Option<TabSocket>,
    watchers: Vec<RegistrationToken>,
    failures: u32,
}

impl AudioSupervisor {
    pub fn new(clock: SessionClock) -> Self {
        Self { clock, pipewire: None, gateway: None, audio: None, watchers: Vec::new(), failures: 0 }
    }

    /// Gives the desktop sound through this PipeWire.
    pub fn start(&mut self, pipewire: PipeWireSetup, reactor: &Reactor) {
        self.pipewire = Some(pipewire);
        self.handle_wakeup(SoundWakeup::MayStart, reactor);
    }

    /// Takes the gateway's socket for a new view.
    pub fn set_gateway(&mut self, gateway: OwnedFd) {
        self.gateway = Some(gateway);
        self.send_gateway();
    }

    /// Takes the next step. If that fails, the desktop goes without sound for good.
    pub fn handle_wakeup(&mut self, wakeup: SoundWakeup, reactor: &Reactor) {
        self.unwatch(reactor);
        let result = match wakeup {
            SoundWakeup::MayStart => self.await_demand(reactor),
            SoundWakeup::Demand => self.spawn_audio(reactor),
            SoundWakeup::Ended { started } => self.handle_exit(started, reactor),
        };
        if let Err(error) = result {
            tracing::warn!("this desktop has no sound: {error:#}");
            self.unwatch(reactor);
            // With the sockets closed, programs are refused instead of left waiting.
            *self = Self::new(self.clock);
        }
    }

    fn unwatch(&mut self, reactor: &Reactor) {
        for token in self.watchers.drain(..) {
            reactor.remove(token);
        }
    }

    /// Waits for a program to connect to the desktop's own PipeWire. With the user's, it starts `wayray-audio` at once.
    fn await_demand(&mut self, reactor: &Reactor) -> Result<()> {
        let Some(pipewire) = &self.pipewire else { return Ok(()) };
        let Some(sockets) = pipewire.sockets() else { return self.spawn_audio(reactor) };
        for socket in sockets {
            self.watchers.push(reactor.watch_copy(socket, Interest::READ, || Wakeup::Sound(SoundWakeup::Demand))?);
        }
        Ok(())
    }

    fn spawn_audio(&mut self, reactor: &Reactor) -> Result<()> {
        let Some(pipewire) = &self.pipewire else { return Ok(()) };
        let (ours, its) = socketpair(AddressFamily::UNIX, SocketType::SEQPACKET, SocketFlags::CLOEXEC, None)?;
        let mut command = Command::new(program::find("wayray-audio")?);
        inherit::pass(&mut command, "--session-fd", its);
        pipewire.add_arguments(&mut command)?;
        descriptors::restore_limit(&mut command);
        // It ends when its socket closes, and is reaped with the session's other programs.
        command.stdin(Stdio::null()).process_group(0).spawn()?;
        let ended = SoundWakeup::Ended { started: self.clock.now() };
        // It sends nothing, so its socket is readable only once it has ended.
        self.watchers.push(reactor.watch_copy(&ours, Interest::READ, move || Wakeup::Sound(ended))?);
        self.audio = Some(ours.into());
        self.send_gateway();
        Ok(())
    }

    fn handle_exit(&mut self, started: Duration, reactor: &Reactor) -> Result<()> {
        self.audio = None;
        self.failures = if self.clock.now() - started < STEADY_RUN { self.failures + 1 } else { 0 };
        anyhow::ensure!(
            self.failures < MAX_FAILURES,
            "wayray-audio keeps ending; fix the cause above and log in again"
        );
        Ok(reactor.wake_after(RESTART_DELAY, || Wakeup::Sound(SoundWakeup::MayStart))?)
    }

    fn send_gateway(&mut self) {
        if let Some(audio) = &mut self.audio
            && let Some(Ok(gateway)) = self.gateway.as_ref().map(OwnedFd::try_clone)
        {
            // If it has ended, its watcher is about to say so.
            let _ = audio.send(ToSession::Sound(gateway));
        }
    }
}
