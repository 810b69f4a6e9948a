//! What goes wrong beneath a site at work: processes, links, disks and descriptors.

// The helpers fail their test by panicking.
#![allow(clippy::expect_used, clippy::panic, clippy::unwrap_used)]

mod descriptors;
mod soak;
mod storage;

use std::time::{Duration, Instant};

/// For what gives no event to wait on, such as a process that has yet to start.
fn eventually(patience: Duration, mut condition: impl FnMut() -> bool) -> bool {
    let start = Instant::now();
    while !condition() {
        if start.elapsed() > patience {
            return false;
        }
        std::thread::sleep(Duration::from_millis(10));
    }
    true
}
