//! Time as the roaming state machine counts it, and a timer for code that polls.

use std::pin::Pin;
use std::task::{Context, Poll};
use std::time::Instant;

use rustix::time::{ClockId, clock_gettime};
use tokio::time::{Sleep, sleep_until};

use crate::roaming::Uptime;

/// Reads a clock that is the same in every process, so that a stored time means the same to the next gateway.
pub fn now() -> Uptime {
    clock_gettime(ClockId::Monotonic).try_into().unwrap_or_default()
}

/// Returns the instant at which [`now`] reaches `time`, or the present one if it has already.
pub fn instant(time: Uptime) -> Instant {
    Instant::now() + time.saturating_sub(now())
}

/// A timer whose deadline is given anew at each poll.
#[derive(Default)]
pub struct DeadlineTimer(Option<Pin<Box<Sleep>>>);

impl DeadlineTimer {
    /// Returns `Ready` once `deadline` has come. With no deadline, no timer is set.
    pub fn poll(&mut self, deadline: Option<Instant>, context: &mut Context<'_>) -> Poll<()> {
        let Some(deadline) = deadline.map(tokio::time::Instant::from) else {
            self.cancel();
            return Poll::Pending;
        };
        let sleep = self.0.get_or_insert_with(|| Box::pin(sleep_until(deadline)));
        if sleep.deadline() != deadline {
            sleep.as_mut().reset(deadline);
        }
        sleep.as_mut().poll(context)
    }

    pub fn cancel(&mut self) {
        self.0 = None;
    }
}
