//! Polling, for conditions that no event announces.

use std::time::{Duration, Instant};

use crate::WAIT_TIMEOUT;

const POLL_INTERVAL: Duration = Duration::from_millis(20);

/// Calls `sample` until its result is wanted, and returns that. After [`WAIT_TIMEOUT`], the last result is the error.
pub fn poll_until<T>(sample: impl FnMut() -> T, is_wanted: impl Fn(&T) -> bool) -> Result<T, T> {
    poll_within(WAIT_TIMEOUT, POLL_INTERVAL, sample, is_wanted)
}

/// Polls as [`poll_until`] does, with its own timeout and interval, for what is slow to come or costly to sample.
pub fn poll_within<T>(
    timeout: Duration,
    interval: Duration,
    mut sample: impl FnMut() -> T,
    mut is_wanted: impl FnMut(&T) -> bool,
) -> Result<T, T> {
    let start = Instant::now();
    loop {
        match sample() {
            value if is_wanted(&value) => return Ok(value),
            value if start.elapsed() > timeout => return Err(value),
            _ => std::thread::sleep(interval),
        }
    }
}

/// Polls until `condition` holds, or fails the test. `what` names the condition in the failure.
#[track_caller]
pub fn until(what: &str, condition: impl FnMut() -> bool) {
    assert!(poll_until(condition, |&holds| holds).is_ok(), "timed out waiting for {what}");
}
