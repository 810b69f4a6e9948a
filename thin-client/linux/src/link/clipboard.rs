//! The terminal's end of the clipboard: whose copy is the latest, and who may have it.

use std::io::{self, Read};
use std::sync::{Arc, Weak};
use std::thread::{self, JoinHandle};

use wayray_protocol::clipboard::{Format, MAX_TRANSFERS, Offer, Refusal, Request};
use wayray_protocol::wire::{FromTerminal, View, ViewKind};

use super::transfer::Transfer;
use super::{Link, State};

/// Where the desktop's copies are offered: the host's clipboard.
pub trait Board: Send + Sync {
    /// Called with the link locked: it must not block, nor use the link. An offer of nothing withdraws the last.
    fn offer(&self, offer: Offer);
}

/// Something copied on this side. It is read on a thread of its own, at each paste.
pub trait Source: Send + Sync {
    fn open(&self, format: Format) -> io::Result<Box<dyn Read>>;
}

#[derive(Default)]
pub struct Clipboard {
    board: Option<Arc<dyn Board>>,
    link: Weak<Link>,
    local: Option<(Offer, Arc<dyn Source>)>,
    last_serial: u64,
    remote: Offer,
    /// Of this connection's view, if it is a user's desktop.
    epoch: Option<u64>,
    /// This connection has had a view, so the next is a change.
    viewed: bool,
    had_user: bool,
    answering: Vec<JoinHandle<()>>,
}

impl Clipboard {
    /// Gives what to tell the gateway. Only the first desktop, or a resumed one, gets what was copied before it came.
    pub fn enter(&mut self, view: &View) -> Option<FromTerminal> {
        let is_desktop = view.kind() == ViewKind::Session;
        let is_resumed = !self.viewed && is_desktop;
        if self.had_user && !is_resumed {
            self.local = None;
        }
        self.leave();
        (self.epoch, self.viewed) = (is_desktop.then_some(view.epoch), true);
        self.had_user |= is_desktop;
        self.news()
    }

    /// The view, or the connection, has ended.
    pub fn leave(&mut self) {
        self.offered(Offer::default());
        (self.epoch, self.viewed) = (None, false);
    }

    /// Does not wait for the next view, which a dead link would hold back.
    pub fn lock(&mut self) {
        self.offered(Offer::default());
        if self.epoch.take().is_some() {
            self.local = None;
        }
    }

    pub fn offered(&mut self, offer: Offer) {
        if self.epoch.is_some() && std::mem::replace(&mut self.remote, offer) != offer {
            self.local.take_if(|_| offer.exists());
            self.board.iter().for_each(|board| board.offer(offer));
        }
    }

    fn news(&self) -> Option<FromTerminal> {
        self.epoch.map(|_| FromTerminal::Clipboard(self.local.as_ref().map(|local| local.0).unwrap_or_default()))
    }

    fn source(&self, request: Request) -> Option<(Arc<dyn Source>, Format)> {
        let (offer, source) = self.local.as_ref()?;
        Some((source.clone(), request.within(self.epoch?, *offer)?))
    }
}

impl Link {
    /// Without this, the terminal answers no request for its clipboard.
    pub fn share_clipboard(self: &Arc<Self>, board: Option<Arc<dyn Board>>) {
        let clipboard = &mut self.state.lock().clipboard;
        (clipboard.board, clipboard.link) = (board, Arc::downgrade(self));
    }

    /// Something has been copied on this side, and can be had under these `names`.
    pub fn copied(&self, names: &[String], source: Arc<dyn Source>) {
        let mut state = self.state.lock();
        let clipboard = &mut state.clipboard;
        clipboard.last_serial += 1;
        let offer = Offer::of(clipboard.last_serial, names);
        clipboard.local = offer.has_any().then_some((offer, source));
        self.announce_copy(&mut state);
    }

    /// This side's clipboard has been emptied.
    pub fn copy_gone(&self) {
        let mut state = self.state.lock();
        if state.clipboard.local.take().is_some() {
            self.announce_copy(&mut state);
        }
    }

    /// This side's copy, unless the desktop's or a change of user has replaced it.
    pub fn own_copy(&self) -> Option<(Offer, Arc<dyn Source>)> {
        self.state.lock().clipboard.local.clone()
    }

    pub fn desktop_copy(&self) -> Offer {
        self.state.lock().clipboard.remote
    }

    /// Waits for the whole of the desktop's copy.
    pub fn paste(&self, format: Format) -> Result<Vec<u8>, Refusal> {
        let mut state = self.state.lock();
        let Clipboard { epoch: Some(epoch), remote, .. } = state.clipboard else { return Err(Refusal::Gone) };
        let request = Request { epoch, serial: remote.serial, format: format.into() };
        let streams = state.streams.as_mut().filter(|_| remote.has(format)).ok_or(Refusal::Gone)?;
        let ticket = streams.transfers.open(&mut streams.quic.connection).ok_or(Refusal::Busy)?;
        drop(state);
        Transfer::new(self, ticket).fetch(request)
    }

    /// After each batch from the network: wakes the transfers, and starts those that the gateway has asked for.
    pub(super) fn tend_transfers(&self, state: &mut State) {
        let Some(streams) = &mut state.streams else { return };
        if streams.transfers.are_running() {
            self.transferred.notify_all();
        }
        while let Some(ticket) = streams.transfers.accept(&mut streams.quic.connection) {
            let Clipboard { link, answering, .. } = &mut state.clipboard;
            answering.retain(|thread| !thread.is_finished());
            // A source that hangs keeps its thread for a while after the gateway has given up.
            let link = link.upgrade().filter(|_| answering.len() < 4 * MAX_TRANSFERS);
            let started = link.and_then(|link| {
                let answer = move || {
                    Transfer::new(&link, ticket).answer(|request| link.state.lock().clipboard.source(request));
                };
                thread::Builder::new().name("copy".into()).spawn(answer).ok()
            });
            match started {
                Some(thread) => answering.push(thread),
                None => streams.transfers.end(&mut streams.quic.connection, ticket, Err(Refusal::Busy)),
            }
        }
    }

    fn announce_copy(&self, state: &mut State) {
        state.clipboard.news().into_iter().for_each(|news| state.queue(news));
        self.flush(state);
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    struct Empty;

    impl Source for Empty {
        fn open(&self, _: Format) -> io::Result<Box<dyn Read>> {
            Ok(Box::new(io::empty()))
        }
    }

    /// Copies, and says whether the next view is told of it.
    fn reaches(clipboard: &mut Clipboard, kind: ViewKind) -> bool {
        let offer = Offer { serial: 1, text: true, ..Offer::default() };
        clipboard.local = Some((offer, Arc::new(Empty)));
        clipboard.enter(&View { epoch: 1, kind: kind.into(), ..View::default() })
            == Some(FromTerminal::Clipboard(offer))
    }

    #[test]
    fn an_earlier_copy_reaches_the_first_desktop_and_a_resumed_one_and_no_other() {
        let mut clipboard = Clipboard::default();
        assert!(!reaches(&mut clipboard, ViewKind::Greeter));
        assert!(reaches(&mut clipboard, ViewKind::Session));
        clipboard.leave();
        assert!(reaches(&mut clipboard, ViewKind::Session));
        for kind in [ViewKind::Session, ViewKind::Greeter, ViewKind::Session, ViewKind::Kiosk] {
            assert!(!reaches(&mut clipboard, kind));
        }
    }
}
