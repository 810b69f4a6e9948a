//! Finds the keys that a person would press on a layout, and follows the lock state that they lead to.

use std::cell::OnceCell;
use std::collections::BTreeSet;

use wayray_protocol::seat::{InputEvent, KeyState, Locks};
use xkbcommon::xkb::{self, KeyDirection, Keycode, Keysym, compose};

use super::{NamedKeymap, XKB_OFFSET};

/// Evdev codes above this belong to keys that few keyboards have and X11 programs may not see.
const LAST_COMMON_CODE: u32 = 127;
/// The locale whose table of dead keys nearly all others include.
const COMPOSE_LOCALE: &str = "en_US.UTF-8";

#[derive(Debug, thiserror::Error)]
pub enum MissingKey {
    #[error("the layout {layout} has no keys for {character:?}; choose another with --layout")]
    Character { layout: String, character: char },
    #[error("the layout {layout} has no key {name:?}; use the XKB name of its first level, such as a, Return or F5")]
    Name { layout: String, name: String },
}

/// The evdev codes of a chord, which are pressed in order and released in reverse.
pub type KeyCodes = Vec<u32>;

/// A keyboard as XKB models it: a layout, the keys that are down, and the locks that they have set.
pub struct XkbKeyboard {
    layout: NamedKeymap,
    state: xkb::State,
    held: BTreeSet<u32>,
    compose: OnceCell<Option<compose::Table>>,
}

impl XkbKeyboard {
    pub fn new(layout: NamedKeymap) -> Self {
        Self { state: xkb::State::new(&layout.keymap), layout, held: BTreeSet::new(), compose: OnceCell::new() }
    }

    /// Changes the layout. Caps Lock and Num Lock stay as they are.
    pub fn set_layout(&mut self, layout: NamedKeymap) {
        let locked = self.state.serialize_mods(xkb::STATE_MODS_LOCKED);
        *self = Self::new(layout);
        self.state.update_mask(0, 0, locked, 0, 0, 0);
    }

    pub fn release_all(&mut self) {
        for code in self.held.clone() {
            self.set_key(code, false);
        }
    }

    pub fn locks(&self) -> Locks {
        let locked = |name: &str| self.state.mod_name_is_active(name, xkb::STATE_MODS_LOCKED);
        let group = self.state.serialize_layout(xkb::STATE_LAYOUT_LOCKED);
        Locks { caps: locked(xkb::MOD_NAME_CAPS), num: locked(xkb::MOD_NAME_NUM), group }
    }

    pub fn repeats(&self, code: u32) -> bool {
        self.layout.keymap.key_repeats(keycode(code))
    }

    /// Presses or releases a key, and returns the event, unless the key is in that position already.
    pub fn set_key(&mut self, code: u32, down: bool) -> Option<InputEvent> {
        let has_moved = if down { self.held.insert(code) } else { self.held.remove(&code) };
        if !has_moved {
            return None;
        }
        self.state.update_key(keycode(code), if down { KeyDirection::Down } else { KeyDirection::Up });
        Some(InputEvent::key(code, if down { KeyState::Pressed } else { KeyState::Released }))
    }

    /// Presses and releases a chord, and returns the events. Keys that were down before stay down.
    pub fn tap(&mut self, chord: &[u32]) -> Vec<InputEvent> {
        let fresh: KeyCodes = chord.iter().copied().filter(|code| !self.held.contains(code)).collect();
        let mut events = Vec::new();
        for &code in &fresh {
            events.extend(self.set_key(code, true));
        }
        for &code in fresh.iter().rev() {
            events.extend(self.set_key(code, false));
        }
        events
    }

    /// Returns the chord of keys that are given by name, as in `ctrl+alt+Delete`.
    pub fn chord(&self, names: &str) -> Result<KeyCodes, MissingKey> {
        let unknown = |name: &str| MissingKey::Name { layout: self.layout.name.clone(), name: name.into() };
        names.split('+').map(str::trim).map(|name| self.key_named(name).ok_or_else(|| unknown(name))).collect()
    }

    /// Returns, for each character, the chords that type it under the present locks.
    pub fn keys_for_text(&self, text: &str) -> Result<Vec<Vec<KeyCodes>>, MissingKey> {
        let reachable_symbols = self.reachable_symbols();
        let chords_for = |character: char| {
            let direct = reachable_symbols.iter().find(|(symbol, _)| symbol.key_char() == Some(character));
            direct
                .map(|(_, chord)| vec![chord.clone()])
                .or_else(|| self.through_dead_key(&reachable_symbols, character))
                .ok_or_else(|| MissingKey::Character { layout: self.layout.name.clone(), character })
        };
        text.chars().map(chords_for).collect()
    }

    fn key_named(&self, name: &str) -> Option<u32> {
        let symbol = match name.to_ascii_lowercase().as_str() {
            "ctrl" => Keysym::Control_L,
            "alt" => Keysym::Alt_L,
            "shift" => Keysym::Shift_L,
            "super" => Keysym::Super_L,
            "altgr" => return self.altgr(),
            _ if name.contains('\0') => return None,
            _ => [xkb::KEYSYM_NO_FLAGS, xkb::KEYSYM_CASE_INSENSITIVE]
                .into_iter()
                .map(|flags| xkb::keysym_from_name(name, flags))
                .find(|&symbol| symbol != Keysym::NoSymbol)?,
        };
        // The keypad's keys are better known by their digits, which are on the second level.
        match self.key_with(symbol, 0) {
            None if symbol.is_keypad_key() => self.key_with(symbol, 1),
            found => found,
        }
    }

    /// Returns the right Alt key where the layout makes it AltGr, else the spare code that XKB keeps for the purpose.
    fn altgr(&self) -> Option<u32> {
        let keys = self.codes().filter(|&code| self.has(code, Keysym::ISO_Level3_Shift, 0));
        keys.last()
    }

    fn key_with(&self, symbol: Keysym, level: u32) -> Option<u32> {
        self.codes().find(|&code| self.has(code, symbol, level))
    }

    fn has(&self, code: u32, symbol: Keysym, level: u32) -> bool {
        self.layout.keymap.key_get_syms_by_level(keycode(code), self.locks().group, level) == [symbol]
    }

    fn codes(&self) -> impl Iterator<Item = u32> + use<> {
        1..=self.layout.keymap.max_keycode().raw().saturating_sub(XKB_OFFSET)
    }

    /// Returns every symbol that one chord gives, the easiest first.
    fn reachable_symbols(&self) -> Vec<(Keysym, KeyCodes)> {
        let shift = self.key_with(Keysym::Shift_L, 0);
        let altgr = self.altgr();
        let mut found = Vec::new();
        for modifiers in [[None, None], [shift, None], [None, altgr], [shift, altgr]] {
            let modifiers: KeyCodes = modifiers.into_iter().flatten().collect();
            let mut state = xkb::State::new(&self.layout.keymap);
            state.update_mask(0, 0, self.state.serialize_mods(xkb::STATE_MODS_LOCKED), 0, 0, self.locks().group);
            for &code in &modifiers {
                state.update_key(keycode(code), KeyDirection::Down);
            }
            for code in self.codes() {
                let symbol = state.key_get_one_sym(keycode(code));
                if symbol != Keysym::NoSymbol && !symbol.is_keypad_key() {
                    found.push((symbol, [&modifiers[..], &[code]].concat()));
                }
            }
        }
        found.sort_by_key(|(_, chord)| chord.last() > Some(&LAST_COMMON_CODE));
        found
    }

    /// Returns the chords of a dead key and a second key that together give `character`.
    fn through_dead_key(&self, reachable_symbols: &[(Keysym, KeyCodes)], character: char) -> Option<Vec<KeyCodes>> {
        let load = || compose::Table::new_from_locale(&NamedKeymap::context(), COMPOSE_LOCALE.as_ref(), 0).ok();
        let mut state = compose::State::new(self.compose.get_or_init(load).as_ref()?, compose::STATE_NO_FLAGS);
        let is_dead = |symbol: Keysym| (Keysym::dead_grave..=Keysym::dead_greek).contains(&symbol);
        for (dead, first) in reachable_symbols.iter().filter(|(symbol, _)| is_dead(*symbol)) {
            for (base, second) in reachable_symbols {
                state.reset();
                state.feed(*dead);
                state.feed(*base);
                if state.status() == compose::Status::Composed
                    && state.utf8().is_some_and(|s| s.chars().eq([character]))
                {
                    return Some(vec![first.clone(), second.clone()]);
                }
            }
        }
        None
    }
}

fn keycode(code: u32) -> Keycode {
    Keycode::new(code + XKB_OFFSET)
}

#[cfg(test)]
mod tests {
    use super::*;

    const SHIFT: u32 = 42;
    const ALTGR: u32 = 100;

    fn keyboard(layout: &str) -> XkbKeyboard {
        XkbKeyboard::new(NamedKeymap::named(layout).unwrap())
    }

    fn chords(keyboard: &XkbKeyboard, text: &str) -> Vec<KeyCodes> {
        keyboard.keys_for_text(text).unwrap().concat()
    }

    #[test]
    fn text_uses_shift_altgr_and_dead_keys() {
        assert_eq!(chords(&keyboard("us"), "a*("), [vec![30], vec![SHIFT, 9], vec![SHIFT, 10]]);
        assert_eq!(chords(&keyboard("de"), "z@€é"), [vec![21], vec![ALTGR, 16], vec![ALTGR, 18], vec![13], vec![18]]);
        assert_eq!(chords(&keyboard("es"), "@"), [[ALTGR, 3]]);
        assert!(keyboard("us").keys_for_text("aж").is_err());
    }

    #[test]
    fn every_printable_ascii_character_can_be_typed() {
        for layout in ["us", "de", "fr", "es"] {
            keyboard(layout).keys_for_text(&(' '..='~').collect::<String>()).unwrap();
        }
    }

    #[test]
    fn caps_lock_is_followed_and_undone_with_shift() {
        let mut keyboard = keyboard("us");
        keyboard.tap(&keyboard.chord("Caps_Lock").unwrap());
        assert_eq!(keyboard.locks(), Locks { caps: true, num: false, group: 0 });
        assert_eq!(chords(&keyboard, "Aa1"), [vec![30], vec![SHIFT, 30], vec![2]]);
    }

    #[test]
    fn keys_go_by_their_first_level() {
        let keyboard = keyboard("us");
        assert_eq!(keyboard.chord("Ctrl+return").unwrap(), [29, 28]);
        assert_eq!(keyboard.chord("KP_1").unwrap(), keyboard.chord("KP_End").unwrap());
        for names in ["", "ctrl+", "at", "Nonsense"] {
            assert!(keyboard.chord(names).is_err(), "{names}");
        }
    }

    #[test]
    fn a_chord_leaves_a_held_key_down() {
        let mut keyboard = keyboard("us");
        keyboard.set_key(SHIFT, true);
        let events = [KeyState::Pressed, KeyState::Released].map(|state| InputEvent::key(30, state));
        assert_eq!(keyboard.tap(&[SHIFT, 30]), events);
    }
}
