//! Shadowing: a helper's terminal shows a user's desktop, or shares control of it, for as long as the user agrees.
//!
//! The server decides who may ask, the user's session puts the question, and the gateway decides what the helper sees.

use std::collections::BTreeSet;

use serde::{Deserialize, Serialize};

use crate::desk::{InputEvent, KeyState};

/// With no answer by then, the answer is no.
pub const SECONDS_TO_ANSWER: u64 = 30;
/// After a no, nobody may ask at that terminal for this long.
pub const SECONDS_OF_PEACE: u64 = 10;
pub const ALLOW_KEYS: &str = "Ctrl+Alt+Enter";
pub const STOP_KEYS: &str = "Ctrl+Alt+Shift+S";

#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub struct Question {
    /// A server never uses a number twice.
    pub id: u64,
    /// The name of their account.
    pub helper: String,
    pub control: bool,
}

/// From the server, for a helper who may ask.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub struct Request {
    pub question: Question,
    pub session_id: String,
    pub helper_session_id: String,
}

/// How far a shadowing has got.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub enum Stage {
    Asked,
    Agreed,
    Ended(Ending),
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub enum Ending {
    /// The user is at no terminal.
    Away,
    /// The user's terminal has a part in another shadowing.
    Busy,
    /// The helper's has.
    HelperBusy,
    /// See [`SECONDS_OF_PEACE`].
    TooSoon,
    Refused,
    NoAnswer,
    UserStopped,
    /// The user's terminal is hidden, and so is the mark.
    Hidden,
    /// By a lock, a move, a logout or a lost link.
    UserLeft,
    HelperStopped,
    HelperLeft,
    /// The settings no longer allow it.
    Revoked,
    /// The server or its gateway has stopped.
    Restart,
    #[serde(other)]
    Other,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Shortcut {
    /// [`ALLOW_KEYS`].
    Allow,
    Escape,
    /// [`STOP_KEYS`].
    Stop,
}

/// Finds shortcuts in one terminal's input. Keys count by their place, and only if they went down since this was made.
#[derive(Default)]
pub struct Shortcuts {
    held: BTreeSet<u32>,
}

impl Shortcuts {
    pub fn note(&mut self, event: InputEvent) -> Option<Shortcut> {
        const ESCAPE: u32 = 1;
        const ENTER: u32 = 28;
        const KEYPAD_ENTER: u32 = 96;
        const S: u32 = 31;
        /// Ctrl, Alt and Shift, left and right.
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
            InputEvent::Key(key) if key.state() == KeyState::Released => _ = self.held.remove(&key.code),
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
        let mut key = |code, state| shortcuts.note(InputEvent::key(code, state));
        assert_eq!([29, 56, 28].map(|code| key(code, KeyState::Repeated)), [None; 3]);
        assert_eq!([28, 29, 56, 28].map(|code| key(code, KeyState::Pressed)), [None; 4]);
        assert_eq!(key(28, KeyState::Released), None);
        let found = [28, 31, 42].map(|code| key(code, KeyState::Pressed));
        assert_eq!(found, [Some(Shortcut::Allow), None, None]);
        assert_eq!((key(31, KeyState::Released), key(31, KeyState::Pressed)), (None, Some(Shortcut::Stop)));
    }
}
