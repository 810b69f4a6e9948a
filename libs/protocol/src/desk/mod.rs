//! The things on a person's desk. Each type is protobuf on the wire and JSON on the Tab link.

mod cursor;
mod input;
mod monitor;

pub use cursor::{Cursor, CursorImage, CursorLook, Hold, MAX_CURSOR_SIDE};
pub use input::{
    Button, Input, InputEvent, Key, KeyState, Keyboard, Locks, MAX_FINGERS, MAX_KEYMAP_BYTES, Motion, Nothing,
    Relative, Scroll, Touch, TouchPhase,
};
pub use monitor::{MAX_MONITORS, MAX_SIDE, MIN_SIDE, Monitor, Monitors, SCALE_ONE};

use serde::{Deserialize, Serialize};

/// A value that parsed, but that no honest peer sends.
#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error)]
#[error("{0}")]
pub struct Invalid(pub String);

/// A session lists no more windows than this, topmost first.
pub const MAX_LISTED_WINDOWS: usize = 256;
/// A session cuts a listed title or app id to this many bytes.
pub const MAX_TITLE_BYTES: usize = 256;

#[derive(Clone, PartialEq, Eq, prost::Message, Serialize, Deserialize)]
pub struct Window {
    #[prost(string, tag = "1")]
    pub title: String,
    #[prost(string, tag = "2")]
    pub app_id: String,
}

/// The windows that can be seen, topmost first.
#[derive(Clone, PartialEq, Eq, prost::Message, Serialize, Deserialize)]
pub struct Windows {
    #[prost(message, repeated, tag = "1")]
    pub windows: Vec<Window>,
}

impl Windows {
    pub fn validate(&self) -> Result<(), Invalid> {
        let too_long = |window: &Window| window.title.len().max(window.app_id.len()) > MAX_TITLE_BYTES;
        if self.windows.len() > MAX_LISTED_WINDOWS || self.windows.iter().any(too_long) {
            return Err(Invalid("the list of windows is too long".into()));
        }
        Ok(())
    }
}
