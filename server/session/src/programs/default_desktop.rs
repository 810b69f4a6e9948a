//! What runs unless `--exec` is given: a terminal first, and then the panel and the autostart entries.

use std::ffi::OsStr;
use std::path::{Path, PathBuf};
use std::process::Command;
use std::time::Duration;

use anyhow::{Context, Result};
use rustix::process::{Pid, Signal, WaitStatus};
use wayray_host::program;

use super::defaults::DefaultConfigs;
use super::spawner::Spawner;
use super::{TERMINAL, autostart, exit_code};

/// The longest that the other programs wait for the terminal's window, so as not to slow it down.
const TERMINAL_HEAD_START: Duration = Duration::from_secs(1);
/// The time allowed for that window's first frame to be sent.
const FIRST_FRAME_DELAY: Duration = Duration::from_millis(50);
/// A panel that fails sooner than this would only fail again, and is not restarted.
const MIN_PANEL_UPTIME: Duration = Duration::from_secs(5);
/// An autostart entry of this name takes the panel's place.
const PANEL_ENTRY: &str = "wayray-panel.desktop";

#[derive(Default)]
pub struct DefaultDesktop {
    configs: Option<DefaultConfigs>,
    /// The time at which the panel and the autostart entries start.
    rest_due: Option<Duration>,
    panel: Option<Pid>,
    panel_started: Duration,
}

impl DefaultDesktop {
    /// Writes our settings to `folder`. Call it before the WM starts, since it is the WM that runs the launcher.
    pub fn prepare(&mut self, folder: PathBuf, spawner: &mut Spawner) {
        let written = DefaultConfigs::write(folder.clone()).with_context(|| format!("cannot write to {folder:?}"));
        match written.and_then(|configs| Ok((configs.config_folders()?, configs))) {
            Ok((folders, configs)) => {
                spawner.set_variable("XDG_CONFIG_DIRS", folders);
                self.configs = Some(configs);
            }
            Err(error) => tracing::warn!("the desktop will have no panel: {error:#}"),
        }
    }

    pub fn deadline(&self) -> Option<Duration> {
        self.rest_due
    }

    pub fn panel_pid(&self) -> Option<Pid> {
        self.panel
    }

    pub fn start_terminal(&mut self, now: Duration, spawner: &Spawner) {
        let delay = match spawn_terminal(spawner) {
            Ok(_) => TERMINAL_HEAD_START,
            Err(error) => {
                tracing::warn!("the desktop starts empty: {error}");
                FIRST_FRAME_DELAY
            }
        };
        self.rest_due = Some(now + delay);
    }

    /// Starts the panel and the autostart entries if their time has come. A first window brings that time forward.
    pub fn start_rest_if_due(&mut self, now: Duration, has_window: impl FnOnce() -> bool, spawner: &Spawner) {
        let Some(due) = self.rest_due.take() else { return };
        if now < due {
            self.rest_due = Some(if has_window() { due.min(now + FIRST_FRAME_DELAY) } else { due });
            return;
        }
        let entries = autostart::entries();
        if !entries.contains_key(OsStr::new(PANEL_ENTRY)) {
            self.start_panel(now, spawner);
        }
        for path in entries.values() {
            if let Err(error) = spawn_entry(path, spawner) {
                tracing::warn!("not starting {path:?}: {error:#}");
            }
        }
    }

    /// Restarts a panel that has failed after a steady run. One that was told to end stays ended.
    pub fn handle_panel_exit(&mut self, now: Duration, status: WaitStatus, spawner: &Spawner) {
        self.panel = None;
        let requests = [Signal::TERM, Signal::INT, Signal::HUP, Signal::KILL].map(|signal| Some(signal.as_raw()));
        if exit_code(status) == 0 || requests.contains(&status.terminating_signal()) {
            return;
        }
        tracing::warn!("the panel has failed with status {}; run waybar in a terminal to see why", exit_code(status));
        if now - self.panel_started >= MIN_PANEL_UPTIME {
            self.start_panel(now, spawner);
        }
    }

    fn start_panel(&mut self, now: Duration, spawner: &Spawner) {
        let Some(configs) = &self.configs else { return };
        match configs.panel_command().and_then(|panel| Ok(spawner.spawn(panel)?)) {
            Ok(pid) => {
                self.panel = Some(pid);
                self.panel_started = now;
            }
            Err(error) => tracing::info!("the desktop has no panel: {error}"),
        }
    }
}

fn spawn_terminal(spawner: &Spawner) -> Result<Pid> {
    let mut terminal = Command::new(program::find(TERMINAL)?);
    // It shares the server's log, which its start-up notes would swamp.
    terminal.arg("--log-level=error");
    Ok(spawner.spawn(terminal)?)
}

fn spawn_entry(path: &Path, spawner: &Spawner) -> Result<()> {
    if let Some(command) = autostart::command(path)? {
        spawner.spawn(command)?;
    }
    Ok(())
}
