//! X11 windows, from their mapping to their place in the engine, and what the engine decides back to Xwayland.

use smithay::reexports::wayland_server::Resource;
use smithay::reexports::wayland_server::protocol::wl_surface::WlSurface;
use smithay::utils::{Logical, Size};

use super::X11;
use super::messages::{Area, Description, Order, Placement, Xid};
use super::server::Server;
use crate::engine::{self, Configure, Edges, Facts, MAX_LENGTH, WindowId, Wish};
use crate::session::Session;
use crate::windows::Role;

pub struct XWindow {
    pub xid: Xid,
    pub managed: bool,
    pub description: Description,
    pub placement: Placement,
    pub surface: Option<WlSurface>,
    /// The window that had the focus when this one, which is not managed, took the keyboard.
    pub keys_from: Option<Option<WindowId>>,
    /// Until that surface is found.
    surface_id: Option<u32>,
    /// Of a managed window that has its surface.
    id: Option<WindowId>,
    early_wishes: Vec<Wish>,
    /// The last size that it chose for itself.
    own_size: Size<i32, Logical>,
    configure: Option<Configure>,
    told: Option<Placement>,
}

impl X11 {
    pub(super) fn windows(&self) -> &[XWindow] {
        self.server.as_ref().map_or(&[], |server| &server.windows)
    }

    pub(super) fn find(&mut self, chosen: impl Fn(&XWindow) -> bool) -> Option<&mut XWindow> {
        self.server.as_mut()?.windows.iter_mut().find(|window| chosen(window))
    }

    pub(super) fn id_of(&self, xid: Xid) -> Option<WindowId> {
        self.windows().iter().find(|window| window.xid == xid)?.id
    }

    pub fn owns(&self, surface: &WlSurface) -> bool {
        self.server.as_ref().is_some_and(|server| surface.client().as_ref() == Some(&server.client))
    }

    /// `None` for a Wayland window.
    pub fn describe(&self, id: WindowId) -> Option<(Xid, &Description)> {
        self.windows().iter().find(|window| window.id == Some(id)).map(|window| (window.xid, &window.description))
    }

    pub fn close(&self, id: WindowId) {
        if let Some(((xid, _), server)) = self.describe(id).zip(self.server.as_ref()) {
            server.orders.send(Order::Close(xid));
        }
    }

    fn send_placements(&mut self) {
        let Some(Server { windows, orders, .. }) = self.answering() else { return };
        for window in windows.iter_mut().filter(|window| window.configure.is_some()) {
            if window.told != Some(window.placement) && orders.send(Order::Place(window.xid, window.placement)) {
                window.told = Some(window.placement);
            }
        }
    }
}

/// A side of 0 is taken from `otherwise`.
fn or_else(size: Size<i32, Logical>, otherwise: Size<i32, Logical>) -> Size<i32, Logical> {
    let side = |side, otherwise| if side > 0 { side } else { otherwise };
    (side(size.w, otherwise.w), side(size.h, otherwise.h)).into()
}

/// An X11 window has whatever size it is given, so keeping to its limits falls to us.
fn within_limits(size: Size<i32, Logical>, Facts { min_size: min, max_size: max, .. }: &Facts) -> Size<i32, Logical> {
    let side = |side: i32, min: i32, max: i32| side.min(if max > 0 { max } else { MAX_LENGTH }).max(min).max(1);
    (side(size.w, min.width, max.width), side(size.h, min.height, max.height)).into()
}

impl Session {
    pub(super) fn x11_mapped(&mut self, xid: Xid, area: Area, managed: bool, description: Description) {
        self.x11_unmapped(xid);
        let Some(server) = &mut self.x11.server else { return };
        server.windows.push(XWindow {
            xid,
            managed,
            keys_from: (!managed && !description.has_type).then(|| self.engine.focus()),
            description,
            placement: Placement { area, ..Placement::default() },
            surface: None,
            surface_id: None,
            id: None,
            early_wishes: Vec::new(),
            own_size: area.size,
            configure: None,
            told: None,
        });
        self.sync.barrier.stir();
    }

    pub(super) fn x11_unmapped(&mut self, xid: Xid) {
        let Some(server) = &mut self.x11.server else { return };
        server.told_focus.take_if(|focus| *focus == xid);
        if let Some(place) = server.windows.iter().position(|window| window.xid == xid) {
            let window = server.windows.remove(place);
            self.forget_x11_window(window);
        }
    }

    pub(super) fn forget_x11_window(&mut self, window: XWindow) {
        if let Some(id) = window.id {
            self.windows.remove(id);
            self.engine.remove_window(id);
        }
        self.windows.mark_scene_changed();
    }

    /// Every Xwayland names a surface by its protocol id, so long as it is not offered `xwayland_shell`.
    pub(super) fn x11_surface_named(&mut self, xid: Xid, surface_id: u32) {
        let Some(client) = self.x11.server.as_ref().map(|server| server.client.clone()) else { return };
        let Some(window) = self.x11.find(|window| window.xid == xid) else { return };
        window.surface_id = Some(surface_id);
        if let Ok(surface) = client.object_from_protocol_id::<WlSurface>(&self.wayland.display, surface_id) {
            self.x11_surface_committed(&surface);
        }
    }

    /// For a surface that is no window's yet. False if it is not Xwayland's.
    pub fn x11_surface_committed(&mut self, surface: &WlSurface) -> bool {
        if !self.x11.owns(surface) {
            return false;
        }
        self.windows.mark_scene_changed();
        self.unseen.wanted |= !self.is_awake();
        let Some(window) = self.x11.find(|window| window.surface_id == Some(surface.id().protocol_id())) else {
            return true;
        };
        (window.surface_id, window.surface) = (None, Some(surface.clone()));
        if window.managed {
            let id = *window.id.get_or_insert_with(|| self.engine.add_window());
            self.windows.add(id, Role::X11(surface.clone()));
            window.early_wishes.drain(..).for_each(|wish| self.engine.wish(id, wish));
            let (xid, description) = (window.xid, window.description.clone());
            self.x11_described(xid, description);
            self.engine.introduce(id);
        }
        true
    }

    pub fn x11_window_committed(&mut self, id: WindowId) {
        let (Some(own), Some(window)) = (self.x11.find(|own| own.id == Some(id)), self.windows.get_mut(id)) else {
            return;
        };
        window.measure();
        let size = window.geometry.size;
        // X11 has no answer to a configure but a picture of that size.
        if own.configure.is_some() && !window.geometry.is_empty() {
            self.engine.committed(id, engine::Size { width: size.w, height: size.h }, size == own.placement.area.size);
        }
    }

    pub(super) fn x11_described(&mut self, xid: Xid, description: Description) {
        let parent = description.parent.and_then(|parent| self.x11.id_of(parent));
        let Some(window) = self.x11.find(|window| window.xid == xid) else { return };
        window.description = description;
        if let Some(id) = window.id {
            // Only an older window, so that parents never form a ring.
            let facts = Facts { parent: parent.filter(|&parent| parent < id), ..window.description.facts.clone() };
            self.engine.describe(id, |old| *old = facts);
            self.windows.mark_scene_changed();
        }
    }

    pub(super) fn x11_wishes(&mut self, xid: Xid, wish: Wish) {
        let is_drag = matches!(wish, Wish::Move | Wish::Resize(_));
        let pressed = self.input.pointer.grab_start_data().and_then(|start| start.focus).map(|(surface, _)| surface);
        let Some(window) = self.x11.find(|window| window.xid == xid && (!is_drag || window.surface == pressed)) else {
            return;
        };
        if let Some(id) = window.id {
            self.engine.wish(id, wish);
            self.sync.barrier.stir();
        } else {
            window.early_wishes.retain(|earlier| std::mem::discriminant(earlier) != std::mem::discriminant(&wish));
            window.early_wishes.push(wish);
        }
    }

    /// X11 cannot show that the user asked for it, so this works only while they are at an X11 window.
    pub(super) fn x11_wants_focus(&mut self, xid: Xid) {
        let at_x11 = self.engine.focus().is_none_or(|focus| self.x11.describe(focus).is_some());
        if let Some(id) = self.x11.id_of(xid).filter(|&id| at_x11 && self.engine.focus() != Some(id)) {
            self.bring_forward(id);
        }
    }

    /// Only a floating window has its way, but each is owed an answer.
    pub(super) fn x11_wants_size(&mut self, xid: Xid, size: Size<i32, Logical>) {
        let Some(window) = self.x11.find(|window| window.xid == xid) else { return };
        let Configure { fullscreen, maximized, tiled, resizing, .. } = window.configure.unwrap_or_default();
        if !(fullscreen || maximized || resizing) && tiled == Edges::default() {
            window.own_size = or_else(size, window.placement.area.size);
            window.placement.area.size = window.own_size;
        }
        window.told = None;
        self.x11.send_placements();
        self.sync.barrier.stir();
    }

    pub fn configure_x11_window(&mut self, id: WindowId, configure: Configure, reshapes: bool) {
        let Some(window) = self.x11.find(|window| window.id == Some(id)) else { return };
        let Configure { size, fullscreen, maximized, activated, .. } = configure;
        let mut area = window.placement.area;
        if window.configure.replace(configure).is_none() || reshapes {
            let size = or_else((size.width, size.height).into(), window.own_size);
            area.size = if fullscreen { size } else { within_limits(size, &window.description.facts) };
        }
        window.placement = Placement { area, fullscreen, maximized, activated };
        self.x11.send_placements();
        // If it has that size already, no commit will come. The mark's answer gives the engine its next turn.
        self.x11_window_committed(id);
        self.x11.mark(self.now());
    }

    /// Xwayland sends the pointer to whichever window is there by its own reckoning, and programs place their menus by
    /// it. So it must know what is where.
    pub fn arrange_x11(&mut self) {
        let Some(server) = self.x11.answering() else { return };
        for own in &mut server.windows {
            if let Some((window, look)) = own.id.and_then(|id| self.windows.get(id).zip(self.engine.look(id))) {
                own.placement.area.loc = window.area(look, &self.outputs).loc;
            }
        }
        let hidden = self.engine.stack().filter(|&id| self.engine.look(id).is_none_or(|look| !look.is_shown()));
        let ids = self.engine.scene().map(|(id, _)| id).chain(hidden);
        let stack: Vec<_> =
            ids.filter_map(|id| Some(server.windows.iter().find(|own| own.id == Some(id))?.xid)).collect();
        let restacked = stack != server.told_stack && server.orders.send(Order::Stack(stack.clone()));
        self.x11.send_placements();
        if let Some(server) = self.x11.answering().filter(|_| restacked) {
            server.told_stack = stack;
            self.hold_input_for_x11();
        }
        self.focus_x11();
    }

    /// Makes X11's focus follow the keyboard's.
    pub fn focus_x11(&mut self) {
        let Some(server) = self.x11.answering() else { return };
        let focus = self.input.keyboard.current_focus();
        let xid = server.windows.iter().find(|own| focus.is_some() && own.surface == focus).map(|own| own.xid);
        if xid != server.told_focus && server.orders.send(Order::Focus(xid)) {
            server.told_focus = xid;
            if xid.is_some() {
                self.hold_input_for_x11();
            }
        }
    }
}
