//! Speaks QUIC, decides which desktop a terminal sees, and encodes its pictures.

mod admission;
mod desktop;
mod identity;
mod quic;
mod runtime;
mod session_link;
mod stream;
mod terminal;

use std::fs::File;
use std::io::Write;
use std::os::fd::RawFd;
use std::path::PathBuf;
use std::process::ExitCode;
use std::sync::Arc;
use std::time::Duration;

use anyhow::Context;
use clap::Parser;
use tokio::signal::unix::{SignalKind, signal};
use tokio::sync::mpsc;
use wayray_h264::{Choice, H264};
use wayray_host::{inherit, program};
use wayray_protocol::wire::CloseCode;

use crate::desktop::Desktop;
use crate::identity::Identity;
use crate::session_link::SessionLink;

/// How long terminals get to hear why the gateway is going.
const FAREWELL: Duration = Duration::from_millis(500);

/// Streams WayRay desktops to terminals over QUIC. wayray-server starts it.
#[derive(Parser)]
#[command(version)]
struct Arguments {
    /// A bound UDP socket
    #[arg(long, value_name = "N")]
    udp_fd: RawFd,
    /// A pipe that gets one byte once terminals can connect
    #[arg(long, value_name = "N")]
    ready_fd: RawFd,
    /// Holds the key, the certificate, the fingerprint and the ticket
    #[arg(long, value_name = "DIR")]
    state_dir: PathBuf,
    /// The socket of the session that the ticket admits to
    #[arg(long, value_name = "PATH")]
    session: PathBuf,
    /// The H.264 encoder: auto, vaapi or software
    #[arg(long, default_value_t)]
    encoder: Choice,
    /// The device for VA-API
    #[arg(long, value_name = "PATH")]
    render_node: Option<PathBuf>,
}

fn main() -> ExitCode {
    let arguments = Arguments::parse();
    program::start_logging(tracing::Level::INFO);
    let result = runtime::build().context("cannot start").and_then(|runtime| runtime.block_on(serve(arguments)));
    program::exit("wayray-gateway", result.map(|()| ExitCode::SUCCESS))
}

async fn serve(arguments: Arguments) -> anyhow::Result<()> {
    let (socket, ready) = (inherit::adopt(arguments.udp_fd)?, inherit::adopt(arguments.ready_fd)?);
    let (mut terminate, mut interrupt) = (signal(SignalKind::terminate())?, signal(SignalKind::interrupt())?);
    let identity = Identity::load_or_create(&arguments.state_dir)?;
    let endpoint = quic::endpoint(socket.into(), &identity)?;
    let video = Arc::new(H264::for_encoding(arguments.encoder, arguments.render_node)?);
    let link = SessionLink::connect(&arguments.session)?;
    let secret = identity.publish(&arguments.state_dir)?;
    File::from(ready).write_all(&[1]).context("wayray-server has gone")?;

    let (door, arrivals) = mpsc::channel(1);
    let mut desktop = Desktop::new(link, video, arrivals);
    tokio::spawn(admission::admit(endpoint.clone(), secret, door));
    let stopping = (CloseCode::Unavailable, "the server is stopping", Ok(()));
    let (code, reason, result) = tokio::select! {
        result = desktop.run() => match result {
            Ok(()) => (CloseCode::Ended, "the desktop has ended", Ok(())),
            Err(error) => (CloseCode::Unavailable, "the server is restarting", Err(error.into())),
        },
        _ = terminate.recv() => stopping,
        _ = interrupt.recv() => stopping,
    };
    desktop.close(code, reason);
    endpoint.close(code.to_wire().into(), reason.as_bytes());
    let _ = tokio::time::timeout(FAREWELL, endpoint.wait_idle()).await;
    result
}
