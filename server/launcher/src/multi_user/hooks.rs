//! Runs the admin's commands on attach and detach. Those of one session run in order, and nothing waits for any.

use std::collections::VecDeque;
use std::os::unix::process::CommandExt;
use std::process::{Command, ExitStatus, Stdio};
use std::time::Duration;

use rustix::process::{Pid, Signal, kill_process_group};
use tracing::warn;

use super::clock::now;
use super::sessions::UserSession;
use super::terminals::ReportedTerminal;
use crate::account;

const HOOK_TIMEOUT: Duration = Duration::from_secs(30);
const MAX_RUNNING: usize = 32;
const MAX_WAITING: usize = 1024;

/// The hooks that are running, and those that wait for their turn.
#[derive(Default)]
pub struct HookRunner {
    /// The hooks that have not started, each with its session's id.
    waiting: VecDeque<(String, Command)>,
    running: Vec<RunningHook>,
}

struct RunningHook {
    session_id: String,
    pid: Pid,
    /// The time at which to kill the hook, until that has been done.
    deadline: Option<Duration>,
}

impl HookRunner {
    /// Queues `script`, if there is one, for [`Self::poll`] to start.
    pub fn enqueue(&mut self, script: Option<&str>, session: &UserSession, terminal: &ReportedTerminal, reason: &str) {
        let Some(script) = script else { return };
        if self.waiting.len() >= MAX_WAITING {
            warn!("skipping a hook of session {}, since {MAX_WAITING} are waiting", session.id);
            return;
        }
        let mut command = Command::new("/bin/sh");
        account::clean_environment(&mut command);
        crate::sandbox::leave(&mut command);
        command.arg("-c").arg(script).stdin(Stdio::null()).process_group(0).envs([
            ("WAYRAY_USER", session.record.user.clone()),
            ("WAYRAY_UID", session.record.uid.to_string()),
            ("WAYRAY_SESSION", session.id.clone()),
            ("WAYRAY_ADDRESS", terminal.address.ip().to_string()),
            ("WAYRAY_TERMINAL_KEY", terminal.key.map(|key| key.to_string()).unwrap_or_default()),
            ("WAYRAY_REASON", reason.into()),
        ]);
        self.waiting.push_back((session.id.clone(), command));
    }

    /// Kills the hooks that have run for too long, and starts those whose turn has come.
    pub fn poll(&mut self) {
        for hook in &mut self.running {
            if hook.deadline.take_if(|deadline| *deadline <= now()).is_some() {
                // The group lives at least until its leader is reaped.
                let _ = kill_process_group(hook.pid, Signal::KILL);
            }
        }
        self.waiting.retain_mut(|(session_id, command)| {
            if self.running.len() >= MAX_RUNNING || self.running.iter().any(|hook| hook.session_id == *session_id) {
                return true;
            }
            let session_id = session_id.clone();
            let deadline = Some(now() + HOOK_TIMEOUT);
            match command.spawn() {
                Ok(child) => self.running.push(RunningHook { session_id, pid: Pid::from_child(&child), deadline }),
                Err(error) => warn!("cannot start a hook of session {session_id}: {error}"),
            }
            false
        });
    }

    /// Handles the end of a child process, which need not be a hook.
    pub fn handle_child_exit(&mut self, pid: Pid, status: ExitStatus) {
        for hook in self.running.extract_if(.., |hook| hook.pid == pid) {
            if !status.success() {
                warn!("a hook of session {} failed ({status})", hook.session_id);
            }
        }
    }

    pub fn deadline(&self) -> Option<Duration> {
        self.running.iter().filter_map(|hook| hook.deadline).min()
    }
}
