//! Menus and tooltips: kept on their output, and given the seat if they ask.

use smithay::desktop::{PopupGrab, PopupKind, PopupManager, find_popup_root_surface};
use smithay::reexports::wayland_server::protocol::wl_surface::WlSurface;
use smithay::utils::Serial;
use smithay::wayland::compositor::with_states;
use smithay::wayland::shell::xdg::{PopupSurface, XdgPopupSurfaceData};

use super::input_method::place_candidates;
use crate::engine::Engine;
use crate::input::SeatInput;
use crate::scene::{Scene, SurfaceRole, root_of};
use crate::session::Session;
use crate::sync::SyncDriver;
use crate::x11::Xwayland;

/// The popups of xdg-shell and of input methods.
#[derive(Default)]
pub struct Popups(PopupManager);

impl Popups {
    pub fn track(&mut self, popup: PopupKind) {
        // It fails only for a popup whose parent has gone, which is never shown.
        let _ = self.0.track_popup(popup);
    }

    /// Returns the main surface of the window or the layer surface that a surface, a subsurface or a popup belongs to.
    pub fn main_surface_of(&self, surface: &WlSurface) -> WlSurface {
        let root = root_of(surface);
        self.0.find_popup(&root).and_then(|popup| find_popup_root_surface(&popup).ok()).unwrap_or(root)
    }

    /// Takes a commit in a popup's tree.
    pub fn commit(&mut self, root: &WlSurface, scene: &mut Scene, engine: &Engine, sync: &mut SyncDriver) {
        let Some(popup) = self.0.find_popup(root) else { return };
        self.0.commit(root);
        match &popup {
            PopupKind::InputMethod(candidates) => place_candidates(candidates, scene, engine),
            PopupKind::Xdg(popup) if !popup.is_initial_configure_sent() => {
                constrain(popup, scene, engine);
                assume_first_geometry(popup);
                // Only a later configure can be refused.
                let _ = popup.send_configure();
                sync.extend();
            }
            PopupKind::Xdg(_) => {}
        }
        if let Ok(main) = find_popup_root_surface(&popup) {
            scene.mark_stale(&main);
        }
    }

    /// Forgets the popups that have gone, and moves those of `xdg_popups` that asked to stay on their output when their
    /// parents move.
    pub fn refresh(&mut self, xdg_popups: &[PopupSurface], scene: &Scene, engine: &Engine) {
        self.0.cleanup();
        for popup in xdg_popups.iter().filter(|popup| popup.alive()) {
            if popup.is_initial_configure_sent() && popup.with_pending_state(|state| state.positioner.reactive) {
                constrain(popup, scene, engine);
                // It is refused only while the popup has not yet answered its first configure.
                let _ = popup.send_pending_configure();
            }
        }
    }

    /// Grants a menu's grab if the user is at its window or can see its layer surface, and else dismisses the menu.
    /// Returns the grab with the main surface that it belongs to.
    pub fn grab(
        &mut self,
        popup: PopupKind,
        serial: Serial,
        input: &SeatInput,
        scene: &Scene,
        engine: &Engine,
        xwayland: &Xwayland,
    ) -> Option<(WlSurface, PopupGrab<Session>)> {
        let main = find_popup_root_surface(&popup).ok()?;
        let is_in_use = match SurfaceRole::of(&main) {
            SurfaceRole::Window(id) => {
                // The click that opens a menu may not have moved the focus yet.
                let pointed_at = scene.hit(input.pointer.location(), engine, xwayland).and_then(|hit| hit.window);
                scene.layers().exclusive_focus().is_none() && (input.focus.is_on(id) || pointed_at == Some(id))
            }
            _ => scene.is_visible(&main),
        };
        if !is_in_use {
            // It fails only if the window has gone.
            let _ = PopupManager::dismiss_popup(&main, &popup);
            return None;
        }
        let grab = self.0.grab_popup(main.clone(), popup, &input.seat, serial).ok()?;
        Some((main, grab))
    }
}

/// Sets a popup's pending geometry from its positioner, so that it stays within the room that it has.
pub fn constrain(popup: &PopupSurface, scene: &Scene, engine: &Engine) {
    let anchor = popup.with_pending_state(|state| state.positioner.anchor_rect);
    let room = scene.popup_bounds(&popup.clone().into(), anchor, engine);
    popup.with_pending_state(|state| {
        let positioner = state.positioner;
        state.geometry = room.map_or(positioner.get_geometry(), |room| positioner.get_unconstrained_geometry(room));
    });
}

/// Makes a popup's first geometry current at once. One that draws before its first configure may never commit its
/// answer, and has no older geometry to keep.
fn assume_first_geometry(popup: &PopupSurface) {
    let geometry = popup.with_pending_state(|state| state.geometry);
    with_states(popup.wl_surface(), |states| {
        if let Some(Ok(mut role)) = states.data_map.get::<XdgPopupSurfaceData>().map(|role| role.lock()) {
            role.current.geometry = geometry;
        }
    });
}
