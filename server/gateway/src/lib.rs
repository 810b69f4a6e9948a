//! Speaks QUIC, decides which desktop a terminal sees, and encodes its pictures.
//!
//! `admission` accepts a terminal from `transport`, and gives it to the `hub`. The hub asks `roaming` which session the
//! terminal may see, and moves it into that session's `attachment`. From then on the attachment's `driver` passes input
//! down the `session_link`, and has `stream` encode the frames of a `frame_source`.

mod admission;
mod attachment;
mod claims_file;
mod clipboard;
mod clock;
mod close_reason;
mod descriptors;
mod driver;
mod fade;
mod frame_source;
#[cfg(feature = "fuzzing")]
pub mod fuzzing;
mod hub;
mod identity;
mod metrics;
mod rate_limit;
mod roaming;
mod runtime;
mod sandbox;
mod session_link;
mod shadow;
mod socket;
mod sound;
mod stream;
mod terminal;
#[cfg(test)]
mod tests;
mod transport;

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
use wayray_codec::video::VideoBackend;
use wayray_h264::{BackendChoice, H264};
use wayray_host::tab_socket::TabError;
use wayray_host::{inherit, program};
use wayray_protocol::clipboard::Direction;
use wayray_protocol::login::link::{self, GatewayToServer, Owner, Settings};
use wayray_protocol::wire::CloseCode;

use crate::claims_file::ClaimsFile;
use crate::close_reason::CloseReason;
use crate::hub::{MultiUserIo, SharedHub};
use crate::identity::{TlsIdentity, random_secret};
use crate::roaming::Roaming;
use crate::socket::AsyncTabSocket;
use crate::transport::ServerEndpoint;

/// The time that the gateway waits as it stops, so that terminals learn why.
const CLOSE_GRACE_PERIOD: Duration = Duration::from_millis(500);
const RESTARTING: &str = "the server is restarting";
const STOPPING: &str = "the server is stopping";

/// Streams WayRay desktops to terminals over QUIC. wayray-server starts it.
#[derive(Parser)]
#[command(version)]
struct Options {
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
    encoder: BackendChoice,
    /// The device for VA-API
    #[arg(long, value_name = "PATH")]
    render_node: Option<PathBuf>,
    /// Limit neither system calls nor files
    #[arg(long)]
    unconfined: bool,
}

/// Runs `wayray-gateway` with this process's command line, and returns its exit status.
pub fn main() -> ExitCode {
    let options = Options::parse();
    program::start_logging(tracing::Level::INFO);
    // Each session takes two descriptors.
    wayray_host::descriptors::raise_limit();
    if !options.unconfined {
        let folders = [options.runtime_dir.as_deref(), Some(options.state_dir.as_path())];
        sandbox::enter(&sandbox::SandboxGrants {
            folders: folders.into_iter().flatten().collect(),
            render_node: options.render_node.as_deref(),
            metrics_port: options.metrics.map(|address| address.port()),
        });
    }
    let runtime = runtime::build().context("cannot start");
    let result = runtime.and_then(|runtime| LocalSet::new().block_on(&runtime, serve(options)));
    program::exit("wayray-gateway", result.map(|()| ExitCode::SUCCESS))
}

/// Serves terminals until a signal comes, or something fails that the gateway cannot do without.
async fn serve(options: Options) -> anyhow::Result<()> {
    let socket = inherit::adopt(options.udp_fd)?;
    let parent = inherit::adopt(options.server_fd.or(options.ready_fd).unwrap_or_default())?;
    let mut terminate = signal(SignalKind::terminate())?;
    let mut interrupt = signal(SignalKind::interrupt())?;
    let mut identity = TlsIdentity::load_or_create(&options.state_dir)?;
    if let Some(pipe) = options.site_key_fd {
        let pem = std::io::read_to_string(File::from(inherit::adopt(pipe)?))?;
        identity = identity.in_group(pem.as_bytes())?;
    }
    let endpoint = ServerEndpoint::new(socket.into(), &identity)?;
    let video = Arc::new(H264::for_encoding(options.encoder, options.render_node)?);
    let (hub, ticket) = match (&options.session, &options.runtime_dir) {
        (Some(session), _) => {
            let hub = single_user_hub(session, options.clipboard, video)?;
            let ticket = identity.publish(&options.state_dir)?;
            File::from(parent).write_all(&[1]).context("wayray-server has gone")?;
            (hub, Some(ticket))
        }
        (None, Some(runtime_dir)) => {
            let hub = multi_user_hub(parent, runtime_dir, video)?;
            if let Some(address) = options.metrics {
                metrics::start(address, hub.clone()).await;
            }
            hub.update(|hub| {
                hub.send_to_server(GatewayToServer::Ready { fingerprint: identity.fingerprint.to_string() })
            });
            (hub, None)
        }
        (None, None) => bail!("pass --server-fd or --session"),
    };

    if options.announce
        && let Err(error) = endpoint.local_address().and_then(wayray_discovery::announce)
    {
        tracing::warn!("terminals cannot find this server by mDNS: {error}");
    }

    let (admitted_sender, mut admitted) = mpsc::channel(1);
    tokio::spawn(admission::accept_terminals(endpoint.clone(), ticket, admitted_sender));
    let (code, message, result) = loop {
        // The server goes first, so that no terminal meets a gateway that has yet to read its settings.
        tokio::select! {
            biased;
            error = poll_fn(|context| hub.poll(context)) => break match error {
                TabError::Closed if options.session.is_some() => (CloseCode::Ended, "the desktop has ended", Ok(())),
                TabError::Closed => (CloseCode::Unavailable, RESTARTING, Ok(())),
                error => (CloseCode::Unavailable, RESTARTING, Err(error.into())),
            },
            _ = terminate.recv() => break (CloseCode::Unavailable, STOPPING, Ok(())),
            _ = interrupt.recv() => break (CloseCode::Unavailable, STOPPING, Ok(())),
            terminal = admitted.recv() => match terminal {
                Some(terminal) => hub.update(|hub| hub.add_terminal(terminal)),
                // The endpoint has given its socket up for good, and only a new gateway reads it again.
                None => break (CloseCode::Unavailable, RESTARTING, Err(anyhow!("the UDP socket failed"))),
            },
        }
    };
    let reason = CloseReason::new(code, message);
    hub.update(|hub| hub.close(&reason));
    let _ = tokio::time::timeout(CLOSE_GRACE_PERIOD, endpoint.close(&reason)).await;
    result
}

/// Returns a hub whose only session listens on `socket`.
fn single_user_hub(socket: &Path, clipboard: Direction, video: Arc<dyn VideoBackend>) -> anyhow::Result<SharedHub> {
    let id = socket.file_stem().unwrap_or_default().to_string_lossy().into_owned();
    let roaming = Roaming::single_user(id.clone(), &random_secret()?, clock::now());
    let hub = SharedHub::new(roaming, None, geteuid(), video);
    hub.update(|hub| {
        hub.set_clipboard_direction(id.clone(), clipboard);
        hub.add_session(id, socket.into(), Owner::User { uid: geteuid().as_raw() });
    });
    Ok(hub)
}

/// Returns a hub that learns of its sessions from `wayray-server`, over the socket `server`.
fn multi_user_hub(server: OwnedFd, runtime_dir: &Path, video: Arc<dyn VideoBackend>) -> anyhow::Result<SharedHub> {
    if geteuid().is_root() {
        bail!("the gateway reads from the network, and must not run as root; set gateway_user to another account");
    }
    // Passwords pass through here, and must not end in a core dump.
    set_dumpable_behavior(DumpableBehavior::NotDumpable)?;
    let server_uid = rustix::net::sockopt::socket_peercred(&server).context("--server-fd is not a socket")?.uid;
    let io = MultiUserIo { server: AsyncTabSocket::new(server.into())?, claims_file: ClaimsFile::new(runtime_dir) };
    let roaming = Roaming::new(Settings::default(), io.claims_file.load(), &random_secret()?, clock::now());
    let hub = SharedHub::new(roaming, Some(io), server_uid, video);
    hub.update(|hub| hub.send_to_server(GatewayToServer::Hello { version: link::VERSION }));
    Ok(hub)
}
