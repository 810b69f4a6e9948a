//! Override-redirect windows: menus and tooltips, which place themselves, and of which the WM never hears.

use smithay::desktop::WindowSurfaceType;
use smithay::desktop::utils::under_from_surface_tree;
use smithay::reexports::wayland_server::Resource;
use smithay::reexports::wayland_server::protocol::wl_surface::WlSurface;
use smithay::utils::{Logical, Point};

use super::messages::{Area, Xid};
use super::windows::XWindow;
use crate::picture::Piece;
use crate::session::Session;
use crate::windows::Hit;

type Spot = Point<f64, Logical>;

impl XWindow {
    fn as_overlay(&self) -> Option<(&WlSurface, Area)> {
        Some((self.surface.as_ref().filter(|surface| !self.managed && surface.is_alive())?, self.placement.area))
    }
}

impl Session {
    /// Topmost first. One that names its window is hidden with it.
    fn x11_overlays(&self) -> impl Iterator<Item = (&WlSurface, Area)> {
        let owner = |window: &XWindow| self.engine.placement(self.x11.id_of(window.description.parent?)?);
        let shown = self.x11.windows().iter().rev().filter(move |own| owner(own).is_none_or(|look| look.is_shown()));
        shown.filter_map(XWindow::as_overlay)
    }

    pub fn add_x11_overlays(&mut self, place: usize, pieces: &mut Vec<Piece>) {
        let overlays: Vec<_> = self.x11_overlays().map(|(surface, area)| (surface.clone(), area.loc)).collect();
        let Some(screen) = self.outputs.screens.get(place) else { return };
        for (surface, corner) in overlays {
            pieces.extend(self.painter.tree(&surface, screen.pixel_at(corner), screen.scale()));
        }
    }

    pub fn hit_x11_overlay(&self, point: Spot) -> Option<Hit> {
        let under = |(root, area): (_, Area)| under_from_surface_tree(root, point, area.loc, WindowSurfaceType::ALL);
        let (surface, corner) = self.x11_overlays().find_map(under)?;
        Some(Hit { window: None, surface: Some((surface, corner.to_f64())) })
    }

    /// The topmost with its corner, and a corner of a screen that none of them covers.
    pub fn outside_x11_overlays(&self) -> Option<((WlSurface, Spot), Spot)> {
        let overlays = || self.x11.windows().iter().rev().filter_map(XWindow::as_overlay);
        let (surface, area) = overlays().next()?;
        let corners = |area: Area| [area.loc + area.size - Point::from((1, 1)), area.loc];
        let mut corners = self.outputs.screens.iter().flat_map(|screen| corners(screen.area));
        let free = corners.find(|&corner| overlays().all(|(_, area)| !area.contains(corner)))?;
        Some(((surface.clone(), area.loc.to_f64()), free.to_f64()))
    }

    /// Those whose frames follow this screen's, or that cannot be seen.
    pub fn x11_overlays_on(&self, place: Option<usize>) -> impl Iterator<Item = WlSurface> {
        let pacer = move |area| self.is_awake().then(|| self.outputs.showing(area).unwrap_or(0));
        let overlays = self.x11.windows().iter().filter_map(XWindow::as_overlay);
        overlays.filter(move |&(_, area)| pacer(area) == place).map(|(surface, _)| surface.clone())
    }

    /// A launcher such as dmenu grabs X11's keyboard, which gets no keys while a Wayland window has the focus. It has
    /// them until it goes, or the focus moves.
    pub fn x11_overlay_with_keys(&mut self) -> Option<WlSurface> {
        let (focus, server) = (self.engine.focus(), self.x11.server.as_mut()?);
        for window in &mut server.windows {
            window.keys_from.take_if(|from| *from != focus);
        }
        if focus.is_some_and(|focus| self.x11.describe(focus).is_some()) {
            return None;
        }
        let mut takers = self.x11.windows().iter().rev().filter(|window| window.keys_from.is_some());
        let on_screen = |&(_, area): &(_, Area)| area.size.h > 1 && self.outputs.showing(area).is_some();
        takers.find_map(|window| window.as_overlay().filter(on_screen)).map(|(surface, _)| surface.clone())
    }

    pub(super) fn x11_overlay_moved(&mut self, xid: Xid, area: Area) {
        if let Some(window) = self.x11.find(|window| window.xid == xid && !window.managed) {
            window.placement.area = area;
            self.windows.mark_scene_changed();
        }
    }
}
