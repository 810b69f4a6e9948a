//! Whose copy is the latest, and who may have it.

use std::mem;

use wayray_protocol::clipboard::{Format, Offer, Request};
use wayray_protocol::wire::{FromTerminal, View, ViewKind};

use crate::TerminalEvent;
use crate::event::DriverQueues;

#[derive(Default)]
pub struct ClipboardOffers {
    /// Whether the driver has a clipboard to share.
    is_shared: bool,
    /// The terminal's own copy.
    local: Option<Offer>,
    last_serial: u64,
    desktop: Offer,
    /// The epoch of this connection's view, if it is a user's desktop.
    epoch: Option<u64>,
    /// Whether this connection has had a view, so that the next is a change.
    has_had_view: bool,
    /// Whether the terminal has ever shown a user's desktop.
    has_had_desktop: bool,
}

impl ClipboardOffers {
    pub fn new(is_shared: bool) -> Self {
        Self { is_shared, ..Self::default() }
    }

    pub fn is_shared(&self) -> bool {
        self.is_shared
    }

    pub fn local(&self) -> Option<Offer> {
        self.local
    }

    pub fn desktop(&self) -> Offer {
        self.desktop
    }

    /// Starts a new view. Only the first desktop, or a resumed one, gets what was copied before it came.
    pub fn handle_view(&mut self, view: &View, queues: &mut DriverQueues) {
        let is_desktop = view.kind() == ViewKind::Session;
        let is_resumed = !self.has_had_view && is_desktop;
        if self.has_had_desktop && !is_resumed {
            self.local = None;
        }
        self.handle_desktop_offer(Offer::default(), queues);
        self.epoch = is_desktop.then_some(view.epoch);
        self.has_had_view = true;
        self.has_had_desktop |= is_desktop;
    }

    pub fn handle_disconnected(&mut self, queues: &mut DriverQueues) {
        self.handle_desktop_offer(Offer::default(), queues);
        self.epoch = None;
        self.has_had_view = false;
    }

    /// Drops both copies without waiting for the next view, which a dead connection would hold back.
    pub fn handle_lock(&mut self, queues: &mut DriverQueues) {
        self.handle_desktop_offer(Offer::default(), queues);
        if self.epoch.take().is_some() {
            self.local = None;
        }
    }

    pub fn handle_desktop_offer(&mut self, offer: Offer, queues: &mut DriverQueues) {
        if self.epoch.is_none() || mem::replace(&mut self.desktop, offer) == offer {
            return;
        }
        if offer.exists() {
            self.local = None;
        }
        if self.is_shared {
            queues.events.push_back(TerminalEvent::DesktopOffer(offer));
        }
    }

    pub fn handle_local_copy(&mut self, names: &[String]) {
        self.last_serial += 1;
        let offer = Offer::of(self.last_serial, names);
        self.local = offer.has_any().then_some(offer);
    }

    /// Drops the terminal's copy, and returns whether there was one.
    pub fn clear_local_copy(&mut self) -> bool {
        self.local.take().is_some()
    }

    /// Returns the message that tells the gateway of the terminal's copy, if the view is a desktop.
    pub fn announcement(&self) -> Option<FromTerminal> {
        self.epoch.map(|_| FromTerminal::Clipboard(self.local.unwrap_or_default()))
    }

    /// Returns the request for the desktop's copy, if it has this format.
    pub fn request(&self, format: Format) -> Option<Request> {
        let epoch = self.epoch?;
        self.desktop.has(format).then(|| Request { epoch, serial: self.desktop.serial, format: format.into() })
    }

    /// Returns the format that the gateway asks for, if its request names the terminal's copy and the current view.
    pub fn check_request(&self, request: Request) -> Option<Format> {
        request.within(self.epoch?, self.local?)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    /// Copies, and returns whether the next view is told of it.
    fn reaches(offers: &mut ClipboardOffers, kind: ViewKind) -> bool {
        let offer = Offer { serial: 1, text: true, ..Offer::default() };
        offers.local = Some(offer);
        offers.handle_view(&View { epoch: 1, kind: kind.into(), ..View::default() }, &mut DriverQueues::default());
        offers.announcement() == Some(FromTerminal::Clipboard(offer))
    }

    #[test]
    fn an_earlier_copy_reaches_the_first_desktop_and_a_resumed_one_and_no_other() {
        let mut offers = ClipboardOffers::default();
        assert!(!reaches(&mut offers, ViewKind::Greeter));
        assert!(reaches(&mut offers, ViewKind::Session));
        offers.handle_disconnected(&mut DriverQueues::default());
        assert!(reaches(&mut offers, ViewKind::Session));
        for kind in [ViewKind::Session, ViewKind::Greeter, ViewKind::Session, ViewKind::Kiosk] {
            assert!(!reaches(&mut offers, kind));
        }
    }
}
