//! The calls into smithay's touch device, which takes the whole session.

use smithay::input::touch::{DownEvent, MotionEvent, UpEvent};
use smithay::utils::{Logical, Point, SERIAL_COUNTER};
use wayray_protocol::seat::{Touch, TouchPhase};

use super::Session;
use crate::clock::event_time;
use crate::input::{BTN_LEFT, Finger, listens_to_touch};

impl Session {
    pub(super) fn touch(&mut self, touch: Touch) {
        let position = self.scene.outputs().locate(touch.monitor, touch.x, touch.y);
        match (TouchPhase::try_from(touch.phase), position) {
            (Ok(TouchPhase::Down), Some(position)) => self.land_finger(touch.id, position),
            (Ok(TouchPhase::Moved), Some(position)) => self.move_finger(touch.id, position),
            (Ok(TouchPhase::Up), _) => self.lift_finger(touch.id),
            (Ok(TouchPhase::Cancelled), _) => self.cancel_fingers(),
            _ => {}
        }
    }

    /// Sends a finger to the surface under it. If that takes no touch, the first finger works the pointer instead.
    fn land_finger(&mut self, id: u32, position: Point<f64, Logical>) {
        let Some(slot) = self.input.touch.free_slot(id) else { return };
        let is_first = self.input.touch.first_finger().is_none();
        let over = self.scene.surface_at(position, &self.engine, &self.xwayland);
        let Some((surface, corner)) = over.filter(|(surface, _)| listens_to_touch(surface, self.clients.display()))
        else {
            if is_first {
                self.input.touch.set_pointer_finger(Some(id));
                self.place_pointer(position);
                self.press_button(BTN_LEFT);
            }
            return;
        };
        if is_first {
            self.input.pointer.handle().set_location(position);
            if self.input.focus.has_menu_of_other_client(&surface) {
                self.close_menu();
            }
            self.input.pointer.report_click(&mut self.scene, &mut self.engine, &self.xwayland);
        }
        let handle = self.input.touch.handle().clone();
        let event = DownEvent { slot, location: position, serial: SERIAL_COUNTER.next_serial(), time: event_time() };
        handle.down(self, Some((surface.clone(), corner)), &event);
        handle.frame(self);
        self.input.touch.add(Finger { id, slot, landed_at: position, position, surface });
        self.update_keyboard_focus();
    }

    fn move_finger(&mut self, id: u32, position: Point<f64, Logical>) {
        if self.input.touch.pointer_finger() == Some(id) {
            return self.place_pointer(position);
        }
        let Some(slot) = self.input.touch.move_finger(id, position) else { return };
        let handle = self.input.touch.handle().clone();
        let over = self.scene.surface_at(position, &self.engine, &self.xwayland);
        handle.motion(self, over, &MotionEvent { slot, location: position, time: event_time() });
        handle.frame(self);
        if self.pointer_images.has_drag_icon() {
            self.input.pointer.handle().set_location(position);
            self.scene.damage_outputs();
        }
    }

    pub(super) fn lift_finger(&mut self, id: u32) {
        if self.input.touch.pointer_finger() == Some(id) {
            self.input.touch.set_pointer_finger(None);
            return self.release_button(BTN_LEFT);
        }
        let Some(slot) = self.input.touch.remove(id) else { return };
        let handle = self.input.touch.handle().clone();
        handle.up(self, &UpEvent { slot, serial: SERIAL_COUNTER.next_serial(), time: event_time() });
        handle.frame(self);
    }

    pub(super) fn cancel_fingers(&mut self) {
        if let Some(id) = self.input.touch.pointer_finger() {
            self.lift_finger(id);
        }
        let fingers = self.input.touch.remove_all();
        if fingers.is_empty() {
            return;
        }
        let handle = self.input.touch.handle().clone();
        let time = event_time();
        // smithay cancels only those that have moved since the last frame.
        for finger in fingers {
            handle.motion(self, None, &MotionEvent { slot: finger.slot, location: finger.position, time });
        }
        handle.cancel(self);
    }
}
