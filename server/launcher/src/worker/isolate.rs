//! Makes the namespaces that keep greeters, and kiosks, from others of the same uid: from their sockets, memory and
//! signals.

use std::ffi::CString;
use std::fs::File;
use std::os::unix::ffi::OsStrExt;
use std::os::unix::process::CommandExt;
use std::path::Path;
use std::process::Command;

use anyhow::{Context, Result};
use nix::mount::{MsFlags, mount};
use nix::sched::{CloneFlags, setns, unshare};

const NOTHING: Option<&std::ffi::CStr> = None;
const NAMESPACE_HINT: &str =
    "cannot make namespaces; give the server CAP_SYS_ADMIN, or set isolate = false under [login]";

/// Makes `command` see `folder` in place of the folder that holds it, and only its own processes in /proc. Returns the
/// folder's path as the command will see it. Call this before the command gives up root.
pub fn hide_neighbours<'a>(command: &mut Command, folder: &'a Path) -> Result<&'a Path> {
    let parent = folder.parent().context("a session's folder has no parent")?;
    let source = CString::new(folder.as_os_str().as_bytes())?;
    let target = CString::new(parent.as_os_str().as_bytes())?;
    let hide = move || {
        unshare(CloneFlags::CLONE_NEWNS | CloneFlags::CLONE_NEWIPC)?;
        mount(NOTHING, c"/", NOTHING, MsFlags::MS_REC | MsFlags::MS_SLAVE, NOTHING)?;
        mount(Some(source.as_c_str()), target.as_c_str(), NOTHING, MsFlags::MS_BIND, NOTHING)?;
        let flags = MsFlags::MS_NOSUID | MsFlags::MS_NODEV | MsFlags::MS_NOEXEC;
        Ok(mount(Some(c"proc"), c"/proc", Some(c"proc"), flags, NOTHING)?)
    };
    // SAFETY: the closure makes only system calls, and neither allocates nor locks.
    unsafe { command.pre_exec(hide) };
    Ok(parent)
}

/// Calls `spawn` so that the child it starts is the first of a new PID namespace, whose other processes all die with
/// it.
pub fn in_own_pid_namespace<T>(spawn: impl FnOnce() -> Result<T>) -> Result<T> {
    let ours = File::open("/proc/self/ns/pid")?;
    unshare(CloneFlags::CLONE_NEWPID).context(NAMESPACE_HINT)?;
    let child = spawn();
    // PAM's modules may start programs as the session closes, when that namespace is dead.
    setns(ours, CloneFlags::CLONE_NEWPID).context(NAMESPACE_HINT)?;
    child
}
