//! The programs that a session starts: its WM, and then either `--exec` or the default desktop.

mod descendants;

use std::collections::VecDeque;
use std::ffi::OsString;
use std::os::unix::process::CommandExt;
use std::path::PathBuf;
use std::process::{Command, ExitCode, Stdio};
use std::time::Duration;

use anyhow::{Context, Result};
use rustix::process::{self, Pid, Signal, WaitOptions, WaitStatus};
use wayray_host::program;

const TERMINAL: &str = "foot";
/// Programs wait this long for the WM, so that it is the WM that places their windows.
const WM_HEAD_START: Duration = Duration::from_secs(2);
const WM_RESTART_DELAY: Duration = Duration::from_millis(100);
const MAX_WM_EXITS: usize = 5;
const WM_EXIT_MEMORY: Duration = Duration::from_secs(60);
const HOST_VARIABLES: [&str; 4] = ["DISPLAY", "WAYLAND_SOCKET", "SWAYSOCK", "I3SOCK"];

enum Wm {
    /// To be started at this time, or later if another WM has taken its place.
    Due(Duration),
    Running(Pid),
    GivenUp,
}

pub struct Programs {
    socket_name: OsString,
    wm_program: PathBuf,
    wm_arguments: String,
    wm: Wm,
    wm_exits: VecDeque<Duration>,
    wm_is_restarting: bool,
    exec: Option<String>,
    exec_pid: Option<Pid>,
    started: bool,
    outcome: Option<Result<ExitCode>>,
}

impl Programs {
    /// A kiosk has no `wm`.
    pub fn new(wm: Option<&str>, exec: Option<String>, socket_name: OsString) -> Result<Self> {
        let words = wm.map(|wm| if program::find(wm).is_ok() { (wm, "") } else { first_word(wm) });
        let wm_program = words.map(|(name, _)| program::find(name)).transpose();
        let wm_program = wm_program.context("the window manager is missing")?.unwrap_or_default();
        if let Some(name) = exec.as_deref().and_then(missing_program) {
            anyhow::bail!("cannot find the program {name:?} that --exec names; install it or give its path");
        }
        // Programs that outlive their parents then stay ours to find, and to end.
        process::set_child_subreaper(Some(process::getpid()))?;
        Ok(Self {
            socket_name,
            wm_program,
            wm_arguments: words.unwrap_or_default().1.into(),
            wm: if wm.is_some() { Wm::Due(Duration::ZERO) } else { Wm::GivenUp },
            wm_exits: VecDeque::new(),
            wm_is_restarting: false,
            exec,
            exec_pid: None,
            started: false,
            outcome: None,
        })
    }

    pub fn have_started(&self) -> bool {
        self.started
    }

    /// How the session ends, once it does.
    pub fn take_outcome(&mut self) -> Option<Result<ExitCode>> {
        self.outcome.take()
    }

    pub fn advance(&mut self, now: Duration, wm_is_bound: bool) {
        if let Err(error) = self.start_what_is_due(now, wm_is_bound) {
            self.outcome = Some(Err(error));
        }
    }

    pub fn deadline(&self, wm_is_bound: bool) -> Option<Duration> {
        let wm = if let (Wm::Due(time), false) = (&self.wm, wm_is_bound) { Some(*time) } else { None };
        wm.into_iter().chain((!self.started).then_some(WM_HEAD_START)).min()
    }

    pub fn reap(&mut self, now: Duration) {
        while let Ok(Some((pid, status))) = process::wait(WaitOptions::NOHANG) {
            if self.exec_pid == Some(pid) {
                self.outcome = Some(Ok(self.exec_ended(status)));
            } else if matches!(self.wm, Wm::Running(wm) if wm == pid) {
                self.wm_ended(status, now);
            }
        }
    }

    fn start_what_is_due(&mut self, now: Duration, wm_is_bound: bool) -> Result<()> {
        if matches!(self.wm, Wm::Due(time) if now >= time) && !wm_is_bound {
            let mut shell = Command::new("/bin/sh");
            shell.arg("-c").arg(format!("exec \"$0\" {}", self.wm_arguments)).arg(&self.wm_program);
            match self.spawn(shell) {
                Ok(pid) => (self.wm, self.wm_is_restarting) = (Wm::Running(pid), !self.wm_exits.is_empty()),
                Err(error) => {
                    tracing::warn!("cannot start the window manager: {error}");
                    self.wm = Wm::GivenUp;
                }
            }
        }
        if wm_is_bound && std::mem::take(&mut self.wm_is_restarting) {
            tracing::info!("the window manager has started again");
        }
        let wm_is_coming = !wm_is_bound && !matches!(self.wm, Wm::GivenUp) && self.wm_exits.is_empty();
        if self.started || (wm_is_coming && now < WM_HEAD_START) {
            return Ok(());
        }
        self.started = true;
        if let Some(exec) = &self.exec {
            let mut shell = Command::new("/bin/sh");
            shell.arg("-c").arg(exec);
            self.exec_pid = Some(self.spawn(shell).context("cannot start /bin/sh")?);
        } else if let Err(error) = self.start_terminal() {
            tracing::warn!("the desktop starts empty: {error}");
        }
        Ok(())
    }

    fn start_terminal(&self) -> Result<Pid> {
        let mut terminal = Command::new(program::find(TERMINAL)?);
        // It shares the server's log, which its start-up notes would swamp.
        terminal.arg("--log-level=error");
        Ok(self.spawn(terminal)?)
    }

    fn spawn(&self, mut command: Command) -> std::io::Result<Pid> {
        for name in HOST_VARIABLES {
            command.env_remove(name);
        }
        command.env("WAYLAND_DISPLAY", &self.socket_name).env("XDG_SESSION_TYPE", "wayland");
        command.env("XDG_CURRENT_DESKTOP", "WayRay").stdin(Stdio::null()).process_group(0);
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

    fn wm_ended(&mut self, status: WaitStatus, now: Duration) {
        self.wm_exits.retain(|&time| now - time < WM_EXIT_MEMORY);
        self.wm_exits.push_back(now);
        if self.wm_exits.len() < MAX_WM_EXITS {
            tracing::info!("the window manager has ended with status {}", exit_code(status));
            self.wm = Wm::Due(now + WM_RESTART_DELAY);
        } else {
            tracing::warn!("the window manager {:?} keeps ending; the desktop carries on without it", self.wm_program);
            self.wm = Wm::GivenUp;
        }
    }
}

impl Drop for Programs {
    fn drop(&mut self) {
        descendants::end_all();
    }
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

/// A command's program, which may be in quotes, and the rest of it.
fn first_word(command: &str) -> (&str, &str) {
    let command = command.trim();
    let quoted = ['\'', '"'].into_iter().find_map(|quote| command.strip_prefix(quote)?.split_once(quote));
    quoted.or_else(|| command.split_once(char::is_whitespace)).unwrap_or((command, ""))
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

    #[test]
    fn a_command_is_split_after_its_program() {
        assert_eq!(first_word(" canoe "), ("canoe", ""));
        assert_eq!(first_word("python3 'my wm.py'"), ("python3", "'my wm.py'"));
        assert_eq!(first_word("'/opt/my wm/run' -v"), ("/opt/my wm/run", " -v"));
    }
}
