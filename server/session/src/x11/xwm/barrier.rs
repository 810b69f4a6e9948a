//! Tells the compositor when Xwayland, and then its programs, have caught up.

use std::time::{Duration, Instant};

use x11rb::wrapper::ConnectionExt as _;

use super::connection::{XResult, XwmConnection};
use super::copies::X11Copies;
use super::windows::MappedWindows;
use crate::x11::messages::{Xid, XwmEvent};

/// The longest that a sync waits for a program that has copied to say what.
const OFFER_TIMEOUT: Duration = Duration::from_millis(800);

#[derive(Default)]
pub struct XwmBarrier {
    /// The serial of the last sync that has not been answered.
    sync: Option<u64>,
    offer_deadline: Option<Instant>,
    /// The serial of the last ping that has not been answered.
    ping: Option<u64>,
    /// The windows whose pongs that ping waits for.
    awaited: Vec<Xid>,
}

impl XwmBarrier {
    /// Holds the replies back until a program that has just copied has listed its formats.
    pub fn await_offer(&mut self) {
        self.offer_deadline = Some(Instant::now() + OFFER_TIMEOUT);
    }

    pub fn deadline(&self) -> Option<Instant> {
        self.offer_deadline
    }

    /// Makes a round trip, after which every event from before the sync is here, and is handled before the reply.
    pub fn sync(&mut self, connection: &XwmConnection, serial: u64) -> XResult {
        self.sync = Some(serial);
        Ok(connection.x.sync()?)
    }

    pub fn ping(&mut self, connection: &XwmConnection, serial: u64, windows: &mut MappedWindows) -> XResult {
        self.awaited = windows.ping(connection)?;
        self.ping = Some(serial);
        Ok(())
    }

    /// Replies to the sync and to the ping, if nothing holds them back.
    pub fn send_replies(
        &mut self,
        connection: &XwmConnection,
        now: Instant,
        copies: &X11Copies,
        windows: &MappedWindows,
    ) {
        if self.offer_deadline.is_some_and(|deadline| now < deadline && copies.awaits_formats()) {
            return;
        }
        self.offer_deadline = None;
        if let Some(serial) = self.sync.take() {
            connection.report(XwmEvent::Synced(serial));
        }
        self.awaited.retain(|&window| windows.owes_pong(window));
        if self.awaited.is_empty()
            && let Some(serial) = self.ping.take()
        {
            connection.report(XwmEvent::Ponged(serial));
        }
    }
}
