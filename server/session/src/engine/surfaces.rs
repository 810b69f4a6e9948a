//! Where the surfaces that the WM draws are. They end with that WM.

use std::collections::BTreeMap;

use super::commands::{is_place, within};
use super::{Engine, Layer, Node, Point, Refusal, SurfaceChange, SurfaceId, WindowId};

const MAX_SURFACES: usize = 4096;

struct Surface {
    requested: (Layer, Point),
    /// `None` until the first render phase has ended.
    shown: Option<(Layer, Point)>,
}

#[derive(Default)]
pub(super) struct Surfaces(BTreeMap<SurfaceId, Surface>);

impl Surfaces {
    pub fn change(&mut self, id: SurfaceId, change: SurfaceChange) -> Result<(), Refusal> {
        let Some(surface) = self.0.get_mut(&id) else { return Ok(()) };
        match change {
            SurfaceChange::Layer(layer) => surface.requested.0 = layer,
            SurfaceChange::Position(position) => {
                within(is_place(position))?;
                surface.requested.1 = position;
            }
        }
        Ok(())
    }

    pub fn apply(&mut self) {
        self.0.values_mut().for_each(|surface| surface.shown = Some(surface.requested));
    }
}

impl Engine {
    pub fn add_surface(&mut self, owner: Option<WindowId>, layer: Layer) -> Result<SurfaceId, Refusal> {
        let Surfaces(surfaces) = &mut self.manager.as_mut().ok_or(Refusal::OutOfPhase)?.surfaces;
        within(surfaces.len() < MAX_SURFACES)?;
        self.last_surface += 1;
        let id = SurfaceId { owner, serial: self.last_surface };
        surfaces.insert(id, Surface { requested: (layer, Point::default()), shown: None });
        if layer == Layer::Stacked {
            self.requested_stack.push(Node::Surface(id));
        }
        Ok(id)
    }

    pub fn remove_surface(&mut self, id: SurfaceId) {
        if let Some(manager) = &mut self.manager {
            manager.surfaces.0.remove(&id);
        }
        self.stack.remove(Node::Surface(id));
        self.requested_stack.remove(Node::Surface(id));
        if self.focused_surface() == Some(id) {
            self.set_focus(None);
        }
    }

    /// The shell surface that has the keyboard in place of a window.
    pub fn focused_surface(&self) -> Option<SurfaceId> {
        self.manager.as_ref()?.focused_surface
    }

    /// A window's decorations or the shell surfaces, topmost first.
    pub fn surfaces(&self, owner: Option<WindowId>, layer: Layer) -> impl Iterator<Item = SurfaceId> {
        let owned = SurfaceId { owner, serial: 0 }..=SurfaceId { owner, serial: u64::MAX };
        let surfaces = self.manager.as_ref().map(|manager| manager.surfaces.0.range(owned).rev());
        let shown = surfaces.into_iter().flatten().filter_map(|(&id, surface)| Some((id, surface.shown?)));
        shown.filter(move |(_, shown)| shown.0 == layer).map(|(id, _)| id)
    }

    pub fn surface_position(&self, id: SurfaceId) -> Option<Point> {
        Some(self.manager.as_ref()?.surfaces.0.get(&id)?.shown?.1)
    }
}
