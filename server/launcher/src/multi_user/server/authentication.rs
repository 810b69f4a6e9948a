//! The first half of a login: starts one from a typed name, a card or a pass, and relays between the greeter and a
//! worker until PAM has said who is at the terminal.

use std::time::Duration;

use anyhow::{Result, bail};
use tracing::warn;
use wayray_protocol::login::greetd::{ErrorType, MAX_ANSWER_BYTES, MAX_NAME_BYTES, Request, Response};
use wayray_protocol::login::link::AuthMethod;
use wayray_protocol::login::{SealedPass, SecretText};

use super::Server;
use crate::config::CardPolicy;
use crate::multi_user::audit::audit;
use crate::multi_user::cards::{self, CardAtTerminal};
use crate::multi_user::clock::now;
use crate::multi_user::cluster::passes::PassError;
use crate::multi_user::login::{LoginPhase, PendingLogin, SERVER_FAULT};
use crate::multi_user::login_context::LoginContext;
use crate::multi_user::terminals::ReportedTerminal;
use crate::multi_user::throttle::{Claimant, MAX_WAIT};
use crate::multi_user::worker_handle::WorkerHandle;
use crate::worker::messages::{AdmissionRequest, FromWorker, LoginRefusal, PamStage, ToWorker};

/// The least time that a failure takes, so that the time of hashing does not show whether a name exists.
const MIN_FAILURE_DELAY: Duration = Duration::from_millis(500);
/// The least time between a terminal's logins. Each costs a root process, and a terminal can type names faster than any
/// person.
const MIN_LOGIN_GAP: Duration = Duration::from_millis(200);

const WRONG_CREDENTIALS: &str = "Wrong name or password.";
const ACCOUNT_BARRED: &str = "Your account may not log in now. Ask your administrator.";
const SERVER_UNREACHED: &str = "The server for your desktop does not answer. Try again in a moment.";
const PASS_REFUSED: &str = "Your login did not carry over to this server. Log in again.";

impl Server {
    /// Updates what the greeter shows, and handles each request that has been read from it.
    pub(super) fn handle_greeter_requests(&mut self, context: &mut LoginContext) {
        let screen = context.screen(&self.config);
        let Some(socket) = context.greeter_socket() else { return };
        socket.show(screen);
        if socket.take_requester_has_gone() && !context.login_outlives_greeter() {
            self.abandon_login(context);
        }
        while let Some(request) = context.greeter_socket().and_then(|socket| socket.next_request()) {
            match request {
                Request::CreateSession { username } => self.begin_typed_login(context, username),
                Request::PostAuthMessageResponse { response } => self.handle_greeter_answer(context, response),
                Request::StartSession { .. } => self.begin_selection(context),
                Request::CancelSession | Request::WayrayWatch => {
                    context.respond(&Response::Success);
                    // The login of a card or a pass is not the greeter's to cancel.
                    if context.login.as_ref().is_some_and(PendingLogin::is_interactive) {
                        self.abandon_login(context);
                    }
                }
            }
        }
    }

    fn begin_typed_login(&mut self, context: &mut LoginContext, name: String) {
        self.abandon_login(context);
        if name.is_empty() || name.len() > MAX_NAME_BYTES || name.contains(char::is_control) {
            return self.fail_login(context, "That cannot be a user's name.");
        }
        let claimant = Claimant::new(context.terminal.address.ip(), &name);
        let Some(turn) = self.throttle.reserve_turn(&claimant, now()) else {
            return self.fail_throttled_login(context);
        };
        context.login = Some(PendingLogin::new(name, AuthMethod::Password, turn.max(context.next_login_at)));
    }

    /// Records a card that was presented, and begins a login if the card alone may do. A card that is not `fresh`
    /// stayed in through a lock, and only names its user.
    pub(super) fn handle_card(
        &mut self,
        context: &mut LoginContext,
        number: &SecretText,
        presentation: u64,
        fresh: bool,
    ) {
        if self.config.cards.policy == CardPolicy::Off || context.terminal.kiosk(&self.config).is_some() {
            return;
        }
        context.notice = None;
        // Otherwise somebody else's card, slipped in as a password is typed, would be enrolled to the one who types.
        self.fail_login(context, "A card was presented. Start again.");
        let mac = self.cluster.as_ref().map(|cluster| cluster.card_mac(number));
        let card = CardAtTerminal::look_up(&self.store, number, presentation, mac);
        if let Some(owner) = &card.owner
            && fresh
            && (self.cluster.is_some() || self.sessions.contains(owner.uid))
            && cards::allows_card_alone(&self.config.cards, &self.store, &context.terminal)
        {
            context.login = Some(PendingLogin::new(owner.user.clone(), AuthMethod::Card, now()));
        }
        context.card = Some(card);
    }

    pub(super) fn handle_card_withdrawn(&mut self, context: &mut LoginContext) {
        if context.card.take().is_some() {
            self.fail_login(context, "The card was taken out.");
        }
    }

    /// Begins a login with a pass from another server. A good pass stands in for PAM's `auth` stage, and for nothing
    /// else.
    pub(super) fn handle_pass(&mut self, context: &mut LoginContext, sealed: &SealedPass) {
        self.abandon_login(context);
        if context.terminal.kiosk(&self.config).is_some() {
            return context.show_notice(PASS_REFUSED);
        }
        let Some(cluster) = &mut self.cluster else { return context.show_notice(PASS_REFUSED) };
        let (cause, notice) = match cluster.redeem_pass(sealed, &context.pass_bearer(), &self.folders) {
            Ok(pass)
                if pass.proof == AuthMethod::Password
                    || cards::allows_card_alone(&self.config.cards, &self.store, &context.terminal) =>
            {
                let mut login = PendingLogin::new(pass.user.clone(), pass.proof, now());
                login.pass = Some(pass);
                context.login = Some(login);
                return;
            }
            Ok(_) => ("this server does not admit a card alone at that terminal", PASS_REFUSED),
            Err(error @ PassError::WrongServer) => (error.cause(), SERVER_UNREACHED),
            Err(error) => (error.cause(), PASS_REFUSED),
        };
        audit("failure", &[("address", &context.terminal.address.ip()), ("stage", &"handover"), ("cause", &cause)]);
        context.show_notice(notice);
    }

    /// Handles the greeter's response to a prompt. The first answer waits for the throttle, and others go to the
    /// worker.
    fn handle_greeter_answer(&mut self, context: &mut LoginContext, answer: Option<SecretText>) {
        context.notice = None;
        let Some(login @ PendingLogin { phase: LoginPhase::AwaitingAnswer, .. }) = &mut context.login else {
            return self.fail_login(context, "That login is over. Try again.");
        };
        if answer.as_ref().is_some_and(|answer| answer.expose().len() > MAX_ANSWER_BYTES) {
            return self.fail_login(context, &format!("That is too long: the limit is {MAX_ANSWER_BYTES} bytes."));
        }
        match answer {
            Some(answer) if login.guessed_at.is_none() => {
                login.phase = LoginPhase::AnswerHeld { answer, since: now() };
                login.deadline = now();
            }
            answer => login.send_answer(answer),
        }
    }

    /// Advances the selection of a session, and does what the login's phase calls for once its deadline has passed.
    pub(super) fn poll_login(&mut self, context: &mut LoginContext) {
        self.advance_selection(context);
        let Some(login) = context.login.as_mut().filter(|login| login.deadline <= now()) else { return };
        match &login.phase {
            LoginPhase::Queued => {
                let admission = self.admission_request(&login.name, &context.terminal, login.is_interactive());
                login.enter(LoginPhase::AwaitingPam);
                context.next_login_at = now() + MIN_LOGIN_GAP;
                match WorkerHandle::start(&ToWorker::Admit(admission)) {
                    Ok(worker) => login.worker = Some(worker),
                    Err(error) => {
                        warn!("cannot begin a login: {error:#}");
                        self.fail_login(context, SERVER_FAULT);
                    }
                }
            }
            LoginPhase::AnswerHeld { answer, since } => {
                match self.throttle.hold_guess(&Claimant::new(context.terminal.address.ip(), &login.name), now()) {
                    None => login.send_answer(Some(answer.clone())),
                    Some(due) if due > *since + MAX_WAIT => self.fail_throttled_login(context),
                    Some(due) => login.deadline = due,
                }
            }
            LoginPhase::Failing(response) => {
                let response = response.clone();
                context.login = None;
                context.respond(&response);
            }
            LoginPhase::SelectingSession(_) => self.handle_selection_timeout(context),
            LoginPhase::AwaitingPam | LoginPhase::AwaitingAnswer | LoginPhase::Admitted(_) => {
                self.fail_login(context, "That took too long. Try again.");
            }
        }
    }

    /// Returns the request that has a worker admit `name` under the settings' policy.
    pub(super) fn admission_request(
        &self,
        name: &str,
        terminal: &ReportedTerminal,
        authenticate: bool,
    ) -> AdmissionRequest {
        AdmissionRequest {
            service: self.config.login.pam_service.clone(),
            name: name.into(),
            remote_host: terminal.address.ip().to_string(),
            authenticate,
            allow_root: self.config.login.allow_root,
            allow_groups: self.config.login.allow_groups.clone(),
            groups: self.config.named_groups().cloned().collect(),
        }
    }

    /// Handles the next message of the login's worker, if there is one. If the worker is at fault, the login fails.
    pub(super) fn poll_login_worker(&mut self, context: &mut LoginContext) {
        if let Err(error) = self.handle_login_worker_message(context) {
            warn!("a login at {} broke off: {error:#}", context.terminal.address);
            self.fail_login(context, SERVER_FAULT);
        }
    }

    fn handle_login_worker_message(&mut self, context: &mut LoginContext) -> Result<()> {
        let Some(login) = &mut context.login else { return Ok(()) };
        let Some(worker) = &mut login.worker else { return Ok(()) };
        let Some(message) = worker.receive()? else { return Ok(()) };
        match message {
            FromWorker::Prompt(auth_message_type, auth_message) => {
                login.enter(LoginPhase::AwaitingAnswer);
                context.respond(&Response::AuthMessage { auth_message_type, auth_message });
            }
            // The name must mean the same user here as where it was proved.
            FromWorker::Admitted(user) if login.pass.as_ref().is_some_and(|pass| pass.uid != user.uid) => {
                bail!("{:?} has another uid here than on the server that sent them; make them agree", login.name)
            }
            FromWorker::Admitted(user) => {
                login.guessed_at = None;
                login.enter(LoginPhase::Admitted(user));
                if login.is_interactive() {
                    self.throttle.record_success(&Claimant::new(context.terminal.address.ip(), &login.name), now());
                    context.respond(&Response::Success);
                } else {
                    self.begin_selection(context);
                }
            }
            FromWorker::Refused(refusal) => self.handle_refusal(context, &refusal),
            FromWorker::Launched { .. } => bail!("its worker spoke out of turn"),
        }
        Ok(())
    }

    /// Audits a worker's refusal, and ends the login. For a typed login the greeter is told after PAM's delay.
    fn handle_refusal(&mut self, context: &mut LoginContext, refusal: &LoginRefusal) {
        audit(
            "failure",
            &[
                ("user", &refusal.user.as_deref().unwrap_or("(unknown)")),
                ("address", &context.terminal.address.ip()),
                ("service", &self.config.login.pam_service),
                ("stage", &refusal.stage.name()),
                ("cause", &refusal.cause),
            ],
        );
        if context.login_has_pass() {
            return self.fail_login(context, ACCOUNT_BARRED);
        }
        // The login of a card alone ends here, and the greeter goes on to ask for a password.
        let Some(mut login) = context.login.take().filter(PendingLogin::is_interactive) else { return };
        let (error_type, description) = match refusal.stage {
            // These two look alike, or anyone could try the passwords of accounts that may not log in.
            PamStage::Auth | PamStage::Policy => (ErrorType::AuthError, WRONG_CREDENTIALS),
            PamStage::Account => (ErrorType::Error, ACCOUNT_BARRED),
            PamStage::Password => (ErrorType::Error, "Your password has expired, and was not changed."),
            PamStage::Session => (ErrorType::Error, SERVER_FAULT),
        };
        let mut delay = Duration::ZERO;
        if error_type == ErrorType::AuthError {
            self.throttle.record_failure(&Claimant::new(context.terminal.address.ip(), &login.name), now());
            delay = refusal.delay.max(MIN_FAILURE_DELAY);
        }
        login.phase = LoginPhase::Failing(Response::Error { error_type, description: description.into() });
        login.deadline = login.guessed_at.take().unwrap_or_else(now) + delay;
        login.worker = None;
        context.login = Some(login);
    }

    fn fail_throttled_login(&mut self, context: &mut LoginContext) {
        let address = context.terminal.address.ip();
        audit("failure", &[("address", &address), ("stage", &"throttle"), ("cause", &"too many failures")]);
        self.fail_login(context, "Too many logins have failed here. Wait a minute, and try again.");
    }

    /// Ends the login, and tells the greeter why if it is waiting.
    pub(super) fn fail_login(&mut self, context: &mut LoginContext, description: &str) {
        if context.login_has_pass() {
            context.show_notice(description);
        }
        self.abandon_login(context);
        context.respond(&Response::Error { error_type: ErrorType::Error, description: description.into() });
    }

    /// Ends the login, if there is one, without telling the greeter.
    pub(super) fn abandon_login(&mut self, context: &mut LoginContext) {
        let Some(login) = context.login.take() else { return };
        // A guesser could otherwise hang up on each answer that is slow to succeed, and never be slowed.
        if login.guessed_at.is_some() {
            let address = context.terminal.address.ip();
            self.throttle.record_failure(&Claimant::new(address, &login.name), now());
            audit("failure", &[("address", &address), ("stage", &"auth"), ("cause", &"abandoned after an answer")]);
        }
        if let Some(selection) = login.selection() {
            self.cancel_switch(selection);
        }
    }
}
