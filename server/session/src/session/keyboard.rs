//! The calls into smithay's keyboard, which takes the whole session: keys, the keymap, locks and the focus.

use smithay::backend::input::KeyState;
use smithay::desktop::PopupUngrabStrategy;
use smithay::input::keyboard::{KeyboardTarget, Layout, XkbConfig};
use smithay::utils::SERIAL_COUNTER;
use wayray_protocol::seat::{Keyboard, Locks};

use super::Session;
use crate::clock::event_time;
use crate::engine::{SeatEvent, Trigger, WindowId};
use crate::input::{KeyPress, KeyRecipient, keycode, translated_chords};

impl Session {
    pub(super) fn press_key(&mut self, code: u32) {
        if self.input.keyboard.recipient(code).is_some() {
            return;
        }
        self.engine.interrupt_repeat();
        let handle = self.input.keyboard.handle().clone();
        let translated = if self.engine.dialect().matches_translated_keysyms {
            Some(handle.with_xkb_state(self, |xkb| translated_chords(&xkb, keycode(code))))
        } else {
            None
        };
        let ((keysym, is_modifier), modifiers_changed) =
            handle.input_intercept(self, keycode(code), KeyState::Pressed, |_, _, key| {
                (key.raw_latin_sym_or_raw_current_sym(), key.modified_sym().is_modifier_key())
            });
        let binding = match translated {
            Some(chords) => chords.into_iter().find_map(|chord| self.engine.binding(chord)),
            None => {
                keysym.and_then(|keysym| self.engine.binding(self.input.keyboard.chord(Trigger::Keysym(keysym.raw()))))
            }
        };
        if let Some(binding) = binding {
            self.input.pointer.report_binding(binding, &self.scene, &mut self.engine, &self.xwayland);
        }
        let press = KeyPress { code, keysym, is_modifier, modifiers_changed };
        let recipient = self.input.keyboard.press(&press, binding, &mut self.engine);
        self.send_key(code, KeyState::Pressed, recipient, modifiers_changed);
    }

    /// Repeats a key that is down. XKB's state is left alone, so that no lock or latch fires again.
    pub(super) fn repeat_key(&mut self, code: u32) {
        match self.input.keyboard.recipient(code) {
            Some(recipient @ KeyRecipient::Application { repeats: true }) => {
                self.send_key(code, KeyState::Released, recipient, false);
                self.send_key(code, KeyState::Pressed, recipient, false);
            }
            Some(KeyRecipient::Binding(binding)) => self.engine.handle_seat_event(SeatEvent::BindingRepeated(binding)),
            _ => {}
        }
    }

    pub(super) fn release_key(&mut self, code: u32) {
        let Some(recipient) = self.input.keyboard.release(code) else { return };
        self.engine.interrupt_repeat();
        let handle = self.input.keyboard.handle().clone();
        let ((), modifiers_changed) = handle.input_intercept(self, keycode(code), KeyState::Released, |_, _, _| ());
        if let KeyRecipient::Binding(binding) = recipient {
            self.engine.handle_seat_event(SeatEvent::BindingReleased(binding));
        }
        self.send_key(code, KeyState::Released, recipient, modifiers_changed);
    }

    pub(super) fn release_keys(&mut self) {
        while let Some(code) = self.input.keyboard.last_down() {
            self.release_key(code);
        }
    }

    /// Sends a key to the focused application if that is its recipient. A change of modifiers goes there in any case.
    fn send_key(&mut self, code: u32, state: KeyState, recipient: KeyRecipient, modifiers_changed: bool) {
        if let KeyRecipient::Application { .. } = recipient {
            let handle = self.input.keyboard.handle().clone();
            let serial = SERIAL_COUNTER.next_serial();
            handle.input_forward(self, keycode(code), state, serial, event_time(), modifiers_changed);
        } else if modifiers_changed {
            self.send_modifiers();
        }
        if modifiers_changed {
            self.input.keyboard.report_modifiers(&mut self.engine);
        }
    }

    fn send_modifiers(&mut self) {
        if let Some(focus) = self.input.keyboard.handle().current_focus() {
            let seat = self.input.seat.clone();
            let modifiers = self.input.keyboard.handle().modifier_state();
            focus.modifiers(&seat, self, modifiers, SERIAL_COUNTER.next_serial());
        }
    }

    /// Changes the keymap, and keeps Caps Lock and Num Lock. Returns false if the keymap does not compile.
    pub(super) fn set_keymap(&mut self, wanted: Keyboard) -> bool {
        if self.input.keyboard.uses_keymap(&wanted) {
            return true;
        }
        self.release_keys();
        let handle = self.input.keyboard.handle().clone();
        let locks = self.input.keyboard.locks(0);
        let Keyboard { layout, variant, options, model, keymap } = &wanted;
        let compiled = if keymap.is_empty() {
            handle.set_xkb_config(self, XkbConfig { rules: "", model, layout, variant, options: Some(options.clone()) })
        } else {
            handle.set_keymap_from_string(self, keymap.clone())
        };
        if compiled.is_err() {
            tracing::warn!("the terminal's keymap {layout:?} does not compile; keeping the one in use");
            return false;
        }
        self.input.keyboard.remember_keymap(wanted);
        self.set_locks(locks);
        true
    }

    pub(super) fn set_locks(&mut self, locks: Locks) {
        self.input.keyboard.set_lock_keys(locks);
        self.input.keyboard.handle().clone().with_xkb_state(self, |mut xkb| xkb.set_layout(Layout(locks.group)));
        self.send_modifiers();
    }

    /// Changes between the keymap and locks of a user and those of a helper who shares control.
    pub(super) fn swap_keyboards(&mut self) {
        let handle = self.input.keyboard.handle().clone();
        let group = handle.with_xkb_state(self, |context| context.xkb().lock().map_or(0, |xkb| xkb.active_layout().0));
        if let Some((keymap, locks)) = self.input.keyboard.swap_with_other(group) {
            self.set_keymap(keymap);
            self.set_locks(locks);
        }
    }

    /// Follows the engine's focus, which closes the menu of any other window.
    pub(super) fn focus_window(&mut self, id: Option<WindowId>) {
        self.input.focus.set_window(id);
        if id.is_some() {
            self.scene.release_layer_focus();
        }
        if self.input.focus.has_menu_of_other_window(&self.scene) {
            self.close_menu();
        }
        self.update_keyboard_focus();
    }

    /// Gives the keyboard to the surface that should have it.
    pub(super) fn update_keyboard_focus(&mut self) {
        let Some(surface) = self.input.focus.target(&self.scene, &self.engine, &mut self.xwayland) else { return };
        if surface.is_some() {
            self.input.queue.stop_awaiting_first_window();
        }
        let handle = self.input.keyboard.handle().clone();
        if surface != handle.current_focus() {
            handle.set_focus(self, surface, SERIAL_COUNTER.next_serial());
            self.update_x11_focus();
        }
    }

    /// Dismisses the menu that has grabbed the seat, if one has.
    pub(super) fn close_menu(&mut self) {
        if let Some(mut grab) = self.input.focus.take_menu() {
            grab.ungrab(PopupUngrabStrategy::All);
            self.input.pointer.handle().clone().unset_grab(self, SERIAL_COUNTER.next_serial(), event_time());
            self.scene.mark_changed();
        }
    }
}
