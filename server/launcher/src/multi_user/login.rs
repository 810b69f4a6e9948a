//! One login: relays between a greeter and a worker until PAM has said who is at the terminal.

use std::time::Duration;

use anyhow::{Result, bail};
use wayray_protocol::login::SecretText;
use wayray_protocol::login::greetd::{ErrorType, MAX_ANSWER_BYTES, MAX_NAME_BYTES, Request, Response};
use wayray_protocol::login::link::Proof;

use super::Server;
use super::audit::audit;
use super::clock::now;
use super::group::Pass;
use super::placement::Placement;
use super::terminals::{Stay, Terminal};
use super::throttle::{Attempt, LONGEST_WAIT};
use super::workers::Worker;
use crate::worker::orders::{Admission, Order, Person, Refusal, Report, Stage};

/// How long any one step may take, the person's or PAM's.
const STEP_TIME: Duration = Duration::from_secs(300);
/// Every failure takes this long at least, so that the time of hashing does not show whether a name exists.
const LEAST_FAILURE_TIME: Duration = Duration::from_millis(500);
/// Each login costs a root process, and a terminal can type names faster than any person.
const LOGIN_GAP: Duration = Duration::from_millis(200);
const WRONG: &str = "Wrong name or password.";
const BARRED: &str = "Your account may not log in now. Ask your administrator.";
pub const SERVER_FAULT: &str = "The server could not log you in. Its log has the cause.";

pub struct Login {
    pub name: String,
    pub proof: Proof,
    /// If it was another server of the group that saw the proof.
    pub pass: Option<Pass>,
    pub step: Step,
    pub worker: Option<Worker>,
    /// When the step is over.
    pub deadline: Duration,
    /// When PAM was last given an answer that it has not yet judged.
    guessed: Option<Duration>,
}

pub enum Step {
    /// Waiting out earlier failures.
    Queued,
    /// PAM is at work.
    Thinking,
    /// The greeter has a prompt.
    Asked,
    /// The first answer waits for the throttle, as it has since this time.
    Held(SecretText, Duration),
    /// The greeter is told at the deadline.
    Failing(Response),
    Admitted(Person),
    Placing(Placement),
}

impl Login {
    pub fn new(name: String, proof: Proof, deadline: Duration) -> Self {
        Self { name, proof, pass: None, step: Step::Queued, worker: None, deadline, guessed: None }
    }

    /// Whether the person is proving who they are at this server's greeter.
    pub fn is_typed(&self) -> bool {
        self.proof == Proof::Password && self.pass.is_none()
    }

    pub fn is_past_the_greeter(&self) -> bool {
        !self.is_typed() || matches!(self.step, Step::Placing(_))
    }

    fn hand_over(&mut self, answer: Option<SecretText>) {
        self.guessed = answer.as_ref().map(|_| now()).or(self.guessed);
        self.enter(Step::Thinking);
        if let Some(worker) = &mut self.worker {
            // A worker that has gone shows when it is next read.
            let _ = worker.channel.send(&Order::Answer(answer));
        }
    }

    fn enter(&mut self, step: Step) {
        (self.step, self.deadline) = (step, now() + STEP_TIME);
    }
}

impl Stay {
    pub fn answer(&mut self, response: &Response) {
        if let Some(greeter) = self.greeter() {
            greeter.answer(response);
        }
    }
}

impl Server {
    pub(super) fn hear_greeter(&mut self, stay: &mut Stay) {
        let screen = self.screen(stay);
        let Some(greeter) = stay.greeter() else { return };
        greeter.show(screen);
        if greeter.take_asker_has_gone() && !stay.login.as_ref().is_some_and(Login::is_past_the_greeter) {
            self.abandon_login(stay);
        }
        while let Some(request) = stay.greeter().and_then(|greeter| greeter.next_request()) {
            match request {
                Request::CreateSession { username } => self.begin_login(stay, username),
                Request::PostAuthMessageResponse { response } => self.pass_answer(stay, response),
                Request::StartSession { .. } => self.start_placing(stay),
                Request::CancelSession | Request::WayrayWatch => {
                    stay.answer(&Response::Success);
                    // The login of a card or a pass is not the greeter's to cancel.
                    if stay.login.as_ref().is_some_and(Login::is_typed) {
                        self.abandon_login(stay);
                    }
                }
            }
        }
    }

    pub(super) fn admission(&self, name: &str, terminal: &Terminal, authenticate: bool) -> Admission {
        Admission {
            service: self.config.login.pam_service.clone(),
            name: name.into(),
            remote_host: terminal.address.ip().to_string(),
            authenticate,
            allow_root: self.config.login.allow_root,
            allow_groups: self.config.login.allow_groups.clone(),
            groups: self.config.named_groups().cloned().collect(),
        }
    }

    fn begin_login(&mut self, stay: &mut Stay, name: String) {
        self.abandon_login(stay);
        if name.is_empty() || name.len() > MAX_NAME_BYTES || name.contains(char::is_control) {
            return self.fail_login(stay, "That cannot be a user's name.");
        }
        let Some(turn) = self.throttle.turn(&Attempt::new(stay.terminal.address.ip(), &name), now()) else {
            return self.turn_away(stay);
        };
        let turn = turn.max(stay.next_login);
        stay.login = Some(Login::new(name, Proof::Password, turn));
    }

    fn turn_away(&mut self, stay: &mut Stay) {
        audit(
            "failure",
            &[("address", &stay.terminal.address.ip()), ("stage", &"throttle"), ("cause", &"too many failures")],
        );
        self.fail_login(stay, "Too many logins have failed here. Wait a minute, and try again.");
    }

    fn pass_answer(&mut self, stay: &mut Stay, answer: Option<SecretText>) {
        stay.notice = None;
        let Some(login @ Login { step: Step::Asked, .. }) = &mut stay.login else {
            return self.fail_login(stay, "That login is over. Try again.");
        };
        if answer.as_ref().is_some_and(|answer| answer.expose().len() > MAX_ANSWER_BYTES) {
            return self.fail_login(stay, &format!("That is too long: the limit is {MAX_ANSWER_BYTES} bytes."));
        }
        match answer {
            Some(first) if login.guessed.is_none() => (login.step, login.deadline) = (Step::Held(first, now()), now()),
            answer => login.hand_over(answer),
        }
    }

    pub(super) fn hear_login_worker(&mut self, stay: &mut Stay) {
        if let Err(error) = self.heed_login_worker(stay) {
            tracing::warn!("a login at {} broke off: {error:#}", stay.terminal.address);
            self.fail_login(stay, SERVER_FAULT);
        }
    }

    fn heed_login_worker(&mut self, stay: &mut Stay) -> Result<()> {
        let Some(login) = &mut stay.login else { return Ok(()) };
        let Some(report) = login.worker.as_mut().map(Worker::receive).transpose()?.flatten() else { return Ok(()) };
        match report {
            Report::Prompt(auth_message_type, auth_message) => {
                login.enter(Step::Asked);
                stay.answer(&Response::AuthMessage { auth_message_type, auth_message });
            }
            // The name must mean the same person here as where it was proved.
            Report::Admitted(person) if login.pass.as_ref().is_some_and(|pass| pass.uid != person.uid) => {
                bail!("{:?} has another uid here than on the server that sent them; make them agree", login.name)
            }
            Report::Admitted(person) => {
                login.guessed = None;
                login.enter(Step::Admitted(person));
                if !login.is_typed() {
                    self.start_placing(stay);
                } else {
                    self.throttle.succeeded(&Attempt::new(stay.terminal.address.ip(), &login.name), now());
                    stay.answer(&Response::Success);
                }
            }
            Report::Refused(refusal) => self.refuse(stay, &refusal),
            Report::Launched { .. } => bail!("its worker spoke out of turn"),
        }
        Ok(())
    }

    fn refuse(&mut self, stay: &mut Stay, refusal: &Refusal) {
        self.audit_refusal(&stay.terminal, refusal);
        if stay.login.as_ref().is_some_and(|login| login.pass.is_some()) {
            return self.fail_login(stay, BARRED);
        }
        let Some(mut login) = stay.login.take().filter(Login::is_typed) else { return };
        let (error_type, description) = match refusal.stage {
            // Alike, or a stranger could try the passwords of accounts that may not log in.
            Stage::Auth | Stage::Policy => (ErrorType::AuthError, WRONG),
            Stage::Account => (ErrorType::Error, BARRED),
            Stage::Password => (ErrorType::Error, "Your password has expired, and was not changed."),
            Stage::Session => (ErrorType::Error, SERVER_FAULT),
        };
        let (guessed, mut delay) = (login.guessed.take(), Duration::ZERO);
        if error_type == ErrorType::AuthError {
            self.throttle.failed(&Attempt::new(stay.terminal.address.ip(), &login.name), now());
            delay = refusal.delay.max(LEAST_FAILURE_TIME);
        }
        login.step = Step::Failing(Response::Error { error_type, description: description.into() });
        (login.worker, login.deadline) = (None, guessed.unwrap_or_else(now) + delay);
        stay.login = Some(login);
    }

    pub(super) fn audit_refusal(&self, terminal: &Terminal, refusal: &Refusal) {
        audit(
            "failure",
            &[
                ("user", &refusal.user.as_deref().unwrap_or("(unknown)")),
                ("address", &terminal.address.ip()),
                ("service", &self.config.login.pam_service),
                ("stage", &refusal.stage.name()),
                ("cause", &refusal.cause),
            ],
        );
    }

    pub(super) fn tend_login(&mut self, stay: &mut Stay) {
        self.place(stay);
        let Some(login) = stay.login.as_mut().filter(|login| login.deadline <= now()) else { return };
        match &login.step {
            Step::Queued => {
                let admission = self.admission(&login.name, &stay.terminal, login.is_typed());
                login.enter(Step::Thinking);
                stay.next_login = now() + LOGIN_GAP;
                match Worker::start(&Order::Admit(admission)) {
                    Ok(worker) => login.worker = Some(worker),
                    Err(error) => {
                        tracing::warn!("cannot begin a login: {error:#}");
                        self.fail_login(stay, SERVER_FAULT);
                    }
                }
            }
            Step::Held(answer, since) => {
                match self.throttle.hold_guess(&Attempt::new(stay.terminal.address.ip(), &login.name), now()) {
                    None => login.hand_over(Some(answer.clone())),
                    Some(due) if due > *since + LONGEST_WAIT => self.turn_away(stay),
                    Some(due) => login.deadline = due,
                }
            }
            Step::Failing(response) => {
                let response = response.clone();
                stay.login = None;
                stay.answer(&response);
            }
            Step::Placing(_) => self.placing_took_too_long(stay),
            Step::Thinking | Step::Asked | Step::Admitted(_) => self.fail_login(stay, "That took too long. Try again."),
        }
    }

    /// Ends the login, and tells the greeter why if it is waiting.
    pub(super) fn fail_login(&mut self, stay: &mut Stay, description: &str) {
        if stay.login.as_ref().is_some_and(|login| login.pass.is_some()) {
            stay.show_notice(description);
        }
        self.abandon_login(stay);
        stay.answer(&Response::Error { error_type: ErrorType::Error, description: description.into() });
    }

    pub(super) fn abandon_login(&mut self, stay: &mut Stay) {
        let Some(login) = stay.login.take() else { return };
        // A guesser could otherwise hang up on each answer that is slow to succeed, and never be slowed.
        if login.guessed.is_some() {
            let address = stay.terminal.address.ip();
            self.throttle.failed(&Attempt::new(address, &login.name), now());
            audit("failure", &[("address", &address), ("stage", &"auth"), ("cause", &"abandoned after an answer")]);
        }
        if let Step::Placing(placement) = login.step {
            self.withdraw(&placement);
        }
    }
}
