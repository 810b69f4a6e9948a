//! Keeps a server's place in its group, on etcd. It reads from the network so that `wayray-server` need not.

use std::future::pending;
use std::os::fd::RawFd;
use std::process::ExitCode;
use std::time::Duration;

use crate::etcd::{Shared, stay_joined};
use crate::member::Member;
use anyhow::{Result, bail, ensure};
use clap::Parser;
use tokio::io::unix::AsyncFd;
use wayray_host::tab_socket::{TabError, TabSocket};
use wayray_host::{inherit, program};
use wayray_protocol::login::directory::ToDirectory;

const MAX_UNSENT_NEWS: usize = 1 << 20;

/// Keeps a WayRay server's place in a group, on etcd. wayray-server starts it.
#[derive(Parser)]
#[command(version)]
struct Arguments {
    /// The link to wayray-server
    #[arg(long, value_name = "N")]
    server_fd: RawFd,
}

/// Runs `wayray-directory` with this process's command line, and returns its exit status.
pub fn main() -> ExitCode {
    let arguments = Arguments::parse();
    program::start_logging(tracing::Level::INFO);
    let runtime = tokio::runtime::Builder::new_current_thread().enable_all().build();
    let result = runtime.map_err(Into::into).and_then(|runtime| {
        let result = runtime.block_on(run(&arguments));
        // A look-up of etcd's name may still be waiting.
        runtime.shutdown_background();
        result
    });
    let result = result.or_else(|error| match error.downcast_ref() {
        Some(TabError::Closed) => Ok(()),
        _ => Err(error),
    });
    program::exit("wayray-directory", result.map(|()| ExitCode::SUCCESS))
}

async fn run(arguments: &Arguments) -> Result<()> {
    let socket = TabSocket::from(inherit::adopt(arguments.server_fd)?);
    // SAFETY: a `TabSocket` owns its one descriptor for life, and is never replaced inside the `AsyncFd`.
    let mut link = unsafe { AsyncFd::register(socket) }.map_err(std::io::Error::from)?;
    let ToDirectory::Join { access, identity, standing, sessions } = receive(&mut link).await? else {
        bail!("wayray-server spoke out of turn");
    };
    let shared = Shared::new(Member::new(identity, standing, &sessions, Duration::ZERO));
    tokio::select! {
        ended = serve(&shared, &mut link) => ended,
        never = stay_joined(&shared, &access) => match never {},
    }
}

async fn receive(link: &mut AsyncFd<TabSocket>) -> Result<ToDirectory> {
    loop {
        let mut ready = link.readable_mut().await?;
        match ready.get_inner_mut().receive()? {
            Some(order) => return Ok(order),
            None => ready.clear_ready(),
        }
    }
}

async fn serve(shared: &Shared, link: &mut AsyncFd<TabSocket>) -> Result<()> {
    loop {
        while let Some(order) = link.get_mut().receive()? {
            shared.tell(|member, now| member.obey(order, now));
        }
        link.get_mut().flush()?;
        if !link.get_ref().has_backlog()
            && let Some(news) = shared.ask(|member, _| member.poll_news())
        {
            link.get_mut().send(news)?;
            tokio::task::yield_now().await;
            continue;
        }
        ensure!(shared.ask(|member, _| member.unsent_news()) < MAX_UNSENT_NEWS, "wayray-server has stopped reading");
        let wait = shared.ask(|member, now| Some(member.next_timeout()?.saturating_sub(now)));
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
            () = timeout => shared.tell(Member::tend),
        }
    }
}
