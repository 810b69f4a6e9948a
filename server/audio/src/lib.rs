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
use wayray_pipewire::{Daemon, Role, Stream};
use wayray_protocol::tab::ToSession;

use crate::bridge::Bridge;
use crate::daemons::Daemons;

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

fn run(options: &Options) -> Result<ExitCode> {
    let mut session = TabSocket::from(inherit::adopt(options.session_fd).context("--session-fd")?);
    let (mut daemons, mut pulse_socket) = (None, None);
    if let (Some(folder), Some(pipewire), Some(pulse)) = (&options.folder, options.pipewire_fd, options.pulse_fd) {
        pulse_socket = Some(inherit::adopt(pulse).context("--pulse-fd")?);
        daemons = Some(Daemons::start_pipewire(folder, inherit::adopt(pipewire).context("--pipewire-fd")?)?);
    }

    let (daemon, bridge) = (Daemon::connect()?, Arc::new(Mutex::new(Bridge::default())));
    let (role, played, recorded) =
        (|name| Role::Device { name, display: &options.sink }, bridge.clone(), bridge.clone());
    let sink = Stream::input(&daemon, role(&options.sink), move |samples| played.lock().play(samples))?;
    let source = Stream::output(&daemon, role(&options.source), move |samples| recorded.lock().record(samples))?;
    // The program whose connection started all this may play at once, and must find the sink and have it heard.
    take_links(&mut session, &bridge)?;
    if let (Some(daemons), Some(socket)) = (&mut daemons, pulse_socket) {
        daemon.sync()?;
        daemons.start_wireplumber()?;
        daemon.await_manager().context("WirePlumber chooses no sink")?;
        daemons.start_pulse(socket)?;
    }

    let mut primer = Stream::primer(&daemon, &options.sink)?;
    let readable = session.as_fd().try_clone_to_owned()?;
    let watched = daemons.iter().flat_map(Daemons::descriptors).chain([readable.as_fd()]);
    let _wakers: Vec<_> = watched.map(|descriptor| daemon.wake_for(descriptor)).collect();
    while take_links(&mut session, &bridge)? {
        primer.take_if(|_| sink.is_running());
        let is_behind = bridge.lock().update(sink.is_running(), daemon.is_recorded(&source));
        daemon.wait(is_behind.then_some(BACKLOG_RETRY))?;
        sink.check().and(source.check())?;
        daemons.iter().try_for_each(Daemons::check)?;
    }
    Ok(ExitCode::SUCCESS)
}

/// False once the session has ended.
fn take_links(session: &mut TabSocket, bridge: &Mutex<Bridge>) -> Result<bool> {
    loop {
        match session.receive::<ToSession<OwnedFd>>() {
            Ok(Some(ToSession::Sound(socket))) => bridge.lock().join(socket.into()),
            Ok(Some(_)) => {}
            Ok(None) => return Ok(true),
            Err(TabError::Closed) => return Ok(false),
            Err(error) => return Err(error.into()),
        }
    }
}
