//! The WM's own cursor. smithay would drop it for its serial, so the two requests that set one pass through here.

use smithay::input::pointer::{CursorIcon, CursorImageAttributes, CursorImageStatus, CursorImageSurfaceData};
use smithay::input::{SeatHandler, SeatState};
use smithay::reexports::wayland_protocols::wp::cursor_shape::v1::server::wp_cursor_shape_device_v1::{
    self as device, Shape, WpCursorShapeDeviceV1,
};
use smithay::reexports::wayland_server::backend::ClientId;
use smithay::reexports::wayland_server::protocol::wl_pointer::{self, WlPointer};
use smithay::reexports::wayland_server::protocol::wl_surface::WlSurface;
use smithay::reexports::wayland_server::{Client, DataInit, Dispatch, DisplayHandle, Resource, WEnum};
use smithay::utils::{Logical, Point};
use smithay::wayland::compositor::{give_role, with_states};
use smithay::wayland::cursor_shape::{CursorShapeDeviceUserData, CursorShapeManagerState};
use smithay::wayland::seat::{CURSOR_IMAGE_ROLE, PointerUserData};

use super::{RiverAdapter, RiverHandler};

/// Returns whether an object belongs to a WM that is in charge and may have a cursor.
fn is_from_wm(state: &mut impl RiverHandler, object: &impl Resource) -> bool {
    state.wm().river().is_some_and(|adapter| adapter.may_set_cursor(object))
}

fn set_hotspot(surface: &WlSurface, hotspot: Point<i32, Logical>) {
    with_states(surface, |states| {
        let new = || CursorImageSurfaceData::new(CursorImageAttributes { hotspot });
        if let Ok(mut attributes) = states.data_map.get_or_insert_threadsafe(new).lock() {
            attributes.hotspot = hotspot;
        }
    });
}

/// Returns the icon for a shape. Both take their names from CSS.
fn icon_of(shape: Shape) -> CursorIcon {
    let mut name = String::new();
    for letter in format!("{shape:?}").chars() {
        if letter.is_ascii_uppercase() && !name.is_empty() {
            name.push('-');
        }
        name.push(letter.to_ascii_lowercase());
    }
    name.parse().unwrap_or_default()
}

impl<D: RiverHandler + SeatHandler> Dispatch<WlPointer, PointerUserData<D>, D> for RiverAdapter
where
    SeatState<D>: Dispatch<WlPointer, PointerUserData<D>, D>,
{
    fn request(
        state: &mut D,
        client: &Client,
        pointer: &WlPointer,
        request: wl_pointer::Request,
        data: &PointerUserData<D>,
        display: &DisplayHandle,
        init: &mut DataInit<'_, D>,
    ) {
        match request {
            wl_pointer::Request::SetCursor { surface, hotspot_x, hotspot_y, .. } if is_from_wm(state, pointer) => {
                let Some(surface) = surface else { return state.set_wm_cursor(CursorImageStatus::Hidden) };
                if give_role(&surface, CURSOR_IMAGE_ROLE).is_err() {
                    return pointer.post_error(wl_pointer::Error::Role, "the surface has another role");
                }
                set_hotspot(&surface, (hotspot_x, hotspot_y).into());
                state.set_wm_cursor(CursorImageStatus::Surface(surface));
            }
            _ => SeatState::<D>::request(state, client, pointer, request, data, display, init),
        }
    }

    fn destroyed(state: &mut D, client: ClientId, pointer: &WlPointer, data: &PointerUserData<D>) {
        SeatState::<D>::destroyed(state, client, pointer, data);
    }
}

impl<D: RiverHandler + SeatHandler> Dispatch<WpCursorShapeDeviceV1, CursorShapeDeviceUserData<D>, D> for RiverAdapter
where
    CursorShapeManagerState: Dispatch<WpCursorShapeDeviceV1, CursorShapeDeviceUserData<D>, D>,
{
    fn request(
        state: &mut D,
        client: &Client,
        device: &WpCursorShapeDeviceV1,
        request: device::Request,
        data: &CursorShapeDeviceUserData<D>,
        display: &DisplayHandle,
        init: &mut DataInit<'_, D>,
    ) {
        match request {
            device::Request::SetShape { shape: WEnum::Value(shape), .. } if is_from_wm(state, device) => {
                state.set_wm_cursor(CursorImageStatus::Named(icon_of(shape)));
            }
            _ => CursorShapeManagerState::request(state, client, device, request, data, display, init),
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn shapes_keep_their_names() {
        let icons = [Shape::Move, Shape::NwseResize, Shape::EResize].map(icon_of);
        assert_eq!(icons, [CursorIcon::Move, CursorIcon::NwseResize, CursorIcon::EResize]);
    }
}
