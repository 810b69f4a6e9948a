//! What runs unless `--exec` is given: a terminal first, and then the panel and the autostart entries.

use std::ffi::OsStr;
use std::path::PathBuf;
use std::process::Command;
use std::time::Duration;

use anyhow::{Context, Result};
use rustix::process::{Pid, Signal, WaitStatus};
use wayray_host::program;

use super::defaults::Defaults;
use super::{Programs, TERMINAL, autostart, exit_code};

/// The rest wait this long for the terminal's window, so as not to slow it down.
const TERMINAL_HEAD_START: Duration = Duration::from_secs(1);
/// Time for that window's first frame to be sent.
const FIRST_FRAME: Duration = Duration::from_millis(50);
/// A panel that fails sooner than this would only fail again.
const PANEL_TRIAL: Duration = Duration::from_secs(5);
/// An autostart entry of this name takes the panel's place.
const PANEL_ENTRY: &str = "wayray-panel.desktop";

#[derive(Default)]
pub struct DefaultDesktop {
    defaults: Option<Defaults>,
    /// When the panel and the autostart entries start.
    pub rest_due: Option<Duration>,
    pub panel: Option<Pid>,
    panel_started: Duration,
}

impl Programs {
    /// Before the WM starts, since it is the WM that runs the launcher.
    pub(super) fn prepare_default_desktop(&mut self, folder: PathBuf) {
        let written = Defaults::write(folder.clone()).with_context(|| format!("cannot write to {folder:?}"));
        match written.and_then(|defaults| Ok((defaults.config_folders()?, defaults))) {
            Ok((folders, defaults)) => {
                self.set_variable("XDG_CONFIG_DIRS", folders);
                self.desktop.defaults = Some(defaults);
            }
            Err(error) => tracing::warn!("the desktop will have no panel: {error:#}"),
        }
    }

    pub(super) fn start_default_desktop(&mut self, now: Duration) {
        let started = self.start_terminal().inspect_err(|error| tracing::warn!("the desktop starts empty: {error}"));
        self.desktop.rest_due = Some(now + if started.is_ok() { TERMINAL_HEAD_START } else { FIRST_FRAME });
    }

    pub fn finish_default_desktop(&mut self, now: Duration, has_window: impl FnOnce() -> bool) {
        let Some(due) = self.desktop.rest_due.take() else { return };
        if now < due {
            self.desktop.rest_due = Some(if has_window() { due.min(now + FIRST_FRAME) } else { due });
            return;
        }
        let entries = autostart::entries();
        if !entries.contains_key(OsStr::new(PANEL_ENTRY)) {
            self.start_panel(now);
        }
        for path in entries.values() {
            let started = autostart::command(path).and_then(|found| Ok(found.map(|it| self.spawn(it)).transpose()?));
            if let Err(error) = started {
                tracing::warn!("not starting {path:?}: {error:#}");
            }
        }
    }

    pub(super) fn panel_ended(&mut self, now: Duration, status: WaitStatus) {
        let requests = [Signal::TERM, Signal::INT, Signal::HUP, Signal::KILL].map(|signal| Some(signal.as_raw()));
        if exit_code(status) == 0 || requests.contains(&status.terminating_signal()) {
            return;
        }
        tracing::warn!("the panel has failed with status {}; run waybar in a terminal to see why", exit_code(status));
        if now - self.desktop.panel_started >= PANEL_TRIAL {
            self.start_panel(now);
        }
    }

    fn start_terminal(&self) -> Result<Pid> {
        let mut terminal = Command::new(program::find(TERMINAL)?);
        // It shares the server's log, which its start-up notes would swamp.
        terminal.arg("--log-level=error");
        Ok(self.spawn(terminal)?)
    }

    fn start_panel(&mut self, now: Duration) {
        let Some(defaults) = &self.desktop.defaults else { return };
        match defaults.panel().and_then(|panel| Ok(self.spawn(panel)?)) {
            Ok(pid) => (self.desktop.panel, self.desktop.panel_started) = (Some(pid), now),
            Err(error) => tracing::info!("the desktop has no panel: {error}"),
        }
    }
}
