//! The programs that a session starts: its WM, and then either `--exec` or the default desktop.

mod autostart;
mod bus;
mod default_desktop;
mod defaults;
mod descendants;
pub mod desktop_entry;
mod files;
mod spawner;
mod supervisor;
pub mod wm_command;
mod wm_process;

use std::ffi::OsString;
use std::io;
use std::os::unix::net::UnixListener;
use std::path::{Path, PathBuf};
use std::process::{Command, ExitCode};
use std::time::Duration;

use anyhow::{Context, Result};
use rustix::process::{self, Pid, WaitOptions, WaitStatus};

use self::bus::SessionBus;
use self::default_desktop::DefaultDesktop;
use self::spawner::Spawner;
pub use self::wm_command::WmCommand;
pub use self::wm_process::WmProcess;
use crate::mode::Mode;

const DESKTOP_NAME: &str = "WayRay";
const TERMINAL: &str = "foot";
/// The longest that programs wait for the WM, so that it is the WM that places their windows.
const WM_HEAD_START: Duration = Duration::from_secs(2);

/// The session's child processes. Dropping this ends them, and all their descendants.
pub struct SessionPrograms {
    spawner: Spawner,
    bus: SessionBus,
    default_desktop: DefaultDesktop,
    wm: WmProcess,
    exec: Option<String>,
    exec_pid: Option<Pid>,
    /// The program of `--exec`, or else the default desktop, has been started.
    started: bool,
    exit: Option<Result<ExitCode>>,
}

impl SessionPrograms {
    /// Prepares to start the programs. Their files go beside the Wayland socket, whose lock makes the names ours.
    pub fn new(
        mode: Mode,
        wm: WmProcess,
        exec: Option<String>,
        socket_name: OsString,
        ipc_path: Option<PathBuf>,
    ) -> Result<Self> {
        if let Some(name) = exec.as_deref().and_then(missing_program) {
            anyhow::bail!("cannot find the program {name:?} that --exec names; install it or give its path");
        }
        // Programs that outlive their parents then stay ours to find, and to end.
        process::set_child_subreaper(Some(process::getpid()))?;
        let socket = PathBuf::from(std::env::var_os("XDG_RUNTIME_DIR").unwrap_or_default()).join(&socket_name);
        let mut spawner = Spawner::new(socket_name, ipc_path);
        let mut bus = SessionBus::default();
        if mode.has_session_bus() {
            bus.listen(socket.with_extension("bus"), &mut spawner);
        }
        let mut default_desktop = DefaultDesktop::default();
        if exec.is_none() {
            default_desktop.prepare(socket.with_extension("defaults"), &mut spawner);
        }
        Ok(Self { spawner, bus, default_desktop, wm, exec, exec_pid: None, started: false, exit: None })
    }

    /// Sets an environment variable for every program that starts from here on.
    pub fn set_variable(&mut self, name: &'static str, value: OsString) {
        self.spawner.set_variable(name, value);
    }

    /// Returns whether the program of `--exec`, or else the default desktop, has been started.
    pub fn have_started(&self) -> bool {
        self.started
    }

    /// Takes the result with which the session ends, once it is to end.
    pub fn take_exit(&mut self) -> Option<Result<ExitCode>> {
        self.exit.take()
    }

    /// Starts a command with `sh -c`.
    pub fn run(&self, command: &str) -> io::Result<()> {
        self.spawner.spawn(shell(command))?;
        Ok(())
    }

    pub fn end_session(&mut self) {
        tracing::info!("the session ends, at its user's request");
        self.exit = Some(Ok(ExitCode::SUCCESS));
    }

    /// Notes that some program has become the WM.
    pub fn handle_wm_attached(&mut self) {
        self.wm.handle_attached();
    }

    /// Returns whether the process with this id may become the WM.
    pub fn may_manage(&self, pid: Option<Pid>) -> bool {
        self.wm.may_manage(pid)
    }

    /// Tries another WM. The caller must retire the one in charge, and then call [`Self::poll_replacement`].
    pub fn replace_wm(&mut self, command: &str, folder: &Path, now: Duration) -> Result<()> {
        self.wm.replace(command, folder, now)
    }

    /// Returns how the replacement of the WM has gone, or `None` while it is too early to say.
    pub fn poll_replacement(&mut self, has_managed: bool) -> Option<Result<(), String>> {
        self.wm.poll_replacement(has_managed)
    }

    /// Returns a copy of the session bus's socket. Call [`Self::serve_bus`] for each connection that comes to it.
    pub fn bus_socket(&self) -> io::Result<Option<UnixListener>> {
        self.bus.socket()
    }

    /// Starts dbus-daemon, if a program waits for it.
    pub fn serve_bus(&mut self) {
        self.bus.start_if_wanted(&self.spawner);
    }

    /// Starts the WM when that is due, and the first program once the WM has had its head start.
    pub fn advance(&mut self, now: Duration, has_wm: bool) {
        self.wm.advance(now, has_wm, &self.spawner);
        if self.started || (self.wm.is_on_first_try() && now < WM_HEAD_START) {
            return;
        }
        self.started = true;
        match &self.exec {
            Some(exec) => match self.spawner.spawn(shell(exec)).context("cannot start /bin/sh") {
                Ok(pid) => self.exec_pid = Some(pid),
                Err(error) => self.exit = Some(Err(error)),
            },
            None => self.default_desktop.start_terminal(now, &self.spawner),
        }
    }

    /// Starts the panel and the autostart entries, once the terminal has a window or has had its head start.
    pub fn finish_default_desktop(&mut self, now: Duration, has_window: impl FnOnce() -> bool) {
        self.default_desktop.start_rest_if_due(now, has_window, &self.spawner);
    }

    pub fn deadline(&self, has_wm: bool) -> Option<Duration> {
        let first_program = (!self.started).then_some(WM_HEAD_START);
        [self.wm.deadline(has_wm), first_program, self.default_desktop.deadline()].into_iter().flatten().min()
    }

    /// Reaps every child that has ended, and acts on the end of those that it knows.
    pub fn reap(&mut self, now: Duration) {
        while let Ok(Some((pid, status))) = process::wait(WaitOptions::NOHANG) {
            if self.exec_pid == Some(pid) {
                self.exit = Some(Ok(self.report_exec_exit(status)));
            } else if self.wm.pid() == Some(pid) {
                self.wm.handle_exit(now, status);
            } else if self.bus.pid() == Some(pid) {
                self.bus.handle_exit(status, &self.spawner);
            } else if self.default_desktop.panel_pid() == Some(pid) {
                self.default_desktop.handle_panel_exit(now, status, &self.spawner);
            }
        }
    }

    /// Logs the end of `--exec`'s command, and returns its status as the session's own.
    fn report_exec_exit(&self, status: WaitStatus) -> ExitCode {
        let command = self.exec.as_deref().unwrap_or_default();
        let code = exit_code(status);
        match code {
            0 => tracing::info!("the session ends, since its command has"),
            126 => tracing::error!("cannot run {command:?}: make the program executable"),
            127 => tracing::error!("cannot run {command:?}: the program is not found; install it or give its path"),
            _ => tracing::warn!("the session ends, since {command:?} has ended with status {code}"),
        }
        ExitCode::from(code)
    }
}

impl Drop for SessionPrograms {
    fn drop(&mut self) {
        descendants::end_all();
    }
}

fn shell(command: &str) -> Command {
    let mut shell = Command::new("/bin/sh");
    shell.arg("-c").arg(command);
    shell
}

/// Returns a child's status as a shell reports it.
fn exit_code(status: WaitStatus) -> u8 {
    status.exit_status().or(status.terminating_signal().map(|signal| 128 + signal)).unwrap_or(1) as u8
}

/// Returns the program of a plain command, if the shell knows of none by that name. Other commands are left to the
/// shell.
fn missing_program(command: &str) -> Option<&str> {
    let name = command.split_whitespace().next()?;
    let is_compound = command.contains(['|', '&', ';', '(', '\n']);
    if is_compound || !name.chars().all(|c| c.is_alphanumeric() || "/._+-".contains(c)) {
        return None;
    }
    let found = Command::new("/bin/sh").args(["-c", "command -v -- \"$0\"", name]).output().ok()?;
    (!found.status.success()).then_some(name)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn only_a_plain_command_is_judged_before_it_runs() {
        assert_eq!(missing_program(" no-such-editor -n 'a b'"), Some("no-such-editor"));
        for command in ["sleep 1", "exec sleep 1", "A=1 sleep 1", "$SHELL", "no-such-editor || sleep 1", "# note", ""] {
            assert_eq!(missing_program(command), None, "{command}");
        }
    }
}
