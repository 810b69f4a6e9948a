//! What one screen shows, as a list of pieces, topmost first.

use std::rc::Rc;

use smithay::backend::renderer::element::solid::SolidColorRenderElement;
use smithay::backend::renderer::element::{Id, Kind};
use smithay::utils::{Logical, Rectangle};

use super::{Drawable, Piece, color};
use crate::engine::{Border, Edges, Look, WindowId};
use crate::outputs::{Outputs, Screen};
use crate::session::Session;

const BLACK: u32 = 0xff00_0000;

/// What the compositor draws around a window: its border, or black where it does not fill a full screen.
pub struct Trim {
    sides: [Id; 4],
}

impl Default for Trim {
    fn default() -> Self {
        Self { sides: std::array::from_fn(|_| Id::new()) }
    }
}

impl Trim {
    /// Any of them may be empty.
    pub fn areas(look: Look, content: Rectangle<i32, Logical>, outputs: &Outputs) -> [Rectangle<i32, Logical>; 4] {
        if let Some(screen) = look.fullscreen.and_then(|place| outputs.screens.get(place)) {
            return [screen.area, Rectangle::zero(), Rectangle::zero(), Rectangle::zero()];
        }
        let Border { edges, width, .. } = look.border;
        let [top, bottom, left, right] =
            [Edges::TOP, Edges::BOTTOM, Edges::LEFT, Edges::RIGHT].map(|edge| if edges.has(edge) { width } else { 0 });
        let (x, y, w, h) = (content.loc.x, content.loc.y, content.size.w, content.size.h);
        let across = left + w + right;
        [
            (x - left, y - top, across, top),
            (x - left, y + h, across, bottom),
            (x - left, y, left, h),
            (x + w, y, right, h),
        ]
        .map(|(x, y, w, h)| Rectangle::new((x, y).into(), (w, h).into()))
    }

    fn pieces(&self, areas: [Rectangle<i32, Logical>; 4], argb: u32, screen: &Screen) -> impl Iterator<Item = Piece> {
        self.sides.iter().zip(areas).filter(|(_, area)| !area.is_empty()).map(move |(id, area)| {
            let pixels = Rectangle::from_extremities(screen.pixel_at(area.loc), screen.pixel_at(area.loc + area.size));
            // The colour stands in for a count of commits, since it is all that can change.
            let solid = SolidColorRenderElement::new(id.clone(), pixels, argb as usize, color(argb), Kind::Unspecified);
            Rc::new(Drawable::Solid(solid))
        })
    }
}

impl Session {
    pub fn pieces(&mut self, place: usize) -> Vec<Piece> {
        let mut pieces = Vec::new();
        if let Some((icon, screen)) = self.pointer_images.drag_icon().zip(self.outputs.screens.get(place)) {
            let corner = screen.pixel_at(self.input.pointer.current_location().to_i32_round() + icon.offset);
            pieces.extend(self.painter.tree(&icon.surface, corner, screen.scale()));
        }
        for (id, look) in self.engine.scene().collect::<Vec<_>>() {
            self.add_window_pieces(id, look, place, &mut pieces);
        }
        pieces
    }

    pub fn hold_window(&mut self, id: WindowId) {
        let Some(look) = self.engine.look(id) else { return };
        let held = (0..self.outputs.screens.len()).map(|place| {
            let mut pieces = Vec::new();
            self.add_window_pieces(id, look, place, &mut pieces);
            pieces
        });
        let held = held.collect();
        if let Some(window) = self.windows.get_mut(id) {
            window.held = Some(held);
        }
    }

    fn add_window_pieces(&mut self, id: WindowId, look: Look, place: usize, pieces: &mut Vec<Piece>) {
        let (Some(window), Some(screen)) = (self.windows.get(id), self.outputs.screens.get(place)) else { return };
        if let Some(held) = window.held.as_ref().and_then(|held| held.get(place)) {
            return pieces.extend_from_slice(held);
        }
        if look.fullscreen.is_some_and(|filled| filled != place) {
            return;
        }
        let area = window.area(look, &self.outputs);
        let argb = if look.fullscreen.is_some() { BLACK } else { look.border.argb };
        let mut trim = window.trim.pieces(Trim::areas(look, area, &self.outputs), argb, screen);
        for (root, at) in window.roots() {
            // A border goes under the popups, but over the window's own shadow.
            if root == *window.surface() && look.fullscreen.is_none() {
                pieces.extend(&mut trim);
            }
            pieces.extend(self.painter.tree(&root, screen.pixel_at(area.loc + at), screen.scale()));
        }
        pieces.extend(trim);
    }
}
