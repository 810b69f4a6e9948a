//! The state of one terminal at the login screen, and what its greeter is told to show.

use std::collections::BTreeMap;
use std::os::fd::{AsFd, BorrowedFd};
use std::time::Duration;

use wayray_protocol::login::directory::QueryId;
use wayray_protocol::login::greetd::{LoginScreen, Response};
use wayray_protocol::login::link::{AttemptId, AuthMethod, DetachReason, TerminalId};

use super::cards::CardAtTerminal;
use super::clock::now;
use super::cluster::passes::PassBearer;
use super::greeter_process::GreeterProcess;
use super::greeter_socket::GreeterSocket;
use super::login::{DID_NOT_START, DirectoryLookup, LoginPhase, PendingLogin};
use super::terminals::ReportedTerminal;
use crate::backoff::Backoff;
use crate::config::Config;
use crate::worker::messages::AdmittedUser;

pub type LoginContextTable = BTreeMap<TerminalId, LoginContext>;

/// All that belongs to one login attempt, and ends with it. An attempt lasts from the gateway's `login_needed` until
/// the terminal leaves, gets a desktop or begins another. Any number of logins may fail within it.
pub struct LoginContext {
    pub terminal: ReportedTerminal,
    pub attempt: AttemptId,
    /// The reason why the terminal is at the login screen.
    reason: DetachReason,
    /// Whether the last attempt ended because the desktop that it awaited never came.
    follows_failure: bool,
    /// Whether the gateway has been asked to show a desktop on the terminal.
    pub has_asked_to_switch: bool,
    /// The text that says why a login failed that no greeter had asked for.
    pub notice: Option<String>,
    pub card: Option<CardAtTerminal>,
    pub login: Option<PendingLogin>,
    /// The earliest time at which the next typed login may start its worker.
    pub next_login_at: Duration,
    pub greeter: Option<GreeterProcess>,
    /// The time at which to start a greeter, while there is none.
    pub greeter_start_at: Duration,
    pub greeter_backoff: Backoff,
}

impl LoginContext {
    /// Returns the context of a new attempt, whose greeter starts after `greeter_delay`.
    pub fn new(
        terminal: ReportedTerminal,
        attempt: AttemptId,
        reason: DetachReason,
        follows_failure: bool,
        greeter_delay: Duration,
    ) -> Self {
        Self {
            terminal,
            attempt,
            reason,
            follows_failure,
            has_asked_to_switch: false,
            notice: None,
            card: None,
            login: None,
            next_login_at: now(),
            greeter: None,
            greeter_start_at: now() + greeter_delay,
            greeter_backoff: Backoff::default(),
        }
    }

    /// Returns the descriptors on which the event loop waits for the greeter and for the login's worker.
    pub fn descriptors(&self) -> Vec<BorrowedFd<'_>> {
        let mut descriptors = Vec::new();
        if let Some(greeter) = &self.greeter {
            descriptors.extend(greeter.descriptors());
        }
        if let Some(PendingLogin { worker: Some(worker), .. }) = &self.login {
            descriptors.push(worker.as_fd());
        }
        descriptors
    }

    pub fn deadline(&self) -> Option<Duration> {
        let login = self.login.as_ref().map(|login| login.deadline);
        let greeter = match &self.greeter {
            Some(greeter) => greeter.deadline(),
            None => Some(self.greeter_start_at),
        };
        [login, greeter].into_iter().flatten().min()
    }

    /// Returns the greeter's socket, unless there is no greeter or it is a kiosk.
    pub fn greeter_socket(&mut self) -> Option<&mut GreeterSocket> {
        self.greeter.as_mut()?.socket_mut()
    }

    /// Responds to the greeter, if it waits for a response.
    pub fn respond(&mut self, response: &Response) {
        if let Some(socket) = self.greeter_socket() {
            socket.respond(response);
        }
    }

    /// Sets the greeter's notice, and has a greeter start at once if there is none.
    pub fn show_notice(&mut self, notice: &str) {
        self.notice = Some(notice.into());
        self.greeter_start_at = now();
    }

    /// Returns what the greeter should show beyond PAM's conversation.
    pub fn screen(&self, config: &Config) -> LoginScreen {
        let host_name = || nix::unistd::gethostname().unwrap_or_default().to_string_lossy().into_owned();
        // While a card alone or a pass may do, the greeter must not begin a login that would replace theirs.
        let owner = match &self.login {
            Some(login) if !login.is_interactive() => None,
            _ => self.card.as_ref().and_then(|card| card.owner.as_ref()),
        };
        LoginScreen {
            server_name: config.name.clone().unwrap_or_else(host_name),
            user: owner.map(|owner| owner.user.clone()),
            notice: self.notice_text(config).map(str::to_owned),
        }
    }

    fn notice_text(&self, config: &Config) -> Option<&str> {
        if self.login_has_pass() {
            return Some("Your desktop is on its way.");
        }
        if let Some(notice) = &self.notice {
            return Some(notice);
        }
        if self.follows_failure {
            return Some(DID_NOT_START);
        }
        match (&self.card, self.reason) {
            (Some(CardAtTerminal { hash: None, .. }), _) => Some("This card could not be checked. Log in by name."),
            (Some(CardAtTerminal { owner: None, .. }), _) if config.cards.enrol => {
                Some("This card is new here. Log in, and it becomes yours.")
            }
            (Some(CardAtTerminal { owner: None, .. }), _) => {
                Some("This card is not known here. Ask your administrator.")
            }
            (_, DetachReason::Moved) => Some("The desktop has moved to another terminal."),
            (_, DetachReason::Idle) => Some("The desktop was locked after a time with no input."),
            (_, DetachReason::Locked | DetachReason::Requested) | (None, DetachReason::Card) => {
                Some("The desktop is locked.")
            }
            _ => None,
        }
    }

    /// Returns whether there is a login, and it came from another server.
    pub fn login_has_pass(&self) -> bool {
        self.login.as_ref().is_some_and(|login| login.pass.is_some())
    }

    /// Returns whether there is a login, and it goes on if the greeter ends.
    pub fn login_outlives_greeter(&self) -> bool {
        self.login.as_ref().is_some_and(|login| !login.needs_greeter())
    }

    /// Returns whether the login may start a session, which a card alone never may.
    pub fn may_start_session(&self) -> bool {
        self.login.as_ref().is_some_and(|login| login.proof == AuthMethod::Password)
    }

    /// Returns whether the login waits for the directory's answer to `question`.
    pub fn awaits_verdict(&self, question: QueryId) -> bool {
        let selection = self.login.as_ref().and_then(PendingLogin::selection);
        selection.is_some_and(|selection| selection.lookup == DirectoryLookup::Pending(question))
    }

    /// Sets the state of the directory look-up, and returns the user, if the login is selecting a session.
    pub fn set_lookup(&mut self, lookup: DirectoryLookup) -> Option<AdmittedUser> {
        let LoginPhase::SelectingSession(selection) = &mut self.login.as_mut()?.phase else { return None };
        selection.lookup = lookup;
        Some(selection.user.clone())
    }

    /// Returns the gateway's number for the card in the terminal, if there is one.
    pub fn card_presentation(&self) -> Option<u64> {
        self.card.as_ref().map(|card| card.presentation)
    }

    /// Returns the terminal and its card, as a pass names them.
    pub fn pass_bearer(&self) -> PassBearer {
        let terminal = match self.terminal.key {
            Some(key) => key.to_string(),
            None => self.terminal.address.ip().to_string(),
        };
        PassBearer { terminal, card: self.card.as_ref().and_then(|card| card.mac.clone()) }
    }
}
