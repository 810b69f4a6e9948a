//! The globals of the two window management protocols, and the handlers through which their adapters reach the session.

use rustix::process::Pid;
use smithay::input::pointer::CursorImageStatus;
use smithay::reexports::wayland_server::protocol::wl_surface::WlSurface;
use smithay::reexports::wayland_server::{Client, DisplayHandle, delegate_dispatch, delegate_global_dispatch};

use super::Session;
use crate::engine::{Engine, RequestError, SurfaceId, SurfaceLayer, WindowId, WmRequest};
use crate::wayland::globals::PrivilegedGlobal;
use crate::wm::river::protocol::{
    river_decoration_v1::RiverDecorationV1, river_layer_shell_output_v1::RiverLayerShellOutputV1,
    river_layer_shell_seat_v1::RiverLayerShellSeatV1, river_layer_shell_v1::RiverLayerShellV1,
    river_node_v1::RiverNodeV1, river_output_v1::RiverOutputV1, river_pointer_binding_v1::RiverPointerBindingV1,
    river_seat_v1::RiverSeatV1, river_shell_surface_v1::RiverShellSurfaceV1,
    river_window_manager_v1::RiverWindowManagerV1, river_window_v1::RiverWindowV1,
    river_xkb_binding_v1::RiverXkbBindingV1, river_xkb_bindings_seat_v1::RiverXkbBindingsSeatV1,
    river_xkb_bindings_v1::RiverXkbBindingsV1,
};
use crate::wm::river::{
    RiverAdapter, RiverBindingData, RiverHandler, RiverNodeData, RiverSurfaceData, RiverWindowData,
};
use crate::wm::wayray::{
    WayrayAdapter, WayrayHandler, WayraySurfaceData, WayrayWindowData, WayrayWmManagerV1, WayrayWmSeatV1,
    WayrayWmSurfaceV1, WayrayWmWindowV1, WayrayWmWorkspaceV1,
};
use crate::wm::{WmAdapter, WmConnection, WmHandler};

pub fn create_globals(display: &DisplayHandle) {
    display.create_global::<Session, WayrayWmManagerV1, ()>(1, ());
    display.create_global::<Session, RiverWindowManagerV1, ()>(5, ());
    display.create_global::<Session, RiverXkbBindingsV1, ()>(3, ());
    display.create_global::<Session, RiverLayerShellV1, ()>(1, ());
}

impl WmHandler for Session {
    fn wm(&mut self) -> &mut WmConnection {
        &mut self.wm
    }

    fn may_manage(&self, client: &Client) -> bool {
        let pid = client.get_credentials(self.clients.display()).ok().and_then(|peer| Pid::from_raw(peer.pid));
        let is_allowed = self.programs.may_manage(pid);
        if !is_allowed {
            tracing::warn!("refusing another window manager, since the administrator has set lock_wm");
        }
        is_allowed
    }

    fn attach_wm(&mut self, adapter: WmAdapter) {
        self.wm.attach(adapter, &mut self.engine);
        self.programs.handle_wm_attached();
    }

    fn forget_wm(&mut self) {
        self.wm.forget(&mut self.engine);
    }

    fn handle_wm_request(&mut self, request: &WmRequest) -> Result<(), RequestError> {
        self.engine.handle_wm_request(request, self.clock.now())?;
        self.apply_engine_effects();
        Ok(())
    }

    fn add_wm_surface(
        &mut self,
        owner: Option<WindowId>,
        layer: SurfaceLayer,
        surface: WlSurface,
    ) -> Result<SurfaceId, RequestError> {
        self.scene.add_wm_surface(owner, layer, surface, &mut self.engine)
    }

    fn remove_wm_surface(&mut self, id: SurfaceId) {
        self.scene.remove_wm_surface(id, &mut self.engine);
    }

    fn end_session(&mut self) {
        self.programs.end_session();
    }
}

impl WayrayHandler for Session {}

delegate_global_dispatch!(Session: [WayrayWmManagerV1: ()] => WayrayAdapter);
delegate_dispatch!(Session: [WayrayWmManagerV1: ()] => WayrayAdapter);
delegate_dispatch!(Session: [WayrayWmWindowV1: WayrayWindowData] => WayrayAdapter);
delegate_dispatch!(Session: [WayrayWmSurfaceV1: WayraySurfaceData] => WayrayAdapter);
delegate_dispatch!(Session: [WayrayWmSeatV1: WayrayWmManagerV1] => WayrayAdapter);
delegate_dispatch!(Session: [WayrayWmWorkspaceV1: WayrayWmManagerV1] => WayrayAdapter);

impl RiverHandler for Session {
    fn engine(&self) -> &Engine {
        &self.engine
    }

    fn request_manage(&mut self) {
        self.engine.request_manage();
    }

    fn retire_wm(&mut self) {
        self.wm.retire(&mut self.engine);
    }

    fn wm_surface_commits(&self, id: SurfaceId) -> Option<u64> {
        self.scene.wm_surfaces().commits(id)
    }

    fn release_layer_focus(&mut self) {
        self.scene.release_layer_focus();
        self.scene.mark_changed();
    }

    fn set_wm_cursor(&mut self, cursor: CursorImageStatus) {
        if let Some(river) = self.wm.river() {
            river.set_cursor(cursor, self.input.pointer.handle(), &mut self.pointer_images);
        }
    }
}

delegate_global_dispatch!(Session: [RiverWindowManagerV1: ()] => RiverAdapter);
delegate_dispatch!(Session: [RiverWindowManagerV1: ()] => RiverAdapter);
delegate_dispatch!(Session: [RiverWindowV1: RiverWindowData] => RiverAdapter);
delegate_dispatch!(Session: [RiverNodeV1: RiverNodeData] => RiverAdapter);
delegate_dispatch!(Session: [RiverDecorationV1: RiverSurfaceData] => RiverAdapter);
delegate_dispatch!(Session: [RiverShellSurfaceV1: RiverSurfaceData] => RiverAdapter);
delegate_dispatch!(Session: [RiverOutputV1: RiverWindowManagerV1] => RiverAdapter);
delegate_dispatch!(Session: [RiverSeatV1: RiverWindowManagerV1] => RiverAdapter);
delegate_dispatch!(Session: [RiverPointerBindingV1: RiverBindingData] => RiverAdapter);

delegate_global_dispatch!(Session: [RiverXkbBindingsV1: ()] => PrivilegedGlobal);
delegate_dispatch!(Session: [RiverXkbBindingsV1: ()] => RiverAdapter);
delegate_dispatch!(Session: [RiverXkbBindingV1: RiverBindingData] => RiverAdapter);
delegate_dispatch!(Session: [RiverXkbBindingsSeatV1: RiverSeatV1] => RiverAdapter);

delegate_global_dispatch!(Session: [RiverLayerShellV1: ()] => PrivilegedGlobal);
delegate_dispatch!(Session: [RiverLayerShellV1: ()] => RiverAdapter);
delegate_dispatch!(Session: [RiverLayerShellOutputV1: RiverOutputV1] => RiverAdapter);
delegate_dispatch!(Session: [RiverLayerShellSeatV1: RiverSeatV1] => RiverAdapter);
