//! How far Xwayland has got with our requests, with no I/O and no clock.

use std::time::Duration;

/// The time after which nothing waits for Xwayland, until it answers again.
const SYNC_TIMEOUT: Duration = Duration::from_secs(1);

/// A point in the sequence of requests. The default is always reached.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct X11SyncPoint(pub(super) u64);

#[derive(Default)]
pub struct XwaylandProgress {
    requested: u64,
    answered: u64,
    deadline: Option<Duration>,
    stalled: bool,
}

impl XwaylandProgress {
    /// Returns the point that [`Self::request`] gives next.
    pub fn next(&self) -> X11SyncPoint {
        X11SyncPoint(self.requested + 1)
    }

    /// Notes that a sync has been sent, and returns its point.
    pub fn request(&mut self, now: Duration) -> X11SyncPoint {
        self.requested += 1;
        self.deadline.get_or_insert(now + SYNC_TIMEOUT);
        X11SyncPoint(self.requested)
    }

    pub fn handle_reply(&mut self, serial: u64, now: Duration) {
        self.answered = serial;
        self.stalled = false;
        self.deadline = (serial < self.requested).then(|| now + SYNC_TIMEOUT);
    }

    /// Takes Xwayland for stalled, if a reply is overdue.
    pub fn advance(&mut self, now: Duration) {
        if self.deadline.is_some_and(|deadline| now >= deadline) {
            self.deadline = None;
            self.stalled = true;
        }
    }

    pub fn deadline(&self) -> Option<Duration> {
        self.deadline
    }

    pub fn is_stalled(&self) -> bool {
        self.stalled
    }

    /// Returns whether a point need not be waited for. One that was never requested is of an earlier Xwayland.
    pub fn has_reached(&self, X11SyncPoint(serial): X11SyncPoint) -> bool {
        self.stalled || serial <= self.answered || serial > self.requested
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_silent_server_is_waited_for_once() {
        let mut progress = XwaylandProgress::default();
        let first = progress.request(Duration::ZERO);
        let second = progress.request(Duration::ZERO);
        progress.handle_reply(first.0, SYNC_TIMEOUT / 2);
        progress.advance(SYNC_TIMEOUT);
        assert!(progress.has_reached(first) && !progress.has_reached(second));
        progress.advance(2 * SYNC_TIMEOUT);
        assert!(progress.has_reached(second) && progress.deadline().is_none());
        progress.handle_reply(second.0, 3 * SYNC_TIMEOUT);
        let third = progress.request(3 * SYNC_TIMEOUT);
        assert!(!progress.has_reached(third));
    }
}
