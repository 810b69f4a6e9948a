//! The life of one session: PAM opened, `wayray-session` run as the user, every process ended, PAM closed.

use std::ffi::{CString, OsString};
use std::fs::{self, DirBuilder, Permissions};
use std::os::fd::AsFd;
use std::os::unix::ffi::OsStrExt;
use std::os::unix::fs::{DirBuilderExt, MetadataExt, PermissionsExt, chown};
use std::os::unix::process::CommandExt;
use std::path::{Path, PathBuf};
use std::process::Command;
use std::sync::Arc;

use anyhow::{Context, Result};
use nix::unistd;
use signal_hook::consts::SIGHUP;
use wayray_host::{inherit, program, tab_socket};
use wayray_protocol::login::{control, greetd};

use super::isolate;
use super::orders::{Kind, Launch, Report};
use super::pam::Pam;
use crate::account::{self, Account};
use crate::channel::Channel;
use crate::children::Children;
use crate::output::Output;
use crate::sweeper::Sweeper;

/// In a greeter's folder.
pub const GREETER_SOCKET: &str = "greetd";
const LOG_LINES_A_MINUTE: usize = 200;
/// A user's own ~/.pam_environment can make it anything.
const MAX_LOGIND_ID_BYTES: usize = 64;

pub fn run(
    launch: &Launch,
    mut account: Account,
    mut pam: Option<Pam<'_>>,
    mut children: Children,
    mut server: Channel,
) -> Result<()> {
    // No signal must keep us from closing PAM, and logind sends this one along with SIGTERM.
    signal_hook::flag::register(SIGHUP, Arc::default())?;
    if let Some(pam) = &mut pam {
        // Modules such as pam_group add to the groups of this process.
        unistd::setgroups(&account.groups)?;
        pam.open_session(&[c"XDG_SESSION_TYPE=wayland", c"XDG_SESSION_CLASS=user", c"XDG_SESSION_DESKTOP=wayray"])?;
        account.groups = unistd::getgroups()?;
    }
    let environment = pam.as_ref().map(Pam::environment).unwrap_or_default();
    let logind_id = environment.iter().find(|(name, _)| name == "XDG_SESSION_ID").and_then(|(_, id)| id.to_str());
    let logind_id = logind_id.filter(|id| id.len() <= MAX_LOGIND_ID_BYTES).map(str::to_owned);
    launch.quota.impose(logind_id.as_deref())?;
    let mut command = command(launch, &account, environment)?;
    let mut output = Output::capture(&mut command, format!("session {}", launch.session_id), LOG_LINES_A_MINUTE)?;
    let sweeper = (launch.kind == Kind::Desktop).then(|| Sweeper::of(&command, Some(&account)));
    account::hide_descriptors()?;
    let session = if launch.isolate {
        isolate::in_own_pid_namespace(|| children.spawn(command))?
    } else {
        children.spawn(command)?
    };

    // A desktop that no server has heard of could never be reached.
    let mut wanted = server.send(&Report::Launched { logind_id }).is_ok();
    let tied = (launch.kind != Kind::Desktop).then(|| server.as_fd());
    while wanted && !children.stop_requested() && children.is_running(session) {
        let inputs: Vec<_> = tied.into_iter().chain(output.source()).collect();
        wanted = !(children.wait(&inputs, None)? && tied.is_some());
        output.relay();
    }
    children.end(session)?;
    if let Some((sweeper, status)) = sweeper.zip(children.take_status(session)) {
        sweeper.run_after(status, &mut children);
    }
    drop(children);
    output.relay();
    // The server tries again, and says if it cannot.
    let _ = fs::remove_dir_all(&launch.folder);
    drop(pam);
    Ok(())
}

fn command(launch: &Launch, account: &Account, from_pam: Vec<(OsString, OsString)>) -> Result<Command> {
    let listener = tab_socket::listen(&launch.socket).with_context(|| format!("cannot make {:?}", launch.socket))?;
    fs::set_permissions(&launch.socket, Permissions::from_mode(0o600))?;
    chown(&launch.socket, Some(launch.gateway_uid), None)?;
    DirBuilder::new().recursive(true).mode(0o700).create(&launch.folder)?;
    chown(&launch.folder, Some(account.uid), Some(account.gid))?;

    let mut command = Command::new(program::find("wayray-session")?);
    let folder = if launch.isolate { isolate::hide_neighbours(&mut command, &launch.folder)? } else { &launch.folder };
    let is_greeter = matches!(launch.kind, Kind::Greeter { .. });
    account.impose_on(&mut command, !is_greeter);
    let from_logind = from_pam.iter().find(|(name, _)| name == "XDG_RUNTIME_DIR").map(|(_, path)| PathBuf::from(path));
    command.envs(from_pam).env("WAYRAY_SESSION", &launch.session_id);
    if launch.kind == Kind::Desktop {
        let own = from_logind.filter(|path| path.metadata().is_ok_and(|about| about.uid() == account.uid));
        command.env("XDG_RUNTIME_DIR", own.as_deref().unwrap_or(folder));
        command.env(control::SOCKET_VARIABLE, &launch.control_socket);
        start_in(&mut command, &account.home)?;
    } else {
        // Nothing is kept from one visitor to the next, nor shared with the account's other sessions.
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

/// Changes folder as the user, since root may be shut out of a home on NFS. Without a home the session starts in `/`.
fn start_in(command: &mut Command, folder: &Path) -> Result<()> {
    let folder = CString::new(folder.as_os_str().as_bytes())?;
    // SAFETY: the closure makes one system call, and neither allocates nor locks.
    unsafe { command.pre_exec(move || rustix::process::chdir(folder.as_c_str()).or(Ok(()))) };
    Ok(())
}
