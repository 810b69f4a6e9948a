//! A key or a button with its modifiers, such as `super+shift+Left`.

use std::fmt;
use std::str::FromStr;

use xkbcommon::xkb::{self, Keysym};

/// The protocol's bit for Shift.
pub const SHIFT: u32 = 1;
/// Each modifier's name and its bit in the protocol, in the order in which they are written.
const MODIFIERS: [(&str, u32); 4] = [("Super", 64), ("Ctrl", 4), ("Alt", 8), ("Shift", SHIFT)];
/// The left, middle and right buttons, with their numbers as X11 counts them and their evdev codes.
const BUTTONS: [(&str, u32); 3] = [("button1", 0x110), ("button2", 0x112), ("button3", 0x111)];

/// The key or button of a chord.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum ChordTrigger {
    /// The key that gives this keysym without Shift.
    Key(u32),
    /// The pointer button that has this evdev code.
    Button(u32),
}

/// The input that sets off a binding.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct BindingChord {
    /// The modifiers that must be held, as the protocol's bits.
    pub modifiers: u32,
    pub trigger: ChordTrigger,
}

impl BindingChord {
    pub fn modifier_names(self) -> impl Iterator<Item = &'static str> {
        MODIFIERS.into_iter().filter(move |(_, bit)| self.modifiers & bit != 0).map(|(name, _)| name)
    }

    /// Returns the name of the key or button, as a keyboard has it printed.
    pub fn key_name(self) -> String {
        let name = match self.trigger {
            ChordTrigger::Key(keysym) => xkb::keysym_get_name(keysym.into()),
            ChordTrigger::Button(code) => {
                BUTTONS.into_iter().find(|&(_, known)| known == code).map_or("", |(name, _)| name).into()
            }
        };
        let printed = match name.as_str() {
            "Return" => "Enter",
            "Escape" => "Esc",
            "Prior" => "PgUp",
            "Next" => "PgDn",
            "Left" => "←",
            "Right" => "→",
            "Up" => "↑",
            "Down" => "↓",
            "comma" => ",",
            "period" => ".",
            _ => return capitalize(&name),
        };
        printed.into()
    }
}

impl fmt::Display for BindingChord {
    fn fmt(&self, out: &mut fmt::Formatter) -> fmt::Result {
        for name in self.modifier_names() {
            write!(out, "{name}+")?;
        }
        out.write_str(&self.key_name())
    }
}

impl FromStr for BindingChord {
    /// The reason why the text is no chord, with the fix.
    type Err = String;

    fn from_str(text: &str) -> Result<Self, String> {
        let lower = text.to_lowercase();
        let mut parts = lower.split('+').map(str::trim);
        let key = parts.next_back().unwrap_or_default();
        let trigger = parse_trigger(key).ok_or_else(|| {
            format!("there is no key \"{key}\"; use an XKB name, such as a, F1, Return, space, plus or Left")
        })?;
        let mut modifiers = 0;
        for name in parts {
            modifiers |= parse_modifier(name)
                .ok_or_else(|| format!("there is no modifier \"{name}\"; use super, ctrl, alt or shift"))?;
        }
        Ok(Self { modifiers, trigger })
    }
}

fn capitalize(word: &str) -> String {
    let mut characters = word.chars();
    match characters.next() {
        Some(first) => first.to_uppercase().chain(characters).collect(),
        None => String::new(),
    }
}

/// Returns the bit of the modifier that has this lower-case name.
fn parse_modifier(name: &str) -> Option<u32> {
    let name = match name {
        "control" => "ctrl",
        "mod1" => "alt",
        "mod4" | "win" | "logo" => "super",
        name => name,
    };
    MODIFIERS.into_iter().find(|(known, _)| known.eq_ignore_ascii_case(name)).map(|(_, bit)| bit)
}

/// Returns the key or button that has this lower-case name.
fn parse_trigger(name: &str) -> Option<ChordTrigger> {
    if let Some(&(_, code)) = BUTTONS.iter().find(|(known, _)| *known == name) {
        return Some(ChordTrigger::Button(code));
    }
    if name.contains(char::is_control) {
        return None;
    }
    let keysym = match (name, name.parse::<char>()) {
        ("enter", _) => Keysym::Return,
        ("esc", _) => Keysym::Escape,
        (_, Ok(character)) => Keysym::from_char(character),
        _ => xkb::keysym_from_name(name, xkb::KEYSYM_CASE_INSENSITIVE),
    };
    (keysym != Keysym::NoSymbol).then_some(ChordTrigger::Key(keysym.raw()))
}
