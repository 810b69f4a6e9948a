//! What is at a point of the desktop, searched in the order in which it is drawn.

use smithay::desktop::WindowSurfaceType;
use smithay::desktop::utils::under_from_surface_tree;
use smithay::reexports::wayland_server::protocol::wl_surface::WlSurface;
use smithay::utils::{Logical, Point, Rectangle};
use smithay::wayland::shell::wlr_layer::Layer;

use super::{Scene, SurfaceRole, root_of};
use crate::engine::{Engine, SeatEvent, StackNode, SurfaceId, SurfaceLayer, WindowId};
use crate::x11::Xwayland;

/// A surface, with its corner on the desktop.
pub type SurfaceAt = (WlSurface, Point<f64, Logical>);

/// The things found at a point of the desktop.
pub struct Hit {
    /// The window, or `None` on a shell surface, a layer surface or an X11 menu.
    pub window: Option<WindowId>,
    /// The surface, or `None` on a window's border.
    pub surface: Option<SurfaceAt>,
}

impl Hit {
    fn outside_windows(surface: SurfaceAt) -> Self {
        Self { window: None, surface: Some(surface) }
    }

    /// Returns what a press here means to the WM.
    pub fn click_event(&self) -> SeatEvent {
        if self.window.is_none()
            && let Some((surface, _)) = &self.surface
            && let SurfaceRole::WmSurface(id) = SurfaceRole::of(&root_of(surface))
        {
            return SeatEvent::ShellClicked(id);
        }
        SeatEvent::Clicked(self.window)
    }
}

fn surface_under(root: &WlSurface, corner: Point<i32, Logical>, point: Point<f64, Logical>) -> Option<SurfaceAt> {
    under_from_surface_tree(root, point, corner, WindowSurfaceType::ALL).map(|(surface, at)| (surface, at.to_f64()))
}

impl Scene {
    /// Returns the topmost thing at a point of the desktop that takes input there.
    pub fn hit(&self, point: Point<f64, Logical>, engine: &Engine, xwayland: &Xwayland) -> Option<Hit> {
        let in_layer = |layer| self.hit_layer(layer, point).map(Hit::outside_windows);
        let in_shell = |layer| self.hit_wm_surfaces(None, layer, point, engine).map(Hit::outside_windows);
        let in_x11_menus = || {
            let mut menus = xwayland.windows().shown_overlays(engine);
            menus.find_map(|(root, area)| surface_under(root, area.loc, point)).map(Hit::outside_windows)
        };
        let in_node = |node| match node {
            StackNode::Window(id) => self.hit_window(id, point, engine),
            StackNode::Surface(id) => self.hit_wm_surface(id, point, engine).map(Hit::outside_windows),
        };
        in_layer(Layer::Overlay)
            .or_else(in_x11_menus)
            .or_else(|| in_shell(SurfaceLayer::Above))
            .or_else(|| in_layer(Layer::Top))
            .or_else(|| engine.nodes().find_map(in_node))
            .or_else(|| in_layer(Layer::Bottom))
            .or_else(|| in_shell(SurfaceLayer::Below))
            .or_else(|| in_layer(Layer::Background))
    }

    /// Returns the topmost surface that takes input at a point of the desktop.
    pub fn surface_at(&self, point: Point<f64, Logical>, engine: &Engine, xwayland: &Xwayland) -> Option<SurfaceAt> {
        self.hit(point, engine, xwayland)?.surface
    }

    fn hit_layer(&self, layer: Layer, point: Point<f64, Logical>) -> Option<SurfaceAt> {
        let output = self.outputs.iter().position(|output| output.area().to_f64().contains(point))?;
        self.layers.trees(layer, output).into_iter().find_map(|(root, corner)| surface_under(&root, corner, point))
    }

    fn hit_window(&self, id: WindowId, point: Point<f64, Logical>, engine: &Engine) -> Option<Hit> {
        let has_point = |area: Rectangle<i32, Logical>| area.to_f64().contains(point);
        let placement = engine.shown_placement(id)?;
        let window = self.windows.get(id)?;
        let sole_output = placement.sole_output().and_then(|index| self.outputs.get(index));
        if sole_output.is_some_and(|output| !has_point(output.area())) {
            return None;
        }
        let placed = window.place(placement, &self.outputs);
        let mut popups = window.trees().filter(|(root, _)| root != window.surface());
        if let Some(popup) = popups.find_map(|(root, offset)| surface_under(&root, placed.area.loc + offset, point)) {
            return Some(Hit { window: Some(id), surface: Some(popup) });
        }
        if !placed.clip().is_none_or(has_point) {
            return None;
        }
        let decoration =
            |layer| self.hit_wm_surfaces(Some(id), layer, point, engine).filter(|_| placement.is_decorated());
        let content = || {
            let surface = surface_under(window.surface(), placed.area.loc - window.geometry().loc, point);
            surface.filter(|_| placed.content_clip().is_none_or(has_point))
        };
        // A decoration under the border, such as a handle for resizing, gets the pointer through it.
        let surface = decoration(SurfaceLayer::Above).or_else(content).or_else(|| decoration(SurfaceLayer::Below));
        let is_hit = surface.is_some() || placed.border_areas(&self.outputs).into_iter().any(has_point);
        is_hit.then_some(Hit { window: Some(id), surface })
    }

    fn hit_wm_surfaces(
        &self,
        owner: Option<WindowId>,
        layer: SurfaceLayer,
        point: Point<f64, Logical>,
        engine: &Engine,
    ) -> Option<SurfaceAt> {
        engine.surfaces(owner, layer).find_map(|id| self.hit_wm_surface(id, point, engine))
    }

    fn hit_wm_surface(&self, id: SurfaceId, point: Point<f64, Logical>, engine: &Engine) -> Option<SurfaceAt> {
        let placed = self.wm_surfaces.place(id, engine, &self.windows, &self.outputs)?;
        surface_under(&placed.surface, placed.corner, point)
    }
}
