//! Runs one session: opens PAM's session, runs `wayray-session` as the user, ends every process, and closes PAM.

use std::ffi::{CString, OsString};
use std::fs::{self, DirBuilder, Permissions};
use std::os::fd::{AsFd, BorrowedFd};
use std::os::unix::ffi::OsStrExt;
use std::os::unix::fs::{DirBuilderExt, MetadataExt, PermissionsExt, chown};
use std::os::unix::process::CommandExt;
use std::path::{Path, PathBuf};
use std::process::Command;
use std::sync::Arc;

use anyhow::{Context, Result};
use nix::unistd;
use rustix::process::Pid;
use signal_hook::consts::SIGHUP;
use wayray_host::{inherit, program, tab_socket};
use wayray_protocol::login::{control, greetd};

use super::isolate;
use super::messages::{FromWorker, LaunchRequest, SessionKind};
use super::pam::PamTransaction;
use crate::account::{self, Account};
use crate::children::Children;
use crate::framed_stream::FramedStream;
use crate::output_relay::OutputRelay;
use crate::sweeper::Sweeper;

/// The name of the greetd socket in a greeter's folder.
pub const GREETER_SOCKET: &str = "greetd";
const LOG_LINES_PER_MINUTE: usize = 200;
/// The limit on logind's session id, which a user's own ~/.pam_environment can make anything.
const MAX_LOGIND_ID_BYTES: usize = 64;

/// Starts the session, and returns once it has ended and been cleared up. A greeter has no `pam`.
pub fn run(
    launch: &LaunchRequest,
    mut account: Account,
    mut pam: Option<PamTransaction<'_>>,
    mut children: Children,
    mut server: FramedStream,
) -> Result<()> {
    // No signal must keep us from closing PAM, and logind sends this one along with SIGTERM.
    signal_hook::flag::register(SIGHUP, Arc::default())?;
    if let Some(pam) = &mut pam {
        // Modules such as pam_group add to the groups of this process.
        unistd::setgroups(&account.groups)?;
        pam.open_session(&[c"XDG_SESSION_TYPE=wayland", c"XDG_SESSION_CLASS=user", c"XDG_SESSION_DESKTOP=wayray"])?;
        account.groups = unistd::getgroups()?;
    }
    let environment = pam.as_ref().map(PamTransaction::environment).unwrap_or_default();
    let logind_id = environment.iter().find(|(name, _)| name == "XDG_SESSION_ID").and_then(|(_, id)| id.to_str());
    let logind_id = logind_id.filter(|id| id.len() <= MAX_LOGIND_ID_BYTES).map(str::to_owned);
    launch.quota.apply(logind_id.as_deref())?;
    let mut command = session_command(launch, &account, environment)?;
    let mut output =
        OutputRelay::capture(&mut command, format!("session {}", launch.session_id), LOG_LINES_PER_MINUTE)?;
    let is_desktop = launch.kind == SessionKind::Desktop;
    let sweeper = is_desktop.then(|| Sweeper::new(&command, Some(&account)));
    account::set_all_close_on_exec()?;
    let session = if launch.isolate {
        isolate::in_own_pid_namespace(|| children.spawn(command))?
    } else {
        children.spawn(command)?
    };

    // A desktop that no server has heard of could never be reached.
    if server.send(&FromWorker::Launched { logind_id }).is_ok() {
        // Only a desktop outlives the server's end of the stream.
        let tied_to = (!is_desktop).then(|| server.as_fd());
        supervise(session, tied_to, &mut children, &mut output)?;
    }
    children.terminate(session)?;
    let status = children.take_status(session);
    if let Some(sweeper) = sweeper
        && let Some(status) = status
    {
        sweeper.run_after(status, &mut children);
    }
    drop(children);
    output.relay();
    // If this fails, the server tries again, and logs it if it cannot.
    let _ = fs::remove_dir_all(&launch.folder);
    drop(pam);
    Ok(())
}

/// Relays the session's output until it ends, a signal asks us to stop, or `tied_to` becomes readable.
fn supervise(
    session: Pid,
    tied_to: Option<BorrowedFd<'_>>,
    children: &mut Children,
    output: &mut OutputRelay,
) -> Result<()> {
    while !children.stop_requested() && children.is_running(session) {
        let inputs: Vec<_> = tied_to.into_iter().chain(output.descriptor()).collect();
        let is_first_readable = children.wait(&inputs, None)?;
        output.relay();
        if is_first_readable && tied_to.is_some() {
            break;
        }
    }
    Ok(())
}

/// Makes the session's socket and folder, and returns the command that starts `wayray-session` with them.
fn session_command(
    launch: &LaunchRequest,
    account: &Account,
    pam_environment: Vec<(OsString, OsString)>,
) -> Result<Command> {
    let listener = tab_socket::listen(&launch.socket).with_context(|| format!("cannot make {:?}", launch.socket))?;
    fs::set_permissions(&launch.socket, Permissions::from_mode(0o600))?;
    chown(&launch.socket, Some(launch.gateway_uid), None)?;
    DirBuilder::new().recursive(true).mode(0o700).create(&launch.folder)?;
    chown(&launch.folder, Some(account.uid), Some(account.gid))?;

    let mut command = Command::new(program::find("wayray-session")?);
    let folder = if launch.isolate { isolate::hide_neighbours(&mut command, &launch.folder)? } else { &launch.folder };
    let is_greeter = matches!(launch.kind, SessionKind::Greeter { .. });
    account.apply_to(&mut command, !is_greeter);
    let from_logind =
        pam_environment.iter().find(|(name, _)| name == "XDG_RUNTIME_DIR").map(|(_, path)| PathBuf::from(path));
    command.envs(pam_environment).env("WAYRAY_SESSION", &launch.session_id);
    if launch.kind == SessionKind::Desktop {
        let own = from_logind.filter(|path| path.metadata().is_ok_and(|metadata| metadata.uid() == account.uid));
        command.env("XDG_RUNTIME_DIR", own.as_deref().unwrap_or(folder));
        command.env(control::SOCKET_VARIABLE, &launch.control_socket);
        start_in(&mut command, &account.home)?;
    } else {
        // Nothing is kept from one person to the next, nor shared with the account's other sessions.
        command.envs(["HOME", "TMPDIR", "XDG_RUNTIME_DIR"].map(|name| (name, folder)));
        command.env_remove("DBUS_SESSION_BUS_ADDRESS");
        start_in(&mut command, folder)?;
    }
    if is_greeter {
        command.env(greetd::SOCKET_VARIABLE, folder.join(GREETER_SOCKET));
    }
    inherit::pass(&mut command, "--tab-fd", listener);
    command.args(["--session-id", &launch.session_id]).args(&launch.arguments);
    Ok(command)
}

/// Makes `command` change to `folder` as the user, since root may be shut out of a home on NFS. If that fails, the
/// session starts in `/`.
fn start_in(command: &mut Command, folder: &Path) -> Result<()> {
    let folder = CString::new(folder.as_os_str().as_bytes())?;
    // SAFETY: the closure makes one system call, and neither allocates nor locks.
    unsafe { command.pre_exec(move || rustix::process::chdir(folder.as_c_str()).or(Ok(()))) };
    Ok(())
}
