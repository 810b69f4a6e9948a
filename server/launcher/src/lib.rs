//! `wayray-server`: starts the gateway and the sessions, and watches over them. It never reads from the network.

mod account;
mod backoff;
mod children;
mod config;
mod framed_stream;
#[cfg(feature = "fuzzing")]
pub mod fuzzing;
mod log;
mod multi_user;
mod output_relay;
mod sandbox;
mod seal;
mod service;
mod single_user;
mod state_dir;
mod store;
mod sweeper;
mod video;
mod worker;

use std::io::{self, Write};
use std::os::fd::RawFd;
use std::path::PathBuf;
use std::process::ExitCode;

use anyhow::Result;
use clap::Parser;
use wayray_host::program;
use wayray_protocol::clipboard::Direction;

/// Serves Wayland desktops to WayRay terminals.
#[derive(Parser)]
#[command(version)]
struct Options {
    /// The settings for serving many users, as root [default: /etc/wayray/server.toml]
    #[arg(long, value_name = "FILE", conflicts_with = "single_user")]
    config: Option<PathBuf>,
    /// Check the settings, and exit
    #[arg(long, conflicts_with = "single_user")]
    check: bool,
    /// Serve one desktop as the invoking user, to any terminal that has the ticket
    #[arg(long)]
    single_user: bool,
    /// The UDP address to serve on [default: 127.0.0.1:4772]
    #[arg(long, value_name = "ADDR:PORT", requires = "single_user")]
    listen: Option<String>,
    /// Where the key and the ticket are kept [default: $XDG_STATE_HOME/wayray]
    #[arg(long, value_name = "DIR", requires = "single_user")]
    state_dir: Option<PathBuf>,
    /// Run this with `sh -c` in place of the default programs; the desktop ends when it does
    #[arg(long, value_name = "COMMAND", requires = "single_user")]
    exec: Option<String>,
    /// The window manager [default: wayray-wm]
    #[arg(long, value_name = "COMMAND", requires = "single_user")]
    wm: Option<String>,
    /// Which way copies go between the terminal and the desktop: both, to-desktop, to-terminal or off [default: both]
    #[arg(long, value_name = "DIRECTION", requires = "single_user")]
    clipboard: Option<Direction>,
    #[command(flatten)]
    video: video::VideoOptions,
    /// Draw as fast as the terminal takes frames, whatever its refresh rate (for benchmarks)
    #[arg(long, requires = "single_user")]
    unthrottled: bool,
    /// Be the worker of one login
    #[arg(long, hide = true, exclusive = true)]
    worker_fd: Option<RawFd>,
}

fn run(options: Options) -> Result<ExitCode> {
    if let Some(descriptor) = options.worker_fd {
        worker::run(descriptor)?;
        Ok(ExitCode::SUCCESS)
    } else if options.single_user {
        single_user::run(options)
    } else if options.check {
        config::load(options.config.as_deref())?;
        writeln!(io::stdout(), "The settings are good.")?;
        Ok(ExitCode::SUCCESS)
    } else {
        multi_user::run(options.config)
    }
}

/// Runs `wayray-server` with this process's command line, and returns its exit status.
pub fn main() -> ExitCode {
    let options = wayray_manual::parse::<Options>();
    log::start();
    program::exit("wayray-server", run(options))
}
