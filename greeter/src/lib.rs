//! The login screen: a Wayland client that relays a conversation between a person and PAM, and decides nothing.

mod clock;
mod conversation;
mod field;
mod greeter;
mod layouts;
mod look;
mod picker;
mod server;
mod wayland;

use std::io::ErrorKind;
use std::process::ExitCode;
use std::time::Instant;

use anyhow::{Context, Result};
use clap::Parser;
use rustix::event::{PollFd, PollFlags, poll};
use rustix::process::{DumpableBehavior, set_dumpable_behavior};
use wayland_client::backend::WaylandError;
use wayray_host::program;

use crate::server::Server;
use crate::wayland::Client;

/// WayRay's login screen. wayray-server starts it.
#[derive(Parser)]
#[command(version)]
struct Options {}

/// Runs `wayray-greeter` with this process's command line, and returns its exit status.
pub fn main() -> ExitCode {
    Options::parse();
    program::exit("wayray-greeter", run().map(|()| ExitCode::SUCCESS))
}

fn run() -> Result<()> {
    // Every terminal's greeter runs under one account, and none may read another's memory.
    set_dumpable_behavior(DumpableBehavior::NotDumpable)?;
    let mut server = Server::connect()?;
    let (mut client, mut queue) = Client::connect().context("cannot open the login screen")?;
    server.await_screen(&mut client.greeter.conversation);
    loop {
        queue.dispatch_pending(&mut client)?;
        server.exchange(&mut client.greeter.conversation);
        client.greeter.advance(Instant::now());
        server.exchange(&mut client.greeter.conversation);
        client.update()?;
        if !is_alive(queue.flush())? {
            return Ok(());
        }
        let Some(reading) = queue.prepare_read() else { continue };
        let pause = client.greeter.deadline().map(|at| at.saturating_duration_since(Instant::now()));
        let timeout = pause.into_iter().chain([clock::until_next_minute()]).min().map(TryInto::try_into).transpose()?;
        let sources = server.sockets().chain([reading.connection_fd()]);
        let mut sources: Vec<_> = sources.map(|source| PollFd::from_borrowed_fd(source, PollFlags::IN)).collect();
        // An interrupted wait only goes round again.
        let _ = poll(&mut sources, timeout.as_ref());
        if !is_alive(reading.read().map(drop))? {
            return Ok(());
        }
    }
}

/// False once the compositor has gone, which is how a login screen ends.
fn is_alive(result: Result<(), WaylandError>) -> Result<bool> {
    match result {
        Ok(()) => Ok(true),
        Err(WaylandError::Io(error)) => Ok(error.kind() == ErrorKind::WouldBlock),
        Err(error) => Err(error.into()),
    }
}
