//! Ends every process beneath this one.

use std::time::{Duration, Instant};

use rustix::process::{self, Signal, WaitOptions};
use wayray_host::process_tree::descendants;

/// The time that programs get to end by themselves.
const GRACE_PERIOD: Duration = Duration::from_secs(1);
const CHECK_INTERVAL: Duration = Duration::from_millis(5);

/// Asks every descendant to end, and kills those that are left after the grace period.
pub fn end_all() {
    // A stopped process acts on no signal until it is continued.
    for signals in [&[Signal::TERM, Signal::CONT][..], &[Signal::KILL]] {
        for pid in descendants() {
            for &signal in signals {
                // It may have ended meanwhile.
                let _ = process::kill_process(pid, signal);
            }
        }
        if all_end_within(GRACE_PERIOD) {
            return;
        }
    }
}

/// Reaps children, and returns whether none is left in time. A subreaper has a child while it has any descendant.
fn all_end_within(limit: Duration) -> bool {
    let start = Instant::now();
    while start.elapsed() < limit {
        match process::wait(WaitOptions::NOHANG) {
            Ok(Some(_)) => {}
            Ok(None) => std::thread::sleep(CHECK_INTERVAL),
            Err(_) => return true,
        }
    }
    false
}
