//! Starts a greeter or a kiosk for each terminal at the login screen, and another whenever one ends.

use std::time::Duration;

use anyhow::{Result, bail};
use tracing::warn;
use wayray_protocol::login::link::{Owner, ServerToGateway};

use super::Server;
use crate::config::KioskSettings;
use crate::multi_user::audit::audit;
use crate::multi_user::clock::now;
use crate::multi_user::greeter_process::{GreeterProcess, GreeterRole};
use crate::multi_user::greeter_socket::GreeterSocket;
use crate::multi_user::login_context::LoginContext;
use crate::multi_user::sessions::new_session_id;
use crate::multi_user::terminals::ReportedTerminal;
use crate::multi_user::worker_handle::WorkerHandle;
use crate::worker::SessionQuota;
use crate::worker::messages::{AdmissionRequest, FromWorker, SessionKind, ToWorker};

impl Server {
    /// Starts a terminal's greeter or kiosk, if it has none and the time has come.
    pub(super) fn start_greeter_if_due(&mut self, context: &mut LoginContext) {
        if context.greeter.is_none() && context.greeter_start_at <= now() {
            match self.start_greeter_process(&context.terminal) {
                Ok(greeter) => context.greeter = Some(greeter),
                Err(error) => self.handle_greeter_failure(context, &error),
            }
        }
    }

    /// Handles the messages of the greeter's worker, and reads the greeter's requests for the next turn to handle.
    pub(super) fn read_greeter(&mut self, context: &mut LoginContext) {
        if let Err(error) = self.poll_greeter_worker(context) {
            self.handle_greeter_failure(context, &error);
        }
        if let Some(socket) = context.greeter_socket() {
            socket.read();
        }
    }

    /// Tells the gateway that a greeter has ended, and ends it by dropping it.
    pub(super) fn end_greeter(&mut self, greeter: GreeterProcess) {
        self.gateway.send(ServerToGateway::SessionEnded { session_id: greeter.session_id });
    }

    pub(super) fn end_faded_greeters(&mut self) {
        let faded: Vec<_> = self.fading_greeters.extract_if(.., |(until, _)| *until <= now()).collect();
        for (_, greeter) in faded {
            self.end_greeter(greeter);
        }
    }

    /// Ends each greeter or kiosk that the settings no longer ask for. A reload may have made a terminal a kiosk, or
    /// another kiosk, or none.
    pub(super) fn end_outdated_greeters(&mut self) {
        for terminal in self.login_contexts.keys().copied().collect::<Vec<_>>() {
            self.with_login_context(terminal, |server, context| {
                let wanted = context.terminal.kiosk(&server.config);
                if let Some(greeter) = context.greeter.take_if(|greeter| !greeter.matches(wanted)) {
                    server.abandon_login(context);
                    server.end_greeter(greeter);
                }
            });
        }
    }

    fn start_greeter_process(&mut self, terminal: &ReportedTerminal) -> Result<GreeterProcess> {
        let kiosk = terminal.kiosk(&self.config).cloned();
        let session_id = new_session_id(if kiosk.is_some() { "kiosk-" } else { "greeter-" })?;
        let started = match kiosk {
            Some(kiosk) => self.start_kiosk(&session_id, kiosk, terminal),
            None => self.start_login_screen(&session_id),
        };
        let (role, worker) = started.inspect_err(|_| self.folders.clear(&session_id))?;
        self.greeter_workers.insert(worker.pid, session_id.clone());
        Ok(GreeterProcess { role, session_id, worker, started: now() })
    }

    fn start_login_screen(&self, session_id: &str) -> Result<(GreeterRole, WorkerHandle)> {
        let listener = GreeterSocket::bind(&self.folders.private(session_id))?;
        let kind = SessionKind::Greeter { user: self.greeter_account.name.clone() };
        let arguments = kiosk_mode_arguments(&self.config.login.greeter);
        let worker = WorkerHandle::start(&self.launch_message(session_id, kind, arguments, SessionQuota::default()))?;
        Ok((GreeterRole::Greeter(GreeterSocket::new(listener, self.greeter_account.uid, worker.pid)), worker))
    }

    fn start_kiosk(
        &self,
        session_id: &str,
        kiosk: KioskSettings,
        terminal: &ReportedTerminal,
    ) -> Result<(GreeterRole, WorkerHandle)> {
        let admission = AdmissionRequest {
            allow_root: false,
            allow_groups: None,
            ..self.admission_request(&kiosk.user, terminal, false)
        };
        let mut worker = WorkerHandle::start(&ToWorker::Admit(admission))?;
        let quota = self.config.desktop(&kiosk.user, &[]).quota();
        worker.send(&self.launch_message(session_id, SessionKind::Kiosk, kiosk_mode_arguments(&kiosk.exec), quota))?;
        Ok((GreeterRole::Kiosk(kiosk), worker))
    }

    /// Tells the gateway of a greeter that has been launched. An error means that it has ended, or could not start.
    fn poll_greeter_worker(&mut self, context: &mut LoginContext) -> Result<()> {
        let Some(greeter) = &mut context.greeter else { return Ok(()) };
        while let Some(message) = greeter.worker.receive()? {
            match message {
                FromWorker::Launched { .. } => {
                    let session_id = greeter.session_id.clone();
                    let owner = match greeter.kiosk() {
                        Some(kiosk) => {
                            let address = context.terminal.address.ip();
                            audit("kiosk", &[("user", &kiosk.user), ("session", &session_id), ("address", &address)]);
                            Owner::Kiosk(context.attempt)
                        }
                        None => Owner::Greeter(context.attempt),
                    };
                    let socket = self.folders.socket(&session_id);
                    self.gateway.send(ServerToGateway::SessionState { session_id, socket, owner });
                }
                FromWorker::Refused(refusal) => bail!("its {} stage failed: {}", refusal.stage.name(), refusal.cause),
                FromWorker::Admitted(_) | FromWorker::Prompt(..) => {}
            }
        }
        Ok(())
    }

    /// Schedules another greeter, and abandons a login that needed this one.
    fn handle_greeter_failure(&mut self, context: &mut LoginContext, error: &anyhow::Error) {
        let lifetime = context.greeter.as_ref().map_or(Duration::ZERO, |greeter| now() - greeter.started);
        let delay = context.greeter_backoff.next_delay(lifetime);
        context.greeter_start_at = now() + delay;
        if let Some(greeter) = context.greeter.take() {
            self.end_greeter(greeter);
        }
        // A greeter may exit once it has asked for the desktop.
        if !context.login_outlives_greeter() {
            let what = if context.terminal.kiosk(&self.config).is_some() { "kiosk" } else { "greeter" };
            warn!("starting the {what} of {} again in {delay:?}: {error}", context.terminal.address);
            self.abandon_login(context);
        }
    }
}

/// Returns the arguments that have `wayray-session` show `command` alone, fullscreen.
fn kiosk_mode_arguments(command: &str) -> Vec<String> {
    vec!["--kiosk".into(), format!("--exec={command}")]
}
