//! Finds the keys that a person would press on a layout, and follows the lock state that they lead to.

use std::cell::OnceCell;
use std::collections::BTreeSet;

use wayray_protocol::desk::{InputEvent, KeyState, Locks};
use xkbcommon::xkb::{self, KeyDirection, Keycode, Keysym, compose};

use super::{Layout, XKB_OFFSET};

/// Higher Linux codes belong to keys that few keyboards have and X11 programs may not see.
const LAST_COMMON_CODE: u32 = 127;
/// The locale whose table of dead keys nearly all others include.
const COMPOSE_LOCALE: &str = "en_US.UTF-8";

#[derive(Debug, thiserror::Error)]
pub enum KeyError {
    #[error("the layout {layout} has no keys for {character:?}; choose another with --layout")]
    Character { layout: String, character: char },
    #[error("the layout {layout} has no key {name:?}; use the XKB name of its first level, such as a, Return or F5")]
    Name { layout: String, name: String },
}

/// Linux key codes, pressed in order and released in reverse.
pub type Chord = Vec<u32>;

pub struct Typist {
    layout: Layout,
    state: xkb::State,
    held: BTreeSet<u32>,
    compose: OnceCell<Option<compose::Table>>,
}

impl Typist {
    pub fn new(layout: Layout) -> Self {
        Self { state: xkb::State::new(&layout.keymap), layout, held: BTreeSet::new(), compose: OnceCell::new() }
    }

    /// Caps Lock and Num Lock stay as they are.
    pub fn set_layout(&mut self, layout: Layout) {
        let locked = self.state.serialize_mods(xkb::STATE_MODS_LOCKED);
        *self = Self::new(layout);
        self.state.update_mask(0, 0, locked, 0, 0, 0);
    }

    pub fn let_go(&mut self) {
        self.held.clone().into_iter().for_each(|code| _ = self.set(code, false));
    }

    pub fn locks(&self) -> Locks {
        let locked = |name: &str| self.state.mod_name_is_active(name, xkb::STATE_MODS_LOCKED);
        let group = self.state.serialize_layout(xkb::STATE_LAYOUT_LOCKED);
        Locks { caps: locked(xkb::MOD_NAME_CAPS), num: locked(xkb::MOD_NAME_NUM), group }
    }

    pub fn repeats(&self, code: u32) -> bool {
        self.layout.keymap.key_repeats(keycode(code))
    }

    /// `None` if the key is in that position already.
    pub fn set(&mut self, code: u32, down: bool) -> Option<InputEvent> {
        let (moved, direction, state) = match down {
            true => (self.held.insert(code), KeyDirection::Down, KeyState::Pressed),
            false => (self.held.remove(&code), KeyDirection::Up, KeyState::Released),
        };
        moved.then(|| {
            self.state.update_key(keycode(code), direction);
            InputEvent::key(code, state)
        })
    }

    /// Keys that were down before stay down.
    pub fn strike(&mut self, chord: &[u32]) -> Vec<InputEvent> {
        let fresh: Chord = chord.iter().copied().filter(|code| !self.held.contains(code)).collect();
        let moves = fresh.iter().map(|&code| (code, true)).chain(fresh.iter().rev().map(|&code| (code, false)));
        moves.filter_map(|(code, down)| self.set(code, down)).collect()
    }

    /// Keys by name, as in `ctrl+alt+Delete`.
    pub fn chord(&self, names: &str) -> Result<Chord, KeyError> {
        let unknown = |name: &str| KeyError::Name { layout: self.layout.name.clone(), name: name.into() };
        names.split('+').map(str::trim).map(|name| self.key_named(name).ok_or_else(|| unknown(name))).collect()
    }

    /// For each character, the chords that type it under the present locks.
    pub fn spell(&self, text: &str) -> Result<Vec<Vec<Chord>>, KeyError> {
        let reachable = self.reachable();
        let spell = |character: char| {
            let direct = reachable.iter().find(|(symbol, _)| symbol.key_char() == Some(character));
            direct
                .map(|(_, chord)| vec![chord.clone()])
                .or_else(|| self.through_dead_key(&reachable, character))
                .ok_or_else(|| KeyError::Character { layout: self.layout.name.clone(), character })
        };
        text.chars().map(spell).collect()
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
        self.key_with(symbol, 0).or_else(|| symbol.is_keypad_key().then(|| self.key_with(symbol, 1))?)
    }

    /// The right Alt key where the layout makes it AltGr, else the spare code that XKB keeps for the purpose.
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

    /// Every symbol that one chord gives, the easiest first.
    fn reachable(&self) -> Vec<(Keysym, Chord)> {
        let (shift, altgr) = (self.key_with(Keysym::Shift_L, 0), self.altgr());
        let mut found = Vec::new();
        for modifiers in [[None, None], [shift, None], [None, altgr], [shift, altgr]] {
            let modifiers: Chord = modifiers.into_iter().flatten().collect();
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

    fn through_dead_key(&self, reachable: &[(Keysym, Chord)], character: char) -> Option<Vec<Chord>> {
        let load = || compose::Table::new_from_locale(&Layout::context(), COMPOSE_LOCALE.as_ref(), 0).ok();
        let mut state = compose::State::new(self.compose.get_or_init(load).as_ref()?, compose::STATE_NO_FLAGS);
        let is_dead = |symbol: Keysym| (Keysym::dead_grave..=Keysym::dead_greek).contains(&symbol);
        for (dead, first) in reachable.iter().filter(|(symbol, _)| is_dead(*symbol)) {
            for (base, second) in reachable {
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

    fn typist(layout: &str) -> Typist {
        Typist::new(Layout::named(layout).unwrap())
    }

    fn chords(typist: &Typist, text: &str) -> Vec<Chord> {
        typist.spell(text).unwrap().concat()
    }

    #[test]
    fn text_uses_shift_altgr_and_dead_keys() {
        assert_eq!(chords(&typist("us"), "a*("), [vec![30], vec![SHIFT, 9], vec![SHIFT, 10]]);
        assert_eq!(chords(&typist("de"), "z@€é"), [vec![21], vec![ALTGR, 16], vec![ALTGR, 18], vec![13], vec![18]]);
        assert_eq!(chords(&typist("es"), "@"), [[ALTGR, 3]]);
        assert!(typist("us").spell("aж").is_err());
    }

    #[test]
    fn every_printable_ascii_character_can_be_typed() {
        for layout in ["us", "de", "fr", "es"] {
            typist(layout).spell(&(' '..='~').collect::<String>()).unwrap();
        }
    }

    #[test]
    fn caps_lock_is_followed_and_undone_with_shift() {
        let mut typist = typist("us");
        typist.strike(&typist.chord("Caps_Lock").unwrap());
        assert_eq!(typist.locks(), Locks { caps: true, num: false, group: 0 });
        assert_eq!(chords(&typist, "Aa1"), [vec![30], vec![SHIFT, 30], vec![2]]);
    }

    #[test]
    fn keys_go_by_their_first_level() {
        let typist = typist("us");
        assert_eq!(typist.chord("Ctrl+return").unwrap(), [29, 28]);
        assert_eq!(typist.chord("KP_1").unwrap(), typist.chord("KP_End").unwrap());
        for names in ["", "ctrl+", "at", "Nonsense"] {
            assert!(typist.chord(names).is_err(), "{names}");
        }
    }

    #[test]
    fn a_chord_leaves_a_held_key_down() {
        let mut typist = typist("us");
        typist.set(SHIFT, true);
        let tap = [KeyState::Pressed, KeyState::Released].map(|state| InputEvent::key(30, state));
        assert_eq!(typist.strike(&[SHIFT, 30]), tap);
    }
}
