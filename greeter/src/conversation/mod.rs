//! One person's conversation with the server, with no I/O and no clock.

mod notes;
#[cfg(test)]
mod tests;

use std::collections::VecDeque;
use std::time::{Duration, Instant};

use wayray_protocol::login::greetd::{
    AuthMessageType, ErrorType, MAX_ANSWER_BYTES, MAX_NAME_BYTES, Request, Response, Screen,
};
use zeroize::Zeroizing;

pub use self::notes::{Notes, Tone};
use crate::field::{Field, Key};

/// Whatever is left on the screen for this long is wiped.
pub const LONG_PAUSE: Duration = Duration::from_secs(60);
/// Time enough to read a line, or to notice that the screen has changed.
const GLANCE: Duration = Duration::from_secs(3);
const MAX_KEYS_AHEAD: usize = 4096;

#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub enum Stage {
    #[default]
    Name,
    /// The user is known, from a card or a failed try. The next key begins the login, so none is held open meanwhile.
    Known,
    /// For the server.
    Waiting,
    Prompt {
        label: String,
        secret: bool,
    },
    /// Refused before any question. The password that is likely on its way must not land in the name field.
    Refused,
    /// Admitted, with a last message to read.
    Reading,
    Starting,
}

#[derive(Debug, PartialEq, Eq)]
pub enum Action {
    Send(Request),
    /// Closes the connection, which abandons its login. The next request opens another.
    HangUp,
}

pub struct Conversation {
    pub stage: Stage,
    pub screen: Screen,
    /// Empty while the name is asked for.
    pub user: String,
    pub field: Field,
    pub notes: Notes,
    /// Typed while waiting, and shown nowhere until a prompt says whether they may be.
    ahead: Zeroizing<Vec<Key>>,
    /// They were typed into what looked like a password field.
    ahead_is_secret: bool,
    answered: bool,
    deadline: Option<Instant>,
    actions: VecDeque<Action>,
}

impl Conversation {
    pub fn new(screen: Screen) -> Self {
        Self {
            stage: Stage::Name,
            screen,
            user: String::new(),
            field: Field::new(MAX_NAME_BYTES),
            notes: Notes::default(),
            ahead: Zeroizing::new(Vec::with_capacity(MAX_KEYS_AHEAD)),
            ahead_is_secret: false,
            answered: false,
            deadline: None,
            actions: VecDeque::new(),
        }
    }

    pub fn poll_action(&mut self) -> Option<Action> {
        self.actions.pop_front()
    }

    /// `None` on a screen that nobody is using.
    pub fn deadline(&self) -> Option<Instant> {
        self.deadline
    }

    pub fn advance(&mut self, now: Instant) {
        if self.deadline.take_if(|deadline| now >= *deadline).is_none() {
            return;
        }
        match self.stage {
            Stage::Reading => self.start_session(),
            Stage::Refused => self.ask_again(now, None),
            // A second factor may take minutes, and the server has limits of its own.
            Stage::Waiting | Stage::Starting => {}
            _ => self.start_over(self.screen.user.clone()),
        }
    }

    pub fn key(&mut self, now: Instant, key: Key) {
        self.deadline = Some(now + LONG_PAUSE);
        match (&self.stage, key) {
            (_, Key::Escape) => {
                self.start_over(None);
                self.deadline = Some(now + LONG_PAUSE);
            }
            (Stage::Name, Key::Enter | Key::Tab) if !self.field.text().trim().is_empty() => {
                self.user = self.field.text().trim().into();
                self.notes.clear();
                self.create_session(false);
            }
            (Stage::Known, Key::Enter) => self.create_session(true),
            (Stage::Known, Key::Character(_)) => {
                self.create_session(true);
                self.ahead.push(key);
            }
            (Stage::Waiting, _) if self.ahead.len() < MAX_KEYS_AHEAD => self.ahead.push(key),
            (Stage::Prompt { .. }, Key::Enter) => {
                let response = Some(self.field.text().into());
                (self.answered, self.ahead_is_secret) = (true, false);
                self.notes.clear();
                self.send(Request::PostAuthMessageResponse { response });
            }
            (Stage::Name | Stage::Prompt { .. }, _) => {
                let fits = self.field.edit(key);
                if !fits {
                    self.notes.add(Tone::Error, "That is too long.");
                }
            }
            (Stage::Refused, Key::Enter) => self.ask_again(now, None),
            (Stage::Refused, _) => self.deadline = Some(now + GLANCE),
            (Stage::Reading, _) => self.start_session(),
            _ => {}
        }
    }

    pub fn response(&mut self, now: Instant, response: Response) {
        match (&self.stage, response) {
            (_, Response::WayrayScreen(screen)) => {
                let before = std::mem::replace(&mut self.screen, screen);
                if before.user != self.screen.user && self.stage != Stage::Starting {
                    self.start_over(self.screen.user.clone());
                }
            }
            (_, Response::Error { error_type, description }) => self.fail(now, error_type, &description),
            (Stage::Waiting, Response::Success) if self.notes.has_news() => {
                (self.stage, self.deadline) = (Stage::Reading, Some(now + GLANCE));
            }
            (Stage::Waiting, Response::Success) => self.start_session(),
            (Stage::Waiting, Response::AuthMessage { auth_message_type, auth_message }) => match auth_message_type {
                AuthMessageType::Secret => self.prompt(now, &auth_message, true),
                AuthMessageType::Visible => self.prompt(now, &auth_message, false),
                AuthMessageType::Info => self.tell(Tone::Info, &auth_message),
                AuthMessageType::Error => self.tell(Tone::Error, &auth_message),
            },
            _ => {}
        }
    }

    /// The connection has closed, or could not be opened.
    pub fn disconnected(&mut self, now: Instant) {
        match self.stage {
            Stage::Prompt { .. } => self.fail(now, ErrorType::AuthError, "The login took too long. Try again."),
            _ => self.fail(now, ErrorType::Error, "The server did not answer. Try again in a moment."),
        }
    }

    fn prompt(&mut self, now: Instant, text: &str, secret: bool) {
        (self.stage, self.deadline) = (Stage::Prompt { label: notes::label(text), secret }, Some(now + LONG_PAUSE));
        self.notes.mark_read();
        let keys = self.take_ahead();
        if secret || !self.ahead_is_secret {
            keys.iter().for_each(|&key| self.key(now, key));
        }
    }

    fn tell(&mut self, tone: Tone, text: &str) {
        self.notes.add(tone, text);
        self.send(Request::PostAuthMessageResponse { response: None });
    }

    fn fail(&mut self, now: Instant, kind: ErrorType, description: &str) {
        if !self.is_under_way() {
            return;
        }
        let (keys, asked) = (self.take_ahead(), self.answered || matches!(self.stage, Stage::Prompt { .. }));
        let retry = kind == ErrorType::AuthError && asked;
        let still_typing = !self.answered && self.stage == Stage::Waiting && !keys.contains(&Key::Enter);
        self.actions.push_back(Action::HangUp);
        self.notes.add(Tone::Error, if description.trim().is_empty() { "The login failed." } else { description });
        if still_typing {
            (self.stage, self.deadline) = (Stage::Refused, Some(now + GLANCE));
        } else if retry {
            self.ask_again(now, Some(self.user.clone()));
            keys.iter().for_each(|&key| self.key(now, key));
        } else {
            self.ask_again(now, None);
        }
    }

    fn create_session(&mut self, ahead_is_secret: bool) {
        (self.answered, self.ahead_is_secret) = (false, ahead_is_secret);
        self.notes.mark_read();
        self.send(Request::CreateSession { username: self.user.clone() });
    }

    fn start_session(&mut self) {
        self.take_ahead();
        self.send(Request::StartSession { cmd: Vec::new(), env: Vec::new() });
        self.stage = Stage::Starting;
    }

    fn send(&mut self, request: Request) {
        (self.stage, self.field) = (Stage::Waiting, Field::new(MAX_ANSWER_BYTES));
        self.actions.push_back(Action::Send(request));
    }

    fn start_over(&mut self, user: Option<String>) {
        if self.is_under_way() {
            self.actions.push_back(Action::HangUp);
        }
        self.take_ahead();
        self.notes.clear();
        self.ask(user);
        self.deadline = None;
    }

    /// Keeps the notes, which say why.
    fn ask_again(&mut self, now: Instant, user: Option<String>) {
        self.ask(user.or_else(|| self.screen.user.clone()));
        self.deadline = Some(now + LONG_PAUSE);
    }

    fn ask(&mut self, user: Option<String>) {
        self.stage = if user.is_some() { Stage::Known } else { Stage::Name };
        (self.user, self.field) = (user.unwrap_or_default(), Field::new(MAX_NAME_BYTES));
    }

    fn is_under_way(&self) -> bool {
        !matches!(self.stage, Stage::Name | Stage::Known | Stage::Refused)
    }

    fn take_ahead(&mut self) -> Zeroizing<Vec<Key>> {
        std::mem::replace(&mut self.ahead, Zeroizing::new(Vec::with_capacity(MAX_KEYS_AHEAD)))
    }
}
