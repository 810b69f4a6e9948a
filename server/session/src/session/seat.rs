//! The handlers for the seat: cursors, pointer constraints, input methods, selections, and drag and drop.

use std::os::fd::OwnedFd;

use smithay::desktop::{PopupKind, PopupManager, find_popup_root_surface};
use smithay::input::pointer::{CursorImageStatus, PointerHandle};
use smithay::input::{Seat, SeatHandler, SeatState};
use smithay::reexports::wayland_protocols::wp::cursor_shape::v1::server::wp_cursor_shape_device_v1::WpCursorShapeDeviceV1;
use smithay::reexports::wayland_protocols::wp::cursor_shape::v1::server::wp_cursor_shape_manager_v1::WpCursorShapeManagerV1;
use smithay::reexports::wayland_protocols::wp::text_input::zv3::server::zwp_text_input_manager_v3::ZwpTextInputManagerV3;
use smithay::reexports::wayland_protocols::wp::text_input::zv3::server::zwp_text_input_v3::ZwpTextInputV3;
use smithay::reexports::wayland_server::protocol::wl_data_source::WlDataSource;
use smithay::reexports::wayland_server::protocol::wl_keyboard::WlKeyboard;
use smithay::reexports::wayland_server::protocol::wl_pointer::WlPointer;
use smithay::reexports::wayland_server::protocol::wl_seat::WlSeat;
use smithay::reexports::wayland_server::protocol::wl_surface::WlSurface;
use smithay::reexports::wayland_server::protocol::wl_touch::WlTouch;
use smithay::reexports::wayland_server::{Resource, delegate_dispatch, delegate_global_dispatch};
use smithay::utils::{Logical, Point, Rectangle};
use smithay::wayland::cursor_shape::{CursorShapeDeviceUserData, CursorShapeManagerState};
use smithay::wayland::input_method::{InputMethodHandler, PopupSurface};
use smithay::wayland::pointer_constraints::PointerConstraintsHandler;
use smithay::wayland::seat::{KeyboardUserData, PointerUserData, SeatGlobalData, SeatUserData, TouchUserData};
use smithay::wayland::selection::data_device::{
    ClientDndGrabHandler, DataDeviceHandler, DataDeviceState, ServerDndGrabHandler,
};
use smithay::wayland::selection::primary_selection::{PrimarySelectionHandler, PrimarySelectionState};
use smithay::wayland::selection::{
    SelectionHandler, SelectionSource, SelectionTarget, ext_data_control, wlr_data_control,
};
use smithay::wayland::tablet_manager::TabletSeatHandler;
use smithay::wayland::text_input::{TextInputManagerState, TextInputUserData};

use super::Session;
use crate::clipboard::SelectionOwner;
use crate::scene::{SceneWindow, SurfaceRole};
use crate::wayland::input_method::place_candidates;
use crate::wayland::workarounds::Workarounds;
use crate::wm::river::RiverAdapter;

impl SeatHandler for Session {
    type KeyboardFocus = WlSurface;
    type PointerFocus = WlSurface;
    type TouchFocus = WlSurface;

    fn seat_state(&mut self) -> &mut SeatState<Self> {
        &mut self.protocols.seats
    }

    fn focus_changed(&mut self, _: &Seat<Self>, focus: Option<&WlSurface>) {
        self.selections.set_focus(focus.and_then(Resource::client));
    }

    fn cursor_image(&mut self, _: &Seat<Self>, image: CursorImageStatus) {
        self.pointer_images.set_cursor(image);
    }
}

impl TabletSeatHandler for Session {}

delegate_global_dispatch!(Session: [WlSeat: SeatGlobalData<Session>] => SeatState<Session>);
delegate_dispatch!(Session: [WlSeat: SeatUserData<Session>] => SeatState<Session>);
delegate_dispatch!(Session: [WlKeyboard: KeyboardUserData<Session>] => SeatState<Session>);
delegate_dispatch!(Session: [WlTouch: TouchUserData<Session>] => SeatState<Session>);
delegate_global_dispatch!(Session: [WpCursorShapeManagerV1: ()] => CursorShapeManagerState);
delegate_dispatch!(Session: [WpCursorShapeManagerV1: ()] => CursorShapeManagerState);
// These two go by way of river's adapter, which takes the cursor of its WM and passes the rest on to smithay.
delegate_dispatch!(Session: [WlPointer: PointerUserData<Session>] => RiverAdapter);
delegate_dispatch!(Session: [WpCursorShapeDeviceV1: CursorShapeDeviceUserData<Session>] => RiverAdapter);

impl PointerConstraintsHandler for Session {
    fn new_constraint(&mut self, _: &WlSurface, _: &PointerHandle<Self>) {
        self.input.constraints.mark_in_use();
        self.input.update_constraints(&self.scene, &mut self.pointer_images);
    }

    /// Moves our pointer to where the program draws one of its own, so that it comes back there.
    fn cursor_position_hint(&mut self, surface: &WlSurface, _: &PointerHandle<Self>, hint: Point<f64, Logical>) {
        let position = self.input.constraints.hinted_position(surface, hint, &self.scene, &self.engine, &self.xwayland);
        if let Some(position) = position {
            self.input.pointer.warp(position);
        }
    }
}

smithay::delegate_pointer_constraints!(Session);
smithay::delegate_relative_pointer!(Session);

impl InputMethodHandler for Session {
    fn new_popup(&mut self, popup: PopupSurface) {
        place_candidates(&popup, &self.scene, &self.engine);
        self.protocols.popups.track(popup.into());
        self.scene.mark_all_stale();
    }

    fn dismiss_popup(&mut self, popup: PopupSurface) {
        let popup = PopupKind::from(popup);
        // It fails only if the parent has gone, and the popup with it.
        let _ = find_popup_root_surface(&popup).and_then(|main| PopupManager::dismiss_popup(&main, &popup));
        self.scene.mark_changed();
    }

    fn popup_repositioned(&mut self, popup: PopupSurface) {
        place_candidates(&popup, &self.scene, &self.engine);
        self.scene.damage_outputs();
    }

    fn parent_geometry(&self, parent: &WlSurface) -> Rectangle<i32, Logical> {
        let window = SurfaceRole::of(parent).window().and_then(|id| self.scene.windows().get(id));
        window.map(SceneWindow::geometry).unwrap_or_default()
    }
}

smithay::delegate_input_method_manager!(Session);
smithay::delegate_virtual_keyboard_manager!(Session);
delegate_global_dispatch!(Session: [ZwpTextInputManagerV3: ()] => TextInputManagerState);
delegate_dispatch!(Session: [ZwpTextInputManagerV3: ()] => TextInputManagerState);
delegate_dispatch!(Session: [ZwpTextInputV3: TextInputUserData] => Workarounds);

impl SelectionHandler for Session {
    type SelectionUserData = SelectionOwner;

    fn new_selection(&mut self, target: SelectionTarget, source: Option<SelectionSource>, _: Seat<Self>) {
        self.selections.handle_wayland_copy(target, source.map(|source| source.mime_types()), &mut self.xwayland);
    }

    fn send_selection(
        &mut self,
        target: SelectionTarget,
        mime_type: String,
        pipe: OwnedFd,
        _: Seat<Self>,
        owner: &SelectionOwner,
    ) {
        match *owner {
            SelectionOwner::Terminal(offer) => {
                self.selections.paste_from_terminal(offer, &mime_type, pipe, self.link.as_mut());
            }
            SelectionOwner::X11 => self.xwayland.paste(target, mime_type, pipe),
        }
    }
}

impl DataDeviceHandler for Session {
    fn data_device_state(&self) -> &DataDeviceState {
        &self.protocols.data_device
    }
}

impl PrimarySelectionHandler for Session {
    fn primary_selection_state(&self) -> &PrimarySelectionState {
        &self.protocols.primary_selection
    }
}

impl wlr_data_control::DataControlHandler for Session {
    fn data_control_state(&self) -> &wlr_data_control::DataControlState {
        &self.protocols.wlr_data_control
    }
}

impl ext_data_control::DataControlHandler for Session {
    fn data_control_state(&self) -> &ext_data_control::DataControlState {
        &self.protocols.ext_data_control
    }
}

impl ClientDndGrabHandler for Session {
    fn started(&mut self, _: Option<WlDataSource>, icon: Option<WlSurface>, _: Seat<Self>) {
        self.pointer_images.set_drag_icon(icon);
        self.scene.mark_changed();
    }

    fn dropped(&mut self, _: Option<WlSurface>, _: bool, _: Seat<Self>) {
        self.pointer_images.set_drag_icon(None);
        self.scene.mark_changed();
    }
}

impl ServerDndGrabHandler for Session {}

smithay::delegate_data_device!(Session);
smithay::delegate_primary_selection!(Session);
smithay::delegate_data_control!(Session);
smithay::delegate_ext_data_control!(Session);
