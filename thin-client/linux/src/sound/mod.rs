//! The terminal's speaker and microphone, for every front end. Each has a thread and a connection to PipeWire only
//! while it is in use.

mod microphone;
mod speaker;

use std::sync::atomic::{AtomicBool, Ordering};
use std::time::Duration;

pub use microphone::Microphone;
pub use speaker::Speaker;

/// How soon a device that is missing or has failed is tried again, while it is wanted.
const RETRY: Duration = Duration::from_secs(2);

/// Says that a device is missing, once until it has worked again.
struct Complaint(AtomicBool);

impl Complaint {
    const fn new() -> Self {
        Self(AtomicBool::new(false))
    }

    fn make(&self, what: &str, cause: &anyhow::Error) {
        if !self.0.swap(true, Ordering::Relaxed) {
            tracing::warn!("this terminal {what}: {cause}");
        }
    }

    fn withdraw(&self) {
        self.0.store(false, Ordering::Relaxed);
    }
}
