//! The login screen: a Wayland client that relays a conversation between a person and PAM, and decides nothing.
//!
//! `greeter` holds what the screen shows, with the login itself in `conversation`, and `view` lays that out as shapes.
//! `greetd` speaks to the server and `wayland` to the compositor; `event_loop` drives both.

mod clock;
mod conversation;
mod event_loop;
mod field;
mod greetd;
mod greeter;
mod key;
mod layouts;
mod picker;
mod view;
mod wayland;

use std::process::ExitCode;

use clap::Parser;
use wayray_host::program;

/// WayRay's login screen. wayray-server starts it.
#[derive(Parser)]
#[command(version)]
struct Options {}

/// Runs `wayray-greeter` with this process's command line, and returns its exit status.
pub fn main() -> ExitCode {
    Options::parse();
    program::exit("wayray-greeter", event_loop::run().map(|()| ExitCode::SUCCESS))
}
