//! WayRay's default window manager, an ordinary client of the WM protocol.
//!
//! `desk` is the policy and `view` its looks; neither does I/O. `shell` joins them to the compositor.

mod command;
mod config;
mod desk;
#[cfg(feature = "fuzzing")]
pub mod fuzzing;
mod geometry;
mod layout;
mod protocol;
mod shell;
mod view;

use std::io::Write;
use std::path::{Path, PathBuf};
use std::process::ExitCode;

use anyhow::{Context, Result, bail};

use crate::shell::files;

const USAGE: &str = "Usage: wayray-wm [--check [FILE] | --help | --version]

WayRay's default window manager. A session starts it; started in one, it replaces the window manager there.
It reads /etc/wayray/wm.toml and then ~/.config/wayray/wm.toml, and again whenever they change.

  --check [FILE]  Print the settings in effect, with FILE in place of your own, or else what is wrong";

/// Runs `wayray-wm` with this process's command line, and returns its exit status.
pub fn main() -> ExitCode {
    wayray_host::program::exit("wayray-wm", run().map(|()| ExitCode::SUCCESS))
}

fn run() -> Result<()> {
    let arguments: Vec<_> = std::env::args_os().skip(1).collect();
    let output = match (arguments.first().map(|first| first.to_string_lossy()).as_deref(), arguments.len()) {
        (None, _) => return shell::run(),
        (Some("--check"), 1 | 2) => check(arguments.get(1).map(Path::new))?,
        (Some("--help" | "-h"), 1) => format!("{USAGE}\n"),
        (Some("--version" | "-V"), 1) => format!("wayray-wm {}\n", env!("CARGO_PKG_VERSION")),
        _ => bail!("it takes only --check [FILE], --help or --version"),
    };
    // A reader such as head may have seen enough.
    _ = std::io::stdout().write_all(output.as_bytes());
    Ok(())
}

fn check(file: Option<&Path>) -> Result<String> {
    if let Some(file) = file {
        file.metadata().with_context(|| format!("cannot read {}", file.display()))?;
    }
    match files::load(&files::paths(file.map(PathBuf::from))) {
        (settings, None) => Ok(settings.to_string()),
        (_, Some(fault)) => bail!(fault),
    }
}
