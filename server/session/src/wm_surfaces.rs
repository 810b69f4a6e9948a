//! Title bars and the like, which the WM draws: the Wayland side of what the engine knows by [`SurfaceId`].

use std::collections::{BTreeMap, HashMap};

use smithay::desktop::utils::with_surfaces_surface_tree;
use smithay::output::Output;
use smithay::reexports::wayland_server::Resource;
use smithay::reexports::wayland_server::protocol::wl_callback::WlCallback;
use smithay::reexports::wayland_server::protocol::wl_surface::WlSurface;
use smithay::utils::{Logical, Point, Rectangle, Transform};
use smithay::wayland::compositor::{get_parent, send_surface_state};
use smithay::wayland::fractional_scale::with_fractional_scale;

use crate::engine::{RequestError, SeatEvent, SurfaceId, SurfaceLayer, WindowId};
use crate::frames::take_callbacks;
use crate::picture::Piece;
use crate::session::Session;
use crate::windows::{Hit, Window};

struct WmSurface {
    surface: WlSurface,
    /// What each screen keeps showing until the transaction ends.
    held: Option<Vec<Vec<Piece>>>,
    /// The screen that it has been told it is on, and that screen's scale.
    told: Option<(usize, f64)>,
    commits: u64,
}

pub struct Placed {
    pub surface: WlSurface,
    pub corner: Point<i32, Logical>,
    pub clip: Option<Rectangle<i32, Logical>>,
    /// What decides its screen.
    anchor: Rectangle<i32, Logical>,
}

#[derive(Default)]
pub struct WmSurfaces {
    all: BTreeMap<SurfaceId, WmSurface>,
    ids: HashMap<WlSurface, SurfaceId>,
    /// Gathered at each commit, so that a frame need not search every surface for them.
    pub callbacks: Vec<WlCallback>,
    may_have_moved: bool,
}

impl WmSurfaces {
    pub fn find(&self, surface: &WlSurface) -> Option<SurfaceId> {
        self.ids.get(surface).copied()
    }

    pub fn surface(&self, id: SurfaceId) -> Option<&WlSurface> {
        self.all.get(&id).map(|own| &own.surface).filter(|surface| surface.is_alive())
    }

    pub fn commits(&self, id: SurfaceId) -> Option<u64> {
        self.all.get(&id).map(|own| own.commits)
    }

    /// What a press at this place means to the WM.
    pub fn click(&self, hit: &Hit) -> SeatEvent {
        let pressed = hit.surface.as_ref().filter(|_| hit.window.is_none()).map(|(surface, _)| surface.clone());
        let shell_surface = std::iter::successors(pressed, get_parent).find_map(|surface| self.find(&surface));
        shell_surface.map_or(SeatEvent::Clicked(hit.window), SeatEvent::ShellClicked)
    }

    pub fn hold(&mut self, id: SurfaceId, held: Vec<Vec<Piece>>) {
        if let Some(own) = self.all.get_mut(&id) {
            own.held = Some(held);
        }
    }

    pub fn held(&self, id: SurfaceId, place: usize) -> Option<&Vec<Piece>> {
        self.all.get(&id)?.held.as_ref()?.get(place)
    }

    pub fn present(&mut self) {
        self.all.values_mut().for_each(|own| own.held = None);
        self.may_have_moved = true;
    }

    pub fn leave(&self, output: &Output) {
        for root in self.ids.keys().filter(|root| root.is_alive()) {
            with_surfaces_surface_tree(root, |surface, _| output.leave(surface));
        }
    }
}

impl Session {
    pub fn add_wm_surface_role(
        &mut self,
        owner: Option<WindowId>,
        layer: SurfaceLayer,
        surface: WlSurface,
    ) -> Result<SurfaceId, RequestError> {
        let id = self.engine.add_surface(owner, layer)?;
        self.wm_surfaces.ids.insert(surface.clone(), id);
        self.wm_surfaces.all.insert(id, WmSurface { surface, held: None, told: None, commits: 0 });
        Ok(id)
    }

    pub fn remove_wm_surface(&mut self, id: SurfaceId) {
        self.engine.remove_surface(id);
        if let Some(own) = self.wm_surfaces.all.remove(&id) {
            self.wm_surfaces.ids.remove(&own.surface);
        }
        self.wm_surfaces.callbacks.retain(Resource::is_alive);
        self.windows.mark_scene_changed();
    }

    pub fn wm_surface_committed(&mut self, id: SurfaceId) {
        let Some(own) = self.wm_surfaces.all.get_mut(&id) else { return };
        own.commits += 1;
        self.wm_surfaces.callbacks.append(&mut take_callbacks([own.surface.clone()]));
        if own.held.is_none() {
            self.windows.mark_scene_changed();
        }
    }

    /// `None` until both it and its window have been placed.
    pub fn locate_wm_surface(&self, id: SurfaceId) -> Option<Placed> {
        let surface = self.wm_surfaces.surface(id)?.clone();
        let position = self.engine.surface_position(id).map(|at| Point::from((at.x, at.y)))?;
        let Some(owner) = id.owner else {
            let anchor = Rectangle::new(position, (1, 1).into());
            return Some(Placed { surface, corner: position, clip: None, anchor });
        };
        let look = self.engine.placement(owner)?;
        let area = self.windows.get(owner)?.area(look, &self.outputs);
        let anchor = Window::visible(look, area, &self.outputs).unwrap_or(area);
        Some(Placed { surface, corner: area.loc + position, clip: Window::clip(look, area), anchor })
    }

    /// Tells each of the screen that it is on, and so of the scale to draw at.
    pub fn refresh_wm_surfaces(&mut self) {
        if !std::mem::take(&mut self.wm_surfaces.may_have_moved) {
            return;
        }
        for id in self.wm_surfaces.all.keys().copied().collect::<Vec<_>>() {
            let Some(placed) = self.locate_wm_surface(id) else { continue };
            let place = self.outputs.showing(placed.anchor).unwrap_or(0);
            let scale = self.outputs.screens[place].scale();
            let told = self.wm_surfaces.all.get_mut(&id).and_then(|own| own.told.replace((place, scale)));
            if told == Some((place, scale)) {
                continue;
            }
            with_surfaces_surface_tree(&placed.surface, |surface, states| {
                for (other, screen) in self.outputs.screens.iter().enumerate() {
                    if other == place { screen.output.enter(surface) } else { screen.output.leave(surface) }
                }
                send_surface_state(surface, states, scale.ceil() as i32, Transform::Normal);
                with_fractional_scale(states, |fractional| fractional.set_preferred_scale(scale));
            });
        }
    }
}
