//! When a layer surface takes the keyboard from the focused window.

use smithay::desktop::utils::with_surfaces_surface_tree;
use smithay::reexports::wayland_server::protocol::wl_surface::WlSurface;
use smithay::wayland::shell::wlr_layer::{KeyboardInteractivity, Layer};

use super::{Layered, Layers, Stage};
use crate::session::Session;

impl Layered {
    pub(super) fn is_above_windows(&self) -> bool {
        matches!(self.wishes.layer, Layer::Top | Layer::Overlay)
    }

    pub(super) fn wants_keys(&self) -> bool {
        self.stage == Stage::Mapped && self.wishes.keyboard != KeyboardInteractivity::None && self.role.alive()
    }

    fn insists_on_keys(&self) -> bool {
        self.wants_keys() && self.is_above_windows() && self.wishes.keyboard == KeyboardInteractivity::Exclusive
    }
}

impl Layers {
    /// The topmost that insists on the keyboard, or else the one that the user has chosen.
    pub fn focus(&self) -> Option<&WlSurface> {
        let chosen = || self.find(self.chosen.as_ref()?).filter(|own| own.wants_keys());
        self.insisting().or_else(|| chosen().map(Layered::surface))
    }

    pub fn insisting(&self) -> Option<&WlSurface> {
        self.all.iter().filter(|own| own.insists_on_keys()).max_by_key(|own| own.height()).map(Layered::surface)
    }

    /// The user has turned to a window.
    pub fn yield_keys(&mut self) {
        self.chosen = None;
    }

    /// The layer surface of which this is a part or a popup.
    fn owner_of(&self, part: &WlSurface) -> Option<&WlSurface> {
        let has_part = |own: &&Layered| {
            let mut found = false;
            own.roots().for_each(|root| with_surfaces_surface_tree(&root, |surface, _| found |= surface == part));
            found
        };
        self.all.iter().filter(|own| own.is_drawn()).find(has_part).map(Layered::surface)
    }
}

impl Session {
    /// Follows the press of a button. True if it was on a layer surface, and so is none of the WM's business.
    pub fn click_layers(&mut self) -> bool {
        let pressed = self.hit(self.input.pointer.current_location()).and_then(|hit| hit.surface);
        self.layers.chosen = pressed.and_then(|(surface, _)| self.layers.owner_of(&surface).cloned());
        self.layers.chosen.is_some()
    }
}
