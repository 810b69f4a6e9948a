//! The seat's callbacks: cursors, and drag and drop.

use smithay::input::pointer::CursorImageStatus;
use smithay::input::{Seat, SeatHandler, SeatState};
use smithay::reexports::wayland_server::Resource;
use smithay::reexports::wayland_server::protocol::wl_data_source::WlDataSource;
use smithay::reexports::wayland_server::protocol::wl_surface::WlSurface;
use smithay::wayland::selection::data_device::{
    ClientDndGrabHandler, DataDeviceHandler, DataDeviceState, ServerDndGrabHandler,
};
use smithay::wayland::tablet_manager::TabletSeatHandler;

use crate::session::Session;

impl SeatHandler for Session {
    type KeyboardFocus = WlSurface;
    type PointerFocus = WlSurface;
    type TouchFocus = WlSurface;

    fn seat_state(&mut self) -> &mut SeatState<Self> {
        &mut self.wayland.seats
    }

    fn focus_changed(&mut self, seat: &Seat<Self>, focus: Option<&WlSurface>) {
        self.focus_selections(seat, focus.and_then(Resource::client));
    }

    fn cursor_image(&mut self, _: &Seat<Self>, image: CursorImageStatus) {
        self.pointer_images.set_cursor(image);
    }
}

impl TabletSeatHandler for Session {}

impl DataDeviceHandler for Session {
    fn data_device_state(&self) -> &DataDeviceState {
        &self.wayland.data_device
    }
}

impl ClientDndGrabHandler for Session {
    fn started(&mut self, _: Option<WlDataSource>, icon: Option<WlSurface>, _: Seat<Self>) {
        self.pointer_images.set_drag_icon(icon);
        self.windows.mark_scene_changed();
    }

    fn dropped(&mut self, _: Option<WlSurface>, _: bool, _: Seat<Self>) {
        self.pointer_images.set_drag_icon(None);
        self.windows.mark_scene_changed();
    }
}

impl ServerDndGrabHandler for Session {}

smithay::delegate_cursor_shape!(Session);
smithay::delegate_data_device!(Session);
smithay::delegate_seat!(Session);
