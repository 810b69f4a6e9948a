//! The session's two ways to tell the time.

use std::time::{Duration, Instant};

use smithay::utils::{Clock, Monotonic};

/// The time since the session started, in which every part counts its deadlines.
#[derive(Clone, Copy)]
pub struct SessionClock {
    started: Instant,
}

impl SessionClock {
    pub fn start() -> Self {
        Self { started: Instant::now() }
    }

    pub fn now(self) -> Duration {
        self.started.elapsed()
    }
}

/// Returns the time for a Wayland event: the monotonic clock in milliseconds, which wraps.
pub fn event_time() -> u32 {
    Clock::<Monotonic>::new().now().as_millis()
}
