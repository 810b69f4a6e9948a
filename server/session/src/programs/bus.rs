//! The desktop's own session bus. The user's shared one would open windows wherever it was started, as at the console.
//!
//! The session makes the socket, and dbus-daemon starts when the first program connects.

use std::fs::{self, Permissions};
use std::io;
use std::os::fd::OwnedFd;
use std::os::unix::ffi::OsStrExt;
use std::os::unix::fs::PermissionsExt;
use std::os::unix::net::UnixListener;
use std::path::{Path, PathBuf};
use std::process::Command;

use anyhow::Result;
use rustix::event::{PollFd, PollFlags, Timespec, poll};
use rustix::process::{Pid, WaitStatus};
use wayray_host::program;

use super::exit_code;
use super::spawner::Spawner;

/// The script that starts dbus-daemon. It moves the socket from standard output to where `LISTEN_FDS` has it.
const ACTIVATE: &str =
    r#"LISTEN_FDS=1 LISTEN_PID=$$ exec "$0" --session --address=systemd: --nofork --nopidfile --nosyslog 3>&1 >&2"#;
const MAX_STARTS: u32 = 10;

#[derive(Default)]
pub struct SessionBus {
    /// The listening socket, or `None` if the desktop has no bus.
    socket: Option<BusSocket>,
    daemon: Option<Pid>,
    starts: u32,
}

impl SessionBus {
    /// Listens at `path`, and gives that address to the session's programs.
    pub fn listen(&mut self, path: PathBuf, spawner: &mut Spawner) {
        // They get it even with no bus there, since programs that are given no address take the console's.
        spawner.set_variable("DBUS_SESSION_BUS_ADDRESS", address(&path));
        match BusSocket::bind(path) {
            Ok(socket) => self.socket = Some(socket),
            Err(error) => tracing::warn!("the desktop has no session bus: {error}"),
        }
    }

    /// Returns a copy of the listening socket, if there is one.
    pub fn socket(&self) -> io::Result<Option<UnixListener>> {
        self.socket.as_ref().map(|socket| socket.listener.try_clone()).transpose()
    }

    pub fn pid(&self) -> Option<Pid> {
        self.daemon
    }

    /// Starts dbus-daemon if it is not running and a connection waits. If that fails, the socket is closed for good.
    pub fn start_if_wanted(&mut self, spawner: &Spawner) {
        let Some(socket) = &self.socket else { return };
        if self.daemon.is_some() || !socket.has_waiting_connection() {
            return;
        }
        self.starts += 1;
        match socket.start_daemon(self.starts, spawner) {
            Ok(pid) => self.daemon = Some(pid),
            Err(error) => {
                tracing::warn!("the desktop has no session bus: {error}");
                self.socket = None;
            }
        }
    }

    pub fn handle_exit(&mut self, status: WaitStatus, spawner: &Spawner) {
        if status.exit_status().is_some_and(|code| code != 0) {
            tracing::warn!("the desktop has no session bus: dbus-daemon has failed with status {}", exit_code(status));
            self.socket = None;
        }
        self.daemon = None;
        self.start_if_wanted(spawner);
    }
}

struct BusSocket {
    path: PathBuf,
    listener: UnixListener,
}

impl BusSocket {
    fn bind(path: PathBuf) -> io::Result<Self> {
        // If one is left that cannot be removed, binding says so.
        let _ = fs::remove_file(&path);
        let socket = Self { listener: UnixListener::bind(&path)?, path };
        fs::set_permissions(&socket.path, Permissions::from_mode(0o600))?;
        socket.listener.set_nonblocking(true)?;
        Ok(socket)
    }

    fn has_waiting_connection(&self) -> bool {
        poll(&mut [PollFd::new(&self.listener, PollFlags::IN)], Some(&Timespec::default())) == Ok(1)
    }

    /// Starts dbus-daemon on this socket, unless `attempt` is one too many.
    fn start_daemon(&self, attempt: u32, spawner: &Spawner) -> Result<Pid> {
        anyhow::ensure!(attempt <= MAX_STARTS, "dbus-daemon keeps ending; log in again");
        let mut shell = Command::new("/bin/sh");
        shell.args(["-c", ACTIVATE]).arg(program::find("dbus-daemon")?);
        shell.stdout(OwnedFd::from(self.listener.try_clone()?));
        Ok(spawner.spawn(shell)?)
    }
}

impl Drop for BusSocket {
    /// Removes the socket and refuses those who wait, so that programs fail at once instead of waiting for the bus.
    fn drop(&mut self) {
        // Nothing more can be done for a socket that will not go.
        let _ = fs::remove_file(&self.path);
        while self.listener.accept().is_ok() {}
    }
}

/// Returns a socket's address, as `DBUS_SESSION_BUS_ADDRESS` has it.
fn address(path: &Path) -> String {
    let escape = |&byte: &u8| match byte {
        b'/' | b'.' | b'-' | b'_' => char::from(byte).to_string(),
        _ if byte.is_ascii_alphanumeric() => char::from(byte).to_string(),
        _ => format!("%{byte:02x}"),
    };
    format!("unix:path={}", path.as_os_str().as_bytes().iter().map(escape).collect::<String>())
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_path_cannot_add_to_the_address() {
        assert_eq!(address(Path::new("/tmp/é a;b,c=%/w-0.bus")), "unix:path=/tmp/%c3%a9%20a%3bb%2cc%3d%25/w-0.bus");
    }
}
