//! The keys that the login screen understands.

use zeroize::DefaultIsZeroes;

/// A key press, after the keymap and compose have been applied. It has no `Debug`, since keys spell passwords.
#[derive(Clone, Copy, Default, PartialEq, Eq)]
pub enum GreeterKey {
    Character(char),
    Backspace,
    Delete,
    /// A shortcut that empties the text field, such as Ctrl+U.
    Clear,
    Left,
    Right,
    Home,
    End,
    Up,
    Down,
    PageUp,
    PageDown,
    Tab,
    Enter,
    #[default]
    Escape,
    /// The key that opens and closes the layout picker, which is F2.
    TogglePicker,
}

impl DefaultIsZeroes for GreeterKey {}
