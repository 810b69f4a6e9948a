//! The clipboard and the primary selection, between Wayland programs, X11 programs and the terminal.

mod pastes;

use std::os::fd::OwnedFd;

use smithay::input::Seat;
use smithay::reexports::wayland_server::{Client, DisplayHandle};
use smithay::wayland::selection::SelectionTarget;
use smithay::wayland::selection::data_device::{
    clear_data_device_selection, current_data_device_selection_userdata, request_data_device_client_selection,
    set_data_device_focus, set_data_device_selection,
};
use smithay::wayland::selection::primary_selection::{
    clear_primary_selection, current_primary_selection_userdata, request_primary_client_selection, set_primary_focus,
    set_primary_selection,
};
use wayray_protocol::clipboard::{Format, Offer, OfferedFormat};
use wayray_protocol::tab::FromSession;

use self::pastes::TerminalPastes;
use crate::link::TabConnection;
use crate::session::Session;
use crate::x11::Xwayland;

/// The owner of a selection that is no Wayland client's.
#[derive(Clone, Copy)]
pub enum SelectionOwner {
    Terminal(Offer),
    X11,
}

/// The broker of the seat's two selections. Only the clipboard is shared with the terminal.
pub struct Selections {
    display: DisplayHandle,
    seat: Seat<Session>,
    /// The copy that a program of this session has made, as the terminal is offered it.
    offer: Offer,
    /// The MIME types of that copy.
    mime_types: Vec<String>,
    last_serial: u64,
    /// The offer that the gateway was last sent.
    sent_offer: Offer,
    pastes: TerminalPastes,
}

impl Selections {
    pub fn new(display: DisplayHandle, seat: Seat<Session>) -> Self {
        Self {
            display,
            seat,
            offer: Offer::default(),
            mime_types: Vec::new(),
            last_serial: 0,
            sent_offer: Offer::default(),
            pastes: TerminalPastes::default(),
        }
    }

    /// Offers both selections to the client that has the keyboard.
    pub fn set_focus(&self, client: Option<Client>) {
        set_data_device_focus(&self.display, &self.seat, client.clone());
        set_primary_focus(&self.display, &self.seat, client);
    }

    /// Passes on what a Wayland program has copied, or with `None` that it has taken its copy back.
    pub fn handle_wayland_copy(
        &mut self,
        target: SelectionTarget,
        mime_types: Option<Vec<String>>,
        xwayland: &mut Xwayland,
    ) {
        xwayland.offer(target, mime_types.clone());
        if target == SelectionTarget::Clipboard {
            self.offer_to_terminal(mime_types);
        }
    }

    /// Passes on what an X11 program has copied. With `None` it takes back only what X11 had put there.
    pub fn handle_x11_copy(
        &mut self,
        target: SelectionTarget,
        mime_types: Option<Vec<String>>,
        xwayland: &mut Xwayland,
    ) {
        if mime_types.is_none() && !matches!(self.owner_of(target), Some(SelectionOwner::X11)) {
            return;
        }
        xwayland.forget_offer(target);
        let Self { display, seat, .. } = self;
        match (target, mime_types.clone()) {
            (SelectionTarget::Clipboard, Some(types)) => {
                set_data_device_selection(display, seat, types, SelectionOwner::X11)
            }
            (SelectionTarget::Clipboard, None) => clear_data_device_selection(display, seat),
            (SelectionTarget::Primary, Some(types)) => set_primary_selection(display, seat, types, SelectionOwner::X11),
            (SelectionTarget::Primary, None) => clear_primary_selection(display, seat),
        }
        if target == SelectionTarget::Clipboard {
            self.offer_to_terminal(mime_types);
        }
    }

    /// Passes on what the terminal has copied. An offer of nothing takes back only what the terminal had put there.
    pub fn handle_terminal_copy(&mut self, offer: Offer, xwayland: &mut Xwayland) {
        if offer.has_any() {
            let mime_types: Vec<_> = offer.names().map(String::from).collect();
            set_data_device_selection(&self.display, &self.seat, mime_types.clone(), SelectionOwner::Terminal(offer));
            xwayland.offer(SelectionTarget::Clipboard, Some(mime_types));
            self.offer_to_terminal(None);
        } else if matches!(self.owner_of(SelectionTarget::Clipboard), Some(SelectionOwner::Terminal(_))) {
            clear_data_device_selection(&self.display, &self.seat);
            xwayland.offer(SelectionTarget::Clipboard, None);
        }
    }

    /// Has the program that copied write to the gateway's pipe. If the copy has gone, the pipe just closes.
    pub fn paste_to_terminal(
        &self,
        OfferedFormat { serial, format }: OfferedFormat,
        pipe: OwnedFd,
        xwayland: &Xwayland,
    ) {
        let Some(mime_type) = format.among(&self.mime_types).filter(|_| serial == self.offer.serial) else { return };
        if matches!(self.owner_of(SelectionTarget::Clipboard), Some(SelectionOwner::X11)) {
            xwayland.paste(SelectionTarget::Clipboard, mime_type.clone(), pipe);
        } else if let Err(error) = request_data_device_client_selection(&self.seat, mime_type.clone(), pipe) {
            tracing::debug!("the terminal pastes nothing: {error}");
        }
    }

    /// Has the selection's owner write to the pipe of an X11 program. If the copy has gone, the pipe just closes.
    pub fn paste_to_x11(
        &mut self,
        target: SelectionTarget,
        mime_type: String,
        pipe: OwnedFd,
        link: Option<&mut TabConnection>,
    ) {
        match (self.owner_of(target), target) {
            (Some(SelectionOwner::Terminal(offer)), _) => self.paste_from_terminal(offer, &mime_type, pipe, link),
            (Some(SelectionOwner::X11), _) => {}
            (None, SelectionTarget::Clipboard) => _ = request_data_device_client_selection(&self.seat, mime_type, pipe),
            (None, SelectionTarget::Primary) => _ = request_primary_client_selection(&self.seat, mime_type, pipe),
        }
    }

    /// Asks the gateway for the terminal's copy. `pipe` gets all of it, or is closed with nothing.
    pub fn paste_from_terminal(
        &mut self,
        offer: Offer,
        mime_type: &str,
        pipe: OwnedFd,
        link: Option<&mut TabConnection>,
    ) {
        if let Some(link) = link
            && let Some(format) = Format::named(mime_type)
            && let Some(paste) = self.pastes.begin(OfferedFormat { serial: offer.serial, format }, pipe)
        {
            link.send(FromSession::ClipboardPaste(paste));
        }
    }

    /// Takes the gateway's answer to [`Self::paste_from_terminal`]: the pipe from which to read, or a refusal.
    pub fn handle_terminal_data(&mut self, id: u64, source: Option<OwnedFd>) {
        self.pastes.start(id, source);
    }

    /// Tells the gateway what this session's programs have copied, if that has changed.
    pub fn send_offer(&mut self, link: &mut TabConnection) {
        if self.sent_offer != self.offer {
            self.sent_offer = self.offer;
            link.send(FromSession::ClipboardOffer(self.offer));
        }
    }

    /// Takes back the terminal's copy, since the gateway has gone. The next one is sent our offer anew.
    pub fn handle_link_lost(&mut self, xwayland: &mut Xwayland) {
        self.handle_terminal_copy(Offer::default(), xwayland);
        self.pastes.abandon();
        self.sent_offer = Offer::default();
    }

    /// Takes back whatever X11 programs had copied, since Xwayland has ended.
    pub fn handle_xwayland_ended(&mut self, xwayland: &mut Xwayland) {
        self.handle_x11_copy(SelectionTarget::Clipboard, None, xwayland);
        self.handle_x11_copy(SelectionTarget::Primary, None, xwayland);
    }

    fn offer_to_terminal(&mut self, mime_types: Option<Vec<String>>) {
        self.last_serial += 1;
        self.offer = mime_types.as_ref().map(|types| Offer::of(self.last_serial, types)).unwrap_or_default();
        self.mime_types = mime_types.unwrap_or_default();
    }

    fn owner_of(&self, target: SelectionTarget) -> Option<SelectionOwner> {
        match target {
            SelectionTarget::Clipboard => current_data_device_selection_userdata(&self.seat).map(|owner| *owner),
            SelectionTarget::Primary => current_primary_selection_userdata(&self.seat).map(|owner| *owner),
        }
    }
}
