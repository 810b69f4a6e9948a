//! What every WayRay program does as it starts and ends.

use std::fmt::Display;
use std::io::{self, Write};
use std::os::unix::fs::PermissionsExt;
use std::path::{Path, PathBuf};
use std::process::ExitCode;

use tracing::Level;
use tracing_subscriber::filter::Targets;
use tracing_subscriber::prelude::*;

/// The error of [`find`], with the name that was looked for.
#[derive(Debug, thiserror::Error)]
#[error("cannot find the program {0:?} beside this one or on PATH; install it")]
pub struct NotFound(pub String);

/// Returns the path of the program `name`, looking beside this program's own executable and then on PATH.
///
/// A name with a slash is taken as a path.
pub fn find(name: &str) -> Result<PathBuf, NotFound> {
    let is_executable =
        |path: &PathBuf| path.metadata().is_ok_and(|m| m.is_file() && m.permissions().mode() & 0o111 != 0);
    let found = if name.contains('/') {
        Some(PathBuf::from(name)).filter(is_executable)
    } else {
        let beside = std::env::current_exe().ok().and_then(|own| own.parent().map(Path::to_owned));
        let path = std::env::var_os("PATH").unwrap_or_default();
        beside.into_iter().chain(std::env::split_paths(&path)).map(|folder| folder.join(name)).find(is_executable)
    };
    found.ok_or_else(|| NotFound(name.into()))
}

/// Starts to log to standard error, through [`log_filter`].
pub fn start_logging(level: Level) {
    let lines = tracing_subscriber::fmt::layer().with_writer(io::stderr);
    tracing_subscriber::registry().with(lines).with(log_filter(level)).init();
}

/// Returns a filter that passes our own lines from `level` up, and libraries' errors.
///
/// The environment variable `WAYRAY_LOG` overrides it, with a value such as `debug` or
/// `wayray_gateway=debug,quinn=info`.
pub fn log_filter(level: Level) -> Targets {
    let chosen = std::env::var("WAYRAY_LOG").ok().and_then(|text| text.parse::<Targets>().ok());
    chosen.unwrap_or_else(|| Targets::new().with_target("wayray", level).with_default(Level::ERROR))
}

/// Returns the exit status for the result of the program `name`. An error is written to standard error as one line.
pub fn exit(name: &str, result: Result<ExitCode, impl Display>) -> ExitCode {
    result.unwrap_or_else(|error| {
        let mut line = format!("{name}: {error:#}");
        // Almost any step can run out of descriptors, and the fix that its own message names would not help.
        let shortage = io::Error::from(rustix::io::Errno::MFILE).to_string();
        if let Some((step, _)) = line.split_once(&shortage) {
            line = format!("{step}{shortage}; {}", crate::descriptors::EXHAUSTION_HINT);
        }
        // With standard error closed there is nowhere left to report the error.
        let _ = writeln!(io::stderr(), "{line}");
        ExitCode::FAILURE
    })
}
