//! X11 windows, from their mapping to their place in the engine.

use smithay::reexports::wayland_server::Resource;
use smithay::reexports::wayland_server::protocol::wl_surface::WlSurface;
use smithay::utils::{Logical, Size};

use super::X11;
use super::messages::{Area, Description, Order, Placement, Xid};
use crate::engine::{self, ClientRequest, Configure, WindowId, WindowProperties};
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
    pub id: Option<WindowId>,
    early_wishes: Vec<ClientRequest>,
    /// The last size that it chose for itself.
    pub own_size: Size<i32, Logical>,
    pub configure: Option<Configure>,
    pub told: Option<Placement>,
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
            window.early_wishes.drain(..).for_each(|wish| self.engine.handle_client_request(id, wish));
            let (xid, description) = (window.xid, window.description.clone());
            self.x11_described(xid, description);
            self.engine.mark_ready(id);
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
            self.engine.handle_commit(
                id,
                engine::Size { width: size.w, height: size.h },
                size == own.placement.area.size,
            );
        }
    }

    pub(super) fn x11_described(&mut self, xid: Xid, description: Description) {
        let parent = description.parent.and_then(|parent| self.x11.id_of(parent));
        let Some(window) = self.x11.find(|window| window.xid == xid) else { return };
        window.description = description;
        if let Some(id) = window.id {
            // Only an older window, so that parents never form a ring.
            let facts =
                WindowProperties { parent: parent.filter(|&parent| parent < id), ..window.description.facts.clone() };
            self.engine.update_properties(id, |old| *old = facts);
            self.windows.mark_scene_changed();
        }
    }

    pub(super) fn x11_wishes(&mut self, xid: Xid, wish: ClientRequest) {
        let is_drag = matches!(wish, ClientRequest::Move | ClientRequest::Resize(_));
        let pressed = self.input.pointer.grab_start_data().and_then(|start| start.focus).map(|(surface, _)| surface);
        let Some(window) = self.x11.find(|window| window.xid == xid && (!is_drag || window.surface == pressed)) else {
            return;
        };
        if let Some(id) = window.id {
            self.engine.handle_client_request(id, wish);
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
}
