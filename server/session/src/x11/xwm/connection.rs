//! The X window manager's connection to Xwayland and its channel to the compositor, which all its parts share.

use smithay::reexports::calloop::channel::SyncSender;
use smithay::wayland::selection::SelectionTarget;
use x11rb::connection::Connection;
use x11rb::errors::ReplyOrIdError;
use x11rb::protocol::composite::{ConnectionExt as _, Redirect};
use x11rb::protocol::xproto::{
    Atom, AtomEnum, ChangeWindowAttributesAux, ClientMessageEvent, ConnectionExt as _, CreateWindowAux, EventMask,
    PropMode, WindowClass,
};
use x11rb::rust_connection::RustConnection;
use x11rb::wrapper::ConnectionExt as _;
use x11rb::{CURRENT_TIME, NONE};

use super::atoms::Atoms;
use crate::x11::messages::{Xid, XwmEvent};

/// The arrow in X11's cursor font. Its mask is the next glyph.
const ARROW: u16 = 68;

pub type XResult<T = ()> = Result<T, ReplyOrIdError>;

pub struct XwmConnection {
    pub x: RustConnection,
    pub atoms: Atoms,
    pub root: Xid,
    /// The window that owns our selections.
    pub own_window: Xid,
    events: SyncSender<XwmEvent>,
}

impl XwmConnection {
    pub fn new(x: RustConnection, events: SyncSender<XwmEvent>) -> XResult<Self> {
        let atoms = Atoms::new(&x)?.reply()?;
        let root = x.setup().roots.first().map_or(NONE, |screen| screen.root);
        let mut connection = Self { x, atoms, root, own_window: NONE, events };
        connection.own_window = connection.create_hidden_window()?;
        Ok(connection)
    }

    /// Redirects the root's children, gives the root a cursor, and announces a compositing manager that speaks EWMH.
    pub fn take_over_root(&self) -> XResult {
        let Self { x, atoms, .. } = self;
        let font = x.generate_id()?;
        let arrow = x.generate_id()?;
        x.open_font(font, b"cursor")?;
        x.create_glyph_cursor(arrow, font, font, ARROW, ARROW + 1, 0, 0, 0, u16::MAX, u16::MAX, u16::MAX)?;
        x.change_window_attributes(self.root, &ChangeWindowAttributesAux::new().cursor(arrow))?;
        let events = EventMask::SUBSTRUCTURE_REDIRECT | EventMask::SUBSTRUCTURE_NOTIFY;
        x.change_window_attributes(self.root, &ChangeWindowAttributesAux::new().event_mask(events))?.check()?;
        x.composite_redirect_subwindows(self.root, Redirect::MANUAL)?;
        self.set_property(self.root, atoms._NET_SUPPORTED, AtomEnum::ATOM, &atoms.supported())?;
        for window in [self.root, self.own_window] {
            self.set_property(window, atoms._NET_SUPPORTING_WM_CHECK, AtomEnum::WINDOW, &[self.own_window])?;
        }
        x.change_property8(PropMode::REPLACE, self.own_window, atoms._NET_WM_NAME, atoms.UTF8_STRING, b"WayRay")?;
        x.set_selection_owner(self.own_window, atoms._NET_WM_CM_S0, CURRENT_TIME)?;
        Ok(())
    }

    /// Sends an event to the compositor.
    pub fn report(&self, event: XwmEvent) {
        // It fails only as the session ends.
        let _ = self.events.send(event);
    }

    /// Creates a window that is never shown, and whose property changes we get.
    pub fn create_hidden_window(&self) -> XResult<Xid> {
        let window = self.x.generate_id()?;
        let events = CreateWindowAux::new().event_mask(EventMask::PROPERTY_CHANGE);
        self.x.create_window(0, window, self.root, 0, 0, 1, 1, 0, WindowClass::INPUT_ONLY, 0, &events)?;
        Ok(window)
    }

    /// Asks for a window's property changes. The root is left alone, since its event mask makes us the window manager.
    pub fn watch_properties(&self, window: Xid) -> XResult {
        if window != self.root {
            let events = ChangeWindowAttributesAux::new().event_mask(EventMask::PROPERTY_CHANGE);
            self.x.change_window_attributes(window, &events)?;
        }
        Ok(())
    }

    pub fn set_property(&self, window: Xid, property: Atom, kind: impl Into<Atom>, words: &[u32]) -> XResult {
        self.x.change_property32(PropMode::REPLACE, window, property, kind, words)?;
        Ok(())
    }

    /// Sends a window the client message for one of its `WM_PROTOCOLS`.
    pub fn send_protocol(&self, window: Xid, protocol: Atom) -> XResult {
        let message =
            ClientMessageEvent::new(32, window, self.atoms.WM_PROTOCOLS, [protocol, CURRENT_TIME, window, 0, 0]);
        self.x.send_event(false, window, EventMask::NO_EVENT, message)?;
        Ok(())
    }

    pub fn selection_atom(&self, target: SelectionTarget) -> Atom {
        match target {
            SelectionTarget::Clipboard => self.atoms.CLIPBOARD,
            SelectionTarget::Primary => AtomEnum::PRIMARY.into(),
        }
    }

    /// Returns the selection that an atom names, of the two that we watch.
    pub fn selection_target(&self, atom: Atom) -> SelectionTarget {
        if atom == self.atoms.CLIPBOARD { SelectionTarget::Clipboard } else { SelectionTarget::Primary }
    }
}
