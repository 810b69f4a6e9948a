//! Telling the compositor when Xwayland, and then its programs, have caught up.

use std::time::{Duration, Instant};

use x11rb::wrapper::ConnectionExt as _;

use super::{Manager, Outcome};
use crate::x11::messages::{Report, Xid};

/// How long a mark waits for a program that has copied to say what.
const OFFER_PATIENCE: Duration = Duration::from_millis(800);

#[derive(Default)]
pub struct Barrier {
    mark: Option<u64>,
    offer_deadline: Option<Instant>,
    ping: Option<u64>,
    /// One that still owes an earlier answer is stuck, and is not waited for again.
    awaited: Vec<Xid>,
}

impl Barrier {
    pub fn await_offer(&mut self) {
        self.offer_deadline = Some(Instant::now() + OFFER_PATIENCE);
    }

    pub fn deadline(&self) -> Option<Instant> {
        self.offer_deadline
    }
}

impl Manager {
    /// After a round trip, every event from before the mark is here, and is handled before the answer.
    pub(super) fn mark(&mut self, mark: u64) -> Outcome {
        self.barrier.mark = Some(mark);
        Ok(self.x.sync()?)
    }

    pub(super) fn ping(&mut self, serial: u64) -> Outcome {
        let mut awaited = Vec::new();
        for (&xid, window) in &mut self.windows {
            if window.managed && window.manners.pings && !std::mem::replace(&mut window.owes_pong, true) {
                awaited.push(xid);
            }
        }
        awaited.iter().try_for_each(|&window| self.send_protocol(window, self.atoms._NET_WM_PING))?;
        (self.barrier.ping, self.barrier.awaited) = (Some(serial), awaited);
        Ok(())
    }

    pub(super) fn answer_barrier(&mut self, now: Instant) {
        self.barrier.offer_deadline.take_if(|deadline| now >= *deadline || !self.copies.awaits_offer());
        if self.barrier.offer_deadline.is_some() {
            return;
        }
        self.barrier.mark.take().into_iter().for_each(|mark| self.report(Report::Marked(mark)));
        self.barrier.awaited.retain(|xid| self.windows.get(xid).is_some_and(|window| window.owes_pong));
        if let Some(serial) = self.barrier.ping.take_if(|_| self.barrier.awaited.is_empty()) {
            self.report(Report::Ponged(serial));
        }
    }
}
