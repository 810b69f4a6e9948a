//! A key or a button with its modifiers, such as `super+shift+Left`.

use std::fmt;
use std::str::FromStr;

use xkbcommon::xkb::{self, Keysym};

/// The bits are the protocol's.
pub const SHIFT: u32 = 1;
const MODIFIERS: [(&str, u32); 4] = [("Super", 64), ("Ctrl", 4), ("Alt", 8), ("Shift", SHIFT)];
/// Left, middle and right, as X11 counts them, with their evdev codes.
const BUTTONS: [(&str, u32); 3] = [("button1", 0x110), ("button2", 0x112), ("button3", 0x111)];

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Trigger {
    Key(u32),
    Button(u32),
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Chord {
    pub modifiers: u32,
    pub trigger: Trigger,
}

impl Chord {
    pub fn modifier_names(self) -> impl Iterator<Item = &'static str> {
        MODIFIERS.into_iter().filter(move |(_, bit)| self.modifiers & bit != 0).map(|(name, _)| name)
    }

    /// As printed on a keyboard.
    pub fn key_name(self) -> String {
        let name = match self.trigger {
            Trigger::Key(keysym) => xkb::keysym_get_name(keysym.into()),
            Trigger::Button(code) => BUTTONS.iter().find(|button| button.1 == code).map_or("", |b| b.0).into(),
        };
        let printed = [("Return", "Enter"), ("Escape", "Esc"), ("Prior", "PgUp"), ("Next", "PgDn")];
        let signs = [("Left", "←"), ("Right", "→"), ("Up", "↑"), ("Down", "↓"), ("comma", ","), ("period", ".")];
        match printed.iter().chain(&signs).find(|(keysym, _)| *keysym == name) {
            Some((_, printed)) => (*printed).into(),
            None => name.chars().take(1).flat_map(char::to_uppercase).chain(name.chars().skip(1)).collect(),
        }
    }
}

impl fmt::Display for Chord {
    fn fmt(&self, out: &mut fmt::Formatter) -> fmt::Result {
        self.modifier_names().try_for_each(|name| write!(out, "{name}+"))?;
        out.write_str(&self.key_name())
    }
}

impl FromStr for Chord {
    type Err = String;

    fn from_str(text: &str) -> Result<Self, String> {
        let lower = text.to_lowercase();
        let mut parts = lower.split('+').map(str::trim);
        let key = parts.next_back().unwrap_or_default();
        let trigger = trigger(key).ok_or_else(|| {
            format!("there is no key \"{key}\"; use an XKB name, such as a, F1, Return, space, plus or Left")
        })?;
        let modifiers = parts.try_fold(0, |bits, name| {
            let bit = modifier(name);
            bit.map(|bit| bits | bit).ok_or(format!("there is no modifier \"{name}\"; use super, ctrl, alt or shift"))
        })?;
        Ok(Self { modifiers, trigger })
    }
}

fn modifier(name: &str) -> Option<u32> {
    let name = match name {
        "control" => "ctrl",
        "mod1" => "alt",
        "mod4" | "win" | "logo" => "super",
        name => name,
    };
    MODIFIERS.into_iter().find(|(known, _)| known.eq_ignore_ascii_case(name)).map(|(_, bit)| bit)
}

fn trigger(name: &str) -> Option<Trigger> {
    if let Some(&(_, code)) = BUTTONS.iter().find(|(known, _)| *known == name) {
        return Some(Trigger::Button(code));
    }
    let keysym = match (name, name.parse::<char>()) {
        _ if name.contains(char::is_control) => return None,
        ("enter", _) => Keysym::Return,
        ("esc", _) => Keysym::Escape,
        (_, Ok(character)) => Keysym::from_char(character),
        _ => xkb::keysym_from_name(name, xkb::KEYSYM_CASE_INSENSITIVE),
    };
    (keysym != Keysym::NoSymbol).then_some(Trigger::Key(keysym.raw()))
}
