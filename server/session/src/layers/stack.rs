//! The order in which layer surfaces are drawn, and searched for the pointer.

use smithay::desktop::WindowSurfaceType;
use smithay::desktop::utils::under_from_surface_tree;
use smithay::reexports::wayland_server::protocol::wl_surface::WlSurface;
use smithay::utils::{Logical, Point};
use smithay::wayland::shell::wlr_layer::Layer;

use super::{Layered, Layers, Stage};
use crate::picture::Piece;
use crate::session::Session;
use crate::windows::Hit;

/// From the top down. The windows lie in the middle; the WM's own surfaces under `Overlay`, and under `Bottom`.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Band {
    /// With every layer's popups.
    Overlay,
    Top,
    Bottom,
    Background,
}

impl Layered {
    pub(super) fn is_drawn(&self) -> bool {
        self.stage == Stage::Mapped && !self.covered && self.role.alive()
    }
}

impl Layers {
    /// Surface trees, topmost first, with their corners on the desktop.
    fn trees(&self, band: Band, place: usize) -> Vec<(WlSurface, Point<i32, Logical>)> {
        let drawn = || self.all.iter().rev().filter(|own| own.place == place && own.is_drawn());
        let layer = match band {
            Band::Overlay => Layer::Overlay,
            Band::Top => Layer::Top,
            Band::Bottom => Layer::Bottom,
            Band::Background => Layer::Background,
        };
        let popups = drawn().filter(|_| band == Band::Overlay).flat_map(Layered::popups);
        let mains = drawn().filter(|own| own.wishes.layer == layer);
        popups.chain(mains.map(|own| (own.surface().clone(), own.area.loc))).collect()
    }
}

impl Session {
    pub fn add_layer_pieces(&mut self, band: Band, place: usize, pieces: &mut Vec<Piece>) {
        for (root, corner) in self.layers.trees(band, place) {
            let screen = &self.outputs.screens[place];
            pieces.extend(self.painter.tree(&root, screen.pixel_at(corner), screen.scale()));
        }
    }

    pub fn hit_layer(&self, band: Band, point: Point<f64, Logical>) -> Option<Hit> {
        let place = self.outputs.screens.iter().position(|screen| screen.area.to_f64().contains(point))?;
        let mut trees = self.layers.trees(band, place).into_iter();
        let (surface, corner) =
            trees.find_map(|(root, corner)| under_from_surface_tree(&root, point, corner, WindowSurfaceType::ALL))?;
        Some(Hit { window: None, surface: Some((surface, corner.to_f64())) })
    }

    /// A fullscreen window hides all but overlays, and what has the keyboard, such as a launcher.
    pub(super) fn cover_layers(&mut self) {
        for index in 0..self.layers.all.len() {
            let own = &self.layers.all[index];
            let has_keys = own.is_above_windows() && self.layers.focus() == Some(own.surface());
            let covered = own.wishes.layer != Layer::Overlay && !has_keys && self.is_filled(own.place);
            self.layers.all[index].covered = covered;
        }
    }

    /// Whether the screen's topmost window, dialogs apart, is fullscreen.
    fn is_filled(&self, place: usize) -> bool {
        let is_dialog = |id| self.engine.properties(id).is_some_and(|facts| facts.parent.is_some());
        let mut here = self.engine.shown_windows().filter(|&(id, _)| self.screen_of(id) == Some(place));
        let topmost = here.find(|&(id, look)| look.fullscreen.is_some() || !is_dialog(id));
        topmost.is_some_and(|(_, look)| look.fullscreen.is_some())
    }
}
