//! How much of the gateway's time one peer may use. No I/O and no clock.

use std::time::{Duration, Instant};

/// A peer may spend this much at once, before it is slowed to its rate.
const BURST: Duration = Duration::from_secs(2);
/// A message costs one unit, and one more for each so many bytes.
const BYTES_PER_UNIT: usize = 256;

pub struct Allowance {
    unit: Duration,
    /// When all that it has spent will have been earned.
    paid_at: Instant,
}

impl Allowance {
    pub fn per_second(units: u32, now: Instant) -> Self {
        Self { unit: Duration::from_secs(1) / units, paid_at: now }
    }

    /// Gives the time before which the peer should not be read again, if it has overspent.
    pub fn spend(&mut self, bytes: usize, extra_units: u32, now: Instant) -> Option<Instant> {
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
        let (mut allowance, mut now) = (Allowance::per_second(100, start), start);
        assert!((0..200).all(|_| allowance.spend(10, 0, now).is_none()));
        for _ in 0..300 {
            now = allowance.spend(10, 0, now).unwrap();
        }
        assert_eq!(now - start, Duration::from_secs(3));
        assert_eq!(allowance.spend(256 * 49, 50, now), Some(now + Duration::from_secs(1)));
        assert_eq!(allowance.spend(10, 0, now + Duration::from_secs(60)), None);
    }
}
