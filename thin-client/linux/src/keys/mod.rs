//! Keyboards through xkbcommon: layouts, the state of the locks, and finding the keys for a text.

mod layout;
mod xkb_keyboard;

pub use layout::NamedKeymap;
pub use xkb_keyboard::XkbKeyboard;

/// XKB's keycodes are evdev's plus this.
const XKB_OFFSET: u32 = 8;
