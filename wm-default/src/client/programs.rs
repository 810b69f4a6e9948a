//! Starts the user's programs, and reports those that could not start.

use std::os::fd::{AsFd, BorrowedFd, OwnedFd};
use std::os::unix::process::CommandExt;
use std::process::{Child, Command, ExitStatus, Stdio};

use rustix::process::{Pid, PidfdFlags, pidfd_open};
use wayray_host::program;

use crate::policy::ErrorNotice;

/// The shell's exit code for a command that was not found.
const EXIT_NOT_FOUND: i32 = 127;
/// The shell's exit code for a command that was found and cannot be executed.
const EXIT_NOT_EXECUTABLE: i32 = 126;

struct RunningProgram {
    child: Child,
    /// A descriptor that becomes readable when the child exits, if one could be opened.
    pidfd: Option<OwnedFd>,
    /// The shell command line, as the user wrote it.
    line: String,
    /// Whether the program locks the desktop, so that any failure must be shown.
    is_lock: bool,
}

impl RunningProgram {
    /// Returns the notice to show for a program that has exited with `status`, if the user needs one.
    fn exit_notice(&self, status: ExitStatus) -> Option<ErrorNotice> {
        let cause = match status.code() {
            Some(EXIT_NOT_FOUND) => {
                "was not found. Install it, or name another program in ~/.config/wayray/wm.toml.".into()
            }
            Some(EXIT_NOT_EXECUTABLE) => "cannot be run. Make it executable.".into(),
            _ if self.is_lock && !status.success() => format!("ended with {status}. Run it in a terminal to see why."),
            _ => return None,
        };
        Some(failure_notice(&self.line, self.is_lock, &cause))
    }
}

/// The children that have been started and not yet reaped.
#[derive(Default)]
pub struct RunningPrograms(Vec<RunningProgram>);

/// Returns whether the first word of a shell command line names an installed program.
pub fn is_installed(line: &str) -> bool {
    line.split_whitespace().next().is_some_and(|name| program::find(name).is_ok())
}

impl RunningPrograms {
    /// Runs a shell command line in a process group of its own. Fails only if the shell itself cannot be started.
    pub fn start(&mut self, line: String, is_lock: bool) -> Result<(), ErrorNotice> {
        let mut shell = Command::new("/bin/sh");
        let (name, rest) = line.split_once(' ').unwrap_or((&line, ""));
        match program::find(name) {
            // WayRay's own programs are found beside this one, even where that is not on PATH.
            Ok(path) if name.starts_with("wayray") => shell.arg("-c").arg(format!("\"$0\" {rest}")).arg(path),
            // No shell need stay behind for a plain command.
            Ok(_) if !line.contains([';', '&', '|', '\n']) => shell.arg("-c").arg(format!("exec {line}")),
            _ => shell.arg("-c").arg(&line),
        };
        match shell.stdin(Stdio::null()).process_group(0).spawn() {
            Ok(child) => {
                let pidfd = pidfd_open(Pid::from_child(&child), PidfdFlags::empty()).ok();
                self.0.push(RunningProgram { child, pidfd, line, is_lock });
                Ok(())
            }
            Err(error) => Err(failure_notice(&line, is_lock, &format!("could not be started: {error}."))),
        }
    }

    /// Returns the descriptors to poll. Each becomes readable when its program exits.
    pub fn pidfds(&self) -> impl Iterator<Item = BorrowedFd<'_>> {
        self.0.iter().filter_map(|program| program.pidfd.as_ref()).map(AsFd::as_fd)
    }

    /// Reaps the programs that have exited, and returns the notice for the last of them that needs one.
    pub fn reap(&mut self) -> Option<ErrorNotice> {
        let mut notice = None;
        self.0.retain_mut(|program| match program.child.try_wait() {
            Ok(None) => true,
            Ok(Some(status)) => {
                if let Some(failure) = program.exit_notice(status) {
                    notice = Some(failure);
                }
                false
            }
            Err(_) => false,
        });
        notice
    }
}

fn failure_notice(line: &str, is_lock: bool, cause: &str) -> ErrorNotice {
    let heading = if is_lock { "The desktop is not locked" } else { "A program did not start" };
    ErrorNotice { heading: heading.into(), text: format!("\"{line}\" {cause}") }
}
