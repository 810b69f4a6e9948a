//! The event loop, which waits for the compositor, the server and the clock.

use std::io::ErrorKind;
use std::time::{Duration, Instant};

use anyhow::{Context, Result};
use rustix::event::{PollFd, PollFlags, Timespec, poll};
use rustix::process::{DumpableBehavior, set_dumpable_behavior};
use wayland_client::backend::WaylandError;

use crate::clock;
use crate::greetd::GreetdClient;
use crate::wayland::GreeterWindow;

/// Shows the login screen until the compositor closes the connection.
pub fn run() -> Result<()> {
    // Every terminal's greeter runs under one account, and none may read another's memory.
    set_dumpable_behavior(DumpableBehavior::NotDumpable)?;
    let mut greetd = GreetdClient::connect()?;
    let (mut window, mut queue) = GreeterWindow::connect().context("cannot open the login screen")?;
    greetd.wait_for_screen(&mut window.greeter.conversation);
    loop {
        queue.dispatch_pending(&mut window)?;
        greetd.exchange(&mut window.greeter.conversation);
        window.greeter.handle_timeout(Instant::now());
        greetd.exchange(&mut window.greeter.conversation);
        window.update()?;
        if !is_connected(queue.flush())? {
            return Ok(());
        }
        let Some(read_guard) = queue.prepare_read() else { continue };
        let timeout = Timespec::try_from(poll_timeout(window.greeter.deadline()))?;
        let sockets = greetd.sockets().chain([read_guard.connection_fd()]);
        let mut poll_fds: Vec<_> = sockets.map(|socket| PollFd::from_borrowed_fd(socket, PollFlags::IN)).collect();
        // An interrupted wait only goes round again.
        let _ = poll(&mut poll_fds, Some(&timeout));
        if !is_connected(read_guard.read().map(drop))? {
            return Ok(());
        }
    }
}

/// Returns the time until `deadline`, or until the clock on the screen must change if that is sooner.
fn poll_timeout(deadline: Option<Instant>) -> Duration {
    match deadline {
        Some(deadline) => deadline.saturating_duration_since(Instant::now()).min(clock::until_next_minute()),
        None => clock::until_next_minute(),
    }
}

/// Returns false if `result` shows that the compositor has gone, which is how a login screen ends.
fn is_connected(result: Result<(), WaylandError>) -> Result<bool> {
    match result {
        Ok(()) => Ok(true),
        Err(WaylandError::Io(error)) => Ok(error.kind() == ErrorKind::WouldBlock),
        Err(error) => Err(error.into()),
    }
}
