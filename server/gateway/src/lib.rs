//! Speaks QUIC, decides which desktop a terminal sees, and encodes its pictures.

mod admission;
mod allowance;
mod claims_file;
mod clipboard;
mod clock;
mod descriptors;
mod desktop;
mod fade;
#[cfg(feature = "fuzzing")]
pub mod fuzzing;
mod hub;
mod identity;
mod metrics;
mod quic;
mod roaming;
mod runtime;
mod sandbox;
mod session_link;
mod shadow;
mod socket;
mod sound;
mod stream;
mod terminal;

use std::fs::File;
use std::future::poll_fn;
use std::io::Write;
use std::os::fd::{OwnedFd, RawFd};
use std::path::{Path, PathBuf};
use std::process::ExitCode;
use std::sync::Arc;
use std::time::Duration;

use anyhow::{Context, anyhow, bail};
use clap::Parser;
use rustix::process::{DumpableBehavior, geteuid, set_dumpable_behavior};
use tokio::signal::unix::{SignalKind, signal};
use tokio::sync::mpsc;
use tokio::task::LocalSet;
use wayray_codec::video::Video;
use wayray_h264::{Choice, H264};
use wayray_host::tab_socket::TabError;
use wayray_host::{inherit, program};
use wayray_protocol::clipboard::Direction;
use wayray_protocol::login::link::{self, FromGateway, Owner, Settings};
use wayray_protocol::wire::CloseCode;

use crate::claims_file::ClaimsFile;
use crate::hub::{Hub, SharedHub, Site};
use crate::identity::{ServerIdentity, random_secret};
use crate::roaming::Roaming;
use crate::socket::Socket;
use crate::terminal::Parting;

/// How long terminals get to hear why the gateway is going.
const FAREWELL: Duration = Duration::from_millis(500);

/// Streams WayRay desktops to terminals over QUIC. wayray-server starts it.
#[derive(Parser)]
#[command(version)]
struct Arguments {
    /// A bound UDP socket
    #[arg(long, value_name = "N")]
    udp_fd: RawFd,
    /// Holds the key and the certificate, and in single-user mode the fingerprint and the ticket
    #[arg(long, value_name = "DIR")]
    state_dir: PathBuf,
    /// The link to wayray-server
    #[arg(long, value_name = "N", requires = "runtime_dir", required_unless_present = "session")]
    server_fd: Option<RawFd>,
    /// Holds what lets terminals resume after a restart
    #[arg(long, value_name = "DIR", requires = "server_fd")]
    runtime_dir: Option<PathBuf>,
    /// Answer terminals that search by mDNS
    #[arg(long, requires = "server_fd")]
    announce: bool,
    /// Serve /metrics and /health on this TCP address
    #[arg(long, value_name = "ADDR:PORT", requires = "server_fd")]
    metrics: Option<std::net::SocketAddr>,
    /// A pipe with the key and the certificate that a group of servers shares
    #[arg(long, value_name = "N", requires = "server_fd")]
    site_key_fd: Option<RawFd>,
    /// Single-user mode: the socket of the session that the ticket admits to
    #[arg(long, value_name = "PATH", requires = "ready_fd", conflicts_with = "server_fd")]
    session: Option<PathBuf>,
    /// Single-user mode: a pipe that gets one byte once terminals can connect
    #[arg(long, value_name = "N", requires = "session")]
    ready_fd: Option<RawFd>,
    /// Single-user mode: which way copies go
    #[arg(long, value_name = "DIRECTION", default_value_t)]
    clipboard: Direction,
    /// The H.264 encoder: auto, vaapi or software
    #[arg(long, default_value_t)]
    encoder: Choice,
    /// The device for VA-API
    #[arg(long, value_name = "PATH")]
    render_node: Option<PathBuf>,
    /// Limit neither system calls nor files
    #[arg(long)]
    unconfined: bool,
}

/// Runs `wayray-gateway` with this process's command line, and returns its exit status.
pub fn main() -> ExitCode {
    let arguments = Arguments::parse();
    program::start_logging(tracing::Level::INFO);
    // Each session takes two descriptors.
    wayray_host::descriptors::raise_limit();
    if !arguments.unconfined {
        sandbox::enter(&sandbox::SandboxGrants {
            folders: arguments.runtime_dir.iter().chain([&arguments.state_dir]).map(PathBuf::as_path).collect(),
            render_node: arguments.render_node.as_deref(),
            metrics_port: arguments.metrics.map(|address| address.port()),
        });
    }
    let result = runtime::build().context("cannot start");
    let result = result.and_then(|runtime| LocalSet::new().block_on(&runtime, serve(arguments)));
    program::exit("wayray-gateway", result.map(|()| ExitCode::SUCCESS))
}

async fn serve(arguments: Arguments) -> anyhow::Result<()> {
    let socket = inherit::adopt(arguments.udp_fd)?;
    let parent = inherit::adopt(arguments.server_fd.or(arguments.ready_fd).unwrap_or_default())?;
    let (mut terminate, mut interrupt) = (signal(SignalKind::terminate())?, signal(SignalKind::interrupt())?);
    let mut identity = ServerIdentity::load_or_create(&arguments.state_dir)?;
    if let Some(pipe) = arguments.site_key_fd {
        identity = identity.in_group(std::io::read_to_string(File::from(inherit::adopt(pipe)?))?.as_bytes())?;
    }
    let endpoint = quic::endpoint(socket.into(), &identity)?;
    let video = Arc::new(H264::for_encoding(arguments.encoder, arguments.render_node)?);
    let (hub, ticket) = match (&arguments.session, &arguments.runtime_dir) {
        (Some(session), _) => {
            let (hub, ticket) =
                (single_user(session, arguments.clipboard, video)?, identity.publish(&arguments.state_dir)?);
            File::from(parent).write_all(&[1]).context("wayray-server has gone")?;
            (hub, Some(ticket))
        }
        (None, Some(runtime_dir)) => {
            let hub = multi_user(parent, runtime_dir, video)?;
            if let Some(address) = arguments.metrics {
                metrics::start(address, hub.clone()).await;
            }
            hub.borrow_mut().tell(FromGateway::Ready { fingerprint: identity.fingerprint.to_string() });
            (hub, None)
        }
        (None, None) => bail!("pass --server-fd or --session"),
    };

    if arguments.announce
        && let Err(error) = endpoint.local_addr().and_then(wayray_discovery::announce)
    {
        tracing::warn!("terminals cannot find this server by mDNS: {error}");
    }

    let (door, mut newcomers) = mpsc::channel(1);
    tokio::spawn(admission::admit(endpoint.clone(), ticket, door));
    let (code, reason, result) = loop {
        // The server goes first, so that no terminal meets a gateway that has yet to read its settings.
        tokio::select! {
            biased;
            error = poll_fn(|context| hub.borrow_mut().poll(context)) => break match error {
                TabError::Closed if arguments.session.is_some() => (CloseCode::Ended, "the desktop has ended", Ok(())),
                TabError::Closed => (CloseCode::Unavailable, "the server is restarting", Ok(())),
                error => (CloseCode::Unavailable, "the server is restarting", Err(error.into())),
            },
            _ = terminate.recv() => break (CloseCode::Unavailable, "the server is stopping", Ok(())),
            _ = interrupt.recv() => break (CloseCode::Unavailable, "the server is stopping", Ok(())),
            newcomer = newcomers.recv() => match newcomer {
                Some(newcomer) => hub.borrow_mut().add_terminal(newcomer),
                // quinn gives the socket up for good at its first error, and only a new gateway reads it again.
                None => break (CloseCode::Unavailable, "the server is restarting", Err(anyhow!("the UDP socket failed"))),
            },
        }
    };
    hub.borrow_mut().close(&Parting::new(code, reason));
    endpoint.close(code.to_wire().into(), reason.as_bytes());
    let _ = tokio::time::timeout(FAREWELL, endpoint.wait_idle()).await;
    result
}

fn single_user(socket: &Path, clipboard: Direction, video: Arc<dyn Video>) -> anyhow::Result<SharedHub> {
    let id = socket.file_stem().unwrap_or_default().to_string_lossy().into_owned();
    let hub = Hub::new(Roaming::single_user(id.clone(), &random_secret()?, clock::now()), None, geteuid(), video);
    hub.borrow_mut().allow_clipboard(id.clone(), clipboard);
    hub.borrow_mut().add_session(id, socket.into(), Owner::User { uid: geteuid().as_raw() });
    Ok(hub)
}

fn multi_user(server: OwnedFd, runtime_dir: &Path, video: Arc<dyn Video>) -> anyhow::Result<SharedHub> {
    if geteuid().is_root() {
        bail!("the gateway reads from the network, and must not run as root; set gateway_user to another account");
    }
    // Passwords pass through here, and must not end in a core dump.
    set_dumpable_behavior(DumpableBehavior::NotDumpable)?;
    let server_uid = rustix::net::sockopt::socket_peercred(&server).context("--server-fd is not a socket")?.uid;
    let site = Site { server: Socket::new(server.into())?, claims: ClaimsFile::new(runtime_dir) };
    let roaming = Roaming::new(Settings::default(), site.claims.load(), &random_secret()?, clock::now());
    let hub = Hub::new(roaming, Some(site), server_uid, video);
    hub.borrow_mut().tell(FromGateway::Hello { version: link::VERSION });
    Ok(hub)
}
