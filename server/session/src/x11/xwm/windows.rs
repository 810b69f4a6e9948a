//! The mapped windows: what their programs do and ask for, and what the compositor decides about them.

use std::collections::HashMap;

use smithay::utils::{Logical, Rectangle};
use x11rb::connection::Connection;
use x11rb::protocol::xproto::{
    Atom, AtomEnum, CONFIGURE_NOTIFY_EVENT, ClientMessageEvent, ConfigureNotifyEvent, ConfigureRequestEvent,
    ConfigureWindowAux, ConnectionExt as _, EventMask, InputFocus, StackMode,
};
use x11rb::{CURRENT_TIME, NONE};

use super::connection::{XResult, XwmConnection};
use super::properties::{self, WmProtocols};
use crate::engine::{ClientRequest, Edges, MAX_LENGTH};
use crate::wayland::quota::MAX_WINDOWS;
use crate::x11::messages::{X11Placement, X11Properties, Xid, XwmEvent};

// These are the values of `WM_STATE`.
const WITHDRAWN: u32 = 0;
const NORMAL: u32 = 1;
const ICONIC: u32 = 3;
// These are the actions of a `_NET_WM_STATE` message. Any other removes the state.
const ADD_STATE: u32 = 1;
const TOGGLE_STATE: u32 = 2;
/// The directions of `_NET_WM_MOVERESIZE` as [`Edges`], clockwise from the top left corner. The next one is a move.
const RESIZE_EDGES: [u32; 8] = [5, 1, 9, 8, 10, 2, 6, 4];

struct MappedWindow {
    managed: bool,
    properties: X11Properties,
    protocols: WmProtocols,
    placement: X11Placement,
    owes_pong: bool,
}

#[derive(Default)]
pub struct MappedWindows(HashMap<Xid, MappedWindow>);

fn rectangle(x: i16, y: i16, width: u16, height: u16) -> Rectangle<i32, Logical> {
    Rectangle::new((x.into(), y.into()).into(), (width.into(), height.into()).into())
}

// These methods take what programs do.
impl MappedWindows {
    /// Reports a window, and maps it if it is `managed`. A program with too many windows is disconnected.
    pub fn map(&mut self, connection: &XwmConnection, window: Xid, managed: bool) -> XResult {
        let XwmConnection { x, atoms, .. } = connection;
        // A program may ask again before the first request is granted.
        if self.0.contains_key(&window) {
            return Ok(());
        }
        // A window's id begins with its program's.
        let own_bits = x.setup().resource_id_mask;
        if self.0.keys().filter(|&other| (other ^ window) & !own_bits == 0).count() >= MAX_WINDOWS {
            tracing::warn!("disconnecting an X11 program: an application may have at most {MAX_WINDOWS} windows");
            return Ok(x.kill_client(window)?.check()?);
        }
        connection.watch_properties(window)?;
        let geometry = x.get_geometry(window)?.reply()?;
        let area = rectangle(geometry.x, geometry.y, geometry.width, geometry.height);
        let (properties, protocols) = properties::read(connection, window, area.size)?;
        let states = properties::read_states(connection, window)?;
        let fullscreen = states.contains(&atoms._NET_WM_STATE_FULLSCREEN);
        let maximized = states.contains(&atoms._NET_WM_STATE_MAXIMIZED_VERT);
        connection.report(XwmEvent::Mapped { window, area, managed, properties: properties.clone() });
        let placement = X11Placement { area, fullscreen, maximized, activated: false };
        self.0.insert(window, MappedWindow { managed, properties, protocols, placement, owes_pong: false });
        if !managed {
            return Ok(());
        }
        if maximized {
            connection.report(XwmEvent::ClientRequest(window, ClientRequest::Maximize(true)));
        }
        if fullscreen {
            connection
                .report(XwmEvent::ClientRequest(window, ClientRequest::Fullscreen { wanted: true, output: None }));
        }
        connection.set_property(window, atoms.WM_STATE, atoms.WM_STATE, &[NORMAL, 0])?;
        x.configure_window(window, &ConfigureWindowAux::new().border_width(0))?;
        x.map_window(window)?;
        Ok(())
    }

    pub fn unmap(&mut self, connection: &XwmConnection, window: Xid) -> XResult {
        let Some(mapped) = self.0.remove(&window) else { return Ok(()) };
        connection.report(XwmEvent::Unmapped(window));
        if mapped.managed {
            connection.set_property(window, connection.atoms.WM_STATE, connection.atoms.WM_STATE, &[WITHDRAWN, 0])?;
        }
        Ok(())
    }

    /// Reads a mapped window's properties again, and reports them if they have changed.
    pub fn reread_properties(&mut self, connection: &XwmConnection, window: Xid) -> XResult {
        let Some(mapped) = self.0.get_mut(&window) else { return Ok(()) };
        let (properties, protocols) = properties::read(connection, window, mapped.placement.area.size)?;
        mapped.protocols = protocols;
        if mapped.properties != properties {
            mapped.properties = properties.clone();
            connection.report(XwmEvent::Properties(window, properties));
        }
        Ok(())
    }

    /// Reports a mapped window's request for a size. Until it is mapped, a window may be anywhere and of any size.
    pub fn handle_configure_request(&self, connection: &XwmConnection, request: ConfigureRequestEvent) -> XResult {
        let wanted = ConfigureWindowAux::from_configure_request(&request).sibling(None).stack_mode(None);
        if self.0.contains_key(&request.window) {
            let size = (wanted.width.unwrap_or(0) as i32, wanted.height.unwrap_or(0) as i32);
            connection.report(XwmEvent::SizeRequest(request.window, size.into()));
        } else {
            connection.x.configure_window(request.window, &wanted)?;
        }
        Ok(())
    }

    /// Reports where an override-redirect window has moved itself.
    pub fn handle_configure_notify(&self, connection: &XwmConnection, event: ConfigureNotifyEvent) {
        if event.override_redirect && self.0.contains_key(&event.window) {
            connection.report(XwmEvent::Moved(event.window, rectangle(event.x, event.y, event.width, event.height)));
        }
    }

    pub fn handle_client_message(&mut self, connection: &XwmConnection, message: ClientMessageEvent) {
        let atoms = &connection.atoms;
        let window = message.window;
        let data = message.data.as_data32();
        let request = |request| connection.report(XwmEvent::ClientRequest(window, request));
        match message.type_ {
            kind if kind == atoms.WL_SURFACE_ID => connection.report(XwmEvent::Surface(window, data[0])),
            kind if kind == atoms._NET_ACTIVE_WINDOW => connection.report(XwmEvent::FocusRequest(window)),
            kind if kind == atoms._NET_CLOSE_WINDOW => _ = self.close(connection, window),
            kind if kind == atoms._NET_WM_STATE => self.request_states(connection, window, data[0], [data[1], data[2]]),
            kind if kind == atoms.WM_CHANGE_STATE && data[0] == ICONIC => request(ClientRequest::Minimize),
            kind if kind == atoms._NET_WM_MOVERESIZE => match RESIZE_EDGES.get(data[2] as usize) {
                Some(&edges) => request(ClientRequest::Resize(Edges(edges))),
                None if data[2] as usize == RESIZE_EDGES.len() => request(ClientRequest::Move),
                None => {}
            },
            kind if kind == atoms.WM_PROTOCOLS && data[0] == atoms._NET_WM_PING => {
                if let Some(mapped) = self.0.get_mut(&data[2]) {
                    mapped.owes_pong = false;
                }
            }
            _ => {}
        }
    }

    /// Reports a `_NET_WM_STATE` message that asks for fullscreen or for maximizing, or for the end of either.
    fn request_states(&self, connection: &XwmConnection, window: Xid, action: u32, states: [Atom; 2]) {
        let atoms = &connection.atoms;
        let Some(MappedWindow { placement, .. }) = self.0.get(&window) else { return };
        let request = |request| connection.report(XwmEvent::ClientRequest(window, request));
        let wanted = |is_on: bool| if action == TOGGLE_STATE { !is_on } else { action == ADD_STATE };
        if states.contains(&atoms._NET_WM_STATE_FULLSCREEN) {
            request(ClientRequest::Fullscreen { wanted: wanted(placement.fullscreen), output: None });
        }
        if states.contains(&atoms._NET_WM_STATE_MAXIMIZED_HORZ) || states.contains(&atoms._NET_WM_STATE_MAXIMIZED_VERT)
        {
            request(ClientRequest::Maximize(wanted(placement.maximized)));
        }
    }
}

// These methods carry out what the compositor decides.
impl MappedWindows {
    pub fn place(&mut self, connection: &XwmConnection, window: Xid, placement: X11Placement) -> XResult {
        let Some(mapped) = self.0.get_mut(&window).filter(|mapped| mapped.managed) else { return Ok(()) };
        let before = std::mem::replace(&mut mapped.placement, placement);
        let area = placement.area;
        if (X11Placement { area, ..before }) != placement {
            write_states(connection, window, placement)?;
        }
        let coordinate = |at: i32| at.clamp(-MAX_LENGTH, MAX_LENGTH) as i16;
        let side = |length: i32| length.clamp(1, MAX_LENGTH) as u16;
        let (x, y) = (coordinate(area.loc.x), coordinate(area.loc.y));
        let (width, height) = (side(area.size.w), side(area.size.h));
        let change = ConfigureWindowAux::new().x(i32::from(x)).y(i32::from(y));
        connection.x.configure_window(window, &change.width(u32::from(width)).height(u32::from(height)))?;
        // ICCCM promises this where the size stays, even if the window has asked in vain.
        if before.area.size == area.size {
            let event = ConfigureNotifyEvent {
                response_type: CONFIGURE_NOTIFY_EVENT,
                event: window,
                window,
                x,
                y,
                width,
                height,
                ..Default::default()
            };
            connection.x.send_event(false, window, EventMask::STRUCTURE_NOTIFY, event)?;
        }
        Ok(())
    }

    /// Stacks these windows, given from the top down. Each goes to the bottom in turn, so that menus stay above them
    /// all.
    pub fn stack(&self, connection: &XwmConnection, mut windows: Vec<Xid>) -> XResult {
        let XwmConnection { x, atoms, root, .. } = connection;
        windows.retain(|window| self.0.contains_key(window));
        for &window in &windows {
            x.configure_window(window, &ConfigureWindowAux::new().stack_mode(StackMode::BELOW))?;
        }
        windows.reverse();
        connection.set_property(*root, atoms._NET_CLIENT_LIST_STACKING, AtomEnum::WINDOW, &windows)?;
        windows.sort_unstable();
        connection.set_property(*root, atoms._NET_CLIENT_LIST, AtomEnum::WINDOW, &windows)
    }

    pub fn focus(&self, connection: &XwmConnection, window: Option<Xid>) -> XResult {
        let mapped = window.and_then(|window| Some((window, self.0.get(&window)?.protocols)));
        let (window, protocols) = mapped.unwrap_or((NONE, WmProtocols::default()));
        connection.x.set_input_focus(
            InputFocus::NONE,
            if protocols.wants_input { window } else { NONE },
            CURRENT_TIME,
        )?;
        if protocols.take_focus {
            connection.send_protocol(window, connection.atoms.WM_TAKE_FOCUS)?;
        }
        connection.set_property(connection.root, connection.atoms._NET_ACTIVE_WINDOW, AtomEnum::WINDOW, &[window])
    }

    /// Asks a window's program to close it. One that cannot be asked is disconnected, as under every window manager.
    pub fn close(&self, connection: &XwmConnection, window: Xid) -> XResult {
        let Some(mapped) = self.0.get(&window) else { return Ok(()) };
        if mapped.protocols.delete_window {
            return connection.send_protocol(window, connection.atoms.WM_DELETE_WINDOW);
        }
        connection.x.kill_client(window)?;
        Ok(())
    }

    /// Pings each managed window that takes pings, and returns those. One that still owes an earlier pong is stuck, and
    /// is left out.
    pub fn ping(&mut self, connection: &XwmConnection) -> XResult<Vec<Xid>> {
        let mut pinged = Vec::new();
        for (&window, mapped) in &mut self.0 {
            if mapped.managed && mapped.protocols.ping && !mapped.owes_pong {
                mapped.owes_pong = true;
                connection.send_protocol(window, connection.atoms._NET_WM_PING)?;
                pinged.push(window);
            }
        }
        Ok(pinged)
    }

    pub fn owes_pong(&self, window: Xid) -> bool {
        self.0.get(&window).is_some_and(|mapped| mapped.owes_pong)
    }
}

/// Sets the states in a window's `_NET_WM_STATE` that a placement decides, and keeps the others.
fn write_states(connection: &XwmConnection, window: Xid, placement: X11Placement) -> XResult {
    let atoms = &connection.atoms;
    let ours = [
        (atoms._NET_WM_STATE_FULLSCREEN, placement.fullscreen),
        (atoms._NET_WM_STATE_MAXIMIZED_HORZ, placement.maximized),
        (atoms._NET_WM_STATE_MAXIMIZED_VERT, placement.maximized),
        (atoms._NET_WM_STATE_FOCUSED, placement.activated),
    ];
    let mut states = properties::read_states(connection, window)?;
    states.retain(|state| ours.iter().all(|(own, _)| own != state));
    states.extend(ours.iter().filter(|(_, on)| *on).map(|(state, _)| state));
    connection.set_property(window, atoms._NET_WM_STATE, AtomEnum::ATOM, &states)
}
