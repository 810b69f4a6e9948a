//! One user's desktop: a headless Wayland compositor that draws into buffers shared with the gateway.
//!
//! Each module here is a part that owns its data. Start at `session`, which joins them.

mod clipboard;
mod clock;
mod engine;
#[cfg(feature = "fuzzing")]
pub mod fuzzing;
mod input;
mod ipc;
mod leftovers;
mod link;
mod mode;
mod pointer_images;
mod programs;
mod reactor;
mod render;
mod scene;
mod session;
mod shadow;
mod sound;
mod sync;
mod wayland;
mod wm;
mod x11;

use std::os::fd::RawFd;
use std::process::ExitCode;

use clap::Parser;
use wayray_host::program;

use crate::mode::Mode;

/// WayRay's compositor. wayray-server starts it.
#[derive(Parser)]
#[command(version, after_help = "With --sweep alone, it removes the sockets and files of killed desktops.")]
struct Options {
    /// The inherited socket on which the gateway connects
    #[arg(long, value_name = "N")]
    tab_fd: RawFd,
    /// The session's name on the Tab link
    #[arg(long, value_name = "ID")]
    session_id: String,
    /// Run this with `sh -c` in place of the default programs, and end when it does
    #[arg(long, value_name = "COMMAND", allow_hyphen_values = true)]
    exec: Option<String>,
    /// The window manager, whatever the user has chosen
    #[arg(long, value_name = "COMMAND")]
    wm: Option<String>,
    /// Refuse `wayrayctl wm replace`
    #[arg(long, requires = "wm")]
    lock_wm: bool,
    /// The window manager, unless ~/.config/wayray/session.toml names another [default: wayray-wm]
    #[arg(long, value_name = "COMMAND")]
    default_wm: Option<String>,
    /// Show only --exec's program, fullscreen, with no window manager, screen capture or IPC
    #[arg(long, requires = "exec")]
    kiosk: bool,
    /// Let applications draw faster than the monitor refreshes, for benchmarks
    #[arg(long)]
    unthrottled: bool,
}

impl Options {
    fn mode(&self) -> Mode {
        if self.kiosk { Mode::Kiosk } else { Mode::Desktop }
    }
}

/// Runs `wayray-session` with this process's command line, and returns its exit status.
pub fn main() -> ExitCode {
    if std::env::args_os().skip(1).eq(["--sweep"]) {
        leftovers::sweep();
        return ExitCode::SUCCESS;
    }
    let options = Options::parse();
    program::start_logging(tracing::Level::INFO);
    program::exit("wayray-session", session::run(options))
}
