//! The programs that a session starts: its WM, and then either `--exec` or the default desktop.

mod autostart;
mod bus;
mod default_desktop;
mod defaults;
mod descendants;
pub mod desktop_entry;
mod files;
mod replacement;
mod supervisor;
pub mod wm_command;

use std::ffi::OsString;
use std::os::unix::process::CommandExt;
use std::path::PathBuf;
use std::process::{Command, ExitCode, Stdio};
use std::time::Duration;

use anyhow::{Context, Result};
use bus::Bus;
use default_desktop::DefaultDesktop;
use rustix::process::{self, Pid, Signal, WaitOptions, WaitStatus};
use supervisor::{Step, Supervisor};
pub use wm_command::WmCommand;

const DESKTOP_NAME: &str = "WayRay";
const TERMINAL: &str = "foot";
/// Programs wait this long for the WM, so that it is the WM that places their windows.
const WM_HEAD_START: Duration = Duration::from_secs(2);
const HOST_VARIABLES: [&str; 4] = ["DISPLAY", "WAYLAND_SOCKET", "SWAYSOCK", "I3SOCK"];
/// These lead to the services of another desktop of the same user.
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

pub struct Programs {
    socket_name: OsString,
    ipc_path: Option<PathBuf>,
    variables: Vec<(&'static str, OsString)>,
    bus: Option<Bus>,
    desktop: DefaultDesktop,
    wm: WmCommand,
    wm_pid: Option<Pid>,
    supervisor: Supervisor,
    pub replacement: replacement::Replacement,
    exec: Option<String>,
    exec_pid: Option<Pid>,
    started: bool,
    outcome: Option<Result<ExitCode>>,
}

impl Programs {
    /// A kiosk has no `wm`.
    pub fn new(
        wm: Option<WmCommand>,
        exec: Option<String>,
        socket_name: OsString,
        ipc_path: Option<PathBuf>,
    ) -> Result<Self> {
        if let Some(name) = exec.as_deref().and_then(missing_program) {
            anyhow::bail!("cannot find the program {name:?} that --exec names; install it or give its path");
        }
        // Programs that outlive their parents then stay ours to find, and to end.
        process::set_child_subreaper(Some(process::getpid()))?;
        let is_kiosk = wm.is_none();
        let mut programs = Self {
            socket_name,
            ipc_path,
            variables: Vec::new(),
            bus: None,
            desktop: DefaultDesktop::default(),
            supervisor: wm.as_ref().map_or_else(Supervisor::off, |wm| Supervisor::new(!wm.is_standard())),
            wm: wm.unwrap_or_else(WmCommand::standard),
            wm_pid: None,
            replacement: Default::default(),
            exec,
            exec_pid: None,
            started: false,
            outcome: None,
        };
        if !is_kiosk {
            programs.prepare_desktop();
        }
        Ok(programs)
    }

    /// For every program that starts from now on.
    pub fn set_variable(&mut self, name: &'static str, value: impl Into<OsString>) {
        self.variables.push((name, value.into()));
    }

    pub fn have_started(&self) -> bool {
        self.started
    }

    /// How the session ends, once it does.
    pub fn take_outcome(&mut self) -> Option<Result<ExitCode>> {
        self.outcome.take()
    }

    pub fn run(&self, command: &str) -> std::io::Result<()> {
        self.spawn(shell(command)).map(drop)
    }

    pub fn end_session(&mut self) {
        tracing::info!("the session ends, at its user's wish");
        self.outcome = Some(Ok(ExitCode::SUCCESS));
    }

    /// Some program has become the WM.
    pub fn wm_attached(&mut self) {
        if self.supervisor.attached() {
            tracing::info!("the window manager has started again");
        }
    }

    pub fn advance(&mut self, now: Duration, wm_is_bound: bool) {
        if let Err(error) = self.start_what_is_due(now, wm_is_bound) {
            self.outcome = Some(Err(error));
        }
    }

    pub fn deadline(&self, wm_is_bound: bool) -> Option<Duration> {
        let wm = self.supervisor.deadline(wm_is_bound);
        wm.into_iter().chain((!self.started).then_some(WM_HEAD_START)).chain(self.desktop.rest_due).min()
    }

    pub fn reap(&mut self, now: Duration) {
        while let Ok(Some((pid, status))) = process::wait(WaitOptions::NOHANG) {
            if self.exec_pid == Some(pid) {
                self.outcome = Some(Ok(self.exec_ended(status)));
            } else if self.wm_pid.take_if(|wm| *wm == pid).is_some() {
                tracing::info!("the window manager has ended with status {}", exit_code(status));
                self.supervisor.ended(now);
            } else if self.bus.as_ref().is_some_and(|bus| bus.daemon == Some(pid)) {
                self.bus_ended(status);
            } else if self.desktop.panel.take_if(|panel| *panel == pid).is_some() {
                self.panel_ended(now, status);
            }
        }
    }

    /// Its files go beside the Wayland socket, whose lock makes their names ours.
    fn prepare_desktop(&mut self) {
        let socket = PathBuf::from(std::env::var_os("XDG_RUNTIME_DIR").unwrap_or_default()).join(&self.socket_name);
        let bus_path = socket.with_extension("bus");
        // Even with no bus there, since programs that are given no address take the console's.
        self.set_variable("DBUS_SESSION_BUS_ADDRESS", bus::address(&bus_path));
        self.bus =
            Bus::bind(bus_path).inspect_err(|error| tracing::warn!("the desktop has no session bus: {error}")).ok();
        if self.exec.is_none() {
            self.prepare_default_desktop(socket.with_extension("defaults"));
        }
    }

    fn start_what_is_due(&mut self, now: Duration, wm_is_bound: bool) -> Result<()> {
        while let Some(step) = self.supervisor.poll(now, wm_is_bound) {
            self.supervise(step, now);
        }
        if self.started || (self.supervisor.is_on_first_try() && now < WM_HEAD_START) {
            return Ok(());
        }
        self.started = true;
        if let Some(exec) = &self.exec {
            self.exec_pid = Some(self.spawn(shell(exec)).context("cannot start /bin/sh")?);
        } else {
            self.start_default_desktop(now);
        }
        Ok(())
    }

    fn supervise(&mut self, step: Step, now: Duration) {
        match step {
            Step::Kill => {
                // It fails only if the process has ended, and its id stays ours until it is reaped.
                let _ = self.wm_pid.take().map(|pid| process::kill_process(pid, Signal::KILL));
            }
            Step::Start => match self.spawn(self.wm.command()) {
                Ok(pid) => self.wm_pid = Some(pid),
                Err(error) => {
                    tracing::warn!("cannot start the window manager: {error}");
                    self.supervisor.ended(now);
                }
            },
            Step::StandIn => {
                tracing::warn!("the window manager {:?} does not work; wayray-wm takes its place", self.wm.program);
                self.wm = WmCommand::standard();
            }
            Step::Revert => self.revert_wm(),
            Step::Rest => tracing::warn!("wayray-wm keeps ending; the desktop carries on without it for a while"),
        }
    }

    fn spawn(&self, mut command: Command) -> std::io::Result<Pid> {
        for name in HOST_VARIABLES.iter().chain(&HOST_SERVICES) {
            command.env_remove(name);
        }
        command.envs(self.variables.iter().cloned());
        command.envs(self.ipc_path.iter().flat_map(|path| [("SWAYSOCK", path), ("I3SOCK", path)]));
        command.env("WAYLAND_DISPLAY", &self.socket_name).env("XDG_SESSION_TYPE", "wayland");
        command.env("XDG_CURRENT_DESKTOP", DESKTOP_NAME).stdin(Stdio::null()).process_group(0);
        wayray_host::descriptors::restore_limit(&mut command);
        // SAFETY: the closure makes one system call, and neither allocates nor locks.
        unsafe { command.pre_exec(|| Ok(process::set_parent_process_death_signal(Some(Signal::TERM))?)) };
        Ok(Pid::from_child(&command.spawn()?))
    }

    fn exec_ended(&self, status: WaitStatus) -> ExitCode {
        let (command, code) = (self.exec.as_deref().unwrap_or_default(), exit_code(status));
        match code {
            0 => tracing::info!("the session ends, since its command has"),
            126 => tracing::error!("cannot run {command:?}: make the program executable"),
            127 => tracing::error!("cannot run {command:?}: the program is not found; install it or give its path"),
            _ => tracing::warn!("the session ends, since {command:?} has ended with status {code}"),
        }
        ExitCode::from(code)
    }
}

impl Drop for Programs {
    fn drop(&mut self) {
        descendants::end_all();
    }
}

fn shell(command: &str) -> Command {
    let mut shell = Command::new("/bin/sh");
    shell.arg("-c").arg(command);
    shell
}

/// As a shell reports it.
fn exit_code(status: WaitStatus) -> u8 {
    status.exit_status().or(status.terminating_signal().map(|signal| 128 + signal)).unwrap_or(1) as u8
}

/// The program of a plain command, if the shell knows of none by that name. Any other command is left to the shell.
fn missing_program(command: &str) -> Option<&str> {
    let name = command.split_whitespace().next().filter(|_| !command.contains(['|', '&', ';', '(', '\n']))?;
    let plain = name.chars().all(|c| c.is_alphanumeric() || "/._+-".contains(c));
    let look_up = || Command::new("/bin/sh").args(["-c", "command -v -- \"$0\"", name]).output();
    (plain && look_up().is_ok_and(|found| !found.status.success())).then_some(name)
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
