//! When to composite, and when to send frame callbacks, with no I/O and no clock.

use std::time::Duration;

/// A rhythm of at most one beat in each interval, on a grid that lateness does not shift.
#[derive(Debug)]
pub struct Cadence {
    interval: Duration,
    next: Duration,
}

impl Cadence {
    pub fn new(interval: Duration) -> Self {
        Self { interval, next: Duration::ZERO }
    }

    /// Returns the earliest time for the next beat.
    pub fn next(&self) -> Duration {
        self.next
    }

    /// Takes a beat if one is due, and returns whether one was.
    pub fn beat(&mut self, now: Duration) -> bool {
        let Some(lateness) = now.checked_sub(self.next) else { return false };
        // After a quiet spell the grid starts afresh, or the missed beats would come in a burst.
        self.next = if lateness < self.interval { self.next } else { now } + self.interval;
        true
    }
}

#[derive(Debug, PartialEq, Eq)]
pub enum PacerAction<Callback> {
    /// Composite, then call [`FramePacer::composited`].
    Composite,
    /// Send these frame callbacks.
    Send(Vec<Callback>),
}

/// The pacing of one output. Credit is a buffer that the compositor may draw in.
pub struct FramePacer<Callback> {
    cadence: Cadence,
    dirty: bool,
    /// The callbacks of the commits that have been composited.
    callbacks: Vec<Callback>,
}

impl<Callback> FramePacer<Callback> {
    pub fn new(interval: Duration) -> Self {
        Self { cadence: Cadence::new(interval), dirty: true, callbacks: Vec::new() }
    }

    pub fn set_interval(&mut self, interval: Duration) {
        self.cadence = Cadence::new(interval);
    }

    /// Notes that something has been committed or moved.
    pub fn mark_dirty(&mut self) {
        self.dirty = true;
    }

    pub fn is_dirty(&self) -> bool {
        self.dirty
    }

    pub fn poll(&mut self, now: Duration, credit: bool) -> Option<PacerAction<Callback>> {
        if !credit {
            return None;
        }
        // Callbacks come first: a client that commits without waiting for any would else use up every credit.
        if !self.callbacks.is_empty() && self.cadence.beat(now) {
            return Some(PacerAction::Send(self.take_callbacks()));
        }
        std::mem::take(&mut self.dirty).then_some(PacerAction::Composite)
    }

    /// Takes the callbacks of all that was composited, whether or not any pixel changed.
    pub fn composited(&mut self, callbacks: impl IntoIterator<Item = Callback>) {
        self.callbacks.extend(callbacks);
    }

    pub fn take_callbacks(&mut self) -> Vec<Callback> {
        std::mem::take(&mut self.callbacks)
    }

    pub fn deadline(&self, credit: bool) -> Option<Duration> {
        (credit && !self.callbacks.is_empty()).then_some(self.cadence.next)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    const FRAME: Duration = Duration::from_nanos(16_666_667);

    fn ms(count: u64) -> Duration {
        Duration::from_millis(count)
    }

    /// Counts the callbacks in ten seconds for a client that draws on each, with timers and credit this late.
    fn frames(interval: Duration, timer_lateness: Duration, credit_delay: Duration) -> u32 {
        let mut pacer = FramePacer::new(interval);
        let mut now = ms(1000);
        let mut count = 0;
        while now < ms(11_000) {
            pacer.mark_dirty();
            assert_eq!(pacer.poll(now, true), Some(PacerAction::Composite));
            pacer.composited([()]);
            assert_eq!((pacer.poll(now, false), pacer.deadline(false)), (None, None));
            now += credit_delay;
            if pacer.poll(now, true).is_none() {
                now = pacer.deadline(true).unwrap() + timer_lateness;
                assert_eq!(pacer.poll(now, true), Some(PacerAction::Send(vec![()])));
            }
            count += 1;
            now += ms(1);
        }
        count
    }

    #[test]
    fn late_timers_do_not_lower_the_rate() {
        for lateness in [0, 1, 9] {
            assert!((600..=601).contains(&frames(FRAME, ms(lateness), ms(2))));
        }
    }

    #[test]
    fn slow_credit_sets_the_rate() {
        assert_eq!(frames(FRAME, ms(0), ms(49)), 200);
    }

    #[test]
    fn unthrottled_only_credit_limits_the_rate() {
        assert_eq!(frames(Duration::ZERO, ms(0), ms(1)), 5000);
    }

    #[test]
    fn after_a_quiet_spell_one_beat_comes_at_once_and_no_burst_follows() {
        let mut cadence = Cadence::new(FRAME);
        assert!(cadence.beat(ms(100)) && cadence.beat(ms(5003)));
        assert!(!cadence.beat(ms(5019)));
        assert!(cadence.beat(ms(5020)));
    }

    #[test]
    fn a_commit_never_waits_for_the_cadence_and_an_idle_monitor_sets_no_timer() {
        let mut pacer = FramePacer::new(FRAME);
        assert_eq!(pacer.poll(ms(100), true), Some(PacerAction::Composite));
        pacer.composited([1]);
        assert_eq!(pacer.poll(ms(100), true), Some(PacerAction::Send(vec![1])));
        pacer.mark_dirty();
        assert_eq!(pacer.poll(ms(101), true), Some(PacerAction::Composite));
        assert_eq!((pacer.poll(ms(101), true), pacer.deadline(true)), (None, None));
    }

    #[test]
    fn a_client_that_floods_commits_does_not_starve_the_callbacks_of_others() {
        let mut pacer = FramePacer::new(FRAME);
        pacer.composited([1]);
        pacer.mark_dirty();
        assert_eq!(pacer.poll(ms(100), true), Some(PacerAction::Send(vec![1])));
        assert_eq!(pacer.poll(ms(100), true), Some(PacerAction::Composite));
    }
}
