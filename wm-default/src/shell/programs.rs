//! Starts the user's programs, and notices those that could not start.

use std::os::fd::{AsFd, BorrowedFd, OwnedFd};
use std::os::unix::process::CommandExt;
use std::process::{Child, Command, Stdio};

use rustix::process::{Pid, PidfdFlags, pidfd_open};
use wayray_host::program;

use crate::desk::Notice;

struct Started {
    child: Child,
    ended: Option<OwnedFd>,
    line: String,
    locks: bool,
}

#[derive(Default)]
pub struct Programs(Vec<Started>);

pub fn is_installed(line: &str) -> bool {
    line.split_whitespace().next().is_some_and(|name| program::find(name).is_ok())
}

impl Programs {
    pub fn start(&mut self, line: String, locks: bool) -> Option<Notice> {
        let mut shell = Command::new("/bin/sh");
        // WayRay's own programs are found beside this one, even where that is not on PATH.
        let (name, rest) = line.split_once(' ').unwrap_or((&line, ""));
        match program::find(name) {
            Ok(path) if name.starts_with("wayray") => shell.arg("-c").arg(format!("\"$0\" {rest}")).arg(path),
            // No shell need stay behind for a plain command.
            Ok(_) if !line.contains([';', '&', '|', '\n']) => shell.arg("-c").arg(format!("exec {line}")),
            _ => shell.arg("-c").arg(&line),
        };
        match shell.stdin(Stdio::null()).process_group(0).spawn() {
            Ok(child) => {
                let ended = pidfd_open(Pid::from_child(&child), PidfdFlags::empty()).ok();
                self.0.push(Started { child, ended, line, locks });
                None
            }
            Err(error) => Some(failure(&line, locks, &format!("could not be started: {error}."))),
        }
    }

    /// Each becomes readable when its program ends.
    pub fn descriptors(&self) -> impl Iterator<Item = BorrowedFd<'_>> {
        self.0.iter().filter_map(|started| started.ended.as_ref()).map(AsFd::as_fd)
    }

    pub fn reap(&mut self) -> Option<Notice> {
        let mut notice = None;
        self.0.retain_mut(|Started { child, line, locks, .. }| {
            let status = match child.try_wait() {
                Ok(Some(status)) => status,
                other => return other.is_ok(),
            };
            let cause = match status.code() {
                Some(127) => "was not found. Install it, or name another program in ~/.config/wayray/wm.toml.".into(),
                Some(126) => "cannot be run. Make it executable.".into(),
                _ if *locks && !status.success() => format!("ended with {status}. Run it in a terminal to see why."),
                _ => return false,
            };
            notice = Some(failure(line, *locks, &cause));
            false
        });
        notice
    }
}

fn failure(line: &str, locks: bool, cause: &str) -> Notice {
    let heading = if locks { "The desktop is not locked" } else { "A program did not start" };
    Notice { heading: heading.into(), text: format!("\"{line}\" {cause}") }
}
