//! Starts a program in the session's environment.

use std::ffi::OsString;
use std::io;
use std::os::unix::process::CommandExt;
use std::path::PathBuf;
use std::process::{Command, Stdio};

use rustix::process::{self, Pid, Signal};

use super::DESKTOP_NAME;

/// The variables that lead to the display of the desktop in which the server was started.
const HOST_VARIABLES: [&str; 4] = ["DISPLAY", "WAYLAND_SOCKET", "SWAYSOCK", "I3SOCK"];
/// The variables that lead to the services of another desktop of the same user.
const HOST_SERVICES: [&str; 8] = [
    "AT_SPI_BUS_ADDRESS",
    "DBUS_SESSION_BUS_ADDRESS",
    "DBUS_SESSION_BUS_PID",
    "DBUS_STARTER_ADDRESS",
    "DBUS_STARTER_BUS_TYPE",
    "GNOME_TERMINAL_SCREEN",
    "GNOME_TERMINAL_SERVICE",
    "SESSION_MANAGER",
];

/// The environment that the session's programs start in.
pub struct Spawner {
    socket_name: OsString,
    ipc_path: Option<PathBuf>,
    variables: Vec<(&'static str, OsString)>,
}

impl Spawner {
    pub fn new(socket_name: OsString, ipc_path: Option<PathBuf>) -> Self {
        Self { socket_name, ipc_path, variables: Vec::new() }
    }

    /// Sets an environment variable for every program that starts from here on.
    pub fn set_variable(&mut self, name: &'static str, value: impl Into<OsString>) {
        self.variables.push((name, value.into()));
    }

    /// Starts a program in a process group of its own. It gets SIGTERM if the session dies.
    pub fn spawn(&self, mut command: Command) -> io::Result<Pid> {
        for name in HOST_VARIABLES.iter().chain(&HOST_SERVICES) {
            command.env_remove(name);
        }
        command.envs(self.variables.iter().cloned());
        if let Some(path) = &self.ipc_path {
            command.env("SWAYSOCK", path).env("I3SOCK", path);
        }
        command.env("WAYLAND_DISPLAY", &self.socket_name).env("XDG_SESSION_TYPE", "wayland");
        command.env("XDG_CURRENT_DESKTOP", DESKTOP_NAME).stdin(Stdio::null()).process_group(0);
        wayray_host::descriptors::restore_limit(&mut command);
        // SAFETY: the closure makes one system call, and neither allocates nor locks.
        unsafe { command.pre_exec(|| Ok(process::set_parent_process_death_signal(Some(Signal::TERM))?)) };
        Ok(Pid::from_child(&command.spawn()?))
    }
}
