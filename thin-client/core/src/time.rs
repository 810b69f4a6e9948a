//! Time as a plain value, since `std::time::Instant` cannot be made on every platform.

use std::ops::{Add, Sub};
use std::time::Duration;

/// A point in time: how long after a start that the driver chooses. The driver's clock must never run backwards.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub struct Timestamp(pub Duration);

impl Timestamp {
    /// The start of the driver's clock.
    pub const START: Self = Self(Duration::ZERO);
}

impl Add<Duration> for Timestamp {
    type Output = Self;

    fn add(self, duration: Duration) -> Self {
        Self(self.0.saturating_add(duration))
    }
}

impl Sub for Timestamp {
    type Output = Duration;

    /// Returns the time since `earlier`, or zero if that is in fact later.
    fn sub(self, earlier: Self) -> Duration {
        self.0.saturating_sub(earlier.0)
    }
}
