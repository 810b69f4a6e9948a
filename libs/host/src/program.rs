//! What every WayRay program does as it starts and ends.

use std::fmt::Display;
use std::io::{self, Write};
use std::os::unix::fs::PermissionsExt;
use std::path::{Path, PathBuf};
use std::process::ExitCode;

use tracing::Level;
use tracing_subscriber::filter::Targets;
use tracing_subscriber::prelude::*;

#[derive(Debug, thiserror::Error)]
#[error("cannot find the program {0:?} beside this one or on PATH; install it")]
pub struct NotFound(pub String);

/// Looks beside this program's own executable, then on PATH. A name with a slash is a path.
pub fn find(name: &str) -> Result<PathBuf, NotFound> {
    let runnable = |path: &PathBuf| path.metadata().is_ok_and(|m| m.is_file() && m.permissions().mode() & 0o111 != 0);
    let found = if name.contains('/') {
        Some(PathBuf::from(name)).filter(runnable)
    } else {
        let beside = std::env::current_exe().ok().and_then(|own| own.parent().map(Path::to_owned));
        let path = std::env::var_os("PATH").unwrap_or_default();
        beside.into_iter().chain(std::env::split_paths(&path)).map(|folder| folder.join(name)).find(runnable)
    };
    found.ok_or_else(|| NotFound(name.into()))
}

/// Logs to standard error: our own lines from `level` up and libraries' errors, unless `WAYRAY_LOG` says otherwise
/// (`debug`, or `wayray_gateway=debug,quinn=info`).
pub fn start_logging(level: Level) {
    let lines = tracing_subscriber::fmt::layer().with_writer(io::stderr);
    tracing_subscriber::registry().with(lines).with(log_filter(level)).init();
}

pub fn log_filter(level: Level) -> Targets {
    let chosen = std::env::var("WAYRAY_LOG").ok().and_then(|text| text.parse::<Targets>().ok());
    chosen.unwrap_or_else(|| Targets::new().with_target("wayray", level).with_default(Level::ERROR))
}

/// Turns the result of a program into its exit status, and an error into one line.
pub fn exit(name: &str, result: Result<ExitCode, impl Display>) -> ExitCode {
    result.unwrap_or_else(|error| {
        let mut line = format!("{name}: {error:#}");
        // Almost any step can meet this, and its own cure would not help.
        let shortage = io::Error::from(rustix::io::Errno::MFILE).to_string();
        if let Some((step, _)) = line.split_once(&shortage) {
            line = format!("{step}{shortage}; {}", crate::descriptors::CURE);
        }
        // With standard error closed there is no one left to tell.
        let _ = writeln!(io::stderr(), "{line}");
        ExitCode::FAILURE
    })
}
