//! Takes the compositor's shortcuts and holds its pointer, as far as it has the protocols.

use std::sync::Arc;

use wayland_client::globals::GlobalList;
use wayland_client::protocol::wl_compositor::WlCompositor;
use wayland_client::protocol::wl_pointer::WlPointer;
use wayland_client::protocol::wl_region::WlRegion;
use wayland_client::protocol::wl_seat::WlSeat;
use wayland_client::protocol::wl_surface::WlSurface;
use wayland_client::{QueueHandle, delegate_noop};
use wayland_protocols::wp::keyboard_shortcuts_inhibit::zv1::client::{
    zwp_keyboard_shortcuts_inhibit_manager_v1::ZwpKeyboardShortcutsInhibitManagerV1 as Inhibitors,
    zwp_keyboard_shortcuts_inhibitor_v1::ZwpKeyboardShortcutsInhibitorV1 as Inhibitor,
};
use wayland_protocols::wp::pointer_constraints::zv1::client::zwp_confined_pointer_v1::ZwpConfinedPointerV1;
use wayland_protocols::wp::pointer_constraints::zv1::client::zwp_locked_pointer_v1::ZwpLockedPointerV1;
use wayland_protocols::wp::pointer_constraints::zv1::client::zwp_pointer_constraints_v1::{
    Lifetime, ZwpPointerConstraintsV1,
};
use wayray_protocol::desk::Hold;
use winit::window::Window;

use super::Heard;

/// Each grab keeps its window, which must outlive it.
pub struct Grabs {
    queue: QueueHandle<Heard>,
    compositor: Option<WlCompositor>,
    inhibitors: Option<Inhibitors>,
    constraints: Option<ZwpPointerConstraintsV1>,
    inhibitor: Option<(Inhibitor, Arc<Window>)>,
    lock: Option<(ZwpLockedPointerV1, Arc<Window>)>,
    fence: Option<(ZwpConfinedPointerV1, Arc<Window>)>,
}

impl Grabs {
    pub fn new(globals: &GlobalList, queue: QueueHandle<Heard>) -> Self {
        Self {
            compositor: globals.bind(&queue, 1..=1, ()).ok(),
            inhibitors: globals.bind(&queue, 1..=1, ()).ok(),
            constraints: globals.bind(&queue, 1..=1, ()).ok(),
            inhibitor: None,
            lock: None,
            fence: None,
            queue,
        }
    }

    pub fn take_shortcuts(&mut self, wanted: Option<(&Arc<Window>, WlSurface, &WlSeat)>) {
        let stays = |window: &Window| wanted.as_ref().is_some_and(|wanted| wanted.0.id() == window.id());
        if let Some((inhibitor, _window)) = self.inhibitor.take_if(|(_, window)| !stays(window)) {
            inhibitor.destroy();
        }
        if let (Some((window, surface, seat)), Some(inhibitors), None) = (wanted, &self.inhibitors, &self.inhibitor) {
            self.inhibitor = Some((inhibitors.inhibit_shortcuts(&surface, seat, &self.queue, ()), window.clone()));
        }
    }

    pub fn hold_pointer(&mut self, wanted: Option<(&Arc<Window>, WlSurface, &WlPointer, Hold)>) -> bool {
        let stays = |window: &Window| wanted.as_ref().is_some_and(|it| it.3.locked && it.0.id() == window.id());
        if let Some((lock, _window)) = self.lock.take_if(|(_, window)| !stays(window)) {
            lock.destroy();
        }
        if let Some((fence, _window)) = self.fence.take() {
            fence.destroy();
        }
        let (Some((window, surface, pointer, hold)), Some(constraints), Some(compositor)) =
            (wanted, &self.constraints, &self.compositor)
        else {
            return false;
        };
        let [x, y, width, height] =
            [hold.x, hold.y, hold.width, hold.height].map(|n| f64::from(n) / window.scale_factor());
        if hold.locked {
            let lock = || {
                (
                    constraints.lock_pointer(&surface, pointer, None, Lifetime::Persistent, &self.queue, ()),
                    window.clone(),
                )
            };
            // The hint counts from the next drawing.
            self.lock.get_or_insert_with(lock).0.set_cursor_position_hint(x, y);
        } else {
            let region = compositor.create_region(&self.queue, ());
            region.add(x as i32, y as i32, width.ceil() as i32, height.ceil() as i32);
            let fence =
                constraints.confine_pointer(&surface, pointer, Some(&region), Lifetime::Persistent, &self.queue, ());
            region.destroy();
            self.fence = Some((fence, window.clone()));
        }
        true
    }
}

delegate_noop!(Heard: WlCompositor);
delegate_noop!(Heard: WlRegion);
delegate_noop!(Heard: Inhibitors);
delegate_noop!(Heard: ZwpPointerConstraintsV1);
delegate_noop!(Heard: ignore Inhibitor);
delegate_noop!(Heard: ignore ZwpConfinedPointerV1);
delegate_noop!(Heard: ignore ZwpLockedPointerV1);
