//! The limit on open files, and running into it.

use std::io;
use std::os::unix::process::CommandExt;
use std::process::Command;
use std::sync::OnceLock;
use std::time::Duration;

use rustix::io::Errno;
use rustix::process::{Resource, Rlimit, getrlimit, setrlimit};

pub const CURE: &str = "raise the limit on open files";
/// A connection that cannot be accepted keeps its listener readable, so that is left alone for this long.
pub const REST: Duration = Duration::from_millis(250);

static INHERITED: OnceLock<Rlimit> = OnceLock::new();

/// Whether this process, or the whole machine, can open no more.
pub fn are_exhausted(error: &io::Error) -> bool {
    matches!(Errno::from_io_error(error), Some(Errno::MFILE | Errno::NFILE))
}

/// As far as a process may. If that is refused, less fits, and the log says so when something does not.
pub fn raise_limit() {
    let inherited = *INHERITED.get_or_init(|| getrlimit(Resource::Nofile));
    let _ = setrlimit(Resource::Nofile, Rlimit { current: inherited.maximum, ..inherited });
}

/// Gives a child the limit from before [`raise_limit`], which programs that use `select` need.
pub fn restore_limit(command: &mut Command) {
    if let Some(&inherited) = INHERITED.get() {
        // It is refused only if someone has lowered the limit since, and then theirs holds.
        // SAFETY: the closure makes one system call, and neither allocates nor locks.
        unsafe { command.pre_exec(move || setrlimit(Resource::Nofile, inherited).or(Ok(()))) };
    }
}
