//! X11 windows, from their mapping to their place in the engine.
//!
//! An overlay is an override-redirect window: a menu or a tooltip, which places itself, and of which the WM never
//! learns.

use smithay::reexports::wayland_server::Resource;
use smithay::reexports::wayland_server::protocol::wl_surface::WlSurface;
use smithay::utils::{Logical, Point, Rectangle, Size};

use super::messages::{X11Placement, X11Properties, Xid, XwmRequest};
use super::xwm::XwmSender;
use crate::engine::{self, ClientRequest, Configure, Edges, Engine, MAX_LENGTH, WindowId, WindowProperties};
use crate::scene::{Scene, SurfaceAt, VirtualOutputs, WindowShell};
use crate::sync::SyncDriver;

struct X11Window {
    xid: Xid,
    managed: bool,
    properties: X11Properties,
    placement: X11Placement,
    sent_placement: Option<X11Placement>,
    surface: Option<WlSurface>,
    /// The protocol id of the window's surface, until that surface is found.
    awaited_surface: Option<u32>,
    /// The engine's id, once a managed window has its surface.
    id: Option<WindowId>,
    /// The engine's focus at the time that this overlay took the keyboard, or `None` if it does not hold the keyboard.
    took_keyboard_from: Option<Option<WindowId>>,
    /// The requests that came before the window had an id.
    early_requests: Vec<ClientRequest>,
    /// The last size that the window chose for itself.
    own_size: Size<i32, Logical>,
    configure: Option<Configure>,
}

impl X11Window {
    /// Returns the surface and the area of an overlay that has a surface.
    fn as_overlay(&self) -> Option<(&WlSurface, Rectangle<i32, Logical>)> {
        Some((self.surface.as_ref().filter(|surface| !self.managed && surface.is_alive())?, self.placement.area))
    }
}

/// The mapped windows of the running Xwayland, in the order in which they were mapped.
#[derive(Default)]
pub struct X11Windows(Vec<X11Window>);

// The rest of the session reads the windows through these methods.
impl X11Windows {
    /// Returns the X11 id and properties of a window, or `None` for a Wayland window.
    pub fn describe(&self, id: WindowId) -> Option<(Xid, &X11Properties)> {
        self.by_id(id).map(|window| (window.xid, &window.properties))
    }

    /// Returns every overlay with its area, oldest first.
    pub fn overlays(&self) -> impl DoubleEndedIterator<Item = (&WlSurface, Rectangle<i32, Logical>)> {
        self.0.iter().filter_map(X11Window::as_overlay)
    }

    /// Returns the overlays to draw, topmost first. One that names its window is hidden with it.
    pub fn shown_overlays(&self, engine: &Engine) -> impl Iterator<Item = (&WlSurface, Rectangle<i32, Logical>)> {
        let parent_placement = |window: &X11Window| engine.placement(self.id_of(window.properties.parent?)?);
        let shown = self.0.iter().rev().filter(move |window| parent_placement(window).is_none_or(|it| it.is_shown()));
        shown.filter_map(X11Window::as_overlay)
    }

    /// Returns the topmost overlay, and a corner of an output that no overlay covers.
    pub fn point_outside_overlays(&self, outputs: &VirtualOutputs) -> Option<(SurfaceAt, Point<f64, Logical>)> {
        let (surface, area) = self.overlays().next_back()?;
        let corners = |area: Rectangle<i32, Logical>| [area.loc + area.size - Point::from((1, 1)), area.loc];
        let mut corners = outputs.iter().flat_map(|output| corners(output.area()));
        let free = corners.find(|&corner| self.overlays().all(|(_, area)| !area.contains(corner)))?;
        Some(((surface.clone(), area.loc.to_f64()), free.to_f64()))
    }

    fn by_id(&self, id: WindowId) -> Option<&X11Window> {
        self.0.iter().find(|window| window.id == Some(id))
    }

    fn by_xid(&mut self, xid: Xid) -> Option<&mut X11Window> {
        self.0.iter_mut().find(|window| window.xid == xid)
    }

    fn id_of(&self, xid: Xid) -> Option<WindowId> {
        self.0.iter().find(|window| window.xid == xid)?.id
    }

    pub(super) fn xid_of(&self, surface: &WlSurface) -> Option<Xid> {
        self.0.iter().find(|window| window.surface.as_ref() == Some(surface)).map(|window| window.xid)
    }
}

// These methods take what X11 programs do.
impl X11Windows {
    /// Adds a window. An overlay of no stated type is taken for a launcher, and takes the keyboard from `focus`.
    pub(super) fn map(
        &mut self,
        xid: Xid,
        area: Rectangle<i32, Logical>,
        managed: bool,
        properties: X11Properties,
        focus: Option<WindowId>,
    ) {
        self.0.push(X11Window {
            xid,
            managed,
            took_keyboard_from: (!managed && !properties.has_type).then_some(focus),
            properties,
            placement: X11Placement { area, ..X11Placement::default() },
            sent_placement: None,
            surface: None,
            awaited_surface: None,
            id: None,
            early_requests: Vec::new(),
            own_size: area.size,
            configure: None,
        });
    }

    pub(super) fn unmap(&mut self, xid: Xid, scene: &mut Scene, engine: &mut Engine) {
        if let Some(index) = self.0.iter().position(|window| window.xid == xid) {
            remove_from_scene(&self.0.remove(index), scene, engine);
        }
    }

    pub(super) fn unmap_all(&mut self, scene: &mut Scene, engine: &mut Engine) {
        for window in std::mem::take(&mut self.0) {
            remove_from_scene(&window, scene, engine);
        }
    }

    /// Notes the protocol id of a window's surface, and returns whether there is such a window.
    pub(super) fn expect_surface(&mut self, xid: Xid, surface_id: u32) -> bool {
        let Some(window) = self.by_xid(xid) else { return false };
        window.awaited_surface = Some(surface_id);
        true
    }

    /// Gives a surface to the window that waits for it, if one does. A managed window then enters the engine.
    pub(super) fn associate(&mut self, surface: &WlSurface, scene: &mut Scene, engine: &mut Engine) {
        let surface_id = surface.id().protocol_id();
        let Some(window) = self.0.iter_mut().find(|window| window.awaited_surface == Some(surface_id)) else { return };
        window.awaited_surface = None;
        window.surface = Some(surface.clone());
        if !window.managed {
            return;
        }
        let id = *window.id.get_or_insert_with(|| engine.add_window());
        scene.add_window(id, WindowShell::X11(surface.clone()));
        for request in window.early_requests.drain(..) {
            engine.handle_client_request(id, request);
        }
        let xid = window.xid;
        let properties = window.properties.clone();
        self.set_properties(xid, properties, scene, engine);
        engine.mark_ready(id);
    }

    pub(super) fn commit(&self, id: WindowId, scene: &mut Scene, engine: &mut Engine) {
        let Some(window) = self.by_id(id) else { return };
        let Some(measured) = scene.measure_window(id) else { return };
        if window.configure.is_some() && measured.is_mapped() {
            let size = measured.geometry().size;
            // X11 has no answer to a configure but a picture of that size.
            engine.handle_commit(
                id,
                engine::Size { width: size.w, height: size.h },
                size == window.placement.area.size,
            );
        }
    }

    pub(super) fn set_properties(
        &mut self,
        xid: Xid,
        properties: X11Properties,
        scene: &mut Scene,
        engine: &mut Engine,
    ) {
        let parent = properties.parent.and_then(|parent| self.id_of(parent));
        let Some(window) = self.by_xid(xid) else { return };
        window.properties = properties;
        if let Some(id) = window.id {
            // Only an older window can be the parent, so that parents never form a ring.
            let parent = parent.filter(|&parent| parent < id);
            let common = WindowProperties { parent, ..window.properties.common.clone() };
            scene.describe_window(id, engine, |old| *old = common);
        }
    }

    pub(super) fn move_overlay(&mut self, xid: Xid, area: Rectangle<i32, Logical>, scene: &mut Scene) {
        if let Some(window) = self.by_xid(xid).filter(|window| !window.managed) {
            window.placement.area = area;
            scene.mark_changed();
        }
    }

    /// Takes a window's request for a size, and returns whether there is such a window. Only a floating window has its
    /// way, but each is owed an answer.
    pub(super) fn handle_size_request(&mut self, xid: Xid, size: Size<i32, Logical>) -> bool {
        let Some(window) = self.by_xid(xid) else { return false };
        let Configure { fullscreen, maximized, tiled, resizing, .. } = window.configure.unwrap_or_default();
        if !(fullscreen || maximized || resizing) && tiled == Edges::default() {
            window.own_size = fill_in(size, window.placement.area.size);
            window.placement.area.size = window.own_size;
        }
        window.sent_placement = None;
        true
    }

    /// Passes a window's request on to the engine. A drag counts only while a button is down on the window, as
    /// `pressed`.
    pub(super) fn handle_client_request(
        &mut self,
        xid: Xid,
        request: ClientRequest,
        pressed: Option<WlSurface>,
        engine: &mut Engine,
        sync: &mut SyncDriver,
    ) {
        let Some(window) = self.by_xid(xid).filter(|window| !request.is_drag() || window.surface == pressed) else {
            return;
        };
        match window.id {
            Some(id) => {
                engine.handle_client_request(id, request);
                sync.extend();
            }
            None => request.add_to(&mut window.early_requests),
        }
    }

    /// Returns the window that asks for the focus, if it is to have it. X11 cannot show that the user asked for that,
    /// so it works only while they are at an X11 window, or at none.
    pub(super) fn window_to_activate(&self, xid: Xid, focus: Option<WindowId>) -> Option<WindowId> {
        let is_at_x11 = focus.is_none_or(|focus| self.by_id(focus).is_some());
        self.id_of(xid).filter(|&id| is_at_x11 && focus != Some(id))
    }

    /// Returns the overlay that should have the keyboard. A launcher such as dmenu grabs X11's keyboard, which gets no
    /// keys while a Wayland window has the focus. It has them until it goes, or the focus moves.
    pub(super) fn overlay_with_keyboard(
        &mut self,
        focus: Option<WindowId>,
        outputs: &VirtualOutputs,
    ) -> Option<WlSurface> {
        for window in &mut self.0 {
            window.took_keyboard_from.take_if(|from| *from != focus);
        }
        if focus.is_some_and(|focus| self.by_id(focus).is_some()) {
            return None;
        }
        let takers = self.0.iter().rev().filter(|window| window.took_keyboard_from.is_some());
        let mut overlays = takers.filter_map(X11Window::as_overlay);
        let (surface, _) = overlays.find(|&(_, area)| area.size.h > 1 && outputs.index_showing(area).is_some())?;
        Some(surface.clone())
    }
}

// These methods take what the engine decides.
impl X11Windows {
    /// Turns a configure into a placement, and returns whether the window is an X11 window.
    pub(super) fn configure(&mut self, id: WindowId, configure: Configure, reshapes: bool) -> bool {
        let Some(window) = self.0.iter_mut().find(|window| window.id == Some(id)) else { return false };
        let Configure { size, fullscreen, maximized, activated, .. } = configure;
        let mut area = window.placement.area;
        if window.configure.is_none() || reshapes {
            let size = fill_in((size.width, size.height).into(), window.own_size);
            area.size = if fullscreen { size } else { within_limits(size, &window.properties.common) };
        }
        window.configure = Some(configure);
        window.placement = X11Placement { area, fullscreen, maximized, activated };
        true
    }

    /// Moves each managed window's placement to where the scene shows it.
    pub(super) fn update_positions(&mut self, scene: &Scene, engine: &Engine) {
        for window in &mut self.0 {
            if let Some(placed) = window.id.and_then(|id| scene.windows().place(id, engine, scene.outputs())) {
                window.placement.area.loc = placed.area.loc;
            }
        }
    }

    /// Returns the managed windows from the top down, with those that are not shown beneath the rest.
    pub(super) fn stacking_order(&self, engine: &Engine) -> Vec<Xid> {
        let shown = engine.shown_windows().map(|(id, _)| id);
        let hidden = engine.stack().filter(|&id| engine.shown_placement(id).is_none());
        shown.chain(hidden).filter_map(|id| Some(self.by_id(id)?.xid)).collect()
    }

    /// Sends the placement of each configured window, if Xwayland does not have it yet.
    pub(super) fn send_placements(&mut self, xwm: &XwmSender) {
        for window in self.0.iter_mut().filter(|window| window.configure.is_some()) {
            if window.sent_placement != Some(window.placement)
                && xwm.send(XwmRequest::Place(window.xid, window.placement))
            {
                window.sent_placement = Some(window.placement);
            }
        }
    }
}

fn remove_from_scene(window: &X11Window, scene: &mut Scene, engine: &mut Engine) {
    match window.id {
        Some(id) => scene.remove_window(id, engine),
        None => scene.mark_changed(),
    }
}

/// Returns `size`, with each side of 0 taken from `otherwise`.
fn fill_in(size: Size<i32, Logical>, otherwise: Size<i32, Logical>) -> Size<i32, Logical> {
    let side = |side, otherwise| if side > 0 { side } else { otherwise };
    (side(size.w, otherwise.w), side(size.h, otherwise.h)).into()
}

/// Returns a size held to a window's limits. An X11 window has whatever size it is given, so that falls to us.
fn within_limits(size: Size<i32, Logical>, properties: &WindowProperties) -> Size<i32, Logical> {
    let (min, max) = (properties.min_size, properties.max_size);
    let side = |side: i32, min: i32, max: i32| side.min(if max > 0 { max } else { MAX_LENGTH }).max(min).max(1);
    (side(size.w, min.width, max.width), side(size.h, min.height, max.height)).into()
}
