//! The clipboard and the primary selection, between X11 and the rest of the desktop.

use std::os::fd::OwnedFd;

use smithay::wayland::selection::SelectionTarget;
use smithay::wayland::selection::data_device::{
    clear_data_device_selection, current_data_device_selection_userdata, request_data_device_client_selection,
    set_data_device_selection,
};
use smithay::wayland::selection::primary_selection::{
    clear_primary_selection, current_primary_selection_userdata, request_primary_client_selection,
    set_primary_selection,
};

use super::X11;
use super::messages::Order;
use crate::clipboard::Holder;
use crate::session::Session;

const TARGETS: [SelectionTarget; 2] = [SelectionTarget::Clipboard, SelectionTarget::Primary];

impl X11 {
    /// A Wayland program or the terminal has copied something, or taken its copy back.
    pub fn offer(&mut self, target: SelectionTarget, names: Option<Vec<String>>) {
        if let Some(server) = &self.server {
            server.orders.send(Order::Offer(target, names.clone()));
        }
        *self.names(target) = names;
    }

    /// `pipe` gets all of an X11 program's copy, or is closed with nothing.
    pub fn paste(&self, target: SelectionTarget, name: String, pipe: OwnedFd) {
        if let Some(server) = &self.server {
            server.orders.send(Order::Fetch(target, name, pipe));
        }
    }

    /// What a new Xwayland must know before its first program asks.
    pub(super) fn offers(&self) -> Vec<Order> {
        let offers = TARGETS.into_iter().zip([&self.clipboard, &self.primary]);
        offers.map(|(target, names)| Order::Offer(target, names.clone())).collect()
    }

    fn names(&mut self, target: SelectionTarget) -> &mut Option<Vec<String>> {
        match target {
            SelectionTarget::Clipboard => &mut self.clipboard,
            SelectionTarget::Primary => &mut self.primary,
        }
    }
}

impl Session {
    pub fn holder_of(&self, target: SelectionTarget) -> Option<Holder> {
        match target {
            SelectionTarget::Clipboard => current_data_device_selection_userdata(&self.input.seat).map(|own| *own),
            SelectionTarget::Primary => current_primary_selection_userdata(&self.input.seat).map(|own| *own),
        }
    }

    /// A copy of nothing takes back only what X11 had put there.
    pub(super) fn x11_copied(&mut self, target: SelectionTarget, names: Option<Vec<String>>) {
        if names.is_none() && !matches!(self.holder_of(target), Some(Holder::X11)) {
            return;
        }
        *self.x11.names(target) = None;
        let (display, seat) = (&self.wayland.display, &self.input.seat);
        match (target, names.clone()) {
            (SelectionTarget::Clipboard, Some(names)) => set_data_device_selection(display, seat, names, Holder::X11),
            (SelectionTarget::Clipboard, None) => clear_data_device_selection(display, seat),
            (SelectionTarget::Primary, Some(names)) => set_primary_selection(display, seat, names, Holder::X11),
            (SelectionTarget::Primary, None) => clear_primary_selection(display, seat),
        }
        if target == SelectionTarget::Clipboard {
            self.clipboard.copied(names);
        }
    }

    pub(super) fn forget_x11_selections(&mut self) {
        TARGETS.into_iter().for_each(|target| self.x11_copied(target, None));
    }

    /// If the copy has gone, the pipe just closes.
    pub(super) fn x11_pastes(&mut self, target: SelectionTarget, name: String, pipe: OwnedFd) {
        match (self.holder_of(target), target) {
            (Some(Holder::Terminal(offer)), _) => self.paste_from_terminal(offer, &name, pipe),
            (Some(Holder::X11), _) => {}
            (None, SelectionTarget::Clipboard) => {
                _ = request_data_device_client_selection(&self.input.seat, name, pipe)
            }
            (None, SelectionTarget::Primary) => _ = request_primary_client_selection(&self.input.seat, name, pipe),
        }
    }
}
