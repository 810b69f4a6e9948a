//! The terminal's input, delivered in order. It waits in a queue only while the WM may be about to move the focus.

mod constraints;
mod keyboard;
mod pointer;
mod readings;
mod scroll;
mod touch;
mod x11_menus;

use std::collections::VecDeque;

use anyhow::{Context, Result};
use smithay::input::Seat;
use smithay::input::keyboard::{KeyboardHandle, XkbConfig};
use smithay::input::pointer::PointerHandle;
use smithay::input::touch::TouchHandle;
use wayray_protocol::desk::{self, InputEvent, KeyState};

use crate::engine::{Chord, Engine, SeatEvent, Trigger};
use crate::session::Session;
use crate::wayland::Wayland;

/// Past this, input is delivered without waiting for the WM.
const MAX_QUEUED: usize = 4096;

pub enum Queued {
    Event(InputEvent),
    Keyboard(desk::Keyboard),
    /// Between a user's and a helper's.
    SwapKeyboards,
    ForgetOtherKeyboard,
    Sync(u64),
}

pub struct Input {
    pub seat: Seat<Session>,
    pub keyboard: KeyboardHandle<Session>,
    pub pointer: PointerHandle<Session>,
    touch: TouchHandle<Session>,
    /// A kiosk keeps what is typed until its program can take it.
    pub awaits_first_window: bool,
    /// Xwayland has yet to learn where input goes.
    pub awaits_x11: bool,
    keys: keyboard::Keys,
    pointing: pointer::Pointing,
    constraints: constraints::Constraints,
    fingers: touch::Fingers,
    queue: VecDeque<Queued>,
}

impl Input {
    pub fn new(wayland: &mut Wayland, mode: crate::mode::Mode) -> Result<Self> {
        let mut seat = wayland.seats.new_wl_seat(&wayland.display, "seat0");
        // A rate of 0 turns applications' own key repeat off: the terminal sends each repeat.
        let keyboard = seat.add_keyboard(XkbConfig { layout: "us", ..XkbConfig::default() }, 600, 0);
        let keyboard = keyboard.context("cannot compile a keymap; install xkb-data")?;
        let (pointer, touch) = (seat.add_pointer(), seat.add_touch());
        constraints::Constraints::advertise(&wayland.display);
        Ok(Self {
            seat,
            keyboard,
            pointer,
            touch,
            awaits_first_window: mode.queues_keys_for_first_window(),
            awaits_x11: false,
            keys: Default::default(),
            pointing: Default::default(),
            constraints: Default::default(),
            fingers: Default::default(),
            queue: VecDeque::new(),
        })
    }

    pub fn is_deliverable(&self, engine: &Engine) -> bool {
        let Some(next) = self.queue.front() else { return false };
        let early = self.awaits_first_window && matches!(next, Queued::Event(InputEvent::Key(_)) | Queued::Sync(_));
        !(early || self.awaits_x11 || engine.holds_input()) || self.queue.len() > MAX_QUEUED
    }

    pub fn is_drained(&self) -> bool {
        self.queue.is_empty()
    }

    /// Their ids mean nothing to the next gateway.
    pub fn forget_syncs(&mut self) {
        self.queue.retain(|queued| !matches!(queued, Queued::Sync(_)));
    }
}

impl Session {
    pub fn queue_input(&mut self, queued: Queued) {
        self.input.queue.push_back(queued);
    }

    /// True if there was any.
    pub fn deliver_input(&mut self) -> bool {
        let any = self.input.is_deliverable(&self.engine);
        while self.input.is_deliverable(&self.engine) {
            match self.input.queue.pop_front() {
                Some(Queued::Event(event)) => self.deliver(event),
                Some(Queued::Keyboard(keyboard)) => _ = self.adopt_keymap(keyboard),
                Some(Queued::SwapKeyboards) => self.swap_keyboards(),
                Some(Queued::ForgetOtherKeyboard) => self.input.keys.other = None,
                Some(Queued::Sync(id)) => self.request_sync(id),
                None => {}
            }
            self.apply_effects();
        }
        any
    }

    fn deliver(&mut self, event: InputEvent) {
        if !matches!(event, InputEvent::ReleaseAll(_)) {
            self.note_activity();
        }
        match event {
            InputEvent::Key(key) => match KeyState::try_from(key.state) {
                Ok(KeyState::Pressed) => self.press_key(key.code),
                Ok(KeyState::Repeated) => self.repeat_key(key.code),
                Ok(KeyState::Released) => self.release_key(key.code),
                Err(_) => {}
            },
            InputEvent::Motion(motion) => self.move_pointer(motion),
            InputEvent::Relative(relative) => self.nudge_pointer(relative),
            InputEvent::Touch(touch) => self.touch(touch),
            InputEvent::Button(button) if button.pressed => self.press_button(button.code),
            InputEvent::Button(button) => self.release_button(button.code),
            InputEvent::Scroll(scroll) => self.scroll(scroll),
            InputEvent::Locks(locks) => self.adopt_locks(locks),
            InputEvent::ReleaseAll(_) => {
                self.release_keys();
                self.cancel_fingers();
                self.release_buttons();
                self.escape_constraint();
            }
        }
    }

    fn held_modifiers(&self) -> u32 {
        let held = self.input.keyboard.modifier_state();
        let bits =
            [(held.shift, Chord::SHIFT), (held.ctrl, Chord::CTRL), (held.alt, Chord::ALT), (held.logo, Chord::SUPER)];
        let levels = [(held.iso_level3_shift, Chord::LEVEL3), (held.iso_level5_shift, Chord::LEVEL5)];
        bits.into_iter().chain(levels).filter_map(|(down, bit)| down.then_some(bit)).sum()
    }

    /// Gives the press to the WM, if it has bound it.
    fn fire_binding(&mut self, trigger: Trigger) -> Option<u32> {
        self.fire_first_bound(&[Chord { trigger, modifiers: self.held_modifiers() }])
    }

    fn fire_first_bound(&mut self, chords: &[Chord]) -> Option<u32> {
        let binding = chords.iter().find_map(|&chord| self.engine.binding(chord))?;
        self.report_pointer();
        self.engine.handle_seat_event(SeatEvent::BindingPressed(binding));
        Some(binding)
    }
}
