//! The WM's own cursor. smithay would drop it for its serial, so the two requests that set one pass through here.

use smithay::input::SeatState;
use smithay::input::pointer::{CursorIcon, CursorImageAttributes, CursorImageStatus, CursorImageSurfaceData};
use smithay::reexports::wayland_protocols::wp::cursor_shape::v1::server::wp_cursor_shape_device_v1::{
    self as device, Shape, WpCursorShapeDeviceV1,
};
use smithay::reexports::wayland_server::backend::ClientId;
use smithay::reexports::wayland_server::protocol::wl_pointer::{self, WlPointer};
use smithay::reexports::wayland_server::{Client, DataInit, Dispatch, DisplayHandle, Resource, WEnum};
use smithay::wayland::compositor::{give_role, with_states};
use smithay::wayland::cursor_shape::{CursorShapeDeviceUserData, CursorShapeManagerState};
use smithay::wayland::seat::{CURSOR_IMAGE_ROLE, PointerUserData};

use crate::fronts;
use crate::session::Session;

const SINCE: u32 = 4;

impl Session {
    pub fn restore_wm_cursor(&mut self) {
        if let Some(cursor) = self.river().and_then(|front| front.cursor.clone())
            && self.input.pointer.current_focus().is_none()
        {
            self.pointer_images.keep_cursor(cursor);
        }
    }

    fn is_wm_with_cursor(&self, object: &impl Resource) -> bool {
        let manager = self.river().map(|front| &front.manager);
        manager.is_some_and(|manager| manager.version() >= SINCE && manager.id().same_client_as(&object.id()))
    }

    fn set_wm_cursor(&mut self, cursor: CursorImageStatus) {
        if self.input.pointer.current_focus().is_none_or(|focus| self.is_wm_with_cursor(&focus)) {
            self.pointer_images.set_cursor(cursor.clone());
        }
        if let Some(fronts::Front::River(front)) = &mut self.front {
            front.cursor = Some(cursor);
        }
    }
}

/// Both take their names from CSS.
fn icon_of(shape: Shape) -> CursorIcon {
    let mut name = String::new();
    for letter in format!("{shape:?}").chars() {
        name.extend((letter.is_ascii_uppercase() && !name.is_empty()).then_some('-'));
        name.push(letter.to_ascii_lowercase());
    }
    name.parse().unwrap_or_default()
}

impl Dispatch<WlPointer, PointerUserData<Self>> for Session {
    fn request(
        session: &mut Self,
        client: &Client,
        pointer: &WlPointer,
        request: wl_pointer::Request,
        data: &PointerUserData<Self>,
        display: &DisplayHandle,
        init: &mut DataInit<'_, Self>,
    ) {
        match request {
            wl_pointer::Request::SetCursor { surface, hotspot_x, hotspot_y, .. }
                if session.is_wm_with_cursor(pointer) =>
            {
                let Some(surface) = surface else { return session.set_wm_cursor(CursorImageStatus::Hidden) };
                if give_role(&surface, CURSOR_IMAGE_ROLE).is_err() {
                    return pointer.post_error(wl_pointer::Error::Role, "the surface has another role");
                }
                with_states(&surface, |states| {
                    let attributes = || CursorImageAttributes { hotspot: (hotspot_x, hotspot_y).into() };
                    let kept = states.data_map.get_or_insert_threadsafe(|| CursorImageSurfaceData::new(attributes()));
                    kept.lock().into_iter().for_each(|mut kept| *kept = attributes());
                });
                session.set_wm_cursor(CursorImageStatus::Surface(surface));
            }
            _ => <SeatState<Self> as Dispatch<_, _, Self>>::request(
                session, client, pointer, request, data, display, init,
            ),
        }
    }

    fn destroyed(session: &mut Self, client: ClientId, pointer: &WlPointer, data: &PointerUserData<Self>) {
        <SeatState<Self> as Dispatch<_, _, Self>>::destroyed(session, client, pointer, data);
    }
}

impl Dispatch<WpCursorShapeDeviceV1, CursorShapeDeviceUserData<Self>> for Session {
    fn request(
        session: &mut Self,
        client: &Client,
        device: &WpCursorShapeDeviceV1,
        request: device::Request,
        data: &CursorShapeDeviceUserData<Self>,
        display: &DisplayHandle,
        init: &mut DataInit<'_, Self>,
    ) {
        match request {
            device::Request::SetShape { shape: WEnum::Value(shape), .. } if session.is_wm_with_cursor(device) => {
                session.set_wm_cursor(CursorImageStatus::Named(icon_of(shape)));
            }
            _ => <CursorShapeManagerState as Dispatch<_, _, Self>>::request(
                session, client, device, request, data, display, init,
            ),
        }
    }
}

#[test]
fn shapes_keep_their_names() {
    let icons = [Shape::Move, Shape::NwseResize, Shape::EResize].map(icon_of);
    assert_eq!(icons, [CursorIcon::Move, CursorIcon::NwseResize, CursorIcon::EResize]);
}
