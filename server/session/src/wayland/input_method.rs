//! text-input, input-method and virtual-keyboard: a program such as fcitx5 turns keys into text for the focused window.

use smithay::desktop::{PopupKind, PopupManager, find_popup_root_surface};
use smithay::reexports::wayland_protocols::wp::text_input::zv3::server::zwp_text_input_manager_v3::ZwpTextInputManagerV3;
use smithay::reexports::wayland_protocols::wp::text_input::zv3::server::zwp_text_input_v3::{
    Request, ZwpTextInputV3 as TextInput,
};
use smithay::reexports::wayland_server::WEnum::Unknown;
use smithay::reexports::wayland_server::backend::ClientId;
use smithay::reexports::wayland_server::protocol::wl_surface::WlSurface;
use smithay::reexports::wayland_server::{Client, DataInit, Dispatch, DisplayHandle};
use smithay::reexports::wayland_server::{delegate_dispatch, delegate_global_dispatch};
use smithay::utils::{Logical, Rectangle};
use smithay::wayland::input_method::{InputMethodHandler, InputMethodManagerState, PopupSurface};
use smithay::wayland::text_input::{TextInputManagerState, TextInputUserData};
use smithay::wayland::virtual_keyboard::VirtualKeyboardManagerState;

use super::is_trusted;
use crate::session::Session;

pub fn advertise(display: &DisplayHandle) {
    TextInputManagerState::new::<Session>(display);
    InputMethodManagerState::new::<Session, _>(display, is_trusted);
    VirtualKeyboardManagerState::new::<Session, _>(display, is_trusted);
}

impl Session {
    /// Puts the list of candidates under the text cursor, or above it where the screen ends.
    pub(super) fn fit_candidates(&self, popup: &PopupSurface) {
        let Some(parent) = popup.get_parent() else { return };
        let (cursor, origin) = (popup.text_input_rectangle(), parent.location.loc);
        let size = smithay::desktop::utils::bbox_from_surface_tree(popup.wl_surface(), (0, 0)).size;
        let mut corner = cursor.loc;
        corner.y = corner.y.saturating_add(cursor.size.h);
        if let Some(mut room) = self.room_for(&popup.clone().into(), Rectangle::new(cursor.loc - origin, cursor.size)) {
            room.loc += origin;
            corner.x = corner.x.min(room.loc.x + room.size.w - size.w).max(room.loc.x);
            if corner.y.saturating_add(size.h) > room.loc.y + room.size.h {
                corner.y = cursor.loc.y.saturating_sub(size.h).max(room.loc.y);
            }
        }
        popup.set_location(corner);
    }
}

impl InputMethodHandler for Session {
    fn new_popup(&mut self, popup: PopupSurface) {
        self.fit_candidates(&popup);
        // It fails only for a popup whose parent has gone, which is never shown.
        let _ = self.wayland.popups.track_popup(popup.into());
        self.windows.mark_all_stale();
    }

    fn dismiss_popup(&mut self, popup: PopupSurface) {
        let popup = PopupKind::from(popup);
        // It fails only if the parent has gone, and the popup with it.
        let _ = find_popup_root_surface(&popup).and_then(|main| PopupManager::dismiss_popup(&main, &popup));
        self.windows.mark_scene_changed();
    }

    fn popup_repositioned(&mut self, popup: PopupSurface) {
        self.fit_candidates(&popup);
        self.outputs.mark_dirty();
    }

    fn parent_geometry(&self, parent: &WlSurface) -> Rectangle<i32, Logical> {
        self.windows.find(parent).and_then(|id| self.windows.get(id)).map(|window| window.geometry).unwrap_or_default()
    }
}

impl Dispatch<TextInput, TextInputUserData> for Session {
    fn request(
        session: &mut Self,
        client: &Client,
        input: &TextInput,
        request: Request,
        data: &TextInputUserData,
        display: &DisplayHandle,
        init: &mut DataInit<'_, Self>,
    ) {
        // smithay panics on a value that it does not know.
        if !matches!(
            request,
            Request::SetTextChangeCause { cause: Unknown(_) }
                | Request::SetContentType { hint: Unknown(_), .. }
                | Request::SetContentType { purpose: Unknown(_), .. }
        ) {
            <TextInputManagerState as Dispatch<_, _, Self>>::request(
                session, client, input, request, data, display, init,
            );
        }
    }

    fn destroyed(session: &mut Self, client: ClientId, input: &TextInput, data: &TextInputUserData) {
        <TextInputManagerState as Dispatch<_, _, Self>>::destroyed(session, client, input, data);
    }
}

smithay::delegate_input_method_manager!(Session);
delegate_global_dispatch!(Session: [ZwpTextInputManagerV3: ()] => TextInputManagerState);
delegate_dispatch!(Session: [ZwpTextInputManagerV3: ()] => TextInputManagerState);
smithay::delegate_virtual_keyboard_manager!(Session);
