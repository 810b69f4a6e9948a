//! Limits how much of the gateway's time one peer may use. It has no I/O and no clock.

use std::time::{Duration, Instant};

/// A peer may spend the units of this much time at once, before it is slowed to its rate.
const BURST: Duration = Duration::from_secs(2);
/// A message costs one unit, and one more for each so many bytes.
const BYTES_PER_UNIT: usize = 256;

/// A token bucket, which counts one peer's messages in units of work.
pub struct RateLimiter {
    /// The time in which the peer earns one unit.
    unit: Duration,
    /// The time at which the peer will have earned all that it has spent.
    paid_at: Instant,
}

impl RateLimiter {
    pub fn per_second(units: u32, now: Instant) -> Self {
        Self { unit: Duration::from_secs(1) / units, paid_at: now }
    }

    /// Charges for one message. If the peer has overspent, it returns the time before which the peer should not be read
    /// again.
    pub fn charge(&mut self, bytes: usize, extra_units: u32, now: Instant) -> Option<Instant> {
        let units = u32::try_from(1 + bytes / BYTES_PER_UNIT).unwrap_or(u32::MAX).saturating_add(extra_units);
        self.paid_at = self.paid_at.max(now) + self.unit * units;
        (self.paid_at > now + BURST).then(|| self.paid_at - BURST)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_burst_passes_and_a_flood_is_held_to_the_rate() {
        let start = Instant::now();
        let mut limiter = RateLimiter::per_second(100, start);
        let mut now = start;
        for _ in 0..200 {
            assert_eq!(limiter.charge(10, 0, now), None);
        }
        for _ in 0..300 {
            now = limiter.charge(10, 0, now).unwrap();
        }
        assert_eq!(now - start, Duration::from_secs(3));
        assert_eq!(limiter.charge(256 * 49, 50, now), Some(now + Duration::from_secs(1)));
        assert_eq!(limiter.charge(10, 0, now + Duration::from_secs(60)), None);
    }
}
