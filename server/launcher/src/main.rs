//! `wayray-server`: starts the gateway and the sessions, and watches over them. It never reads from the network.

mod children;
mod gateway;
mod service;
mod single_user;
mod state_dir;

use std::path::PathBuf;
use std::process::ExitCode;

use anyhow::{Result, bail};
use clap::Parser;
use tracing::Level;
use wayray_host::program;

/// Serves Wayland desktops to WayRay terminals.
#[derive(Parser)]
#[command(version)]
struct Arguments {
    /// Serve one desktop as the invoking user, to any terminal that has the ticket
    #[arg(long)]
    single_user: bool,
    /// The UDP address to serve on [default: 127.0.0.1:4772]
    #[arg(long, value_name = "ADDR:PORT")]
    listen: Option<String>,
    /// Where the key and the ticket are kept [default: $XDG_STATE_HOME/wayray]
    #[arg(long, value_name = "DIR")]
    state_dir: Option<PathBuf>,
    /// Run this with `sh -c` in place of the default programs; the desktop ends when it does
    #[arg(long, value_name = "COMMAND")]
    exec: Option<String>,
    /// The window manager [default: wayray-wm]
    #[arg(long, value_name = "COMMAND")]
    wm: Option<String>,
    #[command(flatten)]
    video: gateway::Video,
    /// Draw as fast as the terminal takes frames, whatever its refresh rate (for benchmarks)
    #[arg(long)]
    unthrottled: bool,
}

fn run(arguments: Arguments) -> Result<ExitCode> {
    if !arguments.single_user {
        bail!("this release serves one user only; start it with --single-user");
    }
    single_user::run(arguments)
}

fn main() -> ExitCode {
    let arguments = Arguments::parse();
    program::start_logging(Level::INFO);
    program::exit("wayray-server", run(arguments))
}
