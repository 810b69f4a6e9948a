//! Waiting for what has no event.

use std::time::{Duration, Instant};

use crate::PATIENCE;

const PAUSE: Duration = Duration::from_millis(20);

/// The first look that is right, or as the error the last one.
pub fn look_until<T>(look: impl FnMut() -> T, right: impl Fn(&T) -> bool) -> Result<T, T> {
    look_within(PATIENCE, PAUSE, look, right)
}

/// For what is slow to come, or costly to look at.
pub fn look_within<T>(
    patience: Duration,
    pause: Duration,
    mut look: impl FnMut() -> T,
    mut right: impl FnMut(&T) -> bool,
) -> Result<T, T> {
    let start = Instant::now();
    loop {
        match look() {
            seen if right(&seen) => return Ok(seen),
            seen if start.elapsed() > patience => return Err(seen),
            _ => std::thread::sleep(pause),
        }
    }
}

#[track_caller]
pub fn until(what: &str, condition: impl FnMut() -> bool) {
    assert!(look_until(condition, |&holds| holds).is_ok(), "waited in vain for {what}");
}
