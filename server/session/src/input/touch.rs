//! Fingers on a touch screen. For a program that knows nothing of touch, the first finger works the pointer.

use smithay::backend::input::TouchSlot;
use smithay::input::touch::{DownEvent, MotionEvent, UpEvent};
use smithay::reexports::wayland_server::Resource;
use smithay::reexports::wayland_server::protocol::wl_surface::WlSurface;
use smithay::reexports::wayland_server::protocol::wl_touch::WlTouch;
use smithay::utils::{Logical, Point, SERIAL_COUNTER};
use wayray_protocol::desk::{MAX_FINGERS, Touch, TouchPhase};

use super::pointer::BTN_LEFT;
use crate::session::Session;

struct Finger {
    id: u32,
    /// The lowest that was free, since smithay never forgets one.
    slot: u32,
    landed_at: Point<f64, Logical>,
    position: Point<f64, Logical>,
    surface: WlSurface,
}

impl Finger {
    fn slot(&self) -> TouchSlot {
        Some(self.slot).into()
    }
}

#[derive(Default)]
pub struct Fingers {
    down: Vec<Finger>,
    /// The id of the one that works the pointer.
    pointing: Option<u32>,
}

impl Session {
    pub(super) fn touch(&mut self, touch: Touch) {
        let (id, position) = (touch.id, self.locate(touch.monitor, touch.x, touch.y));
        match (TouchPhase::try_from(touch.phase), position) {
            (Ok(TouchPhase::Down), Some(position)) => self.land_finger(id, position),
            (Ok(TouchPhase::Moved), Some(position)) => self.move_finger(id, position),
            (Ok(TouchPhase::Up), _) => self.lift_finger(id),
            (Ok(TouchPhase::Cancelled), _) => self.cancel_fingers(),
            _ => {}
        }
    }

    fn land_finger(&mut self, id: u32, position: Point<f64, Logical>) {
        let Fingers { down, pointing } = &self.input.fingers;
        let free = (0..MAX_FINGERS).find(|&slot| down.iter().all(|finger| finger.slot != slot));
        let Some(slot) = free.filter(|_| pointing.is_none() && down.iter().all(|finger| finger.id != id)) else {
            return;
        };
        let first = down.is_empty();
        let over = self.hit(position).and_then(|hit| hit.surface);
        let Some((surface, corner)) = over.filter(|(surface, _)| self.knows_touch(surface)) else {
            if first {
                self.input.fingers.pointing = Some(id);
                self.place_pointer(position);
                self.press_button(BTN_LEFT);
            }
            return;
        };
        if first {
            self.input.pointer.set_location(position);
            self.close_menu_unless_of(&surface);
            self.report_press();
        }
        let finger = Finger { id, slot, landed_at: position, position, surface: surface.clone() };
        let (touch, time, serial) = (self.input.touch.clone(), self.timestamp(), SERIAL_COUNTER.next_serial());
        touch.down(self, Some((surface, corner)), &DownEvent { slot: finger.slot(), location: position, serial, time });
        touch.frame(self);
        self.input.fingers.down.push(finger);
        self.restore_focus();
    }

    fn move_finger(&mut self, id: u32, position: Point<f64, Logical>) {
        if self.input.fingers.pointing == Some(id) {
            return self.place_pointer(position);
        }
        let Some(finger) = self.input.fingers.down.iter_mut().find(|finger| finger.id == id) else { return };
        finger.position = position;
        let slot = finger.slot();
        let (touch, over) = (self.input.touch.clone(), self.hit(position).and_then(|hit| hit.surface));
        touch.motion(self, over, &MotionEvent { slot, location: position, time: self.timestamp() });
        touch.frame(self);
        if self.pointer_images.drag_icon().is_some() {
            self.input.pointer.set_location(position);
            self.outputs.mark_dirty();
        }
    }

    fn lift_finger(&mut self, id: u32) {
        if self.input.fingers.pointing.take_if(|pointing| *pointing == id).is_some() {
            return self.release_button(BTN_LEFT);
        }
        let Some(finger) = self.input.fingers.down.extract_if(.., |finger| finger.id == id).next() else { return };
        let (touch, time) = (self.input.touch.clone(), self.timestamp());
        touch.up(self, &UpEvent { slot: finger.slot(), serial: SERIAL_COUNTER.next_serial(), time });
        touch.frame(self);
    }

    pub(super) fn lift_fingers_off_dead_surfaces(&mut self) {
        while let Some(finger) = self.input.fingers.down.iter().find(|finger| !finger.surface.is_alive()) {
            self.lift_finger(finger.id);
        }
    }

    pub(super) fn cancel_fingers(&mut self) {
        self.input.fingers.pointing.into_iter().for_each(|id| self.lift_finger(id));
        let (touch, time) = (self.input.touch.clone(), self.timestamp());
        let down = std::mem::take(&mut self.input.fingers.down);
        // smithay cancels only those that have moved since the last frame.
        for finger in &down {
            touch.motion(self, None, &MotionEvent { slot: finger.slot(), location: finger.position, time });
        }
        if !down.is_empty() {
            touch.cancel(self);
        }
    }

    /// Takes the first finger from its application, to drag a window. Gives where it landed, and where it is.
    pub(super) fn take_finger(&mut self) -> Option<[Point<f64, Logical>; 2]> {
        let &Finger { id, landed_at, position, .. } = self.input.fingers.down.first()?;
        self.cancel_fingers();
        self.input.fingers.pointing = Some(id);
        Some([landed_at, position])
    }

    /// The surface on which a button or a finger is down.
    pub fn pressed_surface(&self) -> Option<WlSurface> {
        let touched = self.input.fingers.down.first().map(|finger| finger.surface.clone());
        touched.or_else(|| Some(self.input.pointer.grab_start_data()?.focus?.0))
    }

    fn knows_touch(&self, surface: &WlSurface) -> bool {
        let (mut found, name) = (false, WlTouch::interface().name);
        if let Some(client) = surface.client() {
            let backend = self.wayland.display.backend_handle();
            // It fails only if the client has gone.
            let _ = backend.with_all_objects_for(client.id(), |object| found |= object.interface().name == name);
        }
        found
    }
}
