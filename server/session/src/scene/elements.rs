//! What one output shows, as a list of render elements, and the freezing of those during a transaction.

use smithay::reexports::wayland_server::protocol::wl_surface::WlSurface;
use smithay::utils::{Logical, Point, Rectangle};
use smithay::wayland::shell::wlr_layer::Layer;

use super::{Scene, VirtualOutput};
use crate::engine::{Engine, StackNode, SurfaceId, SurfaceLayer, WindowId, WindowPlacement};
use crate::render::{Painter, SceneElement};
use crate::x11::Xwayland;

const BLACK: u32 = 0xff00_0000;

/// The elements that each output keeps showing in place of a window or a WM surface, by the output's index.
pub type FrozenElements = Vec<Vec<SceneElement>>;

impl Scene {
    /// Returns all that an output shows, topmost first. `drag_icon` comes with its corner on the desktop.
    pub fn elements(
        &self,
        output: usize,
        drag_icon: Option<(&WlSurface, Point<i32, Logical>)>,
        engine: &Engine,
        xwayland: &Xwayland,
        painter: &mut Painter,
    ) -> Vec<SceneElement> {
        let mut list = ElementList::new(self, output, engine, painter);
        if let Some((icon, corner)) = drag_icon {
            list.add_tree(icon, corner, None);
        }
        list.add_layer(Layer::Overlay);
        for (surface, area) in xwayland.windows().shown_overlays(engine) {
            list.add_tree(surface, area.loc, None);
        }
        list.add_wm_surfaces(None, SurfaceLayer::Above);
        list.add_layer(Layer::Top);
        for node in engine.nodes() {
            match node {
                StackNode::Window(id) => {
                    if let Some(placement) = engine.shown_placement(id) {
                        list.add_window(id, placement);
                    }
                }
                StackNode::Surface(id) => list.add_wm_surface(id),
            }
        }
        list.add_layer(Layer::Bottom);
        list.add_wm_surfaces(None, SurfaceLayer::Below);
        list.add_layer(Layer::Background);
        list.elements
    }

    /// Keeps showing a window as it is now, until [`Self::present`].
    pub fn freeze_window(&mut self, id: WindowId, engine: &Engine, painter: &mut Painter) {
        let Some(placement) = engine.placement(id) else { return };
        let frozen = self.list_for_each_output(engine, painter, |list| list.add_window(id, placement));
        if let Some(window) = self.windows.get_mut(id) {
            window.frozen = Some(frozen);
        }
    }

    /// Freezes a window that redraws after its transaction has given up on it, so that it keeps its old picture until
    /// the WM has placed the new one. Returns whether it is such a window.
    pub fn freeze_late_window(&mut self, id: WindowId, engine: &Engine, painter: &mut Painter) -> bool {
        let is_late = engine.is_behind(id) && self.windows.get(id).is_some_and(|window| window.frozen.is_none());
        if is_late {
            self.freeze_window(id, engine, painter);
        }
        is_late
    }

    /// Thaws a late window whose size is the same after all, since no render phase will come to show it.
    pub fn thaw_unless_resized(&mut self, id: WindowId, engine: &Engine) {
        if !engine.has_unreported_size(id)
            && let Some(window) = self.windows.get_mut(id)
        {
            window.frozen = None;
        }
    }

    /// Freezes a WM's surface if a transaction is under way, so that what it draws appears only with the rest of that.
    pub fn freeze_wm_surface(&mut self, id: SurfaceId, engine: &Engine, painter: &mut Painter) {
        if engine.in_transaction() {
            let frozen = self.list_for_each_output(engine, painter, |list| list.add_wm_surface(id));
            self.wm_surfaces.freeze(id, frozen);
        }
    }

    fn list_for_each_output(
        &self,
        engine: &Engine,
        painter: &mut Painter,
        add: impl Fn(&mut ElementList<'_>),
    ) -> FrozenElements {
        let mut all = Vec::with_capacity(self.outputs.count());
        for output in 0..self.outputs.count() {
            let mut list = ElementList::new(self, output, engine, painter);
            add(&mut list);
            all.push(list.elements);
        }
        all
    }
}

/// The builder of one output's elements, from the top down.
struct ElementList<'a> {
    scene: &'a Scene,
    index: usize,
    output: &'a VirtualOutput,
    engine: &'a Engine,
    painter: &'a mut Painter,
    elements: Vec<SceneElement>,
}

impl<'a> ElementList<'a> {
    fn new(scene: &'a Scene, index: usize, engine: &'a Engine, painter: &'a mut Painter) -> Self {
        Self { scene, index, output: &scene.outputs[index], engine, painter, elements: Vec::new() }
    }

    fn add_tree(&mut self, root: &WlSurface, corner: Point<i32, Logical>, clip: Option<Rectangle<i32, Logical>>) {
        let clip = clip.map(|clip| self.output.pixels_of(clip));
        self.painter.add_tree(&mut self.elements, root, self.output.pixel_at(corner), self.output.scale(), clip);
    }

    fn add_layer(&mut self, layer: Layer) {
        for (root, corner) in self.scene.layers.trees(layer, self.index) {
            self.add_tree(&root, corner, None);
        }
    }

    /// Adds a window's popups, the decorations above it, its border, its content, and the decorations below it.
    fn add_window(&mut self, id: WindowId, placement: WindowPlacement) {
        let Some(window) = self.scene.windows.get(id) else { return };
        if let Some(frozen) = window.frozen.as_ref().and_then(|frozen| frozen.get(self.index)) {
            return self.elements.extend_from_slice(frozen);
        }
        if placement.sole_output().is_some_and(|sole| sole != self.index) {
            return;
        }
        let placed = window.place(placement, &self.scene.outputs);
        let is_fullscreen = placement.fullscreen.is_some();
        let add_border = |list: &mut Self, argb| {
            for (element_id, mut area) in window.border_ids.iter().zip(placed.border_areas(&list.scene.outputs)) {
                if let Some(clip) = placed.clip() {
                    area = area.intersection(clip).unwrap_or_default();
                }
                if !area.is_empty() {
                    list.elements.push(list.painter.solid(element_id.clone(), list.output.pixels_of(area), argb));
                }
            }
        };
        for (root, offset) in window.trees() {
            if root != *window.surface() {
                self.add_tree(&root, placed.area.loc + offset, None);
                continue;
            }
            if placement.is_decorated() {
                self.add_wm_surfaces(Some(id), SurfaceLayer::Above);
            }
            // A border goes under the popups, but over the window's own shadow.
            if !is_fullscreen {
                add_border(self, placement.border.argb);
            }
            self.add_tree(&root, placed.area.loc + offset, placed.content_clip());
        }
        if is_fullscreen {
            add_border(self, BLACK);
        }
        if placement.is_decorated() {
            self.add_wm_surfaces(Some(id), SurfaceLayer::Below);
        }
    }

    fn add_wm_surfaces(&mut self, owner: Option<WindowId>, layer: SurfaceLayer) {
        for id in self.engine.surfaces(owner, layer) {
            self.add_wm_surface(id);
        }
    }

    fn add_wm_surface(&mut self, id: SurfaceId) {
        let Scene { wm_surfaces, windows, outputs, .. } = self.scene;
        if let Some(frozen) = wm_surfaces.frozen(id).and_then(|frozen| frozen.get(self.index)) {
            self.elements.extend_from_slice(frozen);
        } else if let Some(placed) = wm_surfaces.place(id, self.engine, windows, outputs) {
            self.add_tree(&placed.surface, placed.corner, placed.clip);
        }
    }
}
