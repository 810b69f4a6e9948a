//! The clipboard and the primary selection between applications, and the clipboard's way to the terminal.

mod pastes;

use std::os::fd::OwnedFd;

use smithay::input::Seat;
use smithay::reexports::wayland_server::{Client, DisplayHandle};
use smithay::wayland::selection::data_device::{
    clear_data_device_selection, current_data_device_selection_userdata, request_data_device_client_selection,
    set_data_device_focus, set_data_device_selection,
};
use smithay::wayland::selection::ext_data_control;
use smithay::wayland::selection::primary_selection::{
    PrimarySelectionHandler, PrimarySelectionState, set_primary_focus,
};
use smithay::wayland::selection::wlr_data_control::{DataControlHandler, DataControlState};
use smithay::wayland::selection::{SelectionHandler, SelectionSource, SelectionTarget};
use wayray_protocol::clipboard::{Format, Offer, Wanted};
use wayray_protocol::tab::FromSession;

use self::pastes::Pastes;
use crate::session::Session;
use crate::wayland::is_trusted;

/// Who has a selection that is no Wayland client's.
#[derive(Clone, Copy)]
pub enum Holder {
    Terminal(Offer),
    X11,
}

pub struct Clipboard {
    primary: PrimarySelectionState,
    control: DataControlState,
    ext_control: ext_data_control::DataControlState,
    /// What a program of this session has copied, and under which names.
    offer: Offer,
    names: Vec<String>,
    last_serial: u64,
    /// As the gateway last heard.
    told: Offer,
    pastes: Pastes,
}

impl Clipboard {
    pub fn new(display: &DisplayHandle, mode: crate::mode::Mode) -> Self {
        let primary = PrimarySelectionState::new::<Session>(display);
        let may_watch = move |client: &Client| mode.allows_clipboard_managers() && is_trusted(client);
        let control = DataControlState::new::<Session, _>(display, Some(&primary), may_watch);
        let ext_control = ext_data_control::DataControlState::new::<Session, _>(display, Some(&primary), may_watch);
        let (offer, names, told, pastes) = Default::default();
        Self { primary, control, ext_control, offer, names, last_serial: 0, told, pastes }
    }

    /// Notes what a program of this session has copied, for the terminal.
    pub fn copied(&mut self, names: Option<Vec<String>>) {
        self.last_serial += 1;
        self.offer = names.as_ref().map(|names| Offer::of(self.last_serial, names)).unwrap_or_default();
        self.names = names.unwrap_or_default();
    }

    pub fn news(&mut self) -> Option<Offer> {
        (std::mem::replace(&mut self.told, self.offer) != self.offer).then_some(self.offer)
    }
}

impl Session {
    pub fn focus_selections(&self, seat: &Seat<Self>, client: Option<Client>) {
        set_data_device_focus(&self.wayland.display, seat, client.clone());
        set_primary_focus(&self.wayland.display, seat, client);
    }

    /// An offer of nothing takes back only what the terminal had put there.
    pub fn terminal_copied(&mut self, offer: Offer) {
        let (display, seat) = (&self.wayland.display, &self.input.seat);
        let holder = current_data_device_selection_userdata(seat).map(|holder| *holder);
        if offer.has_any() {
            let names: Vec<_> = offer.names().map(String::from).collect();
            set_data_device_selection(display, seat, names.clone(), Holder::Terminal(offer));
            self.x11.offer(SelectionTarget::Clipboard, Some(names));
            self.clipboard.copied(None);
        } else if matches!(holder, Some(Holder::Terminal(_))) {
            clear_data_device_selection(display, seat);
            self.x11.offer(SelectionTarget::Clipboard, None);
        }
    }

    /// Has the program that copied write to the gateway's pipe. If the copy has gone, the pipe just closes.
    pub fn terminal_pastes(&mut self, Wanted { serial, format }: Wanted, pipe: OwnedFd) {
        let Some(name) = format.among(&self.clipboard.names).filter(|_| serial == self.clipboard.offer.serial) else {
            return;
        };
        if matches!(self.holder_of(SelectionTarget::Clipboard), Some(Holder::X11)) {
            self.x11.paste(SelectionTarget::Clipboard, name.clone(), pipe);
        } else if let Err(error) = request_data_device_client_selection(&self.input.seat, name.clone(), pipe) {
            tracing::debug!("the terminal pastes nothing: {error}");
        }
    }

    /// `target` gets all of it, or is closed with nothing.
    pub fn paste_from_terminal(&mut self, offer: Offer, name: &str, target: OwnedFd) {
        if let (Some(link), Some(format)) = (&mut self.link, Format::named(name))
            && let Some(paste) = self.clipboard.pastes.begin(Wanted { serial: offer.serial, format }, target)
        {
            link.send(FromSession::ClipboardPaste(paste));
        }
    }

    pub fn paste_answered(&mut self, id: u64, pipe: Option<OwnedFd>) {
        self.clipboard.pastes.answered(id, pipe);
    }

    /// For the loss of the gateway. The next one has heard nothing.
    pub fn part_clipboard(&mut self) {
        self.terminal_copied(Offer::default());
        self.clipboard.pastes.abandon();
        self.clipboard.told = Offer::default();
    }
}

impl SelectionHandler for Session {
    type SelectionUserData = Holder;

    fn new_selection(&mut self, target: SelectionTarget, source: Option<SelectionSource>, _: Seat<Self>) {
        self.x11.offer(target, source.as_ref().map(SelectionSource::mime_types));
        if target == SelectionTarget::Clipboard {
            self.clipboard.copied(source.map(|source| source.mime_types()));
        }
    }

    fn send_selection(&mut self, target: SelectionTarget, name: String, pipe: OwnedFd, _: Seat<Self>, holder: &Holder) {
        match *holder {
            Holder::Terminal(offer) => self.paste_from_terminal(offer, &name, pipe),
            Holder::X11 => self.x11.paste(target, name, pipe),
        }
    }
}

impl PrimarySelectionHandler for Session {
    fn primary_selection_state(&self) -> &PrimarySelectionState {
        &self.clipboard.primary
    }
}

impl DataControlHandler for Session {
    fn data_control_state(&self) -> &DataControlState {
        &self.clipboard.control
    }
}

impl ext_data_control::DataControlHandler for Session {
    fn data_control_state(&self) -> &ext_data_control::DataControlState {
        &self.clipboard.ext_control
    }
}

smithay::delegate_data_control!(Session);
smithay::delegate_ext_data_control!(Session);
smithay::delegate_primary_selection!(Session);
