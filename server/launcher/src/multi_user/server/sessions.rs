//! Launches users' desktops, and follows each from terminal to terminal until it ends.

use std::time::Duration;

use anyhow::Result;
use wayray_protocol::login::link::{AuthMethod, DetachReason, ServerToGateway, TerminalId};

use super::Server;
use crate::config::DesktopSettings;
use crate::multi_user::audit::{audit, wire_name};
use crate::multi_user::clock::now;
use crate::multi_user::sessions::{UserSession, UserSessionPhase, new_session_id};
use crate::multi_user::worker_handle::WorkerHandle;
use crate::worker::SessionQuota;
use crate::worker::messages::{AdmittedUser, FromWorker, LaunchRequest, SessionKind, ToWorker};

/// The time for which logins wait for a lost session to end. It is longer than a session takes to end its programs and
/// close PAM.
const CLOSE_TIMEOUT: Duration = Duration::from_secs(10);

impl Server {
    /// Has the worker that admitted `user` launch their desktop, and returns the session's id.
    pub(super) fn launch_session(&mut self, user: &AdmittedUser, mut worker: WorkerHandle) -> Result<String> {
        let desktop = self.config.desktop(&user.name, &user.groups);
        let id = new_session_id("")?;
        // The record comes first, so that no session ever runs unknown to the next server.
        let mut session = UserSession::create(&id, user, worker.pid, &self.folders)?;
        let launch = self.launch_message(&id, SessionKind::Desktop, desktop_arguments(&desktop), desktop.quota());
        worker.send(&launch).inspect_err(|_| self.folders.clear(&id))?;
        session.phase = UserSessionPhase::Launching(worker);
        self.sessions.insert(session);
        Ok(id)
    }

    /// Returns the message that has a worker launch a session. `kind` decides the worker's precautions, and `arguments`
    /// are for `wayray-session`.
    pub(super) fn launch_message(
        &self,
        session_id: &str,
        kind: SessionKind,
        arguments: Vec<String>,
        quota: SessionQuota,
    ) -> ToWorker {
        ToWorker::Launch(LaunchRequest {
            session_id: session_id.into(),
            isolate: kind != SessionKind::Desktop && self.config.login.isolate,
            kind,
            arguments,
            quota,
            socket: self.folders.socket(session_id),
            gateway_uid: self.gateway.account.uid,
            folder: self.folders.private(session_id),
            control_socket: self.folders.control_socket(),
        })
    }

    /// Handles the report of a desktop's worker on its launch, or the worker's end.
    pub(super) fn poll_session_worker(&mut self, uid: u32) {
        let Some(session) = self.sessions.get_mut(uid) else { return };
        if let UserSessionPhase::Launching(worker) = &mut session.phase {
            match worker.receive() {
                Ok(None) => {}
                Ok(Some(FromWorker::Launched { logind_id })) => {
                    session.set_launched(logind_id);
                    self.gateway.send(session.state_message(&self.folders));
                    self.gateway.send(session.clipboard_message(&self.config));
                    self.logind.start_if_needed(&self.sessions);
                    // If the worker has ended too, that wakes us again.
                    return;
                }
                Ok(Some(FromWorker::Refused(refusal))) => {
                    audit(
                        "failure",
                        &[
                            ("user", &session.record.user),
                            ("service", &self.config.login.pam_service),
                            ("stage", &refusal.stage.name()),
                            ("cause", &refusal.cause),
                        ],
                    );
                    session.terminate("failed to start");
                }
                Ok(Some(FromWorker::Prompt(..) | FromWorker::Admitted(_))) | Err(_) => {
                    session.terminate("failed to start")
                }
            }
        }
        if session.has_ended() {
            self.detach_session(uid, DetachReason::Ended);
            if let Some(session_id) = self.sessions.remove_ended(uid, &self.folders) {
                self.gateway.send(ServerToGateway::SessionEnded { session_id });
            }
        }
    }

    /// Records that the gateway shows a desktop on a terminal, audits that, and queues the attach hook.
    pub(super) fn handle_session_attached(&mut self, session_id: &str, terminal: TerminalId, proof: AuthMethod) {
        let Some(uid) = self.sessions.find(session_id).map(|session| session.record.uid) else { return };
        let Some(&terminal) = self.terminals.get(&terminal) else { return };
        self.detach_session(uid, DetachReason::Moved);
        let is_new = self.complete_attempt(terminal.id);
        let Some(session) = self.sessions.get_mut(uid) else { return };
        session.set_terminal(Some(terminal), &self.folders);
        session.was_shown = true;
        if proof != AuthMethod::Resume {
            session.is_locked = false;
        }
        let proof_name = wire_name(proof);
        // A new desktop has had its `login` line.
        if !is_new {
            audit(
                if proof == AuthMethod::Resume { "resume" } else { "move" },
                &[
                    ("user", &session.record.user),
                    ("uid", &uid),
                    ("session", &session_id),
                    ("address", &terminal.address.ip()),
                    ("proof", &proof_name),
                ],
            );
        }
        self.hooks.enqueue(self.config.hooks.attach.as_deref(), session, &terminal, &proof_name);
    }

    /// Records that a desktop has left `terminal`, unless it is no longer there.
    pub(super) fn handle_session_detached(&mut self, session_id: &str, terminal: TerminalId, reason: DetachReason) {
        if let Some(session) = self.sessions.find(session_id)
            && session.terminal.is_some_and(|shown_on| shown_on.id == terminal)
        {
            self.detach_session(session.record.uid, reason);
        }
    }

    /// Detaches every desktop, for when the gateway has gone.
    pub(super) fn detach_all_sessions(&mut self) {
        for uid in self.sessions.uids() {
            self.detach_session(uid, DetachReason::Disconnected);
        }
        self.sessions.set_all_loading();
    }

    /// Records that a desktop has left its terminal, if it had one, audits that, and queues the detach hook.
    fn detach_session(&mut self, uid: u32, reason: DetachReason) {
        let Some(session) = self.sessions.get_mut(uid) else { return };
        let Some(terminal) = session.terminal else { return };
        session.set_terminal(None, &self.folders);
        if reason == DetachReason::Ended && session.is_launched() {
            session.phase = UserSessionPhase::Lost(now() + CLOSE_TIMEOUT);
        }
        let reason_name = wire_name(reason);
        // A move and a logout have lines of their own.
        if !matches!(reason, DetachReason::Moved | DetachReason::Ended) {
            audit(
                "detach",
                &[
                    ("user", &session.record.user),
                    ("uid", &uid),
                    ("session", &session.id),
                    ("address", &terminal.address.ip()),
                    ("reason", &reason_name),
                ],
            );
        }
        self.hooks.enqueue(self.config.hooks.detach.as_deref(), session, &terminal, &reason_name);
    }
}

/// Returns the arguments of `wayray-session` for a desktop with these settings.
fn desktop_arguments(desktop: &DesktopSettings) -> Vec<String> {
    let mut arguments = Vec::new();
    if desktop.lock_wm == Some(true) {
        arguments.push(format!("--wm={}", desktop.wm.as_deref().unwrap_or("wayray-wm")));
        arguments.push("--lock-wm".into());
    } else if let Some(wm) = &desktop.wm {
        arguments.push(format!("--default-wm={wm}"));
    }
    if let Some(exec) = &desktop.exec {
        arguments.push(format!("--exec={exec}"));
    }
    arguments
}
