//! Keys, the keymap, locks and the keyboard's focus.

use smithay::backend::input::KeyState;
use smithay::desktop::{PopupGrab, PopupUngrabStrategy};
use smithay::input::keyboard::{KeyboardTarget, Keycode, Layout, ModifiersState, XkbConfig};
use smithay::reexports::wayland_server::Resource;
use smithay::reexports::wayland_server::protocol::wl_surface::WlSurface;
use smithay::utils::SERIAL_COUNTER;
use wayray_protocol::desk::{Keyboard, Locks};

use crate::engine::{SeatEvent, Trigger, WindowId};
use crate::session::Session;

/// Who got a key's press, and so gets its release.
#[derive(Clone, Copy, PartialEq, Eq)]
enum Taker {
    Application {
        repeats: bool,
    },
    Binding(u32),
    /// An exclusive mode of the WM's, which has no binding for it.
    Mode,
}

#[derive(Default)]
pub struct Keys {
    down: Vec<(u32, Taker)>,
    /// As the engine last heard.
    modifiers: u32,
    keymap: Option<Keyboard>,
    /// While a helper shares control: the keyboard of whichever person is not typing.
    pub(super) other: Option<Box<(Keyboard, Locks)>>,
    focus: Option<WindowId>,
    /// With the main surface of its window.
    menu: Option<(WlSurface, PopupGrab<Session>)>,
}

fn keycode(evdev: u32) -> Keycode {
    Keycode::new(evdev + 8)
}

impl Session {
    pub(super) fn press_key(&mut self, code: u32) {
        if self.input.keys.down.iter().any(|&(down, _)| down == code) {
            return;
        }
        self.engine.interrupt_repeat();
        let readings = (self.engine.dialect().matches_translated_keysyms).then(|| self.read_key(keycode(code)));
        let keyboard = self.input.keyboard.clone();
        let ((keysym, is_modifier), modifiers_changed) =
            keyboard.input_intercept(self, keycode(code), KeyState::Pressed, |_, _, key| {
                (key.raw_latin_sym_or_raw_current_sym(), key.modified_sym().is_modifier_key())
            });
        let binding = match readings {
            Some(readings) => self.fire_first_bound(&readings),
            None => keysym.and_then(|keysym| self.fire_binding(Trigger::Keysym(keysym.raw()))),
        };
        let taker = match binding {
            Some(binding) => Taker::Binding(binding),
            None if !is_modifier && self.engine.takes_unbound_keys() => {
                self.engine.handle_seat_event(SeatEvent::UnboundKey(keysym.map_or(0, |keysym| keysym.raw())));
                Taker::Mode
            }
            None => Taker::Application { repeats: !is_modifier && !modifiers_changed },
        };
        if !is_modifier {
            self.engine.finish_key_press();
        }
        self.input.keys.down.push((code, taker));
        self.pass_key(code, KeyState::Pressed, taker, modifiers_changed);
    }

    /// XKB's state is left alone, so that no lock or latch fires again.
    pub(super) fn repeat_key(&mut self, code: u32) {
        match self.input.keys.down.iter().find(|&&(down, _)| down == code) {
            Some(&(_, taker @ Taker::Application { repeats: true })) => {
                self.pass_key(code, KeyState::Released, taker, false);
                self.pass_key(code, KeyState::Pressed, taker, false);
            }
            Some(&(_, Taker::Binding(binding))) => self.engine.handle_seat_event(SeatEvent::BindingRepeated(binding)),
            _ => {}
        }
    }

    pub(super) fn release_key(&mut self, code: u32) {
        let Some((_, taker)) = self.input.keys.down.extract_if(.., |(down, _)| *down == code).next() else { return };
        self.engine.interrupt_repeat();
        let keyboard = self.input.keyboard.clone();
        let ((), modifiers_changed) = keyboard.input_intercept(self, keycode(code), KeyState::Released, |_, _, _| ());
        if let Taker::Binding(binding) = taker {
            self.engine.handle_seat_event(SeatEvent::BindingReleased(binding));
        }
        self.pass_key(code, KeyState::Released, taker, modifiers_changed);
    }

    pub(super) fn release_keys(&mut self) {
        while let Some(&(code, _)) = self.input.keys.down.last() {
            self.release_key(code);
        }
    }

    fn pass_key(&mut self, code: u32, state: KeyState, taker: Taker, modifiers_changed: bool) {
        if let Taker::Application { .. } = taker {
            let (keyboard, time) = (self.input.keyboard.clone(), self.timestamp());
            keyboard.input_forward(self, keycode(code), state, SERIAL_COUNTER.next_serial(), time, modifiers_changed);
        } else if modifiers_changed {
            self.send_modifiers();
        }
        if modifiers_changed {
            let held = self.held_modifiers();
            self.engine.handle_modifiers(std::mem::replace(&mut self.input.keys.modifiers, held), held);
        }
    }

    /// False if it does not compile.
    pub fn adopt_keymap(&mut self, wanted: Keyboard) -> bool {
        if self.input.keys.keymap.as_ref() == Some(&wanted) {
            return true;
        }
        self.release_keys();
        let keyboard = self.input.keyboard.clone();
        let before = keyboard.modifier_state();
        let Keyboard { layout, variant, options, model, keymap } = &wanted;
        let compiled = if keymap.is_empty() {
            keyboard
                .set_xkb_config(self, XkbConfig { rules: "", model, layout, variant, options: Some(options.clone()) })
        } else {
            keyboard.set_keymap_from_string(self, keymap.clone())
        };
        if compiled.is_err() {
            tracing::warn!("the terminal's keymap {layout:?} does not compile; keeping the one in use");
            return false;
        }
        self.input.keys.keymap = Some(wanted);
        self.adopt_locks(Locks { caps: before.caps_lock, num: before.num_lock, group: 0 });
        true
    }

    pub(super) fn adopt_locks(&mut self, Locks { caps, num, group }: Locks) {
        let keyboard = self.input.keyboard.clone();
        let before = keyboard.modifier_state();
        if (before.caps_lock, before.num_lock) != (caps, num) {
            keyboard.set_modifier_state(ModifiersState { caps_lock: caps, num_lock: num, ..before });
        }
        keyboard.with_xkb_state(self, |mut xkb| xkb.set_layout(Layout(group)));
        self.send_modifiers();
    }

    pub(super) fn swap_keyboards(&mut self) {
        let keyboard = self.input.keyboard.clone();
        let group =
            keyboard.with_xkb_state(self, |context| context.xkb().lock().map_or(0, |xkb| xkb.active_layout().0));
        let ModifiersState { caps_lock: caps, num_lock: num, .. } = keyboard.modifier_state();
        let keymap = self.input.keys.keymap.clone().unwrap_or_default();
        if let Some(other) = self.input.keys.other.replace(Box::new((keymap, Locks { caps, num, group }))) {
            let (keymap, locks) = *other;
            self.adopt_keymap(keymap);
            self.adopt_locks(locks);
        }
    }

    fn send_modifiers(&mut self) {
        if let Some(focus) = self.input.keyboard.current_focus() {
            let (seat, modifiers) = (self.input.seat.clone(), self.input.keyboard.modifier_state());
            focus.modifiers(&seat, self, modifiers, SERIAL_COUNTER.next_serial());
        }
    }

    pub fn focus_window(&mut self, id: Option<WindowId>) {
        self.input.keys.focus = id;
        if id.is_some() {
            self.layers.yield_keys();
        }
        let surface = id.and_then(|id| self.windows.get(id)).map(|window| window.surface());
        if self.input.keys.menu.as_ref().is_some_and(|(owner, _)| Some(owner) != surface) {
            self.close_menu();
        }
        self.restore_focus();
    }

    pub fn has_focus(&self, id: WindowId) -> bool {
        self.input.keys.focus == Some(id)
    }

    pub fn open_menu(&mut self, owner: WlSurface, grab: PopupGrab<Self>) {
        self.input.keys.menu = Some((owner, grab));
        self.restore_focus();
    }

    pub fn close_menu(&mut self) {
        if let Some((_, mut menu)) = self.input.keys.menu.take() {
            menu.ungrab(PopupUngrabStrategy::All);
            self.input.pointer.clone().unset_grab(self, SERIAL_COUNTER.next_serial(), self.timestamp());
            self.windows.mark_scene_changed();
        }
    }

    pub(super) fn close_menu_unless_of(&mut self, pressed: &WlSurface) {
        if self.input.keys.menu.as_ref().is_some_and(|(owner, _)| !owner.id().same_client_as(&pressed.id())) {
            self.close_menu();
        }
    }

    /// Gives the keyboard to the topmost open menu, to a layer surface that has it, or else to the focused window.
    pub fn restore_focus(&mut self) {
        self.input.keys.menu.take_if(|(_, menu)| menu.has_ended());
        let menu =
            self.input.keys.menu.as_ref().and_then(|(owner, menu)| menu.current_grab().filter(|top| top != owner));
        let menu = menu.or_else(|| self.layers.focus().cloned()).or_else(|| self.x11_overlay_with_keys());
        let window = self.input.keys.focus.and_then(|id| self.windows.get(id));
        // A window that has not drawn itself yet may never do so, and until it does the keys stay where they were.
        if menu.is_none() && window.is_some_and(|window| window.geometry.is_empty()) {
            return;
        }
        let surface = menu.or_else(|| window.map(|window| window.surface().clone()));
        let surface = surface.or_else(|| self.wm_surfaces.surface(self.engine.focused_surface()?).cloned());
        self.input.awaits_first_window &= surface.is_none();
        if surface != self.input.keyboard.current_focus() {
            self.input.keyboard.clone().set_focus(self, surface, SERIAL_COUNTER.next_serial());
            self.focus_x11();
        }
    }
}
