//! How river reads a key when it looks for a binding: unshifted first, and then as what it would type.

use smithay::input::keyboard::{Keycode, XkbContext, xkb};

use crate::engine::{Chord, Trigger};

const MAX_LAYOUTS: u32 = 4;
/// The modifiers that a binding can name. XKB numbers its real modifiers as a chord does.
const BINDABLE: u32 = Chord::SHIFT | Chord::CTRL | Chord::ALT | Chord::SUPER | Chord::LEVEL3 | Chord::LEVEL5;

/// Returns every chord that a key's press may stand for, in the order in which bindings are tried.
///
/// Call it before XKB is told of the press, so that a modifier does not modify itself.
pub fn translated_chords(context: &XkbContext<'_>, key: Keycode) -> Vec<Chord> {
    let Ok(xkb) = context.xkb().lock() else { return Vec::new() };
    // SAFETY: the keymap and the state are only borrowed, and not past the lock.
    let (keymap, state) = unsafe { (xkb.keymap(), xkb.state()) };
    let held = state.serialize_mods(xkb::STATE_MODS_DEPRESSED | xkb::STATE_MODS_LATCHED) & BINDABLE;
    let mut chords = Vec::new();
    for typed in [false, true] {
        let modifiers = if typed { held & !state.key_get_consumed_mods(key) } else { held };
        for fixed_layout in [None].into_iter().chain((0..MAX_LAYOUTS).map(Some)) {
            let layout = fixed_layout.unwrap_or_else(|| state.key_get_layout(key));
            let level = if typed { state.key_get_level(key, layout) } else { 0 };
            for keysym in keymap.key_get_syms_by_level(key, layout, level).iter().map(|keysym| keysym.raw()) {
                let trigger = match fixed_layout {
                    Some(layout) => Trigger::KeysymIn { layout, keysym },
                    None => Trigger::Keysym(keysym),
                };
                chords.push(Chord { trigger, modifiers });
            }
        }
    }
    chords
}
