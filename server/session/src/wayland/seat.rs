//! The seat's callbacks: cursors, and drag and drop.

use smithay::input::pointer::CursorImageStatus;
use smithay::input::{Seat, SeatHandler, SeatState};
use smithay::reexports::wayland_protocols::wp::cursor_shape::v1::server::wp_cursor_shape_manager_v1::WpCursorShapeManagerV1;
use smithay::reexports::wayland_server::protocol::wl_data_source::WlDataSource;
use smithay::reexports::wayland_server::protocol::wl_surface::WlSurface;
use smithay::reexports::wayland_server::protocol::{wl_keyboard::WlKeyboard, wl_seat::WlSeat, wl_touch::WlTouch};
use smithay::reexports::wayland_server::{Resource, delegate_dispatch, delegate_global_dispatch};
use smithay::wayland::cursor_shape::CursorShapeManagerState;
use smithay::wayland::seat::{KeyboardUserData, SeatGlobalData, SeatUserData, TouchUserData};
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

smithay::delegate_data_device!(Session);

// The pointer and its cursor shapes go by way of `river_front::cursor`.
delegate_global_dispatch!(Session: [WlSeat: SeatGlobalData<Session>] => SeatState<Session>);
delegate_dispatch!(Session: [WlSeat: SeatUserData<Session>] => SeatState<Session>);
delegate_dispatch!(Session: [WlKeyboard: KeyboardUserData<Session>] => SeatState<Session>);
delegate_dispatch!(Session: [WlTouch: TouchUserData<Session>] => SeatState<Session>);
delegate_global_dispatch!(Session: [WpCursorShapeManagerV1: ()] => CursorShapeManagerState);
delegate_dispatch!(Session: [WpCursorShapeManagerV1: ()] => CursorShapeManagerState);
