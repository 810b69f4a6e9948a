//! Applications' windows: the Wayland side of what the engine knows by [`WindowId`].

mod hit;
mod refresh;

use std::collections::BTreeMap;

pub use hit::Hit;
use smithay::desktop::PopupManager;
use smithay::desktop::utils::{bbox_from_surface_tree, with_surfaces_surface_tree};
use smithay::output::Output;
use smithay::reexports::wayland_server::protocol::wl_surface::WlSurface;
use smithay::utils::{Logical, Point, Rectangle, Serial, Size};
use smithay::wayland::compositor::with_states;
use smithay::wayland::shell::xdg::{SurfaceCachedState, ToplevelSurface};
use wayray_protocol::desk;

use crate::engine::{LogicalRect, MAX_LENGTH, WindowId, WindowPlacement};
use crate::outputs::Outputs;
use crate::picture::{Piece, Trim};
use crate::session::Session;

/// The protocol through which an application hears about its window.
pub enum Role {
    Xdg(ToplevelSurface),
    X11(WlSurface),
}

pub struct Window {
    pub role: Role,
    /// The content within the main surface, without shadows. Empty until there is something to draw.
    pub geometry: Rectangle<i32, Logical>,
    /// Of the last configure that changed its shape.
    pub reshape_serial: Option<Serial>,
    /// The screen whose frames it follows. `None` while it cannot be seen.
    pub paced_by: Option<usize>,
    /// What each screen keeps showing while a transaction reshapes it.
    pub held: Option<Vec<Vec<Piece>>>,
    pub trim: Trim,
    /// It has committed or moved since the last refresh.
    stale: bool,
}

impl Window {
    pub fn surface(&self) -> &WlSurface {
        match &self.role {
            Role::Xdg(toplevel) => toplevel.wl_surface(),
            Role::X11(surface) => surface,
        }
    }

    pub fn toplevel(&self) -> Option<&ToplevelSurface> {
        if let Role::Xdg(toplevel) = &self.role { Some(toplevel) } else { None }
    }

    /// Reads the geometry that the application has just committed.
    pub fn measure(&mut self) {
        let whole = bbox_from_surface_tree(self.surface(), (0, 0));
        let declared = with_states(self.surface(), |s| s.cached_state.get::<SurfaceCachedState>().current().geometry);
        self.geometry = declared.and_then(|declared| declared.intersection(whole)).unwrap_or(whole);
        self.geometry.size = self.geometry.size.clamp(Size::default(), (MAX_LENGTH, MAX_LENGTH));
    }

    /// Where its content is on the desktop.
    pub fn area(&self, look: WindowPlacement, outputs: &Outputs) -> Rectangle<i32, Logical> {
        let size = self.geometry.size;
        let corner = match look.fullscreen.and_then(|place| outputs.screens.get(place)) {
            Some(screen) => screen.area.loc + (screen.area.size.to_point() - size.to_point()).downscale(2),
            None => (look.position.x, look.position.y).into(),
        };
        Rectangle::new(corner, size)
    }

    /// The part of the desktop to which all but its popups are cut, given its [`Self::area`].
    pub fn clip(look: WindowPlacement, area: Rectangle<i32, Logical>) -> Option<Rectangle<i32, Logical>> {
        look.clip.filter(|_| look.fullscreen.is_none()).map(|clip| from_corner(clip, area))
    }

    /// As [`Self::clip`], for its content alone.
    pub fn content_clip(look: WindowPlacement, area: Rectangle<i32, Logical>) -> Option<Rectangle<i32, Logical>> {
        let own = look.content_clip.filter(|_| look.fullscreen.is_none()).map(|clip| from_corner(clip, area));
        own.into_iter().chain(Self::clip(look, area)).reduce(|own, whole| own.intersection(whole).unwrap_or_default())
    }

    /// What its border goes around, given its [`Self::area`].
    pub fn bordered(look: WindowPlacement, area: Rectangle<i32, Logical>) -> Option<Rectangle<i32, Logical>> {
        look.content_clip.map_or(Some(area), |clip| area.intersection(from_corner(clip, area)))
    }

    /// The part of its content that may be seen, given its [`Self::area`].
    pub fn visible(
        look: WindowPlacement,
        area: Rectangle<i32, Logical>,
        outputs: &Outputs,
    ) -> Option<Rectangle<i32, Logical>> {
        let screen = look.sole_output().and_then(|place| outputs.screens.get(place)).map(|screen| screen.area);
        Self::content_clip(look, area).into_iter().chain(screen).try_fold(area, Rectangle::intersection)
    }

    /// Its surface trees, topmost first and the main one last, with their places from the content's corner.
    pub fn roots(&self) -> impl Iterator<Item = (WlSurface, Point<i32, Logical>)> + use<> {
        let popups: Vec<_> = PopupManager::popups_for_surface(self.surface()).collect();
        let popups = popups.into_iter().map(|(popup, at)| (popup.wl_surface().clone(), at - popup.geometry().loc));
        popups.chain([(self.surface().clone(), Point::default() - self.geometry.loc)])
    }
}

fn from_corner(LogicalRect { origin, size }: LogicalRect, content: Rectangle<i32, Logical>) -> Rectangle<i32, Logical> {
    Rectangle::new(content.loc + Point::from((origin.x, origin.y)), (size.width, size.height).into())
}

#[derive(Default)]
pub struct Windows {
    all: BTreeMap<WindowId, Window>,
    /// A window has come, gone, moved or been renamed since the last refresh.
    scene_changed: bool,
    listed: desk::Windows,
}

impl Windows {
    pub fn add(&mut self, id: WindowId, role: Role) {
        let (geometry, trim) = (Rectangle::zero(), Trim::default());
        let window = Window { role, geometry, reshape_serial: None, paced_by: None, held: None, trim, stale: true };
        self.all.insert(id, window);
    }

    pub fn remove(&mut self, id: WindowId) {
        self.all.remove(&id);
        self.scene_changed = true;
    }

    pub fn get(&self, id: WindowId) -> Option<&Window> {
        self.all.get(&id)
    }

    pub fn get_mut(&mut self, id: WindowId) -> Option<&mut Window> {
        self.all.get_mut(&id)
    }

    pub fn iter(&self) -> impl Iterator<Item = (WindowId, &Window)> {
        self.all.iter().map(|(&id, window)| (id, window))
    }

    /// The window whose main surface this is.
    pub fn find(&self, surface: &WlSurface) -> Option<WindowId> {
        self.iter().find(|(_, window)| window.surface() == surface).map(|(id, _)| id)
    }

    pub fn listed(&self) -> &desk::Windows {
        &self.listed
    }

    pub fn mark_stale(&mut self, id: WindowId) {
        self.get_mut(id).into_iter().for_each(|window| window.stale = true);
    }

    pub fn mark_all_stale(&mut self) {
        self.all.values_mut().for_each(|window| window.stale = true);
        self.scene_changed = true;
    }

    pub fn mark_scene_changed(&mut self) {
        self.scene_changed = true;
    }

    pub fn needs_refresh(&self) -> bool {
        self.scene_changed
    }

    /// Shows every window as it is now.
    pub fn present(&mut self) {
        self.all.values_mut().for_each(|window| window.held = None);
        self.mark_all_stale();
    }

    pub fn leave(&self, output: &Output) {
        for (root, _) in self.all.values().flat_map(Window::roots) {
            with_surfaces_surface_tree(&root, |surface, _| output.leave(surface));
        }
    }
}

impl Session {
    /// A window that redraws after its transaction has given up on it keeps its old picture until the WM has placed
    /// the new one. True if this begins that.
    pub fn hold_straggler(&mut self, id: WindowId) -> bool {
        let straggles = self.engine.is_behind(id) && self.windows.get(id).is_some_and(|window| window.held.is_none());
        if straggles {
            self.hold_window(id);
        }
        straggles
    }

    /// If its size is the same after all, no render phase will come to show it.
    pub fn release_straggler(&mut self, id: WindowId) {
        if let Some(window) = self.windows.get_mut(id).filter(|_| !self.engine.has_unreported_size(id)) {
            window.held = None;
        }
    }
}
