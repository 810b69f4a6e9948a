//! The state of one login, from a name until the desktop is shown.

use std::time::Duration;

use wayray_protocol::login::SecretText;
use wayray_protocol::login::directory::QueryId;
use wayray_protocol::login::greetd::Response;
use wayray_protocol::login::link::AuthMethod;

use super::clock::now;
use super::cluster::passes::Pass;
use super::worker_handle::WorkerHandle;
use crate::worker::messages::{AdmittedUser, ToWorker};

/// The time that the user, or PAM, has for any one step.
const STEP_TIMEOUT: Duration = Duration::from_secs(300);

/// The greeter's text for a login that failed through no fault of the user's.
pub const SERVER_FAULT: &str = "The server could not log you in. Its log has the cause.";
/// The greeter's text for a login that was admitted, and got no desktop.
pub const DID_NOT_START: &str = "Your desktop could not start. The server's log has the cause.";

/// A login that has begun, and has neither failed nor reached a desktop. Dropping it ends its worker.
pub struct PendingLogin {
    /// The user's name as it was typed, or as the card or the pass gives it.
    pub name: String,
    pub proof: AuthMethod,
    /// The pass, if it was another server of the cluster that saw the proof.
    pub pass: Option<Pass>,
    pub phase: LoginPhase,
    pub worker: Option<WorkerHandle>,
    /// The time at which the phase is over.
    pub deadline: Duration,
    /// The time at which PAM was last given an answer that it has not yet judged.
    pub guessed_at: Option<Duration>,
}

pub enum LoginPhase {
    /// The login waits out earlier failures. Its worker starts at the deadline.
    Queued,
    /// PAM is at work.
    AwaitingPam,
    /// The greeter has a prompt.
    AwaitingAnswer,
    /// The first answer waits for the throttle.
    AnswerHeld { answer: SecretText, since: Duration },
    /// PAM has refused. The greeter gets this response at the deadline.
    Failing(Response),
    /// PAM has agreed, and the greeter has yet to ask for the desktop.
    Admitted(AdmittedUser),
    /// The user's desktop is being found or started.
    SelectingSession(SessionSelection),
}

/// The progress of an admitted user towards their desktop.
pub struct SessionSelection {
    pub user: AdmittedUser,
    pub lookup: DirectoryLookup,
    /// Whether this login has started a session.
    pub has_started_session: bool,
    /// The id of the session that the gateway has been asked to show.
    pub switched_to: Option<String>,
}

/// The state of the search for a desktop on the other servers.
#[derive(Clone, Copy, PartialEq)]
pub enum DirectoryLookup {
    /// No question is open.
    Idle,
    /// The directory has yet to answer this question.
    Pending(QueryId),
    /// The terminal is leaving for another server.
    HandedOver,
}

impl PendingLogin {
    /// Returns a login whose worker is to start at `start_at`.
    pub fn new(name: String, proof: AuthMethod, start_at: Duration) -> Self {
        Self { name, proof, pass: None, phase: LoginPhase::Queued, worker: None, deadline: start_at, guessed_at: None }
    }

    /// Returns whether the user is proving who they are at this server's greeter.
    pub fn is_interactive(&self) -> bool {
        self.proof == AuthMethod::Password && self.pass.is_none()
    }

    /// Returns whether the login cannot go on without the greeter.
    pub fn needs_greeter(&self) -> bool {
        self.is_interactive() && self.selection().is_none()
    }

    pub fn selection(&self) -> Option<&SessionSelection> {
        if let LoginPhase::SelectingSession(selection) = &self.phase { Some(selection) } else { None }
    }

    /// Sends the greeter's response to a prompt to the worker.
    pub fn send_answer(&mut self, answer: Option<SecretText>) {
        if answer.is_some() {
            self.guessed_at = Some(now());
        }
        self.enter(LoginPhase::AwaitingPam);
        if let Some(worker) = &mut self.worker {
            // A worker that has gone shows when it is next read.
            let _ = worker.send(&ToWorker::Answer(answer));
        }
    }

    /// Enters a phase that has the usual time limit.
    pub fn enter(&mut self, phase: LoginPhase) {
        self.phase = phase;
        self.deadline = now() + STEP_TIMEOUT;
    }
}
