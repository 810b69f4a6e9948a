//! Keeps applications, the screens and the gateway's list in step with where windows are.

use smithay::desktop::utils::with_surfaces_surface_tree;
use smithay::reexports::wayland_protocols::xdg::decoration::zv1::server::zxdg_toplevel_decoration_v1::Mode;
use smithay::reexports::wayland_protocols::xdg::shell::server::xdg_toplevel::{State, WmCapabilities};
use smithay::reexports::wayland_server::Resource;
use smithay::utils::{Rectangle, Transform};
use smithay::wayland::compositor::{SurfaceAttributes, send_surface_state};
use smithay::wayland::fractional_scale::with_fractional_scale;
use smithay::wayland::shell::xdg::ToplevelStateSet;
use wayray_protocol::desk::{self, MAX_LISTED_WINDOWS};

use super::Window;
use crate::engine::{Configure, Edges, WindowCapabilities, WindowId};
use crate::frames::take_callbacks;
use crate::session::Session;

impl Session {
    pub fn refresh_windows(&mut self) {
        let stale = self.windows.all.iter_mut().filter_map(|(&id, w)| std::mem::take(&mut w.stale).then_some(id));
        let stale: Vec<_> = stale.collect();
        let scene_changed = std::mem::take(&mut self.windows.scene_changed);
        stale.iter().for_each(|&id| self.refresh_window(id));
        let layers_changed = self.refresh_layers(scene_changed);
        if scene_changed {
            self.wayland.popups.cleanup();
            self.refit_popups();
            self.restore_focus();
            self.arrange_x11();
            self.outputs.mark_dirty();
            self.list_windows();
            self.refresh_wm_surfaces();
            self.refresh_taskbars();
            self.refresh_inhibitors();
            self.ipc.stale = true;
        }
        if scene_changed || layers_changed || !stale.is_empty() {
            self.refocus_pointer();
            self.wayland.screencopy.note_change();
        }
    }

    pub fn configure_window(&mut self, id: WindowId, configure: Configure, reshapes: bool) {
        let Some(window) = self.windows.all.get_mut(&id) else { return };
        let area = self.engine.placement(id).map(|look| window.area(look, &self.outputs));
        if let Some(toplevel) = window.toplevel() {
            toplevel.with_pending_state(|state| {
                state.size = Some((configure.size.width, configure.size.height).into());
                let screen = self.outputs.nearest(area.unwrap_or_default());
                let room = if configure.fullscreen { screen.area.size } else { screen.usable.size };
                state.bounds = Some(configure.bounds.map_or(room, |bounds| (bounds.width, bounds.height).into()));
                state.capabilities.replace(offered(configure.capabilities));
                state.decoration_mode =
                    Some(if configure.server_decorated { Mode::ServerSide } else { Mode::ClientSide });
                set(&mut state.states, State::Fullscreen, configure.fullscreen);
                set(&mut state.states, State::Maximized, configure.maximized);
                set(&mut state.states, State::TiledTop, configure.tiled.has(Edges::TOP));
                set(&mut state.states, State::TiledBottom, configure.tiled.has(Edges::BOTTOM));
                set(&mut state.states, State::TiledLeft, configure.tiled.has(Edges::LEFT));
                set(&mut state.states, State::TiledRight, configure.tiled.has(Edges::RIGHT));
                set(&mut state.states, State::Resizing, configure.resizing);
                set(&mut state.states, State::Activated, configure.activated);
            });
            let serial = toplevel.send_configure();
            if reshapes {
                window.reshape_serial = Some(serial);
            }
        }
        let client = window.surface().client().filter(|_| reshapes);
        // Else it might wait a second for leave to redraw, and the transaction with it.
        if reshapes && window.paced_by.is_none() {
            let callbacks = take_callbacks(window.roots().map(|(root, _)| root));
            self.send_callbacks(callbacks);
        }
        // It can redraw while the rest are told. A full socket is seen to at the end of the turn.
        if let Some(client) = client {
            let _ = self.wayland.display.backend_handle().flush(Some(client.id()));
        }
        self.configure_x11_window(id, configure, reshapes);
        self.sync.barrier.stir();
    }

    pub fn close_window(&self, id: WindowId) {
        self.windows.get(id).and_then(Window::toplevel).into_iter().for_each(|toplevel| toplevel.send_close());
        self.x11.close(id);
    }

    fn refresh_window(&mut self, id: WindowId) {
        let (awake, look) = (self.is_awake(), self.engine.placement(id));
        let Some(window) = self.windows.all.get_mut(&id) else { return };
        // It has redrawn for a transaction, whose end refreshes every window.
        if window.held.is_some() && !self.engine.is_behind(id) {
            return;
        }
        let area = look.map(|look| window.area(look, &self.outputs));
        let shown = look.zip(area).filter(|(look, _)| awake && look.is_shown());
        let seen_area = shown.and_then(|(look, area)| Window::visible(look, area, &self.outputs));
        window.paced_by = seen_area.and_then(|area| self.outputs.showing(area));

        let scale = self.outputs.nearest(seen_area.or(area).unwrap_or(Rectangle::zero())).scale();
        let mut wants_callback = false;
        for (root, _) in window.roots() {
            with_surfaces_surface_tree(&root, |surface, states| {
                for screen in &self.outputs.screens {
                    if seen_area.is_some_and(|area| area.overlaps(screen.area)) {
                        screen.output.enter(surface);
                    } else {
                        screen.output.leave(surface);
                    }
                }
                send_surface_state(surface, states, scale.ceil() as i32, Transform::Normal);
                with_fractional_scale(states, |fractional| fractional.set_preferred_scale(scale));
                wants_callback |= !states.cached_state.get::<SurfaceAttributes>().current().frame_callbacks.is_empty();
            });
        }

        // A window that is not placed yet must go on to draw itself.
        let suspended = look.is_some() && window.paced_by.is_none();
        if let Some(toplevel) = window.toplevel()
            && toplevel.with_pending_state(|state| set(&mut state.states, State::Suspended, suspended))
            && toplevel.is_initial_configure_sent()
        {
            toplevel.send_configure();
        }
        match window.paced_by {
            Some(_) => self.outputs.mark_dirty(),
            None => self.unseen.wanted |= wants_callback,
        }
    }

    fn list_windows(&mut self) {
        let facts = self.engine.shown_windows().filter_map(|(id, _)| self.engine.properties(id));
        let windows = facts.map(|facts| desk::Window { title: facts.title.clone(), app_id: facts.app_id.clone() });
        self.windows.listed.windows = windows.take(MAX_LISTED_WINDOWS).collect();
    }
}

fn offered(
    WindowCapabilities { menu, maximize, fullscreen, minimize }: WindowCapabilities,
) -> impl Iterator<Item = WmCapabilities> {
    use WmCapabilities::*;
    let all = [(menu, WindowMenu), (maximize, Maximize), (fullscreen, Fullscreen), (minimize, Minimize)];
    all.into_iter().filter_map(|(on, capability)| on.then_some(capability))
}

/// True if that changes anything.
fn set(states: &mut ToplevelStateSet, state: State, on: bool) -> bool {
    if on { states.set(state) } else { states.unset(state) }
}
