//! How river reads a key when it looks for a binding: unshifted first, and then as what it would type.

use smithay::input::keyboard::{Keycode, xkb};

use crate::engine::{Chord, Trigger};
use crate::session::Session;

const MAX_LAYOUTS: u32 = 4;
/// XKB numbers its real modifiers as a chord does.
const BINDABLE: u32 = Chord::SHIFT | Chord::CTRL | Chord::ALT | Chord::SUPER | Chord::LEVEL3 | Chord::LEVEL5;

impl Session {
    /// Call it before XKB hears of the press, so that a modifier does not modify itself.
    pub(super) fn read_key(&mut self, key: Keycode) -> Vec<Chord> {
        self.input.keyboard.clone().with_xkb_state(self, |context| {
            let Ok(xkb) = context.xkb().lock() else { return Vec::new() };
            // SAFETY: they are only borrowed, and not past the lock.
            let (keymap, state) = unsafe { (xkb.keymap(), xkb.state()) };
            readings(keymap, state, key)
        })
    }
}

fn readings(keymap: &xkb::Keymap, state: &xkb::State, key: Keycode) -> Vec<Chord> {
    let held = state.serialize_mods(xkb::STATE_MODS_DEPRESSED | xkb::STATE_MODS_LATCHED) & BINDABLE;
    let mut chords = Vec::new();
    for typed in [false, true] {
        let modifiers = if typed { held & !state.key_get_consumed_mods(key) } else { held };
        for fixed in [None].into_iter().chain((0..MAX_LAYOUTS).map(Some)) {
            let layout = fixed.unwrap_or_else(|| state.key_get_layout(key));
            let level = if typed { state.key_get_level(key, layout) } else { 0 };
            let keysyms = keymap.key_get_syms_by_level(key, layout, level).iter().map(|keysym| keysym.raw());
            let trigger = |keysym| fixed.map_or(Trigger::Keysym(keysym), |layout| Trigger::KeysymIn { layout, keysym });
            chords.extend(keysyms.map(|keysym| Chord { trigger: trigger(keysym), modifiers }));
        }
    }
    chords
}
