//! What one screen shows, as a list of pieces, topmost first.

use smithay::backend::renderer::element::solid::SolidColorRenderElement;
use smithay::backend::renderer::element::{Id, Kind};
use smithay::utils::{Logical, Rectangle};

use super::{Piece, color};
use crate::engine::{Border, Edges, StackNode, SurfaceId, SurfaceLayer, WindowId, WindowPlacement};
use crate::layers::Band;
use crate::outputs::{Outputs, Screen};
use crate::session::Session;
use crate::windows::Window;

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
    pub fn areas(
        look: WindowPlacement,
        content: Rectangle<i32, Logical>,
        outputs: &Outputs,
    ) -> [Rectangle<i32, Logical>; 4] {
        if let Some(screen) = look.fullscreen.and_then(|place| outputs.screens.get(place)) {
            return [screen.area, Rectangle::zero(), Rectangle::zero(), Rectangle::zero()];
        }
        let Some(content) = Window::bordered(look, content) else { return [Rectangle::zero(); 4] };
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

    fn pieces(
        &self,
        areas: [Rectangle<i32, Logical>; 4],
        argb: u32,
        screen: &Screen,
        on_gpu: bool,
    ) -> impl Iterator<Item = Piece> {
        self.sides.iter().zip(areas).filter(|(_, area)| !area.is_empty()).map(move |(id, area)| {
            let pixels = screen.pixels_of(area);
            // The colour stands in for a count of commits, since it is all that can change.
            let solid = SolidColorRenderElement::new(id.clone(), pixels, argb as usize, color(argb), Kind::Unspecified);
            Piece::solid(solid, on_gpu)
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
        self.add_layer_pieces(Band::Overlay, place, &mut pieces);
        self.add_x11_overlays(place, &mut pieces);
        self.add_wm_surfaces(None, SurfaceLayer::Above, place, &mut pieces);
        self.add_layer_pieces(Band::Top, place, &mut pieces);
        for node in self.engine.nodes().collect::<Vec<_>>() {
            match node {
                StackNode::Window(id) => {
                    let look = self.engine.shown_placement(id);
                    look.into_iter().for_each(|look| self.add_window_pieces(id, look, place, &mut pieces));
                }
                StackNode::Surface(id) => self.add_wm_surface(id, place, &mut pieces),
            }
        }
        self.add_layer_pieces(Band::Bottom, place, &mut pieces);
        self.add_wm_surfaces(None, SurfaceLayer::Below, place, &mut pieces);
        self.add_layer_pieces(Band::Background, place, &mut pieces);
        pieces
    }

    pub fn hold_window(&mut self, id: WindowId) {
        let Some(look) = self.engine.placement(id) else { return };
        let held = self.on_each_screen(|session, place, pieces| session.add_window_pieces(id, look, place, pieces));
        if let Some(window) = self.windows.get_mut(id) {
            window.held = Some(held);
        }
    }

    /// What the WM draws during a transaction appears only with the rest of it.
    pub fn hold_wm_surface(&mut self, id: SurfaceId) {
        if self.engine.in_transaction() {
            let held = self.on_each_screen(|session, place, pieces| session.add_wm_surface(id, place, pieces));
            self.wm_surfaces.hold(id, held);
        }
    }

    fn on_each_screen(&mut self, add: impl Fn(&mut Self, usize, &mut Vec<Piece>)) -> Vec<Vec<Piece>> {
        let mut all = vec![Vec::new(); self.outputs.screens.len()];
        all.iter_mut().enumerate().for_each(|(place, pieces)| add(self, place, pieces));
        all
    }

    fn add_window_pieces(&mut self, id: WindowId, look: WindowPlacement, place: usize, pieces: &mut Vec<Piece>) {
        let (Some(window), Some(screen)) = (self.windows.get(id), self.outputs.screens.get(place)) else { return };
        if let Some(held) = window.held.as_ref().and_then(|held| held.get(place)) {
            return pieces.extend_from_slice(held);
        }
        if look.sole_output().is_some_and(|sole| sole != place) {
            return;
        }
        let area = window.area(look, &self.outputs);
        let clip = Window::clip(look, area);
        let cut = |part: Rectangle<_, _>| clip.map_or(part, |clip| part.intersection(clip).unwrap_or_default());
        let argb = if look.fullscreen.is_some() { BLACK } else { look.border.argb };
        let on_gpu = self.painter.acceleration.active().is_some();
        let mut trim = window.trim.pieces(Trim::areas(look, area, &self.outputs).map(cut), argb, screen, on_gpu);
        let mut under_popups = pieces.len();
        for (root, at) in window.roots() {
            let is_main = root == *window.surface();
            under_popups = pieces.len();
            // A border goes under the popups, but over the window's own shadow.
            if is_main && look.fullscreen.is_none() {
                pieces.extend(&mut trim);
            }
            let clip = Window::content_clip(look, area).filter(|_| is_main).map(|clip| screen.pixels_of(clip));
            self.painter.add_tree(pieces, &root, screen.pixel_at(area.loc + at), screen.scale(), clip);
        }
        pieces.extend(trim);
        if look.is_decorated() {
            let mut above = Vec::new();
            self.add_wm_surfaces(Some(id), SurfaceLayer::Above, place, &mut above);
            pieces.splice(under_popups..under_popups, above);
            self.add_wm_surfaces(Some(id), SurfaceLayer::Below, place, pieces);
        }
    }

    fn add_wm_surfaces(&mut self, owner: Option<WindowId>, layer: SurfaceLayer, place: usize, pieces: &mut Vec<Piece>) {
        for id in self.engine.surfaces(owner, layer).collect::<Vec<_>>() {
            self.add_wm_surface(id, place, pieces);
        }
    }

    fn add_wm_surface(&mut self, id: SurfaceId, place: usize, pieces: &mut Vec<Piece>) {
        if let Some(held) = self.wm_surfaces.held(id, place) {
            return pieces.extend_from_slice(held);
        }
        if let Some((placed, screen)) = self.locate_wm_surface(id).zip(self.outputs.screens.get(place)) {
            let clip = placed.clip.map(|clip| screen.pixels_of(clip));
            self.painter.add_tree(pieces, &placed.surface, screen.pixel_at(placed.corner), screen.scale(), clip);
        }
    }
}
