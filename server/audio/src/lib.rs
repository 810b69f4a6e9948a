//! A desktop's sink and source in PipeWire, joined to the gateway. It also runs PipeWire for a user who has none.

mod bridge;
mod daemons;

use std::os::fd::{AsFd, OwnedFd, RawFd};
use std::path::PathBuf;
use std::process::ExitCode;
use std::sync::Arc;
use std::time::Duration;

use anyhow::{Context, Result};
use clap::Parser;
use parking_lot::Mutex;
use wayray_host::tab_socket::{TabError, TabSocket};
use wayray_host::{inherit, program};
use wayray_pipewire::{Daemon, Stream, StreamRole};
use wayray_protocol::tab::ToSession;

use crate::bridge::SoundBridge;
use crate::daemons::PipeWireDaemons;

/// The time after which a message that the gateway has not taken is tried again.
const BACKLOG_RETRY: Duration = Duration::from_millis(50);

/// A WayRay desktop's sound. wayray-session starts it.
#[derive(Parser)]
#[command(version)]
struct Options {
    /// The inherited socket on which the session passes on the gateway's
    #[arg(long, value_name = "N")]
    session_fd: RawFd,
    /// The sink's name, which is that of the desktop's Wayland display
    #[arg(long, value_name = "NAME")]
    sink: String,
    /// The source's name
    #[arg(long, value_name = "NAME")]
    source: String,
    /// Start a PipeWire in this folder, in place of using the user's
    #[arg(long, value_name = "DIR", requires_all = ["pipewire_fd", "pulse_fd"])]
    folder: Option<PathBuf>,
    /// The inherited socket on which that PipeWire is to listen
    #[arg(long, value_name = "N")]
    pipewire_fd: Option<RawFd>,
    /// The same, for PulseAudio's programs
    #[arg(long, value_name = "N")]
    pulse_fd: Option<RawFd>,
}

/// Runs `wayray-audio` with this process's command line, and returns its exit status.
pub fn main() -> ExitCode {
    let options = Options::parse();
    program::start_logging(tracing::Level::INFO);
    program::exit("wayray-audio", run(&options))
}

/// Serves the desktop's sink and source until the session ends.
fn run(options: &Options) -> Result<ExitCode> {
    let mut session = TabSocket::from(inherit::adopt(options.session_fd).context("--session-fd")?);
    let mut daemons = None;
    let mut pulse_socket = None;
    if let (Some(folder), Some(pipewire), Some(pulse)) = (&options.folder, options.pipewire_fd, options.pulse_fd) {
        pulse_socket = Some(inherit::adopt(pulse).context("--pulse-fd")?);
        daemons = Some(PipeWireDaemons::start_pipewire(folder, inherit::adopt(pipewire).context("--pipewire-fd")?)?);
    }

    let daemon = Daemon::connect()?;
    let bridge = Arc::new(Mutex::new(SoundBridge::default()));
    let role = |name| StreamRole::Device { name, display: &options.sink };
    let sink_bridge = bridge.clone();
    let sink = Stream::input(&daemon, role(&options.sink), move |samples| sink_bridge.lock().play(samples))?;
    let source_bridge = bridge.clone();
    let source = Stream::output(&daemon, role(&options.source), move |samples| source_bridge.lock().record(samples))?;
    // The program whose connection started all this may play at once, and must find the sink and have it heard.
    receive_gateway_sockets(&mut session, &bridge)?;
    if let (Some(daemons), Some(socket)) = (&mut daemons, pulse_socket) {
        daemon.sync()?;
        daemons.start_wireplumber()?;
        daemon.await_manager().context("WirePlumber chooses no sink")?;
        daemons.start_pulse(socket)?;
    }

    let mut primer = Stream::primer(&daemon, &options.sink)?;
    let session_fd = session.as_fd().try_clone_to_owned()?;
    let mut wakers = Vec::new();
    if let Some(daemons) = &daemons {
        wakers.extend(daemons.pidfds().map(|pidfd| daemon.wake_for(pidfd)));
    }
    wakers.push(daemon.wake_for(session_fd.as_fd()));
    while receive_gateway_sockets(&mut session, &bridge)? {
        if primer.is_some() && sink.is_running() {
            primer = None;
        }
        let has_backlog = bridge.lock().update(sink.is_running(), daemon.is_recorded(&source));
        daemon.wait(has_backlog.then_some(BACKLOG_RETRY))?;
        sink.check()?;
        source.check()?;
        if let Some(daemons) = &daemons {
            daemons.check()?;
        }
    }
    Ok(ExitCode::SUCCESS)
}

/// Attaches the bridge to each socket of the gateway that the session has passed on. Returns false once the session has
/// ended.
fn receive_gateway_sockets(session: &mut TabSocket, bridge: &Mutex<SoundBridge>) -> Result<bool> {
    loop {
        match session.receive::<ToSession<OwnedFd>>() {
            Ok(Some(ToSession::Sound(socket))) => bridge.lock().attach(socket.into()),
            Ok(Some(_)) => {}
            Ok(None) => return Ok(true),
            Err(TabError::Closed) => return Ok(false),
            Err(error) => return Err(error.into()),
        }
    }
}
