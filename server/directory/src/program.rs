//! The program's start, and its socket to `wayray-server`. It reads from the network so that `wayray-server` need not.

use std::future::pending;
use std::os::fd::RawFd;
use std::process::ExitCode;
use std::time::Duration;

use anyhow::{Result, bail, ensure};
use clap::Parser;
use tokio::io::unix::AsyncFd;
use wayray_host::tab_socket::{TabError, TabSocket};
use wayray_host::{inherit, program};
use wayray_protocol::login::directory::ToDirectory;

use crate::etcd::{SharedMember, stay_joined};
use crate::member::Member;

/// The number of messages that the server may leave unread before this program gives up.
const MAX_QUEUED_MESSAGES: usize = 1 << 20;

/// Keeps a WayRay server's place in a group, on etcd. wayray-server starts it.
#[derive(Parser)]
#[command(version)]
struct Options {
    /// The link to wayray-server
    #[arg(long, value_name = "N")]
    server_fd: RawFd,
}

/// Runs `wayray-directory` with this process's command line, and returns its exit status.
pub fn main() -> ExitCode {
    let options = Options::parse();
    program::start_logging(tracing::Level::INFO);
    program::exit("wayray-directory", run_in_runtime(&options))
}

/// Runs [`run`] on this thread. It is a success when the server closes its socket.
fn run_in_runtime(options: &Options) -> Result<ExitCode> {
    let runtime = tokio::runtime::Builder::new_current_thread().enable_all().build()?;
    let result = runtime.block_on(run(options));
    // A look-up of etcd's name may still be waiting.
    runtime.shutdown_background();
    match result {
        Err(error) if !matches!(error.downcast_ref(), Some(TabError::Closed)) => Err(error),
        _ => Ok(ExitCode::SUCCESS),
    }
}

/// Waits for the server's `Join`, and then serves both the server and etcd until the server's socket fails or closes.
async fn run(options: &Options) -> Result<()> {
    let socket = TabSocket::from(inherit::adopt(options.server_fd)?);
    // SAFETY: a `TabSocket` owns its one descriptor for life, and is never replaced inside the `AsyncFd`.
    let mut link = unsafe { AsyncFd::register(socket) }.map_err(std::io::Error::from)?;
    let ToDirectory::Join { access, identity, standing, sessions } = receive(&mut link).await? else {
        bail!("wayray-server spoke out of turn");
    };
    let shared = SharedMember::new(Member::new(identity, standing, &sessions, Duration::ZERO));
    tokio::select! {
        ended = serve(&shared, &mut link) => ended,
        never = stay_joined(&shared, &access) => match never {},
    }
}

/// Waits for the next message from the server.
async fn receive(link: &mut AsyncFd<TabSocket>) -> Result<ToDirectory> {
    loop {
        let mut ready = link.readable_mut().await?;
        match ready.get_inner_mut().receive()? {
            Some(message) => return Ok(message),
            None => ready.clear_ready(),
        }
    }
}

/// Passes messages between the server and the member, and handles the member's timeouts.
async fn serve(shared: &SharedMember, link: &mut AsyncFd<TabSocket>) -> Result<()> {
    loop {
        while let Some(message) = link.get_mut().receive()? {
            shared.update(|member, now| member.handle_message(message, now));
        }
        link.get_mut().flush()?;
        if !link.get_ref().has_backlog()
            && let Some(message) = shared.with_member(|member, _| member.poll_message())
        {
            link.get_mut().send(message)?;
            tokio::task::yield_now().await;
            continue;
        }
        let queued = shared.with_member(|member, _| member.queued_messages());
        ensure!(queued < MAX_QUEUED_MESSAGES, "wayray-server has stopped reading");
        let wait = shared.with_member(|member, now| Some(member.next_timeout()?.saturating_sub(now)));
        let timeout = async {
            match wait {
                Some(wait) => tokio::time::sleep(wait).await,
                None => pending().await,
            }
        };
        // Readiness is cleared before the socket is tried again, so that none is missed.
        tokio::select! {
            ready = link.readable() => ready?.clear_ready(),
            ready = link.writable(), if link.get_ref().has_backlog() => ready?.clear_ready(),
            () = shared.news.notified() => {}
            () = timeout => shared.update(Member::handle_timeout),
        }
    }
}
