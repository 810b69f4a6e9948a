//! A terminal's monitors and input devices, its cursor, and its list of windows.
//!
//! Each type is protobuf on the wire and JSON on the Tab link.

mod cursor;
mod input;
mod monitor;

pub use cursor::MAX_CURSOR_SIDE;
pub use input::{MAX_FINGERS, MAX_KEYMAP_BYTES};
pub use monitor::{MAX_MONITORS, MAX_SIDE, MIN_SIDE, SCALE_ONE};

pub use crate::generated::cursor::Look as CursorShape;
pub use crate::generated::input::Event as InputEvent;
pub use crate::generated::{
    Button, Cursor, CursorImage, Empty, Input, Key, KeyState, Keyboard, Locks, Monitor, Monitors, Motion,
    PointerConstraint, Relative, Scroll, Touch, TouchPhase, Window, Windows,
};

/// A value that parsed, but that no honest peer sends.
#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error)]
#[error("{0}")]
pub struct InvalidValue(pub String);

/// A session lists no more windows than this, topmost first.
pub const MAX_LISTED_WINDOWS: usize = 256;
/// A session cuts a listed title or app id to this many bytes.
pub const MAX_TITLE_BYTES: usize = 256;

impl Windows {
    /// Checks that the list and its names are within their limits.
    pub fn validate(&self) -> Result<(), InvalidValue> {
        let too_long = |window: &Window| window.title.len().max(window.app_id.len()) > MAX_TITLE_BYTES;
        if self.windows.len() > MAX_LISTED_WINDOWS || self.windows.iter().any(too_long) {
            return Err(InvalidValue("the list of windows is too long".into()));
        }
        Ok(())
    }
}
