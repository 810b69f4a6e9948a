//! wlr-layer-shell's requests.

use smithay::reexports::wayland_protocols_wlr::layer_shell::v1::server::zwlr_layer_shell_v1::ZwlrLayerShellV1;
use smithay::reexports::wayland_protocols_wlr::layer_shell::v1::server::zwlr_layer_surface_v1::{
    Request, ZwlrLayerSurfaceV1,
};
use smithay::reexports::wayland_server::backend::ClientId;
use smithay::reexports::wayland_server::protocol::wl_output::WlOutput;
use smithay::reexports::wayland_server::protocol::wl_surface::WlSurface;
use smithay::reexports::wayland_server::{Client, DataInit, Dispatch, DisplayHandle, Resource};
use smithay::reexports::wayland_server::{delegate_dispatch, delegate_global_dispatch};
use smithay::wayland::compositor::with_states;
use smithay::wayland::shell::wlr_layer::{
    Anchor, Layer, LayerSurface, LayerSurfaceCachedState, WlrLayerShellGlobalData, WlrLayerShellHandler,
    WlrLayerShellState, WlrLayerSurfaceUserData,
};

use crate::engine::MAX_LENGTH;
use crate::session::Session;

fn set_anchor(surface: &WlSurface, anchor: Anchor) {
    with_states(surface, |states| states.cached_state.get::<LayerSurfaceCachedState>().pending().anchor = anchor);
}

impl WlrLayerShellHandler for Session {
    fn shell_state(&mut self) -> &mut WlrLayerShellState {
        &mut self.layers.shell
    }

    fn new_layer_surface(&mut self, role: LayerSurface, output: Option<WlOutput>, _: Layer, _: String) {
        set_anchor(role.wl_surface(), Anchor::empty());
        match output.map_or(Some(self.screen_in_use()), |output| self.outputs.place_of(&output)) {
            Some(place) => self.layers.add(role, place),
            None => role.send_close(),
        }
    }

    fn layer_destroyed(&mut self, role: LayerSurface) {
        self.layers.all.retain(|other| other.role != role);
        self.arrange_layers();
    }
}

impl Dispatch<ZwlrLayerSurfaceV1, WlrLayerSurfaceUserData> for Session {
    fn request(
        session: &mut Self,
        client: &Client,
        role: &ZwlrLayerSurfaceV1,
        mut request: Request,
        data: &WlrLayerSurfaceUserData,
        display: &DisplayHandle,
        init: &mut DataInit<'_, Self>,
    ) {
        // smithay would take a huge size for a negative one.
        if let Request::SetSize { width, height } = &mut request {
            (*width, *height) = ((*width).min(MAX_LENGTH as u32), (*height).min(MAX_LENGTH as u32));
        }
        <WlrLayerShellState as Dispatch<_, _, Self>>::request(session, client, role, request, data, display, init);
    }

    fn destroyed(session: &mut Self, client: ClientId, role: &ZwlrLayerSurfaceV1, data: &WlrLayerSurfaceUserData) {
        let known = session.layers.shell.layer_surfaces().find(|known| known.shell_surface() == role);
        <WlrLayerShellState as Dispatch<_, _, Self>>::destroyed(session, client, role, data);
        // smithay goes on checking the surface's commits, and would end its client for having no size and no anchors.
        if let Some(known) = known.filter(|known| known.wl_surface().is_alive()) {
            set_anchor(known.wl_surface(), Anchor::all());
        }
    }
}

delegate_dispatch!(Session: [ZwlrLayerShellV1: ()] => WlrLayerShellState);
delegate_global_dispatch!(Session: [ZwlrLayerShellV1: WlrLayerShellGlobalData] => WlrLayerShellState);
