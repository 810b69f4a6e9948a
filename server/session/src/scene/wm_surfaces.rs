//! Title bars and the like, which the WM draws: the Wayland side of what the engine knows by [`SurfaceId`].

use std::collections::BTreeMap;

use smithay::desktop::utils::with_surfaces_surface_tree;
use smithay::output::Output;
use smithay::reexports::wayland_server::Resource;
use smithay::reexports::wayland_server::protocol::wl_callback::WlCallback;
use smithay::reexports::wayland_server::protocol::wl_surface::WlSurface;
use smithay::utils::{Logical, Point, Rectangle};

use super::elements::FrozenElements;
use super::outputs::send_scale;
use super::{SceneWindows, SurfaceRole, VirtualOutputs, take_callbacks};
use crate::engine::{Engine, SurfaceId};

struct WmSurface {
    surface: WlSurface,
    /// The picture that the outputs keep showing until the transaction ends.
    frozen: Option<FrozenElements>,
    /// The output that the surface has been told it is on, and that output's scale.
    entered: Option<(usize, f64)>,
    commits: u64,
}

/// One of the WM's surfaces, and where it is on the desktop.
pub struct PlacedWmSurface {
    pub surface: WlSurface,
    pub corner: Point<i32, Logical>,
    pub clip: Option<Rectangle<i32, Logical>>,
    /// The rectangle that decides which output the surface is on.
    anchor: Rectangle<i32, Logical>,
}

impl WmSurface {
    fn place(
        &self,
        id: SurfaceId,
        engine: &Engine,
        windows: &SceneWindows,
        outputs: &VirtualOutputs,
    ) -> Option<PlacedWmSurface> {
        if !self.surface.is_alive() {
            return None;
        }
        let surface = self.surface.clone();
        let position = engine.surface_position(id).map(|at| Point::from((at.x, at.y)))?;
        let Some(owner) = id.owner else {
            let anchor = Rectangle::new(position, (1, 1).into());
            return Some(PlacedWmSurface { surface, corner: position, clip: None, anchor });
        };
        let window = windows.place(owner, engine, outputs)?;
        let anchor = window.visible_area(outputs).unwrap_or(window.area);
        Some(PlacedWmSurface { surface, corner: window.area.loc + position, clip: window.clip(), anchor })
    }
}

#[derive(Default)]
pub struct WmSurfaces {
    all: BTreeMap<SurfaceId, WmSurface>,
    /// The frame callbacks, gathered at each commit so that a frame need not search every surface for them.
    callbacks: Vec<WlCallback>,
    may_have_moved: bool,
}

impl WmSurfaces {
    /// Returns the surface with this id, unless it has been destroyed.
    pub fn surface(&self, id: SurfaceId) -> Option<&WlSurface> {
        self.all.get(&id).map(|entry| &entry.surface).filter(|surface| surface.is_alive())
    }

    /// Returns how often a surface has committed.
    pub fn commits(&self, id: SurfaceId) -> Option<u64> {
        self.all.get(&id).map(|entry| entry.commits)
    }

    pub(super) fn add(&mut self, id: SurfaceId, surface: WlSurface) {
        SurfaceRole::assign(&surface, Some(SurfaceRole::WmSurface(id)));
        self.all.insert(id, WmSurface { surface, frozen: None, entered: None, commits: 0 });
    }

    pub(super) fn remove(&mut self, id: SurfaceId) {
        if let Some(removed) = self.all.remove(&id) {
            SurfaceRole::assign(&removed.surface, None);
        }
        self.callbacks.retain(Resource::is_alive);
    }

    /// Takes a commit, and returns whether it is to be shown at once.
    pub(super) fn commit(&mut self, id: SurfaceId) -> bool {
        let Some(entry) = self.all.get_mut(&id) else { return false };
        entry.commits += 1;
        self.callbacks.append(&mut take_callbacks([entry.surface.clone()]));
        entry.frozen.is_none()
    }

    pub(super) fn drain_callbacks(&mut self) -> impl Iterator<Item = WlCallback> {
        self.callbacks.drain(..)
    }

    pub(super) fn freeze(&mut self, id: SurfaceId, frozen: FrozenElements) {
        if let Some(entry) = self.all.get_mut(&id) {
            entry.frozen = Some(frozen);
        }
    }

    pub(super) fn frozen(&self, id: SurfaceId) -> Option<&FrozenElements> {
        self.all.get(&id)?.frozen.as_ref()
    }

    pub(super) fn thaw_all(&mut self) {
        for entry in self.all.values_mut() {
            entry.frozen = None;
        }
        self.may_have_moved = true;
    }

    /// Tells every surface that it has left an output, which is about to go.
    pub(super) fn leave(&self, output: &Output) {
        for entry in self.all.values().filter(|entry| entry.surface.is_alive()) {
            with_surfaces_surface_tree(&entry.surface, |surface, _| output.leave(surface));
        }
    }

    /// Returns where a surface is, or `None` until both it and its window have been placed.
    pub(super) fn place(
        &self,
        id: SurfaceId,
        engine: &Engine,
        windows: &SceneWindows,
        outputs: &VirtualOutputs,
    ) -> Option<PlacedWmSurface> {
        self.all.get(&id)?.place(id, engine, windows, outputs)
    }

    /// Tells each surface which output it is on, and so the scale to draw at.
    pub(super) fn refresh(&mut self, engine: &Engine, windows: &SceneWindows, outputs: &VirtualOutputs) {
        if !std::mem::take(&mut self.may_have_moved) {
            return;
        }
        for (&id, entry) in &mut self.all {
            let Some(placed) = entry.place(id, engine, windows, outputs) else { continue };
            let index = outputs.index_showing(placed.anchor).unwrap_or(0);
            let scale = outputs[index].scale();
            if entry.entered == Some((index, scale)) {
                continue;
            }
            entry.entered = Some((index, scale));
            with_surfaces_surface_tree(&placed.surface, |surface, states| {
                for (other, output) in outputs.iter().enumerate() {
                    if other == index { output.output().enter(surface) } else { output.output().leave(surface) }
                }
                send_scale(surface, states, scale);
            });
        }
    }
}
