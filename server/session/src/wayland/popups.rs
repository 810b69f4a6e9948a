//! Menus and tooltips: kept on the screen, and given the seat if they ask.

use smithay::desktop::{PopupKind, PopupManager, PopupPointerGrab, find_popup_root_surface, get_popup_toplevel_coords};
use smithay::input::pointer::Focus;
use smithay::utils::{Logical, Rectangle, Serial};
use smithay::wayland::compositor::with_states;
use smithay::wayland::shell::xdg::{PopupSurface, XdgPopupSurfaceData};

use crate::session::Session;

/// One that draws before its first configure may never commit its answer, and has no older place to keep.
fn assume_first_place(popup: &PopupSurface) {
    let geometry = popup.with_pending_state(|state| state.geometry);
    with_states(popup.wl_surface(), |states| {
        if let Some(Ok(mut role)) = states.data_map.get::<XdgPopupSurfaceData>().map(|role| role.lock()) {
            role.current.geometry = geometry;
        }
    });
}

impl Session {
    pub(super) fn popup_committed(&mut self, kind: &PopupKind) {
        self.wayland.popups.commit(kind.wl_surface());
        if let PopupKind::InputMethod(popup) = kind {
            self.fit_candidates(popup);
        } else if let PopupKind::Xdg(popup) = kind
            && !popup.is_initial_configure_sent()
        {
            self.fit_popup(popup);
            assume_first_place(popup);
            // Only a later configure can be refused.
            let _ = popup.send_configure();
            self.sync.barrier.stir();
        }
    }

    pub(super) fn fit_popup(&self, popup: &PopupSurface) {
        let anchor = popup.with_pending_state(|state| state.positioner.anchor_rect);
        let room = self.room_for(&popup.clone().into(), anchor);
        popup.with_pending_state(|state| {
            let positioner = state.positioner;
            state.geometry = room.map_or(positioner.get_geometry(), |room| positioner.get_unconstrained_geometry(room));
        });
    }

    /// Moves the popups that asked to stay on the screen when their parents move.
    pub fn refit_popups(&self) {
        for popup in self.wayland.shell.popup_surfaces().iter().filter(|popup| popup.alive()) {
            if popup.is_initial_configure_sent() && popup.with_pending_state(|state| state.positioner.reactive) {
                self.fit_popup(popup);
                // It is refused only while the popup has not yet answered its first configure.
                let _ = popup.send_pending_configure();
            }
        }
    }

    /// The screen that shows the popup's anchor, less any panel that would hide it, as seen from the popup's parent.
    pub(super) fn room_for(
        &self,
        popup: &PopupKind,
        anchor: Rectangle<i32, Logical>,
    ) -> Option<Rectangle<i32, Logical>> {
        let main = find_popup_root_surface(popup).ok()?;
        let (window, under_panels) = match self.windows.find(&main) {
            Some(id) => {
                let look = self.engine.placement(id)?;
                (self.windows.get(id)?.area(look, &self.outputs), look.fullscreen.is_none())
            }
            None => (self.layers.area_of(&main)?, false),
        };
        let parent = window.loc + get_popup_toplevel_coords(popup);
        let place = self.outputs.showing(Rectangle::new(parent + anchor.loc, (1, 1).into()));
        let screen = place.map_or_else(|| self.outputs.nearest(window), |place| &self.outputs.screens[place]);
        let room = if under_panels { screen.usable } else { screen.area };
        Some(Rectangle::new(room.loc - parent, room.size))
    }

    pub(super) fn grab_popup(&mut self, popup: PopupSurface, serial: Serial) {
        let popup = PopupKind::from(popup);
        let Ok(main) = find_popup_root_surface(&popup) else { return };
        // The click that opens a menu may not have moved the focus yet.
        let pointed_at = self.hit(self.input.pointer.current_location()).and_then(|hit| hit.window);
        let in_use = |id| self.layers.insisting().is_none() && (self.has_focus(id) || pointed_at == Some(id));
        if !self.windows.find(&main).map_or_else(|| self.layers.is_seen(&main), in_use) {
            // It fails only if the window has gone.
            let _ = PopupManager::dismiss_popup(&main, &popup);
        } else if let Ok(grab) = self.wayland.popups.grab_popup(main.clone(), popup, &self.input.seat, serial) {
            self.input.pointer.clone().set_grab(self, PopupPointerGrab::new(&grab), serial, Focus::Keep);
            self.open_menu(main, grab);
        }
    }
}
