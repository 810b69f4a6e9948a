//! The calls into smithay's pointer, which takes the whole session: motion, buttons, scrolling and the WM's drags.

use smithay::backend::input::ButtonState;
use smithay::input::pointer::{ButtonEvent, MotionEvent, RelativeMotionEvent};
use smithay::utils::{Clock, Logical, Monotonic, Point, SERIAL_COUNTER};
use wayray_protocol::seat::Scroll;

use super::Session;
use crate::clock::event_time;
use crate::engine::{SeatEvent, Trigger, WindowDrag};
use crate::input::{ButtonRecipient, PointerMove, drag_cursor};

/// Returns a motion to `location`, with a new serial and the present time.
pub fn motion_to(location: Point<f64, Logical>) -> MotionEvent {
    MotionEvent { location, serial: SERIAL_COUNTER.next_serial(), time: event_time() }
}

impl Session {
    /// Sends a move as relative motion, and then moves the pointer as far as its constraint allows.
    pub(super) fn move_pointer(&mut self, PointerMove { to, delta }: PointerMove) {
        self.input.update_constraints(&self.scene, &mut self.pointer_images);
        let handle = self.input.pointer.handle().clone();
        if delta != Point::default() {
            let utime = Clock::<Monotonic>::new().now().as_micros();
            let event = RelativeMotionEvent { delta, delta_unaccel: delta, utime };
            handle.relative_motion(self, self.input.pointer.over().cloned(), &event);
        }
        if self.input.constraints.is_locked() {
            handle.frame(self);
        } else {
            let from = self.input.pointer.position().unwrap_or(to);
            self.place_pointer(self.input.constraints.confine(from, to, &self.scene, &self.engine, &self.xwayland));
        }
    }

    /// Puts the pointer at a point, and tells the surface there and the WM.
    pub(super) fn place_pointer(&mut self, position: Point<f64, Logical>) {
        self.input.pointer.set_position(position);
        self.send_motion(true);
        self.input.pointer.report_motion(&mut self.engine);
        if self.pointer_images.has_drag_icon() {
            self.scene.damage_outputs();
        }
    }

    /// Follows a change of what is under a pointer, or under fingers, that have not moved.
    pub(super) fn refocus_pointer(&mut self) {
        while let Some(id) = self.input.touch.finger_on_dead_surface() {
            self.lift_finger(id);
        }
        if self.input.pointer.is_free() {
            self.send_motion(false);
            self.input.pointer.report_scene_change(&mut self.engine);
        }
    }

    /// Finds what is under the pointer, and sends a motion if that has changed, or in any case if `always`.
    pub(super) fn send_motion(&mut self, always: bool) {
        let Some(location) = self.input.pointer.position() else { return };
        let changed = self.input.pointer.update_over(location, &self.scene, &self.engine, &self.xwayland);
        if !always && !changed {
            return;
        }
        let handle = self.input.pointer.handle().clone();
        let over = self.input.pointer.over().cloned();
        let enters = self.input.pointer.has_stale_focus();
        let event = motion_to(location);
        handle.motion(self, over.clone(), &event);
        // The grab of a menu that has closed ends at the next motion, and swallows it.
        if handle.current_location() != location {
            handle.motion(self, over.clone(), &event);
        }
        // Xwayland adds the relative motion that brought the pointer to where it entered, unless a motion follows.
        if enters && over.as_ref().is_some_and(|(surface, _)| self.xwayland.owns(surface)) {
            handle.motion(self, over, &event);
        }
        handle.frame(self);
    }

    pub(super) fn press_button(&mut self, button: u32) {
        if self.input.pointer.is_down(button) {
            return;
        }
        self.input.constraints.forget_escape();
        self.input.pointer.restore_location();
        let is_first = self.input.pointer.is_free();
        if is_first {
            self.input.pointer.set_drag_origin();
            if let Some(binding) = self.engine.binding(self.input.keyboard.chord(Trigger::Button(button))) {
                self.input.pointer.report_binding(binding, &self.scene, &mut self.engine, &self.xwayland);
                self.input.pointer.press(button, ButtonRecipient::Binding(binding));
                return;
            }
        }
        self.input.pointer.press(button, ButtonRecipient::Application);
        if is_first {
            if !self.input.pointer.over().is_some_and(|(surface, _)| self.xwayland.owns(surface)) {
                self.dismiss_x11_menus();
            }
            self.input.pointer.report_click(&mut self.scene, &mut self.engine, &self.xwayland);
        }
        self.send_button(button, ButtonState::Pressed);
        // The press may have dismissed a menu, or been on a layer surface.
        self.update_keyboard_focus();
        self.scene.mark_changed();
    }

    pub(super) fn release_button(&mut self, button: u32) {
        match self.input.pointer.release(button) {
            None => return,
            Some(ButtonRecipient::Binding(binding)) => {
                self.engine.handle_seat_event(SeatEvent::BindingReleased(binding))
            }
            Some(ButtonRecipient::Application) => self.send_button(button, ButtonState::Released),
        }
        if self.input.pointer.finish_drag() {
            self.engine.handle_seat_event(SeatEvent::DragEnd);
            self.pointer_images.set_drag_cursor(None);
        }
        // While a button was down, the surface that it went down on kept the pointer.
        if self.input.pointer.last_down().is_none() {
            self.send_motion(self.input.pointer.has_stale_focus());
        }
    }

    pub(super) fn send_button(&mut self, button: u32, state: ButtonState) {
        let handle = self.input.pointer.handle().clone();
        handle.button(self, &ButtonEvent { serial: SERIAL_COUNTER.next_serial(), time: event_time(), button, state });
        handle.frame(self);
    }

    pub(super) fn scroll(&mut self, scroll: Scroll) {
        if let Some(frame) = self.input.scroll.frame(scroll, &self.input.pointer) {
            let handle = self.input.pointer.handle().clone();
            handle.axis(self, frame);
            handle.frame(self);
        }
    }

    /// Gives the WM the pointer until the buttons are up. If they are up already, the drag ends at once.
    pub(super) fn start_drag(&mut self, drag: WindowDrag) {
        if self.find_press() {
            self.grab_pointer_for_wm();
            self.pointer_images.set_drag_cursor(Some(drag_cursor(drag.edges)));
        } else {
            self.engine.handle_seat_event(SeatEvent::DragEnd);
        }
    }

    /// Gives the WM the pointer until it lets go. With no button down, as after a key, the drag lasts until the next
    /// click.
    pub(super) fn start_operation(&mut self, follows_press: bool) {
        if !self.find_press() {
            if follows_press {
                return self.engine.handle_seat_event(SeatEvent::DragEnd);
            }
            self.input.pointer.set_drag_origin();
        }
        self.input.pointer.start_operation();
        self.grab_pointer_for_wm();
    }

    /// Returns whether a button is down. If none is, it takes the first finger from its application to stand for one.
    fn find_press(&mut self) -> bool {
        if self.input.pointer.last_down().is_none() {
            let Some(finger) = self.input.touch.first_finger().cloned() else { return false };
            self.cancel_fingers();
            self.input.touch.set_pointer_finger(Some(finger.id));
            self.input.pointer.adopt_finger(&finger);
        }
        true
    }

    fn grab_pointer_for_wm(&mut self) {
        self.input.pointer.start_drag();
        self.close_menu();
        self.input.pointer.handle().clone().unset_grab(self, SERIAL_COUNTER.next_serial(), event_time());
        self.send_motion(true);
        self.input.pointer.report_drag(&mut self.engine);
    }
}
