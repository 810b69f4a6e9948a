//! How long to wait before starting a program again.

use std::time::Duration;

const FIRST_DELAY: Duration = Duration::from_millis(50);
const LONGEST_DELAY: Duration = Duration::from_secs(5);
/// A program that lived this long was not failing over and over.
const STEADY: Duration = Duration::from_secs(10);

#[derive(Default)]
pub struct Backoff {
    last: Duration,
}

impl Backoff {
    /// How long to wait after a program that lived for `lifetime`.
    pub fn after(&mut self, lifetime: Duration) -> Duration {
        self.last = if lifetime >= STEADY { FIRST_DELAY } else { (self.last * 2).clamp(FIRST_DELAY, LONGEST_DELAY) };
        self.last
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn restarts_slow_down_until_a_program_holds() {
        let mut backoff = Backoff::default();
        let delays = [(); 9].map(|()| backoff.after(Duration::ZERO).as_millis());
        assert_eq!(delays, [50, 100, 200, 400, 800, 1600, 3200, 5000, 5000]);
        assert_eq!(backoff.after(STEADY), FIRST_DELAY);
    }
}
