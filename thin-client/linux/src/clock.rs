//! Converts between this machine's monotonic clock and the core's timestamps.

use std::sync::LazyLock;
use std::time::Instant;

use wayray_client_core::Timestamp;

static START: LazyLock<Instant> = LazyLock::new(Instant::now);

pub fn now() -> Timestamp {
    to_timestamp(Instant::now())
}

pub fn to_timestamp(instant: Instant) -> Timestamp {
    Timestamp(instant.saturating_duration_since(*START))
}

pub fn to_instant(timestamp: Timestamp) -> Instant {
    *START + timestamp.0
}
