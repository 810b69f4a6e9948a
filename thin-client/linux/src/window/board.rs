//! Carries the desktop's copies from the link's threads to the event loop, which has the host's clipboard.

use parking_lot::Mutex;
use wayray_protocol::clipboard::Offer;
use winit::event_loop::EventLoopProxy;

use super::Wake;
use crate::link::Board;

pub struct Mailbox {
    /// Only the newest waits.
    offer: Mutex<Option<Offer>>,
    proxy: EventLoopProxy<Wake>,
}

impl Mailbox {
    pub fn new(proxy: EventLoopProxy<Wake>) -> Self {
        Self { offer: Mutex::new(None), proxy }
    }

    pub fn take(&self) -> Option<Offer> {
        self.offer.lock().take()
    }
}

impl Board for Mailbox {
    fn offer(&self, offer: Offer) {
        if self.offer.lock().replace(offer).is_none() {
            // With the event loop gone, the program is ending.
            let _ = self.proxy.send_event(Wake::Copied);
        }
    }
}
