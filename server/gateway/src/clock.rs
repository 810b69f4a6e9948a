//! Uptime as the state machines count it, and a timer for code that polls.

use std::pin::Pin;
use std::task::{Context, Poll};
use std::time::Instant;

use rustix::time::{ClockId, clock_gettime};
use tokio::time::{Sleep, sleep_until};

use crate::roaming::Uptime;

/// The same clock in every process, so that a stored time means the same to the next gateway.
pub fn now() -> Uptime {
    clock_gettime(ClockId::Monotonic).try_into().unwrap_or_default()
}

pub fn instant(time: Uptime) -> Instant {
    Instant::now() + time.saturating_sub(now())
}

#[derive(Default)]
pub struct Alarm(Option<Pin<Box<Sleep>>>);

impl Alarm {
    /// Ready once `due` has come. With none, it sets no timer.
    pub fn poll(&mut self, due: Option<Instant>, context: &mut Context<'_>) -> Poll<()> {
        let Some(due) = due.map(tokio::time::Instant::from) else {
            self.0 = None;
            return Poll::Pending;
        };
        let sleep = self.0.get_or_insert_with(|| Box::pin(sleep_until(due)));
        if sleep.deadline() != due {
            sleep.as_mut().reset(due);
        }
        sleep.as_mut().poll(context)
    }
}
