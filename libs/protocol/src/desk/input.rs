use std::fmt;

use serde::{Deserialize, Serialize};

use super::{Invalid, MAX_MONITORS};

pub const MAX_KEYMAP_BYTES: usize = 256 << 10;
/// A session ignores a finger that lands while this many are down.
pub const MAX_FINGERS: u32 = 32;
const MAX_NAME_BYTES: usize = 256;
/// Linux's `KEY_MAX`.
const MAX_CODE: u32 = 0x2ff;
const MAX_DISTANCE: f32 = 1e6;

#[derive(Clone, Copy, PartialEq, Eq, prost::Message, Serialize, Deserialize)]
pub struct Nothing {}

/// The terminal's keyboard: a whole XKB keymap, or else the names to compile one from.
#[derive(Clone, PartialEq, Eq, prost::Message, Serialize, Deserialize)]
#[serde(default)]
pub struct Keyboard {
    #[prost(string, tag = "1")]
    pub layout: String,
    #[prost(string, tag = "2")]
    pub variant: String,
    #[prost(string, tag = "3")]
    pub options: String,
    #[prost(string, tag = "4")]
    pub model: String,
    /// XKB's text format 1. If it is not empty, the names only label it.
    #[prost(string, tag = "5")]
    pub keymap: String,
}

impl Keyboard {
    pub fn validate(&self) -> Result<(), Invalid> {
        let plain = |name: &&String| {
            name.len() <= MAX_NAME_BYTES && name.bytes().all(|b| b.is_ascii_alphanumeric() || b"_-,:+() ".contains(&b))
        };
        if ![&self.layout, &self.variant, &self.options, &self.model].iter().all(plain) {
            return Err(Invalid("the keyboard layout is not an XKB name such as us, de or fr(bepo)".into()));
        }
        if self.keymap.len() > MAX_KEYMAP_BYTES || self.keymap.contains('\0') {
            return Err(Invalid(format!("the keymap is not text of at most {} KiB", MAX_KEYMAP_BYTES >> 10)));
        }
        Ok(())
    }
}

#[derive(Clone, Copy, PartialEq, prost::Message, Serialize, Deserialize)]
pub struct Input {
    /// `None` is an event from a later release, to be skipped.
    #[prost(oneof = "InputEvent", tags = "1, 2, 3, 4, 5, 6, 7, 8")]
    pub event: Option<InputEvent>,
}

#[derive(Clone, Copy, PartialEq, prost::Oneof, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub enum InputEvent {
    #[prost(message, tag = "1")]
    Key(Key),
    #[prost(message, tag = "2")]
    Motion(Motion),
    #[prost(message, tag = "3")]
    Button(Button),
    #[prost(message, tag = "4")]
    Scroll(Scroll),
    #[prost(message, tag = "5")]
    Locks(Locks),
    /// Lets go of every key, button and finger, and frees a held pointer, as when the terminal loses focus.
    #[prost(message, tag = "6")]
    ReleaseAll(Nothing),
    #[prost(message, tag = "7")]
    Touch(Touch),
    #[prost(message, tag = "8")]
    Relative(Relative),
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, prost::Enumeration)]
#[repr(i32)]
pub enum KeyState {
    Released = 0,
    Pressed = 1,
    /// The terminal owns key repeat, so that a late release never types more.
    Repeated = 2,
}

#[derive(Clone, Copy, PartialEq, Eq, prost::Message, Serialize, Deserialize)]
#[prost(skip_debug)]
pub struct Key {
    /// A Linux evdev code: XKB's keycode less 8.
    #[prost(uint32, tag = "1")]
    pub code: u32,
    #[prost(enumeration = "KeyState", tag = "2")]
    pub state: i32,
}

/// Keys spell passwords, so they stay out of logs.
impl fmt::Debug for Key {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str("Key")
    }
}

/// Physical pixels from a monitor's top left corner; beyond its edges during a drag.
#[derive(Clone, Copy, PartialEq, prost::Message, Serialize, Deserialize)]
pub struct Motion {
    #[prost(uint32, tag = "1")]
    pub monitor: u32,
    #[prost(float, tag = "2")]
    pub x: f32,
    #[prost(float, tag = "3")]
    pub y: f32,
}

/// How far the mouse has moved, before acceleration. It replaces [`Motion`] while the pointer is locked.
#[derive(Clone, Copy, PartialEq, prost::Message, Serialize, Deserialize)]
pub struct Relative {
    #[prost(float, tag = "1")]
    pub x: f32,
    #[prost(float, tag = "2")]
    pub y: f32,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, prost::Enumeration)]
#[repr(i32)]
pub enum TouchPhase {
    Up = 0,
    Down = 1,
    Moved = 2,
    /// The host has taken the gesture. It ends every finger.
    Cancelled = 3,
}

/// One finger, placed as a [`Motion`] is. The place of one that goes up does not count.
#[derive(Clone, Copy, PartialEq, prost::Message, Serialize, Deserialize)]
pub struct Touch {
    /// Any number that no other finger has while this one is down.
    #[prost(uint32, tag = "1")]
    pub id: u32,
    #[prost(enumeration = "TouchPhase", tag = "2")]
    pub phase: i32,
    #[prost(uint32, tag = "3")]
    pub monitor: u32,
    #[prost(float, tag = "4")]
    pub x: f32,
    #[prost(float, tag = "5")]
    pub y: f32,
}

#[derive(Clone, Copy, PartialEq, Eq, prost::Message, Serialize, Deserialize)]
pub struct Button {
    /// A Linux evdev code, such as `BTN_LEFT` (0x110).
    #[prost(uint32, tag = "1")]
    pub code: u32,
    #[prost(bool, tag = "2")]
    pub pressed: bool,
}

/// In 120ths of a wheel's notch; positive is right and down.
#[derive(Clone, Copy, PartialEq, prost::Message, Serialize, Deserialize)]
pub struct Scroll {
    #[prost(float, tag = "1")]
    pub x: f32,
    #[prost(float, tag = "2")]
    pub y: f32,
    /// From a touchpad. A smooth scroll of nothing says that the fingers have lifted.
    #[prost(bool, tag = "3")]
    pub smooth: bool,
}

/// The terminal's lock state, which the session adopts.
#[derive(Clone, Copy, PartialEq, Eq, prost::Message, Serialize, Deserialize)]
pub struct Locks {
    #[prost(bool, tag = "1")]
    pub caps: bool,
    #[prost(bool, tag = "2")]
    pub num: bool,
    /// Which of the keymap's layouts is in use.
    #[prost(uint32, tag = "3")]
    pub group: u32,
}

impl InputEvent {
    pub fn key(code: u32, state: KeyState) -> Self {
        Self::Key(Key { code, state: state.into() })
    }

    pub fn touch(id: u32, phase: TouchPhase, Motion { monitor, x, y }: Motion) -> Self {
        Self::Touch(Touch { id, phase: phase.into(), monitor, x, y })
    }

    pub fn validate(&self) -> Result<(), Invalid> {
        let near = |x: f32, y: f32| x.abs() <= MAX_DISTANCE && y.abs() <= MAX_DISTANCE;
        let sound = match *self {
            Self::Key(Key { code, .. }) | Self::Button(Button { code, .. }) => code <= MAX_CODE,
            Self::Motion(Motion { monitor, x, y }) | Self::Touch(Touch { monitor, x, y, .. }) => {
                (monitor as usize) < MAX_MONITORS && near(x, y)
            }
            Self::Scroll(Scroll { x, y, .. }) | Self::Relative(Relative { x, y }) => near(x, y),
            Self::Locks(Locks { group, .. }) => group < 32,
            Self::ReleaseAll(_) => true,
        };
        sound.then_some(()).ok_or_else(|| Invalid("an input event is out of range".into()))
    }
}
