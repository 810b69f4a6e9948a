//! `wayrayctl wm replace`: another WM is tried, and stays if it works.

use std::path::Path;
use std::time::Duration;

use anyhow::{Result, ensure};
use rustix::process::Pid;
use wayray_host::process_tree::is_descendant;

use super::{Programs, WmCommand};

#[derive(Default)]
pub struct Replacement {
    pub is_forbidden: bool,
    /// To go back to, while another is on trial.
    previous: Option<WmCommand>,
    failure: Option<String>,
}

impl Programs {
    /// The caller must retire the WM that is in charge, and wait for [`Self::judge_replacement`].
    pub fn replace_wm(&mut self, command: &str, folder: &Path, now: Duration) -> Result<()> {
        let Replacement { is_forbidden, previous, failure } = &mut self.replacement;
        ensure!(!*is_forbidden, "your administrator has fixed the window manager; ask them to unset lock_wm");
        ensure!(previous.is_none() && failure.is_none(), "the window manager is being replaced already; try again");
        *previous = Some(std::mem::replace(&mut self.wm, WmCommand::typed_in(folder, command)?));
        tracing::info!("replacing the window manager with {:?}", self.wm.program);
        self.supervisor.replace(now, self.wm_pid.is_some());
        Ok(())
    }

    /// Where the WM is fixed, only the one that the session has started may take the role, or a child of that one.
    pub fn may_manage(&self, pid: Option<Pid>) -> bool {
        let is_ours = |(pid, wm)| pid == wm || is_descendant(pid, wm);
        !self.replacement.is_forbidden || pid.zip(self.wm_pid).is_some_and(is_ours)
    }

    /// `None` while it is too early to say.
    pub fn judge_replacement(&mut self, has_managed: bool) -> Option<Result<(), String>> {
        if let Some(failure) = self.replacement.failure.take() {
            return Some(Err(failure));
        }
        self.replacement.previous.take_if(|_| has_managed)?;
        self.supervisor.confirm(!self.wm.is_standard());
        Some(Ok(()))
    }

    pub(super) fn revert_wm(&mut self) {
        let Some(previous) = self.replacement.previous.take() else { return };
        let failed = std::mem::replace(&mut self.wm, previous).program;
        let failure = format!(
            "{failed:?} ended or hung before it had managed the desktop, so {:?} is back; see the desktop's log",
            self.wm.program
        );
        tracing::warn!("{failure}");
        self.replacement.failure = Some(failure);
    }
}
