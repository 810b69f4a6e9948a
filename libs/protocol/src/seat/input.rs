//! The limits of keyboards and input events.

use std::fmt;

use super::{
    Button, InputEvent, InvalidValue, Key, KeyState, Keyboard, Locks, MAX_MONITORS, Motion, Relative, Scroll, Touch,
    TouchPhase,
};

pub const MAX_KEYMAP_BYTES: usize = 256 << 10;
/// A session ignores a finger that lands while this many are down.
pub const MAX_FINGERS: u32 = 32;
const MAX_NAME_BYTES: usize = 256;
/// The highest code of a key or button: Linux's `KEY_MAX`.
const MAX_CODE: u32 = 0x2ff;
const MAX_DISTANCE: f32 = 1e6;

impl Keyboard {
    /// Checks that the names are safe to give to XKB, and that the keymap is within its limit.
    pub fn validate(&self) -> Result<(), InvalidValue> {
        let plain = |name: &&String| {
            name.len() <= MAX_NAME_BYTES && name.bytes().all(|b| b.is_ascii_alphanumeric() || b"_-,:+() ".contains(&b))
        };
        if ![&self.layout, &self.variant, &self.options, &self.model].iter().all(plain) {
            return Err(InvalidValue("the keyboard layout is not an XKB name such as us, de or fr(bepo)".into()));
        }
        if self.keymap.len() > MAX_KEYMAP_BYTES || self.keymap.contains('\0') {
            return Err(InvalidValue(format!("the keymap is not text of at most {} KiB", MAX_KEYMAP_BYTES >> 10)));
        }
        Ok(())
    }
}

/// Keys spell passwords, so they stay out of logs.
impl fmt::Debug for Key {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str("Key")
    }
}

impl InputEvent {
    pub fn key(code: u32, state: KeyState) -> Self {
        Self::Key(Key { code, state: state.into() })
    }

    pub fn touch(id: u32, phase: TouchPhase, Motion { monitor, x, y }: Motion) -> Self {
        Self::Touch(Touch { id, phase: phase.into(), monitor, x, y })
    }

    /// Checks that the event's codes and distances are in range.
    pub fn validate(&self) -> Result<(), InvalidValue> {
        let near = |x: f32, y: f32| x.abs() <= MAX_DISTANCE && y.abs() <= MAX_DISTANCE;
        let in_range = match *self {
            Self::Key(Key { code, .. }) | Self::Button(Button { code, .. }) => code <= MAX_CODE,
            Self::Motion(Motion { monitor, x, y }) | Self::Touch(Touch { monitor, x, y, .. }) => {
                (monitor as usize) < MAX_MONITORS && near(x, y)
            }
            Self::Scroll(Scroll { x, y, .. }) | Self::Relative(Relative { x, y }) => near(x, y),
            Self::Locks(Locks { group, .. }) => group < 32,
            Self::ReleaseAll(_) => true,
        };
        if !in_range {
            return Err(InvalidValue("an input event is out of range".into()));
        }
        Ok(())
    }
}
