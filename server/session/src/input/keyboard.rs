//! The keys that are down and who got them, the modifiers, and the keymap in use.

use smithay::input::keyboard::{KeyboardHandle, Keycode, Keysym, ModifiersState};
use wayray_protocol::seat::{Keyboard, Locks};

use crate::engine::{Chord, Engine, SeatEvent, Trigger};
use crate::session::Session;

/// The recipient of a key's press, which also gets its repeats and its release.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum KeyRecipient {
    Application {
        repeats: bool,
    },
    Binding(u32),
    /// The WM has no binding for the key, and takes it all the same, as in an exclusive mode.
    Unbound,
}

/// A key's press, as XKB has read it.
pub struct KeyPress {
    pub code: u32,
    /// The key's unshifted keysym, from a Latin layout if there is one.
    pub keysym: Option<Keysym>,
    pub is_modifier: bool,
    pub modifiers_changed: bool,
}

/// Returns XKB's code for an evdev key.
pub fn keycode(evdev: u32) -> Keycode {
    Keycode::new(evdev + 8)
}

pub struct SeatKeyboard {
    handle: KeyboardHandle<Session>,
    /// The keys that are down, by their evdev codes, in the order of their presses.
    down: Vec<(u32, KeyRecipient)>,
    /// The modifiers that the engine was last told of.
    reported_modifiers: u32,
    keymap: Option<Keyboard>,
    /// The keyboard of whichever person is not typing, while a helper shares control.
    other: Option<Box<(Keyboard, Locks)>>,
}

impl SeatKeyboard {
    pub(super) fn new(handle: KeyboardHandle<Session>) -> Self {
        Self { handle, down: Vec::new(), reported_modifiers: 0, keymap: None, other: None }
    }

    pub fn handle(&self) -> &KeyboardHandle<Session> {
        &self.handle
    }

    /// Returns who got the press of a key, if that key is down.
    pub fn recipient(&self, code: u32) -> Option<KeyRecipient> {
        self.down.iter().find(|&&(down, _)| down == code).map(|&(_, recipient)| recipient)
    }

    /// Returns the key that went down last, of those that are down.
    pub fn last_down(&self) -> Option<u32> {
        self.down.last().map(|&(code, _)| code)
    }

    /// Notes a key as down, and decides who gets it. If a `binding` has taken it, that has been fired already.
    pub fn press(&mut self, press: &KeyPress, binding: Option<u32>, engine: &mut Engine) -> KeyRecipient {
        let recipient = match binding {
            Some(binding) => KeyRecipient::Binding(binding),
            None if !press.is_modifier && engine.takes_unbound_keys() => {
                engine.handle_seat_event(SeatEvent::UnboundKey(press.keysym.map_or(0, Keysym::raw)));
                KeyRecipient::Unbound
            }
            None => KeyRecipient::Application { repeats: !press.is_modifier && !press.modifiers_changed },
        };
        if !press.is_modifier {
            engine.finish_key_press();
        }
        self.down.push((press.code, recipient));
        recipient
    }

    /// Notes a key as up, and returns who got its press. Returns `None` if it was not down.
    pub fn release(&mut self, code: u32) -> Option<KeyRecipient> {
        let index = self.down.iter().position(|&(down, _)| down == code)?;
        Some(self.down.remove(index).1)
    }

    /// Returns the chord of a key or button with the modifiers that are held.
    pub fn chord(&self, trigger: Trigger) -> Chord {
        Chord { trigger, modifiers: self.held_modifiers() }
    }

    /// Tells the engine of the modifiers that are held.
    pub fn report_modifiers(&mut self, engine: &mut Engine) {
        let held = self.held_modifiers();
        engine.handle_modifiers(self.reported_modifiers, held);
        self.reported_modifiers = held;
    }

    fn held_modifiers(&self) -> u32 {
        let held = self.handle.modifier_state();
        let bits = [
            (held.shift, Chord::SHIFT),
            (held.ctrl, Chord::CTRL),
            (held.alt, Chord::ALT),
            (held.logo, Chord::SUPER),
            (held.iso_level3_shift, Chord::LEVEL3),
            (held.iso_level5_shift, Chord::LEVEL5),
        ];
        bits.into_iter().filter_map(|(is_down, bit)| is_down.then_some(bit)).sum()
    }

    pub fn uses_keymap(&self, keymap: &Keyboard) -> bool {
        self.keymap.as_ref() == Some(keymap)
    }

    /// Notes the keymap that XKB has been given.
    pub fn remember_keymap(&mut self, keymap: Keyboard) {
        self.keymap = Some(keymap);
    }

    /// Returns the state of Caps Lock and Num Lock, together with this layout.
    pub fn locks(&self, group: u32) -> Locks {
        let ModifiersState { caps_lock, num_lock, .. } = self.handle.modifier_state();
        Locks { caps: caps_lock, num: num_lock, group }
    }

    /// Sets Caps Lock and Num Lock in XKB. The focused application is not told.
    pub fn set_lock_keys(&self, Locks { caps, num, .. }: Locks) {
        let before = self.handle.modifier_state();
        if before.caps_lock != caps || before.num_lock != num {
            self.handle.set_modifier_state(ModifiersState { caps_lock: caps, num_lock: num, ..before });
        }
    }

    /// Puts the keyboard in use aside, with its active layout `group`. Returns the other person's, if they have had a
    /// turn.
    pub fn swap_with_other(&mut self, group: u32) -> Option<(Keyboard, Locks)> {
        let current = (self.keymap.clone().unwrap_or_default(), self.locks(group));
        self.other.replace(Box::new(current)).map(|other| *other)
    }

    pub fn forget_other(&mut self) {
        self.other = None;
    }
}
