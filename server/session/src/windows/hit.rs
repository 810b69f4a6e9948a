//! What is at a point of the desktop, searched in the order in which it is drawn.

use smithay::desktop::WindowSurfaceType;
use smithay::desktop::utils::under_from_surface_tree;
use smithay::reexports::wayland_server::protocol::wl_surface::WlSurface;
use smithay::utils::{Logical, Point, Rectangle};

use super::Window;
use crate::engine::{StackNode, SurfaceLayer, WindowId, WindowPlacement};
use crate::layers::Band;
use crate::picture::Trim;
use crate::session::Session;

/// With its corner on the desktop.
type Located = (WlSurface, Point<f64, Logical>);

pub struct Hit {
    /// `None` on a shell surface or a layer surface.
    pub window: Option<WindowId>,
    /// `None` on a border.
    pub surface: Option<Located>,
}

fn under(root: &WlSurface, corner: Point<i32, Logical>, point: Point<f64, Logical>) -> Option<Located> {
    under_from_surface_tree(root, point, corner, WindowSurfaceType::ALL).map(|(surface, at)| (surface, at.to_f64()))
}

impl Session {
    pub fn hit(&self, point: Point<f64, Logical>) -> Option<Hit> {
        let shell = |layer| Some(Hit { window: None, surface: Some(self.hit_wm_surface(None, layer, point)?) });
        let windows = || self.engine.nodes().find_map(|node| self.hit_node(node, point));
        let layers = |band| self.hit_layer(band, point);
        let overlays = layers(Band::Overlay).or_else(|| self.hit_x11_overlay(point));
        let above = overlays.or_else(|| shell(SurfaceLayer::Above)).or_else(|| layers(Band::Top));
        let below = || layers(Band::Bottom).or_else(|| shell(SurfaceLayer::Below)).or_else(|| layers(Band::Background));
        above.or_else(windows).or_else(below)
    }

    fn hit_node(&self, node: StackNode, point: Point<f64, Logical>) -> Option<Hit> {
        match node {
            StackNode::Window(id) => self.hit_window(id, self.engine.shown_placement(id)?, point),
            StackNode::Surface(id) => {
                let placed = self.locate_wm_surface(id)?;
                Some(Hit { window: None, surface: Some(under(&placed.surface, placed.corner, point)?) })
            }
        }
    }

    fn hit_window(&self, id: WindowId, look: WindowPlacement, point: Point<f64, Logical>) -> Option<Hit> {
        let holds = |area: Rectangle<i32, Logical>| area.to_f64().contains(point);
        let screen = look.sole_output().and_then(|place| self.outputs.screens.get(place));
        let window = self.windows.get(id).filter(|_| screen.is_none_or(|screen| holds(screen.area)))?;
        let area = window.area(look, &self.outputs);
        let found = |surface| Some(Hit { window: Some(id), surface });
        let mut popups = window.roots().filter(|(root, _)| root != window.surface());
        if let Some(popup) = popups.find_map(|(root, at)| under(&root, area.loc + at, point)) {
            return found(Some(popup));
        }
        if !Window::clip(look, area).is_none_or(holds) {
            return None;
        }
        let decoration = |layer| self.hit_wm_surface(Some(id), layer, point).filter(|_| look.is_decorated());
        let uncut = |_: &Located| Window::content_clip(look, area).is_none_or(holds);
        let content = || under(window.surface(), area.loc - window.geometry.loc, point).filter(uncut);
        let surface = decoration(SurfaceLayer::Above).or_else(content);
        // A decoration under the border, such as a handle for resizing, gets the pointer through it.
        let surface = surface.or_else(|| decoration(SurfaceLayer::Below));
        if surface.is_some() || Trim::areas(look, area, &self.outputs).into_iter().any(holds) {
            found(surface)
        } else {
            None
        }
    }

    fn hit_wm_surface(
        &self,
        owner: Option<WindowId>,
        layer: SurfaceLayer,
        point: Point<f64, Logical>,
    ) -> Option<Located> {
        let mut placed = self.engine.surfaces(owner, layer).filter_map(|id| self.locate_wm_surface(id));
        placed.find_map(|placed| under(&placed.surface, placed.corner, point))
    }
}
