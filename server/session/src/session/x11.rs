//! Joins Xwayland to the seat, the selections and the WM.

use smithay::backend::input::ButtonState;
use smithay::input::pointer::MotionEvent;
use smithay::utils::SERIAL_COUNTER;

use super::Session;
use crate::clock::event_time;
use crate::x11::{X11Action, XwmEvent};

/// X11's button 10, which means nothing to a window that gets it by mistake.
const HARMLESS_BUTTON: u32 = 0x115;

impl Session {
    pub(super) fn handle_xwm_event(&mut self, event: XwmEvent) {
        let is_awake = self.is_awake();
        let Self { xwayland, input, scene, engine, sync, .. } = self;
        match xwayland.handle_event(event, is_awake, &input.pointer, scene, engine, sync) {
            None => {}
            Some(X11Action::Arrange) => self.arrange_x11(),
            Some(X11Action::Activate(id)) => self.protocols.activation.activate(id, scene, engine, sync),
            Some(X11Action::Copy(target, mime_types)) => self.selections.handle_x11_copy(target, mime_types, xwayland),
            Some(X11Action::Paste(target, mime_type, pipe)) => {
                self.selections.paste_to_x11(target, mime_type, pipe, self.link.as_mut());
            }
        }
    }

    /// Tells Xwayland where its windows are, and which has the keyboard.
    pub(super) fn arrange_x11(&mut self) {
        self.xwayland.arrange(&self.scene, &self.engine);
        self.update_x11_focus();
    }

    pub(super) fn update_x11_focus(&mut self) {
        if self.xwayland.set_focus(self.input.keyboard.handle().current_focus().as_ref()) {
            self.dismiss_x11_menus();
        }
    }

    /// Closes X11's menus with a click outside them. Each waits for one, and Xwayland gets none that is not on an X11
    /// window.
    pub(super) fn dismiss_x11_menus(&mut self) {
        let Some((menu, outside)) = self.xwayland.windows().point_outside_overlays(self.scene.outputs()) else {
            return;
        };
        let handle = self.input.pointer.handle().clone();
        if handle.is_grabbed() {
            return;
        }
        let before = handle.current_location();
        let time = event_time();
        let motion_to = |location| MotionEvent { location, serial: SERIAL_COUNTER.next_serial(), time };
        // The first motion only enters the menu, and the second moves.
        handle.motion(self, Some(menu.clone()), &motion_to(outside));
        handle.motion(self, Some(menu), &motion_to(outside));
        handle.frame(self);
        self.send_button(HARMLESS_BUTTON, ButtonState::Pressed);
        self.send_button(HARMLESS_BUTTON, ButtonState::Released);
        handle.motion(self, None, &motion_to(before));
        self.send_motion(true);
    }
}
