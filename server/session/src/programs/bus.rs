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

use super::{Programs, exit_code};

/// Moves the socket from standard output to where `LISTEN_FDS` has it.
const ACTIVATE: &str =
    r#"LISTEN_FDS=1 LISTEN_PID=$$ exec "$0" --session --address=systemd: --nofork --nopidfile --nosyslog 3>&1 >&2"#;
const MAX_STARTS: u32 = 10;

pub struct Bus {
    path: PathBuf,
    socket: UnixListener,
    pub(super) daemon: Option<Pid>,
    starts: u32,
}

impl Bus {
    pub fn bind(path: PathBuf) -> io::Result<Self> {
        // If one is left that cannot be removed, binding says so.
        let _ = fs::remove_file(&path);
        let bus = Self { socket: UnixListener::bind(&path)?, path, daemon: None, starts: 0 };
        fs::set_permissions(&bus.path, Permissions::from_mode(0o600))?;
        bus.socket.set_nonblocking(true)?;
        Ok(bus)
    }

    fn is_wanted(&self) -> bool {
        let waiting = || poll(&mut [PollFd::new(&self.socket, PollFlags::IN)], Some(&Timespec::default())) == Ok(1);
        self.daemon.is_none() && waiting()
    }

    fn command(&mut self) -> Result<Command> {
        self.starts += 1;
        anyhow::ensure!(self.starts <= MAX_STARTS, "dbus-daemon keeps ending; log in again");
        let mut shell = Command::new("/bin/sh");
        shell.args(["-c", ACTIVATE]).arg(program::find("dbus-daemon")?);
        shell.stdout(OwnedFd::from(self.socket.try_clone()?));
        Ok(shell)
    }
}

impl Drop for Bus {
    /// Programs then fail at once to reach the bus, instead of waiting for it.
    fn drop(&mut self) {
        // Nothing more can be done for a socket that will not go.
        let _ = fs::remove_file(&self.path);
        while self.socket.accept().is_ok() {}
    }
}

/// As `DBUS_SESSION_BUS_ADDRESS` has it.
pub fn address(path: &Path) -> String {
    let escape = |&byte: &u8| match byte {
        b'/' | b'.' | b'-' | b'_' => char::from(byte).to_string(),
        _ if byte.is_ascii_alphanumeric() => char::from(byte).to_string(),
        _ => format!("%{byte:02x}"),
    };
    format!("unix:path={}", path.as_os_str().as_bytes().iter().map(escape).collect::<String>())
}

impl Programs {
    /// Call [`Self::serve_bus`] for each connection that comes to it.
    pub fn bus_socket(&self) -> io::Result<Option<UnixListener>> {
        self.bus.as_ref().map(|bus| bus.socket.try_clone()).transpose()
    }

    pub fn serve_bus(&mut self) {
        let Some(mut bus) = self.bus.take_if(|bus| bus.is_wanted()) else { return };
        match bus.command().and_then(|command| Ok(self.spawn(command)?)) {
            Ok(pid) => {
                bus.daemon = Some(pid);
                self.bus = Some(bus);
            }
            Err(error) => tracing::warn!("the desktop has no session bus: {error}"),
        }
    }

    pub(super) fn bus_ended(&mut self, status: WaitStatus) {
        if status.exit_status().is_some_and(|code| code != 0) {
            tracing::warn!("the desktop has no session bus: dbus-daemon has failed with status {}", exit_code(status));
            self.bus = None;
        }
        self.bus.iter_mut().for_each(|bus| bus.daemon = None);
        self.serve_bus();
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_path_cannot_add_to_the_address() {
        assert_eq!(address(Path::new("/tmp/é a;b,c=%/w-0.bus")), "unix:path=/tmp/%c3%a9%20a%3bb%2cc%3d%25/w-0.bus");
    }
}
