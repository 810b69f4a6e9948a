//! Takes the compositor's shortcuts and constrains its pointer, as far as it has the protocols.

use std::sync::Arc;

use wayland_client::globals::GlobalList;
use wayland_client::protocol::wl_compositor::WlCompositor;
use wayland_client::protocol::wl_pointer::WlPointer;
use wayland_client::protocol::wl_region::WlRegion;
use wayland_client::protocol::wl_seat::WlSeat;
use wayland_client::protocol::wl_surface::WlSurface;
use wayland_client::{QueueHandle, delegate_noop};
use wayland_protocols::wp::keyboard_shortcuts_inhibit::zv1::client::{
    zwp_keyboard_shortcuts_inhibit_manager_v1::ZwpKeyboardShortcutsInhibitManagerV1 as InhibitManager,
    zwp_keyboard_shortcuts_inhibitor_v1::ZwpKeyboardShortcutsInhibitorV1 as Inhibitor,
};
use wayland_protocols::wp::pointer_constraints::zv1::client::zwp_confined_pointer_v1::ZwpConfinedPointerV1;
use wayland_protocols::wp::pointer_constraints::zv1::client::zwp_locked_pointer_v1::ZwpLockedPointerV1;
use wayland_protocols::wp::pointer_constraints::zv1::client::zwp_pointer_constraints_v1::{
    Lifetime, ZwpPointerConstraintsV1,
};
use wayray_protocol::seat::PointerConstraint;
use winit::window::Window;

use super::WaylandHostState;

/// The grabs that are in force. Each keeps its window, which must outlive it.
pub struct WaylandGrabs {
    queue: QueueHandle<WaylandHostState>,
    compositor: Option<WlCompositor>,
    inhibit_manager: Option<InhibitManager>,
    constraints: Option<ZwpPointerConstraintsV1>,
    inhibitor: Option<(Inhibitor, Arc<Window>)>,
    lock: Option<(ZwpLockedPointerV1, Arc<Window>)>,
    confinement: Option<(ZwpConfinedPointerV1, Arc<Window>)>,
}

impl WaylandGrabs {
    pub fn new(globals: &GlobalList, queue: QueueHandle<WaylandHostState>) -> Self {
        Self {
            compositor: globals.bind(&queue, 1..=1, ()).ok(),
            inhibit_manager: globals.bind(&queue, 1..=1, ()).ok(),
            constraints: globals.bind(&queue, 1..=1, ()).ok(),
            inhibitor: None,
            lock: None,
            confinement: None,
            queue,
        }
    }

    pub fn inhibit_shortcuts(&mut self, wanted: Option<(&Arc<Window>, WlSurface, &WlSeat)>) {
        let stays = |window: &Window| wanted.as_ref().is_some_and(|(wanted, ..)| wanted.id() == window.id());
        if let Some((inhibitor, _window)) = self.inhibitor.take_if(|(_, window)| !stays(window)) {
            inhibitor.destroy();
        }
        if self.inhibitor.is_none()
            && let Some((window, surface, seat)) = wanted
            && let Some(inhibit_manager) = &self.inhibit_manager
        {
            self.inhibitor = Some((inhibit_manager.inhibit_shortcuts(&surface, seat, &self.queue, ()), window.clone()));
        }
    }

    /// Replaces the pointer's constraint, and returns whether there is one. A lock in the same window is kept.
    pub fn constrain_pointer(
        &mut self,
        wanted: Option<(&Arc<Window>, WlSurface, &WlPointer, PointerConstraint)>,
    ) -> bool {
        let stays = |window: &Window| {
            wanted.as_ref().is_some_and(|(wanted, _, _, area)| area.locked && wanted.id() == window.id())
        };
        if let Some((lock, _window)) = self.lock.take_if(|(_, window)| !stays(window)) {
            lock.destroy();
        }
        if let Some((confinement, _window)) = self.confinement.take() {
            confinement.destroy();
        }
        let Some((window, surface, pointer, area)) = wanted else { return false };
        let Some(constraints) = &self.constraints else { return false };
        let Some(compositor) = &self.compositor else { return false };
        let logical = |pixels: u32| f64::from(pixels) / window.scale_factor();
        let (x, y) = (logical(area.x), logical(area.y));
        if area.locked {
            let (lock, _window) = self.lock.get_or_insert_with(|| {
                let lock = constraints.lock_pointer(&surface, pointer, None, Lifetime::Persistent, &self.queue, ());
                (lock, window.clone())
            });
            // The hint counts from the next drawing.
            lock.set_cursor_position_hint(x, y);
        } else {
            let (width, height) = (logical(area.width), logical(area.height));
            let region = compositor.create_region(&self.queue, ());
            region.add(x as i32, y as i32, width.ceil() as i32, height.ceil() as i32);
            let confinement =
                constraints.confine_pointer(&surface, pointer, Some(&region), Lifetime::Persistent, &self.queue, ());
            region.destroy();
            self.confinement = Some((confinement, window.clone()));
        }
        true
    }
}

delegate_noop!(WaylandHostState: WlCompositor);
delegate_noop!(WaylandHostState: WlRegion);
delegate_noop!(WaylandHostState: InhibitManager);
delegate_noop!(WaylandHostState: ZwpPointerConstraintsV1);
delegate_noop!(WaylandHostState: ignore Inhibitor);
delegate_noop!(WaylandHostState: ignore ZwpConfinedPointerV1);
delegate_noop!(WaylandHostState: ignore ZwpLockedPointerV1);
