//! Raises the limit on open files, and recognises when it has been reached.

use std::io;
use std::os::unix::process::CommandExt;
use std::process::Command;
use std::sync::OnceLock;
use std::time::Duration;

use rustix::io::Errno;
use rustix::process::{Resource, Rlimit, getrlimit, setrlimit};

pub use crate::deprecated::descriptors::*;

/// The fix to name in a message when descriptors have run out.
pub const EXHAUSTION_HINT: &str = "raise the limit on open files";
/// The time for which to leave a listener alone when descriptors have run out.
///
/// A connection that cannot be accepted keeps its listener readable, so trying again at once would spin.
pub const ACCEPT_BACKOFF: Duration = Duration::from_millis(250);

/// The limit that this process had before [`raise_limit`].
static INHERITED_LIMIT: OnceLock<Rlimit> = OnceLock::new();

/// Returns whether `error` says that this process, or the whole machine, can open no more files.
pub fn are_exhausted(error: &io::Error) -> bool {
    matches!(Errno::from_io_error(error), Some(Errno::MFILE | Errno::NFILE))
}

/// Raises this process's soft limit on open files to its hard limit.
///
/// A refusal is ignored: fewer files then fit, and the log says so when one does not.
pub fn raise_limit() {
    let inherited = *INHERITED_LIMIT.get_or_init(|| getrlimit(Resource::Nofile));
    let _ = setrlimit(Resource::Nofile, Rlimit { current: inherited.maximum, ..inherited });
}

/// Gives a child the limit from before [`raise_limit`], which programs that use `select` need.
pub fn restore_limit(command: &mut Command) {
    if let Some(&inherited) = INHERITED_LIMIT.get() {
        // The call is refused only if someone has lowered the limit since, and then theirs holds.
        // SAFETY: the closure makes one system call, and neither allocates nor locks.
        unsafe { command.pre_exec(move || setrlimit(Resource::Nofile, inherited).or(Ok(()))) };
    }
}
