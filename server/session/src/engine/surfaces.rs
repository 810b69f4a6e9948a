//! Where the surfaces that the WM draws are. They end with that WM.

use std::collections::BTreeMap;

use super::{Point, RequestError, SurfaceChange, SurfaceId, SurfaceLayer, WindowId, limits};

const MAX_SURFACES: usize = 4096;

#[derive(Clone, Copy)]
struct SurfacePlacement {
    layer: SurfaceLayer,
    position: Point,
}

struct DoubleBufferedPlacement {
    requested: SurfacePlacement,
    /// The placement in force, or `None` until the first render phase has ended.
    shown: Option<SurfacePlacement>,
}

#[derive(Default)]
pub struct SurfacePlacements(BTreeMap<SurfaceId, DoubleBufferedPlacement>);

impl SurfacePlacements {
    pub fn add(&mut self, id: SurfaceId, layer: SurfaceLayer) -> Result<(), RequestError> {
        limits::require(self.0.len() < MAX_SURFACES)?;
        let requested = SurfacePlacement { layer, position: Point::default() };
        self.0.insert(id, DoubleBufferedPlacement { requested, shown: None });
        Ok(())
    }

    pub fn remove(&mut self, id: SurfaceId) {
        self.0.remove(&id);
    }

    pub fn change(&mut self, id: SurfaceId, change: SurfaceChange) -> Result<(), RequestError> {
        let Some(surface) = self.0.get_mut(&id) else { return Ok(()) };
        match change {
            SurfaceChange::Layer(layer) => surface.requested.layer = layer,
            SurfaceChange::Position(position) => {
                limits::require(limits::is_position(position))?;
                surface.requested.position = position;
            }
        }
        Ok(())
    }

    /// Puts every requested placement in force.
    pub fn apply(&mut self) {
        for surface in self.0.values_mut() {
            surface.shown = Some(surface.requested);
        }
    }

    /// Returns the surfaces of one owner that are shown in a layer, newest first.
    pub fn shown(&self, owner: Option<WindowId>, layer: SurfaceLayer) -> impl Iterator<Item = SurfaceId> {
        let owned = self.0.range(SurfaceId { owner, serial: 0 }..=SurfaceId { owner, serial: u64::MAX }).rev();
        owned.filter(move |(_, surface)| surface.shown.is_some_and(|shown| shown.layer == layer)).map(|(&id, _)| id)
    }

    pub fn position(&self, id: SurfaceId) -> Option<Point> {
        Some(self.0.get(&id)?.shown?.position)
    }
}
