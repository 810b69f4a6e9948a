//! One person's conversation with the server, as a state machine with no I/O and no clock.

mod messages;
#[cfg(test)]
mod tests;

use std::collections::VecDeque;
use std::time::{Duration, Instant};

use wayray_protocol::login::greetd::{
    AuthMessageType, ErrorType, LoginScreen, MAX_ANSWER_BYTES, MAX_NAME_BYTES, Request, Response,
};
use zeroize::Zeroizing;

pub use self::messages::{MessageList, MessageSeverity};
use crate::field::TextField;
use crate::key::GreeterKey;

/// The time without a key after which whatever is left on the screen is wiped.
pub const IDLE_TIMEOUT: Duration = Duration::from_secs(60);
/// The time that a person needs to read a line, or to notice that the screen has changed.
const MESSAGE_TIMEOUT: Duration = Duration::from_secs(3);
const MAX_TYPE_AHEAD_KEYS: usize = 4096;

/// The phase that a login has reached.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub enum ConversationPhase {
    /// The screen asks for a user name.
    #[default]
    AskingName,
    /// The user is known, from a card or a failed try. The next key begins the login, so none is held open meanwhile.
    UserKnown,
    /// A request has been sent, and the server has not answered it yet.
    Waiting,
    /// PAM has asked a question. A `secret` answer is shown as dots.
    Prompt { label: String, secret: bool },
    /// The login was refused before any question. Keys are discarded, since the password that is likely on its way
    /// must not land in the name field.
    Refused,
    /// The user is admitted, and has a last message to read before the session starts.
    LastMessage,
    /// The server has been asked to start the session.
    Starting,
}

/// An action that the conversation asks of its connection to the server.
#[derive(Debug, PartialEq, Eq)]
pub enum ConversationAction {
    Send(Request),
    /// Abandons the login and closes its connection. The next request opens another.
    Cancel,
}

/// A login as the user sees it. Keys and the server's responses go in, and [`ConversationAction`]s come out.
pub struct LoginConversation {
    pub phase: ConversationPhase,
    /// The text that the server wants the screen to show besides the conversation.
    pub screen: LoginScreen,
    /// The user's name, which is empty while it is being asked for.
    pub user: String,
    pub field: TextField,
    pub messages: MessageList,
    /// The keys that were typed while waiting. They are shown nowhere until a prompt says whether they may be.
    type_ahead: Zeroizing<Vec<GreeterKey>>,
    /// Whether `type_ahead` was typed into what looked like a password field.
    type_ahead_is_secret: bool,
    /// Whether the user has answered a prompt of this login.
    has_answered: bool,
    deadline: Option<Instant>,
    actions: VecDeque<ConversationAction>,
}

impl LoginConversation {
    pub fn new(screen: LoginScreen) -> Self {
        Self {
            phase: ConversationPhase::AskingName,
            screen,
            user: String::new(),
            field: TextField::new(MAX_NAME_BYTES),
            messages: MessageList::default(),
            type_ahead: Zeroizing::new(Vec::with_capacity(MAX_TYPE_AHEAD_KEYS)),
            type_ahead_is_secret: false,
            has_answered: false,
            deadline: None,
            actions: VecDeque::new(),
        }
    }

    /// Removes and returns the oldest action that has not been carried out.
    pub fn poll_action(&mut self) -> Option<ConversationAction> {
        self.actions.pop_front()
    }

    /// Returns the time at which to call [`Self::handle_timeout`], or `None` if nobody is using the screen.
    pub fn deadline(&self) -> Option<Instant> {
        self.deadline
    }

    /// Acts on the deadline if it has passed. It may be called at any time.
    pub fn handle_timeout(&mut self, now: Instant) {
        if self.deadline.is_none_or(|deadline| now < deadline) {
            return;
        }
        self.deadline = None;
        match self.phase {
            ConversationPhase::LastMessage => self.start_session(),
            ConversationPhase::Refused => self.ask_again(now, None),
            // A second factor may take minutes, and the server has limits of its own.
            ConversationPhase::Waiting | ConversationPhase::Starting => {}
            _ => self.start_over(self.screen.user.clone()),
        }
    }

    pub fn handle_key(&mut self, now: Instant, key: GreeterKey) {
        self.deadline = Some(now + IDLE_TIMEOUT);
        match (&self.phase, key) {
            (_, GreeterKey::Escape) => {
                self.start_over(None);
                self.deadline = Some(now + IDLE_TIMEOUT);
            }
            (ConversationPhase::AskingName, GreeterKey::Enter | GreeterKey::Tab)
                if !self.field.text().trim().is_empty() =>
            {
                self.user = self.field.text().trim().into();
                self.messages.clear();
                self.create_session(false);
            }
            (ConversationPhase::UserKnown, GreeterKey::Enter) => self.create_session(true),
            (ConversationPhase::UserKnown, GreeterKey::Character(_)) => {
                self.create_session(true);
                self.type_ahead.push(key);
            }
            (ConversationPhase::Waiting, _) if self.type_ahead.len() < MAX_TYPE_AHEAD_KEYS => self.type_ahead.push(key),
            (ConversationPhase::Prompt { .. }, GreeterKey::Enter) => {
                let response = Some(self.field.text().into());
                self.has_answered = true;
                self.type_ahead_is_secret = false;
                self.messages.clear();
                self.send(Request::PostAuthMessageResponse { response });
            }
            (ConversationPhase::AskingName | ConversationPhase::Prompt { .. }, _) => {
                let fits = self.field.edit(key);
                if !fits {
                    self.messages.add(MessageSeverity::Error, "That is too long.");
                }
            }
            (ConversationPhase::Refused, GreeterKey::Enter) => self.ask_again(now, None),
            (ConversationPhase::Refused, _) => self.deadline = Some(now + MESSAGE_TIMEOUT),
            (ConversationPhase::LastMessage, _) => self.start_session(),
            _ => {}
        }
    }

    /// Handles a response of the server's, from either connection.
    pub fn handle_response(&mut self, now: Instant, response: Response) {
        match (&self.phase, response) {
            (_, Response::WayrayScreen(screen)) => {
                let previous = std::mem::replace(&mut self.screen, screen);
                if previous.user != self.screen.user && self.phase != ConversationPhase::Starting {
                    self.start_over(self.screen.user.clone());
                }
            }
            (_, Response::Error { error_type, description }) => self.fail(now, error_type, &description),
            (ConversationPhase::Waiting, Response::Success) if self.messages.has_unread() => {
                self.phase = ConversationPhase::LastMessage;
                self.deadline = Some(now + MESSAGE_TIMEOUT);
            }
            (ConversationPhase::Waiting, Response::Success) => self.start_session(),
            (ConversationPhase::Waiting, Response::AuthMessage { auth_message_type, auth_message }) => {
                match auth_message_type {
                    AuthMessageType::Secret => self.show_prompt(now, &auth_message, true),
                    AuthMessageType::Visible => self.show_prompt(now, &auth_message, false),
                    AuthMessageType::Info => self.show_message(MessageSeverity::Info, &auth_message),
                    AuthMessageType::Error => self.show_message(MessageSeverity::Error, &auth_message),
                }
            }
            _ => {}
        }
    }

    /// Fails the login, because its connection has closed or could not be opened.
    pub fn handle_disconnect(&mut self, now: Instant) {
        if matches!(self.phase, ConversationPhase::Prompt { .. }) {
            self.fail(now, ErrorType::AuthError, "The login took too long. Try again.");
        } else {
            self.fail(now, ErrorType::Error, "The server did not answer. Try again in a moment.");
        }
    }

    /// Shows a question of PAM's, and replays the keys that were typed ahead unless that would reveal a secret.
    fn show_prompt(&mut self, now: Instant, text: &str, secret: bool) {
        self.phase = ConversationPhase::Prompt { label: messages::prompt_label(text), secret };
        self.deadline = Some(now + IDLE_TIMEOUT);
        self.messages.mark_read();
        let keys = self.take_type_ahead();
        if secret || !self.type_ahead_is_secret {
            self.replay(now, &keys);
        }
    }

    /// Shows a message of PAM's that needs no answer, and acknowledges it.
    fn show_message(&mut self, severity: MessageSeverity, text: &str) {
        self.messages.add(severity, text);
        self.send(Request::PostAuthMessageResponse { response: None });
    }

    /// Ends the login that is under way, if one is, and shows why.
    fn fail(&mut self, now: Instant, error_type: ErrorType, description: &str) {
        if !self.is_under_way() {
            return;
        }
        let keys = self.take_type_ahead();
        let was_prompted = self.has_answered || matches!(self.phase, ConversationPhase::Prompt { .. });
        let may_retry = error_type == ErrorType::AuthError && was_prompted;
        let is_still_typing =
            !self.has_answered && self.phase == ConversationPhase::Waiting && !keys.contains(&GreeterKey::Enter);
        self.actions.push_back(ConversationAction::Cancel);
        let reason = if description.trim().is_empty() { "The login failed." } else { description };
        self.messages.add(MessageSeverity::Error, reason);
        if is_still_typing {
            self.phase = ConversationPhase::Refused;
            self.deadline = Some(now + MESSAGE_TIMEOUT);
        } else if may_retry {
            self.ask_again(now, Some(self.user.clone()));
            self.replay(now, &keys);
        } else {
            self.ask_again(now, None);
        }
    }

    /// Begins a login for `self.user`.
    fn create_session(&mut self, type_ahead_is_secret: bool) {
        self.has_answered = false;
        self.type_ahead_is_secret = type_ahead_is_secret;
        self.messages.mark_read();
        self.send(Request::CreateSession { username: self.user.clone() });
    }

    /// Asks the server to start the session of the user whom it has admitted.
    fn start_session(&mut self) {
        self.take_type_ahead();
        self.send(Request::StartSession { cmd: Vec::new(), env: Vec::new() });
        self.phase = ConversationPhase::Starting;
    }

    /// Queues a request, wipes the text field and waits for the response.
    fn send(&mut self, request: Request) {
        self.phase = ConversationPhase::Waiting;
        self.field = TextField::new(MAX_ANSWER_BYTES);
        self.actions.push_back(ConversationAction::Send(request));
    }

    /// Abandons any login, wipes the screen, and goes back to the first phase for `user`.
    fn start_over(&mut self, user: Option<String>) {
        if self.is_under_way() {
            self.actions.push_back(ConversationAction::Cancel);
        }
        self.take_type_ahead();
        self.messages.clear();
        self.ask(user);
        self.deadline = None;
    }

    /// Goes back to the first phase for `user`, or else for the card's user. Keeps the messages, which say why.
    fn ask_again(&mut self, now: Instant, user: Option<String>) {
        self.ask(user.or_else(|| self.screen.user.clone()));
        self.deadline = Some(now + IDLE_TIMEOUT);
    }

    /// Asks for the password of `user`, or for a name if there is no user.
    fn ask(&mut self, user: Option<String>) {
        self.phase = if user.is_some() { ConversationPhase::UserKnown } else { ConversationPhase::AskingName };
        self.user = user.unwrap_or_default();
        self.field = TextField::new(MAX_NAME_BYTES);
    }

    /// Returns whether the server has a login open for this screen.
    fn is_under_way(&self) -> bool {
        !matches!(self.phase, ConversationPhase::AskingName | ConversationPhase::UserKnown | ConversationPhase::Refused)
    }

    /// Removes and returns the keys that were typed ahead. Dropping them wipes them.
    fn take_type_ahead(&mut self) -> Zeroizing<Vec<GreeterKey>> {
        std::mem::replace(&mut self.type_ahead, Zeroizing::new(Vec::with_capacity(MAX_TYPE_AHEAD_KEYS)))
    }

    fn replay(&mut self, now: Instant, keys: &[GreeterKey]) {
        for &key in keys {
            self.handle_key(now, key);
        }
    }
}
