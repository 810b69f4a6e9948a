//! The requests on which smithay departs from a protocol or panics, put right before smithay gets them.

use smithay::reexports::wayland_protocols::wp::text_input::zv3::server::zwp_text_input_v3::{self, ZwpTextInputV3};
use smithay::reexports::wayland_protocols::xdg::shell::server::xdg_positioner::{self, XdgPositioner};
use smithay::reexports::wayland_protocols::xdg::shell::server::xdg_wm_base::{self, XdgWmBase};
use smithay::reexports::wayland_protocols_wlr::layer_shell::v1::server::zwlr_layer_surface_v1::{
    self, ZwlrLayerSurfaceV1,
};
use smithay::reexports::wayland_server::WEnum::Unknown;
use smithay::reexports::wayland_server::backend::ClientId;
use smithay::reexports::wayland_server::protocol::wl_surface::WlSurface;
use smithay::reexports::wayland_server::{Client, DataInit, Dispatch, DisplayHandle, Resource};
use smithay::wayland::compositor::{get_role, with_states};
use smithay::wayland::shell::wlr_layer::{
    Anchor, LayerSurfaceCachedState, WlrLayerShellHandler, WlrLayerShellState, WlrLayerSurfaceUserData,
};
use smithay::wayland::shell::xdg::{
    XDG_POPUP_ROLE, XDG_TOPLEVEL_ROLE, XdgPositionerUserData, XdgShellState, XdgWmBaseUserData,
};
use smithay::wayland::text_input::{TextInputManagerState, TextInputUserData};

use crate::engine::MAX_LENGTH;

/// The dispatcher that stands before smithay's own for these interfaces.
pub struct Workarounds;

impl<D> Dispatch<XdgWmBase, XdgWmBaseUserData, D> for Workarounds
where
    XdgShellState: Dispatch<XdgWmBase, XdgWmBaseUserData, D>,
{
    fn request(
        state: &mut D,
        client: &Client,
        shell: &XdgWmBase,
        request: xdg_wm_base::Request,
        data: &XdgWmBaseUserData,
        display: &DisplayHandle,
        init: &mut DataInit<'_, D>,
    ) {
        if let xdg_wm_base::Request::GetXdgSurface { surface, .. } = &request
            && get_role(surface).is_some_and(|role| ![XDG_TOPLEVEL_ROLE, XDG_POPUP_ROLE].contains(&role))
        {
            shell.post_error(xdg_wm_base::Error::Role, "the surface has another role");
        }
        XdgShellState::request(state, client, shell, request, data, display, init);
    }

    fn destroyed(state: &mut D, client: ClientId, shell: &XdgWmBase, data: &XdgWmBaseUserData) {
        XdgShellState::destroyed(state, client, shell, data);
    }
}

impl<D> Dispatch<XdgPositioner, XdgPositionerUserData, D> for Workarounds
where
    XdgShellState: Dispatch<XdgPositioner, XdgPositionerUserData, D>,
{
    fn request(
        state: &mut D,
        client: &Client,
        positioner: &XdgPositioner,
        mut request: xdg_positioner::Request,
        data: &XdgPositionerUserData,
        display: &DisplayHandle,
        init: &mut DataInit<'_, D>,
    ) {
        // A menu may be anchored to a point, for which smithay would end the application.
        if let xdg_positioner::Request::SetAnchorRect { width, height, .. } = &mut request {
            for side in [width, height] {
                if *side == 0 {
                    *side = 1;
                }
            }
        }
        XdgShellState::request(state, client, positioner, request, data, display, init);
    }
}

impl<D> Dispatch<ZwpTextInputV3, TextInputUserData, D> for Workarounds
where
    TextInputManagerState: Dispatch<ZwpTextInputV3, TextInputUserData, D>,
{
    fn request(
        state: &mut D,
        client: &Client,
        input: &ZwpTextInputV3,
        request: zwp_text_input_v3::Request,
        data: &TextInputUserData,
        display: &DisplayHandle,
        init: &mut DataInit<'_, D>,
    ) {
        use zwp_text_input_v3::Request::{SetContentType, SetTextChangeCause};
        match request {
            // smithay panics on a value that it does not know.
            SetTextChangeCause { cause: Unknown(_) }
            | SetContentType { hint: Unknown(_), .. }
            | SetContentType { purpose: Unknown(_), .. } => {}
            _ => TextInputManagerState::request(state, client, input, request, data, display, init),
        }
    }

    fn destroyed(state: &mut D, client: ClientId, input: &ZwpTextInputV3, data: &TextInputUserData) {
        TextInputManagerState::destroyed(state, client, input, data);
    }
}

impl<D: WlrLayerShellHandler> Dispatch<ZwlrLayerSurfaceV1, WlrLayerSurfaceUserData, D> for Workarounds
where
    WlrLayerShellState: Dispatch<ZwlrLayerSurfaceV1, WlrLayerSurfaceUserData, D>,
{
    fn request(
        state: &mut D,
        client: &Client,
        layer: &ZwlrLayerSurfaceV1,
        mut request: zwlr_layer_surface_v1::Request,
        data: &WlrLayerSurfaceUserData,
        display: &DisplayHandle,
        init: &mut DataInit<'_, D>,
    ) {
        // smithay would take a huge size for a negative one.
        if let zwlr_layer_surface_v1::Request::SetSize { width, height } = &mut request {
            *width = (*width).min(MAX_LENGTH as u32);
            *height = (*height).min(MAX_LENGTH as u32);
        }
        WlrLayerShellState::request(state, client, layer, request, data, display, init);
    }

    fn destroyed(state: &mut D, client: ClientId, layer: &ZwlrLayerSurfaceV1, data: &WlrLayerSurfaceUserData) {
        let known = state.shell_state().layer_surfaces().find(|known| known.shell_surface() == layer);
        WlrLayerShellState::destroyed(state, client, layer, data);
        // smithay goes on checking the surface's commits, and would end its client for having no size and no anchors.
        if let Some(known) = known.filter(|known| known.wl_surface().is_alive()) {
            set_pending_anchor(known.wl_surface(), Anchor::all());
        }
    }
}

/// Takes away the anchors that a surface was given when its last layer surface was destroyed.
pub fn reset_anchor(surface: &WlSurface) {
    set_pending_anchor(surface, Anchor::empty());
}

fn set_pending_anchor(surface: &WlSurface, anchor: Anchor) {
    with_states(surface, |states| states.cached_state.get::<LayerSurfaceCachedState>().pending().anchor = anchor);
}
