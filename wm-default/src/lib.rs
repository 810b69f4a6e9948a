//! WayRay's default window manager, an ordinary client of the WM protocol.
//!
//! `policy` decides where windows go, and `view` describes the title bars, bar and menus; neither does I/O. `client`
//! joins them to the compositor. `config` reads `wm.toml`, and `command` is the language of keys and IPC clients.

mod cli;
mod client;
mod command;
mod config;
#[cfg(feature = "fuzzing")]
pub mod fuzzing;
mod geometry;
mod layout;
mod policy;
mod protocol;
mod view;

use std::process::ExitCode;

/// Runs `wayray-wm` with this process's command line, and returns its exit status.
pub fn main() -> ExitCode {
    wayray_host::program::exit("wayray-wm", cli::run().map(|()| ExitCode::SUCCESS))
}
