//! Fingers on a touch screen. For a program that knows nothing of touch, the first finger works the pointer.

use smithay::backend::input::TouchSlot;
use smithay::input::touch::TouchHandle;
use smithay::reexports::wayland_server::protocol::wl_surface::WlSurface;
use smithay::reexports::wayland_server::protocol::wl_touch::WlTouch;
use smithay::reexports::wayland_server::{DisplayHandle, Resource};
use smithay::utils::{Logical, Point};
use wayray_protocol::seat::MAX_FINGERS;

use crate::session::Session;

/// A finger that is down on a surface, whose application gets it as touch.
#[derive(Clone)]
pub struct Finger {
    /// The terminal's number for the finger.
    pub id: u32,
    pub slot: TouchSlot,
    pub landed_at: Point<f64, Logical>,
    pub position: Point<f64, Logical>,
    pub surface: WlSurface,
}

pub struct SeatTouch {
    handle: TouchHandle<Session>,
    /// The fingers that are down, in the order in which they landed.
    down: Vec<Finger>,
    /// The id of the finger that works the pointer.
    pointer_finger: Option<u32>,
}

impl SeatTouch {
    pub(super) fn new(handle: TouchHandle<Session>) -> Self {
        Self { handle, down: Vec::new(), pointer_finger: None }
    }

    pub fn handle(&self) -> &TouchHandle<Session> {
        &self.handle
    }

    pub fn first_finger(&self) -> Option<&Finger> {
        self.down.first()
    }

    /// Returns the id of the finger that works the pointer.
    pub fn pointer_finger(&self) -> Option<u32> {
        self.pointer_finger
    }

    pub fn set_pointer_finger(&mut self, id: Option<u32>) {
        self.pointer_finger = id;
    }

    /// Returns the slot for a finger that lands: the lowest that is free, since smithay never forgets one.
    ///
    /// There is none if that finger is down already, or while a finger works the pointer.
    pub fn free_slot(&self, id: u32) -> Option<TouchSlot> {
        if self.pointer_finger.is_some() || self.down.iter().any(|finger| finger.id == id) {
            return None;
        }
        let mut slots = (0..MAX_FINGERS).map(|slot| TouchSlot::from(Some(slot)));
        slots.find(|&slot| self.down.iter().all(|finger| finger.slot != slot))
    }

    pub fn add(&mut self, finger: Finger) {
        self.down.push(finger);
    }

    /// Notes a finger's new place, and returns its slot if it is down.
    pub fn move_finger(&mut self, id: u32, position: Point<f64, Logical>) -> Option<TouchSlot> {
        let finger = self.down.iter_mut().find(|finger| finger.id == id)?;
        finger.position = position;
        Some(finger.slot)
    }

    /// Forgets a finger, and returns its slot if it was down.
    pub fn remove(&mut self, id: u32) -> Option<TouchSlot> {
        let index = self.down.iter().position(|finger| finger.id == id)?;
        Some(self.down.remove(index).slot)
    }

    /// Forgets every finger that is down on a surface, and returns them.
    pub fn remove_all(&mut self) -> Vec<Finger> {
        std::mem::take(&mut self.down)
    }

    /// Returns the id of a finger whose surface has been destroyed.
    pub fn finger_on_dead_surface(&self) -> Option<u32> {
        self.down.iter().find(|finger| !finger.surface.is_alive()).map(|finger| finger.id)
    }
}

/// Returns whether a surface's client has a `wl_touch`.
pub fn listens_to_touch(surface: &WlSurface, display: &DisplayHandle) -> bool {
    let Some(client) = surface.client() else { return false };
    let name = WlTouch::interface().name;
    let mut found = false;
    // It fails only if the client has gone.
    let _ = display.backend_handle().with_all_objects_for(client.id(), |it| found |= it.interface().name == name);
    found
}
