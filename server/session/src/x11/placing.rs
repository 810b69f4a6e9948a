//! What the engine decides about X11 windows, on its way to Xwayland.

use smithay::utils::{Logical, Size};

use super::X11;
use super::messages::{Order, Placement, Xid};
use super::server::Server;
use crate::engine::{Configure, Edges, MAX_LENGTH, WindowId, WindowProperties};
use crate::session::Session;

impl X11 {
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
fn within_limits(
    size: Size<i32, Logical>,
    WindowProperties { min_size: min, max_size: max, .. }: &WindowProperties,
) -> Size<i32, Logical> {
    let side = |side: i32, min: i32, max: i32| side.min(if max > 0 { max } else { MAX_LENGTH }).max(min).max(1);
    (side(size.w, min.width, max.width), side(size.h, min.height, max.height)).into()
}

impl Session {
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
            if let Some((window, look)) = own.id.and_then(|id| self.windows.get(id).zip(self.engine.placement(id))) {
                own.placement.area.loc = window.area(look, &self.outputs).loc;
            }
        }
        let hidden = self.engine.stack().filter(|&id| self.engine.placement(id).is_none_or(|look| !look.is_shown()));
        let ids = self.engine.shown_windows().map(|(id, _)| id).chain(hidden);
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
            match xid {
                Some(_) => self.hold_input_for_x11(),
                None => self.dismiss_x11_menus(),
            }
        }
    }
}
