//! Sets the limits of one session on the scope that logind has made for it.

use std::process::{Command, Stdio};

use anyhow::{Context, Result, ensure};
use serde::{Deserialize, Serialize};

/// The limits of one session. A value of 0 is no limit.
#[derive(Clone, Copy, Default, Serialize, Deserialize)]
pub struct SessionQuota {
    pub memory_mb: u32,
    pub tasks: u32,
}

impl SessionQuota {
    /// Sets the limits. Call this once PAM's session is open. A session that cannot be limited does not start.
    pub fn apply(self, logind_id: Option<&str>) -> Result<()> {
        let memory = (self.memory_mb > 0).then(|| format!("MemoryMax={}M", self.memory_mb));
        let tasks = (self.tasks > 0).then(|| format!("TasksMax={}", self.tasks));
        if memory.is_none() && tasks.is_none() {
            return Ok(());
        }
        // A user's own ~/.pam_environment could name another session.
        let cgroups = std::fs::read_to_string("/proc/self/cgroup").unwrap_or_default();
        let scope = logind_id.map(|id| format!("session-{id}.scope"));
        let scope = scope.filter(|scope| cgroups.lines().any(|line| line.rsplit('/').next() == Some(scope))).context(
            "max_memory_mb and max_tasks need a logind session; install libpam-systemd, and start the server with systemctl",
        )?;
        let mut systemctl = Command::new("systemctl");
        systemctl.args(["set-property", "--runtime", "--", &scope]).args(memory).args(tasks);
        let output = systemctl.stdin(Stdio::null()).output().context("cannot run systemctl to limit the session")?;
        ensure!(
            output.status.success(),
            "cannot limit the session: {}",
            String::from_utf8_lossy(&output.stderr).trim()
        );
        Ok(())
    }
}
