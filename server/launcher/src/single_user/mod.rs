//! Serves one desktop, as the invoking user, to whoever has the ticket. The desktop ends when the server does.

mod gateway;

use std::env;
use std::ffi::OsString;
use std::fs::{Metadata, Permissions};
use std::io::{self, Write};
use std::net::SocketAddr;
use std::os::unix::fs::{MetadataExt, PermissionsExt};
use std::path::{Path, PathBuf};
use std::process::{Command, ExitCode, ExitStatus};
use std::time::Duration;

use anyhow::{Context, Result, anyhow};
use tempfile::TempDir;
use tracing::warn;
use wayray_host::{inherit, program, tab_socket};
use wayray_protocol::wire::DEFAULT_PORT;

use self::gateway::SingleUserGateway;
use crate::children::Children;
use crate::state_dir::StateDir;
use crate::sweeper::Sweeper;
use crate::{Options, service};

const SESSION_ID: &str = "desktop";
/// The time that the gateway gets to tell terminals that the desktop has ended.
const GATEWAY_GRACE_PERIOD: Duration = Duration::from_secs(3);

/// Runs the single-user server until its desktop ends or it is asked to stop.
pub fn run(options: Options) -> Result<ExitCode> {
    let listen = options.listen.clone().unwrap_or_else(|| format!("127.0.0.1:{DEFAULT_PORT}"));
    let socket = service::udp_socket(&listen, "--listen")?;
    let address = socket.local_addr()?;
    let state_path = match &options.state_dir {
        Some(path) => path.clone(),
        None => StateDir::default_for_user()?,
    };
    let state_dir = StateDir::claim(&state_path, "--state-dir")?;
    let runtime_dir = make_runtime_dir()?;
    let tab_path = runtime_dir.path().join(SESSION_ID);
    let session = session_command(&options, runtime_dir.path(), &tab_path)?;

    let mut gateway_arguments: Vec<OsString> =
        vec!["--state-dir".into(), state_dir.path.clone().into(), "--session".into(), tab_path.into()];
    gateway_arguments.extend(options.video.into_arguments());
    if let Some(direction) = options.clipboard {
        gateway_arguments.push(format!("--clipboard={direction}").into());
    }
    let mut gateway = SingleUserGateway::new(socket, gateway_arguments)?;

    // The gateway goes first, so that a bad key starts none of the user's programs.
    let mut children = Children::new()?;
    if !gateway.start(&mut children)? {
        return Ok(if children.stop_requested() { ExitCode::SUCCESS } else { ExitCode::FAILURE });
    }
    let sweeper = Sweeper::new(&session, None);
    let session = children.spawn(session)?;
    if options.unthrottled {
        warn!("running unthrottled: frames are not limited to the refresh rate");
    }
    announce(address, &state_dir.path.join("ticket"));

    while !children.stop_requested() {
        if let Some(status) = children.take_status(session) {
            gateway.stop(&mut children, GATEWAY_GRACE_PERIOD)?;
            sweeper.run_after(status, &mut children);
            return exit_code(status);
        }
        let deadline = gateway.supervise(&mut children);
        children.wait(&[], deadline)?;
    }
    gateway.stop(&mut children, Duration::ZERO)?;
    children.terminate(session)?;
    if let Some(status) = children.take_status(session) {
        sweeper.run_after(status, &mut children);
    }
    Ok(ExitCode::SUCCESS)
}

/// Returns `XDG_RUNTIME_DIR`, unless it is missing or, as after `su`, another user's.
fn own_xdg_runtime_dir() -> Option<PathBuf> {
    let path = PathBuf::from(env::var_os("XDG_RUNTIME_DIR")?);
    let is_ours = |metadata: Metadata| metadata.is_dir() && metadata.uid() == rustix::process::geteuid().as_raw();
    (path.is_absolute() && path.metadata().is_ok_and(is_ours)).then_some(path)
}

fn make_runtime_dir() -> Result<TempDir> {
    let parent = own_xdg_runtime_dir().unwrap_or_else(env::temp_dir);
    let made =
        tempfile::Builder::new().prefix("wayray-").permissions(Permissions::from_mode(0o700)).tempdir_in(&parent);
    made.map_err(|error| {
        anyhow!("cannot make a folder in {parent:?}: {}; set XDG_RUNTIME_DIR to a folder of your own", error.kind())
    })
}

fn session_command(options: &Options, runtime_dir: &Path, tab_path: &Path) -> Result<Command> {
    let mut command = Command::new(program::find("wayray-session")?);
    let listener = tab_socket::listen(tab_path).with_context(|| format!("cannot listen on {tab_path:?}"))?;
    inherit::pass(&mut command, "--tab-fd", listener);
    command.args(["--session-id", SESSION_ID]);
    if let Some(exec) = &options.exec {
        command.args(["--exec", exec]);
    }
    if let Some(wm) = &options.wm {
        command.args(["--wm", wm]);
    }
    if options.unthrottled {
        command.arg("--unthrottled");
    }
    if own_xdg_runtime_dir().is_none() {
        command.env("XDG_RUNTIME_DIR", runtime_dir);
    }
    Ok(command)
}

/// Prints the command that connects a terminal, and tells the service manager that the server is ready.
fn announce(address: SocketAddr, ticket: &Path) {
    let host = if address.ip().is_unspecified() {
        let name = std::fs::read_to_string("/proc/sys/kernel/hostname");
        format!("{}:{}", name.as_deref().map_or("localhost", str::trim), address.port())
    } else {
        address.to_string()
    };
    let host = shell_word(&host);
    let ticket = shell_word(&ticket.to_string_lossy());
    // A closed standard output is no reason to end a desktop.
    let _ = writeln!(io::stdout(), "Connect a terminal with: wayray-client {host} --ticket {ticket}");
    service::notify_ready();
}

/// Quotes `text` for a shell, if it needs that.
fn shell_word(text: &str) -> String {
    if text.chars().all(|c| c.is_ascii_alphanumeric() || "/._-:".contains(c)) {
        text.into()
    } else {
        format!("'{}'", text.replace('\'', r"'\''"))
    }
}

/// Returns the session's exit code as our own. A session that exits has given its reason itself, so only its death by
/// a signal is an error.
fn exit_code(status: ExitStatus) -> Result<ExitCode> {
    let code = status.code().with_context(|| format!("the desktop was lost: wayray-session ended with {status}"))?;
    Ok(u8::try_from(code).map_or(ExitCode::FAILURE, ExitCode::from))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_printed_line_can_be_pasted_into_a_shell() {
        for word in ["/home/a/ticket", "[::1]:4772", "/it's $HOME; `a` \"b\"\n/é"] {
            let echoed = Command::new("sh").arg("-c").arg(format!("printf %s {}", shell_word(word))).output().unwrap();
            assert_eq!(echoed.stdout, word.as_bytes());
        }
    }
}
