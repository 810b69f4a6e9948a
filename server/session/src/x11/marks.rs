//! How far Xwayland has got with its orders, with no I/O and no clock.

use std::time::Duration;

/// After this, nothing waits for Xwayland until it answers again.
const PATIENCE: Duration = Duration::from_secs(1);

/// A point in the orders. The default is always reached.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct Mark(pub u64);

#[derive(Default)]
pub struct Marks {
    asked: u64,
    answered: u64,
    deadline: Option<Duration>,
    stalled: bool,
    /// Input waits for this one.
    pub before_input: Mark,
    /// The ping that is not answered yet.
    pub ping: Option<u64>,
}

impl Marks {
    /// The one that [`Self::ask`] gives next.
    pub fn next(&self) -> Mark {
        Mark(self.asked + 1)
    }

    pub fn ask(&mut self, now: Duration) -> Mark {
        self.asked += 1;
        self.deadline.get_or_insert(now + PATIENCE);
        Mark(self.asked)
    }

    pub fn answer(&mut self, mark: u64, now: Duration) {
        (self.answered, self.stalled) = (mark, false);
        self.deadline = (mark < self.asked).then(|| now + PATIENCE);
    }

    pub fn advance(&mut self, now: Duration) {
        self.stalled |= self.deadline.take_if(|deadline| now >= *deadline).is_some();
    }

    pub fn deadline(&self) -> Option<Duration> {
        self.deadline
    }

    pub fn is_stalled(&self) -> bool {
        self.stalled
    }

    /// One that was never asked for is of an earlier Xwayland.
    pub fn has_reached(&self, Mark(mark): Mark) -> bool {
        self.stalled || mark <= self.answered || mark > self.asked
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_silent_server_is_waited_for_once() {
        let mut marks = Marks::default();
        let (first, second) = (marks.ask(Duration::ZERO), marks.ask(Duration::ZERO));
        marks.answer(first.0, PATIENCE / 2);
        marks.advance(PATIENCE);
        assert!(marks.has_reached(first) && !marks.has_reached(second));
        marks.advance(2 * PATIENCE);
        assert!(marks.has_reached(second) && marks.deadline().is_none());
        marks.answer(second.0, 3 * PATIENCE);
        let third = marks.ask(3 * PATIENCE);
        assert!(!marks.has_reached(third));
    }
}
