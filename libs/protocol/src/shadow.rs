//! Shadowing: a helper's terminal shows a user's desktop, or shares control of it, for as long as the user agrees.
//!
//! The server decides who may ask, the user's session puts the question, and the gateway decides what the helper sees.

use std::collections::BTreeSet;

use serde::{Deserialize, Serialize};

pub use crate::deprecated::shadow::*;
use crate::seat::{InputEvent, KeyState};

/// The time that the user has to answer, after which the answer is no.
pub const ANSWER_TIMEOUT_SECONDS: u64 = 30;
/// The time after a refusal in which nobody may ask at that terminal.
pub const COOLDOWN_SECONDS: u64 = 10;
/// The shortcut with which the user agrees, as it is shown to them.
pub const ALLOW_KEYS: &str = "Ctrl+Alt+Enter";
/// The shortcut that ends a shadowing, as it is shown.
pub const STOP_KEYS: &str = "Ctrl+Alt+Shift+S";

/// The question that is put to the user.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub struct ConsentPrompt {
    /// The shadowing's number. A server never uses one twice.
    pub id: u64,
    /// The name of the helper's account.
    pub helper: String,
    /// Whether the helper asks to share control as well.
    pub control: bool,
}

/// The server's request to start a shadowing, for a helper who is allowed to ask.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub struct Request {
    pub question: ConsentPrompt,
    pub session_id: String,
    pub helper_session_id: String,
}

/// The state that a shadowing has reached.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub enum ShadowState {
    Asked,
    Agreed,
    Ended(EndReason),
}

/// The reason why a shadowing has ended, or has not begun.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub enum EndReason {
    /// The user is at no terminal.
    Away,
    /// The user's terminal has a part in another shadowing.
    Busy,
    /// The helper's terminal has a part in another shadowing.
    HelperBusy,
    /// The user has refused within the last [`COOLDOWN_SECONDS`].
    TooSoon,
    Refused,
    NoAnswer,
    UserStopped,
    /// The user's terminal is hidden, so the user cannot see the indicator.
    Hidden,
    /// The user has left, by a lock, a move, a logout or a lost connection.
    UserLeft,
    HelperStopped,
    HelperLeft,
    /// The settings no longer allow the shadowing.
    Revoked,
    /// The server or its gateway has stopped.
    Restart,
    #[serde(other)]
    Other,
}

/// A key combination that answers or ends a shadowing.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Shortcut {
    /// The user has pressed [`ALLOW_KEYS`].
    Allow,
    Escape,
    /// The user or the helper has pressed [`STOP_KEYS`].
    Stop,
}

/// Finds shortcuts in one terminal's input. Keys count by their position, and only if they went down since this was
/// made.
#[derive(Default)]
pub struct Shortcuts {
    held: BTreeSet<u32>,
}

impl Shortcuts {
    /// Records an event, and returns the shortcut that it completes.
    pub fn handle_input(&mut self, event: InputEvent) -> Option<Shortcut> {
        const ESCAPE: u32 = 1;
        const ENTER: u32 = 28;
        const KEYPAD_ENTER: u32 = 96;
        const S: u32 = 31;
        /// The codes of Ctrl, Alt and Shift, left and right.
        const MODIFIERS: [[u32; 2]; 3] = [[29, 97], [56, 100], [42, 54]];

        match event {
            InputEvent::Key(key) if key.state() == KeyState::Pressed && self.held.insert(key.code) => {
                return match (MODIFIERS.map(|sides| sides.iter().any(|code| self.held.contains(code))), key.code) {
                    ([true, true, false], ENTER | KEYPAD_ENTER) => Some(Shortcut::Allow),
                    ([true, true, true], S) => Some(Shortcut::Stop),
                    (_, ESCAPE) => Some(Shortcut::Escape),
                    _ => None,
                };
            }
            InputEvent::Key(key) if key.state() == KeyState::Released => {
                self.held.remove(&key.code);
            }
            InputEvent::ReleaseAll(_) => self.held.clear(),
            _ => {}
        }
        None
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_key_that_was_down_already_makes_no_shortcut() {
        let mut shortcuts = Shortcuts::default();
        let mut key = |code, state| shortcuts.handle_input(InputEvent::key(code, state));
        assert_eq!([29, 56, 28].map(|code| key(code, KeyState::Repeated)), [None; 3]);
        assert_eq!([28, 29, 56, 28].map(|code| key(code, KeyState::Pressed)), [None; 4]);
        assert_eq!(key(28, KeyState::Released), None);
        let found = [28, 31, 42].map(|code| key(code, KeyState::Pressed));
        assert_eq!(found, [Some(Shortcut::Allow), None, None]);
        assert_eq!((key(31, KeyState::Released), key(31, KeyState::Pressed)), (None, Some(Shortcut::Stop)));
    }
}
