//! Closing X11's menus. Each waits for a click outside it, and Xwayland hears of none that is not on an X11 window.

use smithay::backend::input::ButtonState;
use smithay::input::pointer::MotionEvent;
use smithay::utils::SERIAL_COUNTER;

use crate::session::Session;

/// X11's button 10, which means nothing to a window that gets it by mistake.
const IDLE_BUTTON: u32 = 0x115;

impl Session {
    pub fn dismiss_x11_menus(&mut self) {
        let Some((menu, location)) = self.outside_x11_overlays() else { return };
        let (pointer, time) = (self.input.pointer.clone(), self.timestamp());
        if pointer.is_grabbed() {
            return;
        }
        let before = pointer.current_location();
        // To enter, and then to move.
        for _ in 0..2 {
            pointer.motion(
                self,
                Some(menu.clone()),
                &MotionEvent { location, serial: SERIAL_COUNTER.next_serial(), time },
            );
        }
        pointer.frame(self);
        self.send_button(IDLE_BUTTON, ButtonState::Pressed);
        self.send_button(IDLE_BUTTON, ButtonState::Released);
        pointer.motion(self, None, &MotionEvent { location: before, serial: SERIAL_COUNTER.next_serial(), time });
        self.send_motion(true);
    }
}
