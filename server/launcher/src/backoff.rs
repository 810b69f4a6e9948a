//! Decides how long to wait before starting a program again.

use std::time::Duration;

const FIRST_DELAY: Duration = Duration::from_millis(50);
const LONGEST_DELAY: Duration = Duration::from_secs(5);
/// The lifetime from which a program does not count as failing over and over.
const STABLE_LIFETIME: Duration = Duration::from_secs(10);

/// A delay that doubles with each early exit.
#[derive(Default)]
pub struct Backoff {
    last: Duration,
}

impl Backoff {
    /// Returns how long to wait after a program that lived for `lifetime`.
    pub fn next_delay(&mut self, lifetime: Duration) -> Duration {
        self.last =
            if lifetime >= STABLE_LIFETIME { FIRST_DELAY } else { (self.last * 2).clamp(FIRST_DELAY, LONGEST_DELAY) };
        self.last
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn restarts_slow_down_until_a_program_holds() {
        let mut backoff = Backoff::default();
        let delays: Vec<_> = (0..9).map(|_| backoff.next_delay(Duration::ZERO).as_millis()).collect();
        assert_eq!(delays, [50, 100, 200, 400, 800, 1600, 3200, 5000, 5000]);
        assert_eq!(backoff.next_delay(STABLE_LIFETIME), FIRST_DELAY);
    }
}
