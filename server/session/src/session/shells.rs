//! The handlers for windows, menus and panels: xdg-shell, the two decoration protocols, and wlr-layer-shell.

use smithay::desktop::PopupPointerGrab;
use smithay::input::pointer::Focus;
use smithay::reexports::wayland_protocols::xdg::decoration::zv1::server::zxdg_toplevel_decoration_v1::Mode as XdgMode;
use smithay::reexports::wayland_protocols::xdg::shell::server::xdg_popup::XdgPopup;
use smithay::reexports::wayland_protocols::xdg::shell::server::xdg_positioner::XdgPositioner;
use smithay::reexports::wayland_protocols::xdg::shell::server::xdg_surface::XdgSurface;
use smithay::reexports::wayland_protocols::xdg::shell::server::xdg_toplevel::{ResizeEdge, XdgToplevel};
use smithay::reexports::wayland_protocols::xdg::shell::server::xdg_wm_base::XdgWmBase;
use smithay::reexports::wayland_protocols_misc::server_decoration::server::org_kde_kwin_server_decoration::{
    Mode as KdeMode, OrgKdeKwinServerDecoration,
};
use smithay::reexports::wayland_protocols_wlr::layer_shell::v1::server::zwlr_layer_shell_v1::ZwlrLayerShellV1;
use smithay::reexports::wayland_protocols_wlr::layer_shell::v1::server::zwlr_layer_surface_v1::ZwlrLayerSurfaceV1;
use smithay::reexports::wayland_server::protocol::wl_output::WlOutput;
use smithay::reexports::wayland_server::protocol::wl_seat::WlSeat;
use smithay::reexports::wayland_server::protocol::wl_surface::WlSurface;
use smithay::reexports::wayland_server::{WEnum, delegate_dispatch, delegate_global_dispatch};
use smithay::utils::{Logical, Point, Serial};
use smithay::wayland::shell::kde::decoration::{KdeDecorationHandler, KdeDecorationState};
use smithay::wayland::shell::wlr_layer::{
    Layer, LayerSurface, WlrLayerShellGlobalData, WlrLayerShellHandler, WlrLayerShellState, WlrLayerSurfaceUserData,
};
use smithay::wayland::shell::xdg::decoration::XdgDecorationHandler;
use smithay::wayland::shell::xdg::{
    PopupSurface, PositionerState, ShellClient, ToplevelSurface, XdgPositionerUserData, XdgShellHandler, XdgShellState,
    XdgShellSurfaceUserData, XdgSurfaceUserData, XdgWmBaseUserData,
};

use super::Session;
use crate::engine::{self, ClientRequest, DecorationHint, Edges};
use crate::scene::SurfaceRole;
use crate::wayland::workarounds::{self, Workarounds};
use crate::wayland::{kde_decoration, popups, quota, xdg_shell};

impl Session {
    /// Passes an application's request about its window on. A drag counts only while a button or a finger is down on
    /// one of the application's own surfaces.
    fn handle_toplevel_request(&mut self, toplevel: &ToplevelSurface, request: ClientRequest) {
        if !request.is_drag() || self.input.is_pressing_client_of(toplevel.wl_surface()) {
            self.protocols.xdg_shell.request(toplevel, request, &mut self.engine, &mut self.sync);
        }
    }
}

impl XdgShellHandler for Session {
    fn xdg_shell_state(&mut self) -> &mut XdgShellState {
        &mut self.protocols.xdg_shell.state
    }

    fn new_client(&mut self, client: ShellClient) {
        self.sync.add_client(client);
    }

    fn client_pong(&mut self, client: ShellClient) {
        self.sync.handle_pong(&client);
    }

    fn client_destroyed(&mut self, client: ShellClient) {
        self.sync.remove_client(&client);
    }

    fn new_toplevel(&mut self, toplevel: ToplevelSurface) {
        self.protocols.xdg_shell.add_toplevel(toplevel, &mut self.scene, &mut self.engine);
    }

    fn toplevel_destroyed(&mut self, toplevel: ToplevelSurface) {
        if let Some(id) = xdg_shell::window_of(&toplevel) {
            self.scene.remove_window(id, &mut self.engine);
        }
    }

    fn title_changed(&mut self, toplevel: ToplevelSurface) {
        let title = xdg_shell::title_of(&toplevel);
        xdg_shell::describe(&toplevel, &mut self.scene, &mut self.engine, |window| window.title = title);
    }

    fn app_id_changed(&mut self, toplevel: ToplevelSurface) {
        let app_id = xdg_shell::app_id_of(&toplevel);
        xdg_shell::describe(&toplevel, &mut self.scene, &mut self.engine, |window| window.app_id = app_id);
    }

    fn parent_changed(&mut self, toplevel: ToplevelSurface) {
        let parent = toplevel.parent().and_then(|parent| SurfaceRole::of(&parent).window());
        xdg_shell::describe(&toplevel, &mut self.scene, &mut self.engine, |window| window.parent = parent);
    }

    fn move_request(&mut self, toplevel: ToplevelSurface, _: WlSeat, _: Serial) {
        self.handle_toplevel_request(&toplevel, ClientRequest::Move);
    }

    fn resize_request(&mut self, toplevel: ToplevelSurface, _: WlSeat, _: Serial, edges: ResizeEdge) {
        self.handle_toplevel_request(&toplevel, ClientRequest::Resize(Edges(edges.into())));
    }

    fn show_window_menu(&mut self, toplevel: ToplevelSurface, _: WlSeat, _: Serial, at: Point<i32, Logical>) {
        self.handle_toplevel_request(&toplevel, ClientRequest::Menu(engine::Point { x: at.x, y: at.y }));
    }

    fn maximize_request(&mut self, toplevel: ToplevelSurface) {
        self.handle_toplevel_request(&toplevel, ClientRequest::Maximize(true));
    }

    fn unmaximize_request(&mut self, toplevel: ToplevelSurface) {
        self.handle_toplevel_request(&toplevel, ClientRequest::Maximize(false));
    }

    fn minimize_request(&mut self, toplevel: ToplevelSurface) {
        self.handle_toplevel_request(&toplevel, ClientRequest::Minimize);
    }

    fn fullscreen_request(&mut self, toplevel: ToplevelSurface, output: Option<WlOutput>) {
        let output = output.and_then(|output| self.scene.outputs().index_of(&output));
        self.handle_toplevel_request(&toplevel, ClientRequest::Fullscreen { wanted: true, output });
    }

    fn unfullscreen_request(&mut self, toplevel: ToplevelSurface) {
        self.handle_toplevel_request(&toplevel, ClientRequest::Fullscreen { wanted: false, output: None });
    }

    fn new_popup(&mut self, popup: PopupSurface, _: PositionerState) {
        if quota::admit_window(&self.protocols.xdg_shell.state, popup.wl_surface()) {
            self.protocols.popups.track(popup.into());
        }
    }

    fn reposition_request(&mut self, popup: PopupSurface, positioner: PositionerState, token: u32) {
        popup.with_pending_state(|state| state.positioner = positioner);
        popups::constrain(&popup, &self.scene, &self.engine);
        popup.send_repositioned(token);
    }

    fn grab(&mut self, popup: PopupSurface, _: WlSeat, serial: Serial) {
        let Self { protocols, input, scene, engine, xwayland, .. } = self;
        if let Some((main, grab)) = protocols.popups.grab(popup.into(), serial, input, scene, engine, xwayland) {
            input.pointer.handle().clone().set_grab(self, PopupPointerGrab::new(&grab), serial, Focus::Keep);
            self.input.focus.open_menu(main, grab);
            self.update_keyboard_focus();
        }
    }

    fn popup_destroyed(&mut self, _: PopupSurface) {
        self.scene.mark_changed();
    }
}

delegate_global_dispatch!(Session: [XdgWmBase: ()] => XdgShellState);
delegate_dispatch!(Session: [XdgWmBase: XdgWmBaseUserData] => Workarounds);
delegate_dispatch!(Session: [XdgPositioner: XdgPositionerUserData] => Workarounds);
delegate_dispatch!(Session: [XdgSurface: XdgSurfaceUserData] => XdgShellState);
delegate_dispatch!(Session: [XdgToplevel: XdgShellSurfaceUserData] => XdgShellState);
delegate_dispatch!(Session: [XdgPopup: XdgShellSurfaceUserData] => XdgShellState);

impl XdgDecorationHandler for Session {
    fn new_decoration(&mut self, toplevel: ToplevelSurface) {
        xdg_shell::set_decoration_hint(&toplevel, DecorationHint::Either, &mut self.scene, &mut self.engine);
    }

    fn request_mode(&mut self, toplevel: ToplevelSurface, mode: XdgMode) {
        let hint =
            if mode == XdgMode::ServerSide { DecorationHint::PrefersServer } else { DecorationHint::PrefersClient };
        xdg_shell::set_decoration_hint(&toplevel, hint, &mut self.scene, &mut self.engine);
    }

    fn unset_mode(&mut self, toplevel: ToplevelSurface) {
        xdg_shell::set_decoration_hint(&toplevel, DecorationHint::Either, &mut self.scene, &mut self.engine);
    }
}

smithay::delegate_xdg_decoration!(Session);

impl KdeDecorationHandler for Session {
    fn kde_decoration_state(&self) -> &KdeDecorationState {
        &self.protocols.kde_decoration
    }

    fn new_decoration(&mut self, surface: &WlSurface, decoration: &OrgKdeKwinServerDecoration) {
        let is_framed = self.mode.has_window_manager();
        kde_decoration::set_preference(surface, is_framed, &mut self.engine);
        decoration.mode(if is_framed { KdeMode::Server } else { KdeMode::Client });
    }

    /// Grants the mode in every case, since a client that is refused may ask again without end.
    fn request_mode(&mut self, surface: &WlSurface, decoration: &OrgKdeKwinServerDecoration, mode: WEnum<KdeMode>) {
        if let WEnum::Value(mode) = mode {
            kde_decoration::set_preference(surface, mode == KdeMode::Server, &mut self.engine);
            decoration.mode(mode);
        }
    }

    fn release(&mut self, _: &OrgKdeKwinServerDecoration, surface: &WlSurface) {
        kde_decoration::set_preference(surface, false, &mut self.engine);
    }
}

smithay::delegate_kde_decoration!(Session);

impl WlrLayerShellHandler for Session {
    fn shell_state(&mut self) -> &mut WlrLayerShellState {
        &mut self.protocols.layer_shell
    }

    /// Puts the surface on the output that it names, on the one that the WM has chosen, or else on the one in use.
    fn new_layer_surface(&mut self, surface: LayerSurface, output: Option<WlOutput>, _: Layer, _: String) {
        workarounds::reset_anchor(surface.wl_surface());
        let index = match output {
            Some(output) => self.scene.outputs().index_of(&output),
            None => {
                let chosen = self.wm.river().and_then(|river| river.default_output(self.scene.outputs()));
                Some(chosen.unwrap_or_else(|| self.scene.output_in_use(&self.engine, self.input.pointer.location())))
            }
        };
        match index {
            Some(index) => self.scene.add_layer(surface, index),
            None => surface.send_close(),
        }
    }

    fn layer_destroyed(&mut self, surface: LayerSurface) {
        self.scene.remove_layer(&surface, &mut self.engine, &mut self.sync);
    }
}

delegate_global_dispatch!(Session: [ZwlrLayerShellV1: WlrLayerShellGlobalData] => WlrLayerShellState);
delegate_dispatch!(Session: [ZwlrLayerShellV1: ()] => WlrLayerShellState);
delegate_dispatch!(Session: [ZwlrLayerSurfaceV1: WlrLayerSurfaceUserData] => Workarounds);
