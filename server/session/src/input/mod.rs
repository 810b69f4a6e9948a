//! The state of the seat, and the decisions about the terminal's input.
//!
//! smithay delivers input only through the whole session, so the calls that send it are in `session/keyboard.rs`,
//! `session/pointer.rs` and `session/touch.rs`.

mod constraints;
mod focus;
mod keyboard;
mod keysyms;
mod pointer;
mod queue;
mod scroll;
mod touch;

use anyhow::{Context, Result};
use smithay::input::keyboard::XkbConfig;
use smithay::input::{Seat, SeatState};
use smithay::reexports::wayland_server::protocol::wl_surface::WlSurface;
use smithay::reexports::wayland_server::{DisplayHandle, Resource};
use smithay::wayland::pointer_constraints::PointerConstraintsState;
use smithay::wayland::relative_pointer::RelativePointerManagerState;

use self::constraints::PointerConstraints;
use self::focus::KeyboardFocus;
use self::keyboard::SeatKeyboard;
pub use self::keyboard::{KeyPress, KeyRecipient, keycode};
pub use self::keysyms::translated_chords;
pub use self::pointer::{BTN_LEFT, ButtonRecipient, PointerMove, SeatPointer, drag_cursor};
use self::queue::InputQueue;
pub use self::queue::QueuedInput;
use self::scroll::ScrollRemainder;
use self::touch::SeatTouch;
pub use self::touch::{Finger, listens_to_touch};
use crate::mode::Mode;
use crate::pointer_images::PointerImages;
use crate::scene::Scene;
use crate::session::Session;

/// The one seat and its devices. Each of them guards its own state.
pub struct SeatInput {
    pub seat: Seat<Session>,
    pub queue: InputQueue,
    pub keyboard: SeatKeyboard,
    pub focus: KeyboardFocus,
    pub pointer: SeatPointer,
    pub scroll: ScrollRemainder,
    pub constraints: PointerConstraints,
    pub touch: SeatTouch,
}

impl SeatInput {
    pub fn new(display: &DisplayHandle, seats: &mut SeatState<Session>, mode: Mode) -> Result<Self> {
        let mut seat = seats.new_wl_seat(display, "seat0");
        // A rate of 0 turns applications' own key repeat off: the terminal sends each repeat.
        let keyboard = seat.add_keyboard(XkbConfig { layout: "us", ..XkbConfig::default() }, 600, 0);
        let keyboard = SeatKeyboard::new(keyboard.context("cannot compile a keymap; install xkb-data")?);
        let pointer = SeatPointer::new(seat.add_pointer());
        let touch = SeatTouch::new(seat.add_touch());
        PointerConstraintsState::new::<Session>(display);
        RelativePointerManagerState::new::<Session>(display);
        Ok(Self {
            seat,
            queue: InputQueue::new(mode.queues_keys_for_first_window()),
            keyboard,
            focus: KeyboardFocus::default(),
            pointer,
            scroll: ScrollRemainder::default(),
            constraints: PointerConstraints::default(),
            touch,
        })
    }

    /// Starts and ends pointer constraints as the focus and the programs' requests change.
    pub fn update_constraints(&mut self, scene: &Scene, pointer_images: &mut PointerImages) {
        self.constraints.update(&self.pointer, &self.focus, scene, pointer_images);
    }

    /// Returns whether a finger, or else a button, is down on a surface of the client that `surface` belongs to.
    pub fn is_pressing_client_of(&self, surface: &WlSurface) -> bool {
        let touched = self.touch.first_finger().map(|finger| finger.surface.clone());
        touched
            .or_else(|| self.pointer.pressed_surface())
            .is_some_and(|pressed| pressed.id().same_client_as(&surface.id()))
    }
}
