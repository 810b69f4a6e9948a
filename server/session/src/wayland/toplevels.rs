//! xdg-shell and xdg-decoration: what applications say of their windows goes to the engine.

use smithay::reexports::wayland_protocols::xdg::decoration::zv1::server::zxdg_toplevel_decoration_v1::Mode;
use smithay::reexports::wayland_protocols::xdg::shell::server::xdg_toplevel::ResizeEdge;
use smithay::reexports::wayland_server::Resource;
use smithay::reexports::wayland_server::protocol::wl_output::WlOutput;
use smithay::reexports::wayland_server::protocol::wl_seat::WlSeat;
use smithay::utils::{Logical, Point, Serial, Size};
use smithay::wayland::compositor::with_states;
use smithay::wayland::shell::xdg::decoration::XdgDecorationHandler;
use smithay::wayland::shell::xdg::{
    PopupSurface, PositionerState, ShellClient, SurfaceCachedState, ToplevelSurface, XdgShellHandler, XdgShellState,
    XdgToplevelSurfaceData, XdgToplevelSurfaceRoleAttributes,
};
use wayray_protocol::desk::MAX_TITLE_BYTES;

use crate::engine::{self, ClientRequest, DecorationHint, Edges, MAX_LENGTH, WindowId, WindowProperties};
use crate::session::Session;
use crate::windows::Role;

impl Session {
    /// `main` if it was the main surface that committed, and not a subsurface.
    pub(super) fn toplevel_committed(&mut self, id: WindowId, main: bool) {
        self.windows.mark_stale(id);
        let Some(window) = self.windows.get_mut(id) else { return };
        let Some(toplevel) = window.toplevel().cloned() else { return self.x11_window_committed(id) };
        let was_mapped = !window.geometry.is_empty();
        window.measure();
        if !window.geometry.is_empty() {
            let answered = with_role(&toplevel, |role| role.current_serial).flatten();
            let caught_up = window.reshape_serial.is_none_or(|sent| answered.is_some_and(|serial| serial >= sent));
            self.engine.handle_commit(id, limited(window.geometry.size), caught_up);
        } else if was_mapped {
            return self.start_over(id, toplevel);
        }
        if main {
            let hints = with_states(toplevel.wl_surface(), |s| *s.cached_state.get::<SurfaceCachedState>().current());
            let limits = (limited(hints.min_size), limited(hints.max_size));
            self.engine.update_properties(id, |facts| (facts.min_size, facts.max_size) = limits);
            if !toplevel.is_initial_configure_sent() {
                self.fill_kiosk_screen(id);
                self.follow_kde_decoration(toplevel.wl_surface());
            }
            self.engine.mark_ready(id);
        }
    }

    /// A window that takes its buffer away is closed as far as the WM knows, and may come back as a new one.
    fn start_over(&mut self, id: WindowId, toplevel: ToplevelSurface) {
        let facts = self.engine.properties(id).cloned().unwrap_or_default();
        self.toplevel_destroyed(toplevel.clone());
        toplevel.reset_initial_configure_sent();
        self.new_toplevel(toplevel.clone());
        self.describe(&toplevel, |new| *new = facts);
    }

    fn describe(&mut self, toplevel: &ToplevelSurface, change: impl FnOnce(&mut WindowProperties)) {
        if let Some(id) = self.windows.find(toplevel.wl_surface()) {
            self.engine.update_properties(id, change);
            self.windows.mark_scene_changed();
        }
    }

    fn wish(&mut self, toplevel: &ToplevelSurface, wish: ClientRequest) {
        if let Some(id) = self.windows.find(toplevel.wl_surface()) {
            self.engine.handle_client_request(id, wish);
            self.fill_kiosk_screen(id);
            self.sync.barrier.stir();
        }
    }

    /// Only a button that is still down on one of the application's own surfaces can start a drag.
    fn wish_to_drag(&mut self, toplevel: &ToplevelSurface, wish: ClientRequest) {
        if self.pressed_surface().is_some_and(|surface| surface.id().same_client_as(&toplevel.wl_surface().id())) {
            self.wish(toplevel, wish);
        }
    }

    fn hint_decoration(&mut self, toplevel: &ToplevelSurface, hint: DecorationHint) {
        self.describe(toplevel, |facts| facts.decoration = hint);
        // The protocol promises an answer, even if the mode stays as it is.
        if toplevel.is_initial_configure_sent() {
            toplevel.send_configure();
        }
    }
}

fn with_role<T>(toplevel: &ToplevelSurface, read: impl FnOnce(&XdgToplevelSurfaceRoleAttributes) -> T) -> Option<T> {
    with_states(toplevel.wl_surface(), |s| Some(read(&*s.data_map.get::<XdgToplevelSurfaceData>()?.lock().ok()?)))
}

fn limited(size: Size<i32, Logical>) -> engine::Size {
    engine::Size { width: size.w.clamp(0, MAX_LENGTH), height: size.h.clamp(0, MAX_LENGTH) }
}

fn cut(text: Option<&str>) -> String {
    let text = text.unwrap_or_default();
    text[..text.floor_char_boundary(MAX_TITLE_BYTES)].into()
}

impl XdgShellHandler for Session {
    fn xdg_shell_state(&mut self) -> &mut XdgShellState {
        &mut self.wayland.shell
    }

    fn new_client(&mut self, client: ShellClient) {
        self.sync.add_client(client);
    }

    fn client_pong(&mut self, client: ShellClient) {
        self.sync.answered(&client);
    }

    fn client_destroyed(&mut self, client: ShellClient) {
        self.sync.remove_client(&client);
    }

    fn new_toplevel(&mut self, toplevel: ToplevelSurface) {
        if self.admit_window(toplevel.wl_surface()) {
            self.windows.add(self.engine.add_window(), Role::Xdg(toplevel));
        }
    }

    fn toplevel_destroyed(&mut self, toplevel: ToplevelSurface) {
        if let Some(id) = self.windows.find(toplevel.wl_surface()) {
            self.windows.remove(id);
            self.engine.remove_window(id);
        }
    }

    fn title_changed(&mut self, toplevel: ToplevelSurface) {
        let title = with_role(&toplevel, |role| cut(role.title.as_deref())).unwrap_or_default();
        self.describe(&toplevel, |facts| facts.title = title);
    }

    fn app_id_changed(&mut self, toplevel: ToplevelSurface) {
        let app_id = with_role(&toplevel, |role| cut(role.app_id.as_deref())).unwrap_or_default();
        self.describe(&toplevel, |facts| facts.app_id = app_id);
    }

    fn parent_changed(&mut self, toplevel: ToplevelSurface) {
        let parent = toplevel.parent().and_then(|parent| self.windows.find(&parent));
        self.describe(&toplevel, |facts| facts.parent = parent);
    }

    fn move_request(&mut self, toplevel: ToplevelSurface, _: WlSeat, _: Serial) {
        self.wish_to_drag(&toplevel, ClientRequest::Move);
    }

    fn resize_request(&mut self, toplevel: ToplevelSurface, _: WlSeat, _: Serial, edges: ResizeEdge) {
        self.wish_to_drag(&toplevel, ClientRequest::Resize(Edges(edges.into())));
    }

    fn show_window_menu(&mut self, toplevel: ToplevelSurface, _: WlSeat, _: Serial, at: Point<i32, Logical>) {
        self.wish(&toplevel, ClientRequest::Menu(engine::Point { x: at.x, y: at.y }));
    }

    fn maximize_request(&mut self, toplevel: ToplevelSurface) {
        self.wish(&toplevel, ClientRequest::Maximize(true));
    }

    fn unmaximize_request(&mut self, toplevel: ToplevelSurface) {
        self.wish(&toplevel, ClientRequest::Maximize(false));
    }

    fn minimize_request(&mut self, toplevel: ToplevelSurface) {
        self.wish(&toplevel, ClientRequest::Minimize);
    }

    fn fullscreen_request(&mut self, toplevel: ToplevelSurface, output: Option<WlOutput>) {
        let screen = output.and_then(|output| self.outputs.place_of(&output));
        self.wish(&toplevel, ClientRequest::Fullscreen { wanted: true, output: screen });
    }

    fn unfullscreen_request(&mut self, toplevel: ToplevelSurface) {
        self.wish(&toplevel, ClientRequest::Fullscreen { wanted: false, output: None });
    }

    fn new_popup(&mut self, popup: PopupSurface, _: PositionerState) {
        if self.admit_window(popup.wl_surface()) {
            // It fails only for a popup whose parent has gone, which is never shown.
            let _ = self.wayland.popups.track_popup(popup.into());
        }
    }

    fn reposition_request(&mut self, popup: PopupSurface, positioner: PositionerState, token: u32) {
        popup.with_pending_state(|state| state.positioner = positioner);
        self.fit_popup(&popup);
        popup.send_repositioned(token);
    }

    fn grab(&mut self, popup: PopupSurface, _: WlSeat, serial: Serial) {
        self.grab_popup(popup, serial);
    }

    fn popup_destroyed(&mut self, _: PopupSurface) {
        self.windows.mark_scene_changed();
    }
}

impl XdgDecorationHandler for Session {
    fn new_decoration(&mut self, toplevel: ToplevelSurface) {
        self.hint_decoration(&toplevel, DecorationHint::Either);
    }

    fn request_mode(&mut self, toplevel: ToplevelSurface, mode: Mode) {
        let hint = if mode == Mode::ServerSide { DecorationHint::PrefersServer } else { DecorationHint::PrefersClient };
        self.hint_decoration(&toplevel, hint);
    }

    fn unset_mode(&mut self, toplevel: ToplevelSurface) {
        self.hint_decoration(&toplevel, DecorationHint::Either);
    }
}

smithay::delegate_xdg_decoration!(Session);
