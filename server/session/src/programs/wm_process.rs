//! The process of the session's own WM, and its replacement by `wayrayctl wm replace`, which tries another.

use std::path::Path;
use std::time::Duration;

use anyhow::{Result, ensure};
use rustix::process::{self, Pid, Signal, WaitStatus};
use wayray_host::process_tree::is_descendant;

use super::spawner::Spawner;
use super::supervisor::{Supervisor, SupervisorAction};
use super::{WmCommand, exit_code};

/// The shell around [`Supervisor`], which starts and kills as that says.
pub struct WmProcess {
    command: WmCommand,
    pid: Option<Pid>,
    supervisor: Supervisor,
    /// The administrator has fixed the WM, with `lock_wm`.
    is_locked: bool,
    /// The WM to go back to, while another is on trial.
    previous: Option<WmCommand>,
    /// The reason for which the last trial failed, until the script that asked for it has been told.
    trial_failure: Option<String>,
}

impl WmProcess {
    /// Returns the supervision of `command`. With `None`, no WM is ever started.
    pub fn new(command: Option<WmCommand>, is_locked: bool) -> Self {
        let supervisor = command.as_ref().map_or_else(Supervisor::off, |wm| Supervisor::new(!wm.is_standard()));
        let command = command.unwrap_or_else(WmCommand::standard);
        Self { command, pid: None, supervisor, is_locked, previous: None, trial_failure: None }
    }

    pub(super) fn pid(&self) -> Option<Pid> {
        self.pid
    }

    pub(super) fn is_on_first_try(&self) -> bool {
        self.supervisor.is_on_first_try()
    }

    pub(super) fn deadline(&self, has_wm: bool) -> Option<Duration> {
        self.supervisor.deadline(has_wm)
    }

    pub(super) fn advance(&mut self, now: Duration, has_wm: bool, spawner: &Spawner) {
        while let Some(action) = self.supervisor.poll(now, has_wm) {
            match action {
                SupervisorAction::Kill => {
                    if let Some(pid) = self.pid.take() {
                        // It fails only if the process has ended, and its id stays ours until it is reaped.
                        let _ = process::kill_process(pid, Signal::KILL);
                    }
                }
                SupervisorAction::Start => match spawner.spawn(self.command.command()) {
                    Ok(pid) => self.pid = Some(pid),
                    Err(error) => {
                        tracing::warn!("cannot start the window manager: {error}");
                        self.supervisor.handle_exit(now);
                    }
                },
                SupervisorAction::FallBack => {
                    let program = self.command.program();
                    tracing::warn!("the window manager {program:?} does not work; wayray-wm takes its place");
                    self.command = WmCommand::standard();
                }
                SupervisorAction::Revert => self.revert(),
                SupervisorAction::BackOff => {
                    tracing::warn!("wayray-wm keeps ending; the desktop carries on without it for a while");
                }
            }
        }
    }

    pub(super) fn handle_attached(&mut self) {
        if self.supervisor.handle_attached() {
            tracing::info!("the window manager has started again");
        }
    }

    pub(super) fn handle_exit(&mut self, now: Duration, status: WaitStatus) {
        self.pid = None;
        tracing::info!("the window manager has ended with status {}", exit_code(status));
        self.supervisor.handle_exit(now);
    }

    /// Returns whether a process may become the WM. Where that is locked, only our own may, or a descendant of it.
    pub(super) fn may_manage(&self, pid: Option<Pid>) -> bool {
        !self.is_locked || pid.zip(self.pid).is_some_and(|(pid, wm)| pid == wm || is_descendant(pid, wm))
    }

    /// Puts another WM on trial, as a shell in `folder` would find it.
    pub(super) fn replace(&mut self, command: &str, folder: &Path, now: Duration) -> Result<()> {
        ensure!(!self.is_locked, "your administrator has fixed the window manager; ask them to unset lock_wm");
        let is_on_trial = self.previous.is_some() || self.trial_failure.is_some();
        ensure!(!is_on_trial, "the window manager is being replaced already; try again");
        self.previous = Some(std::mem::replace(&mut self.command, WmCommand::typed_in(folder, command)?));
        tracing::info!("replacing the window manager with {:?}", self.command.program());
        self.supervisor.replace(now, self.pid.is_some());
        Ok(())
    }

    /// Returns the result of the trial once there is one. A WM that `has_managed` the desktop stays.
    pub(super) fn poll_replacement(&mut self, has_managed: bool) -> Option<Result<(), String>> {
        if let Some(failure) = self.trial_failure.take() {
            return Some(Err(failure));
        }
        if !has_managed || self.previous.is_none() {
            return None;
        }
        self.previous = None;
        self.supervisor.confirm(!self.command.is_standard());
        Some(Ok(()))
    }

    fn revert(&mut self) {
        let Some(previous) = self.previous.take() else { return };
        let failed = std::mem::replace(&mut self.command, previous);
        let failure = format!(
            "{:?} ended or hung before it had managed the desktop, so {:?} is back; see the desktop's log",
            failed.program(),
            self.command.program()
        );
        tracing::warn!("{failure}");
        self.trial_failure = Some(failure);
    }
}
