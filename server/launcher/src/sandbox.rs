//! Lets a program out of the service's view of the files. The systemd unit hides the homes and makes the rest
//! read-only, which suits the gateway and the greeters, but not PAM, desktops or hooks.

use std::env;
use std::ffi::CString;
use std::os::unix::ffi::OsStringExt;
use std::os::unix::process::CommandExt;
use std::process::Command;

use nix::sched::{CloneFlags, setns};
use rustix::fs::{Mode, OFlags};

/// The variable that the unit sets to the file of the machine's own mount namespace.
const VARIABLE: &str = "WAYRAY_HOST_MOUNTS";

/// Makes `command` start in the machine's own mount namespace, or else not at all. Outside the unit it does nothing.
pub fn leave(command: &mut Command) {
    let Some(path) = env::var_os(VARIABLE).filter(|path| !path.is_empty()) else { return };
    let Ok(path) = CString::new(path.into_vec()) else { return };
    let join = move || {
        let namespace = rustix::fs::open(path.as_c_str(), OFlags::RDONLY | OFlags::CLOEXEC, Mode::empty())?;
        Ok(setns(namespace, CloneFlags::CLONE_NEWNS)?)
    };
    // SAFETY: the closure makes only system calls, and neither allocates nor locks.
    unsafe { command.pre_exec(join) };
}
