//! The terminal's speaker and microphone, for every front end. Each has a thread and a connection to PipeWire only
//! while it is in use.

mod microphone;
mod speaker;

use std::sync::atomic::{AtomicBool, Ordering};
use std::time::Duration;

pub use microphone::Microphone;
pub use speaker::Speaker;

/// A device that is missing or has failed is tried again after this long, while it is wanted.
const RETRY_DELAY: Duration = Duration::from_secs(2);

/// Warns that a device is missing, but only once until it has worked again.
struct DeviceWarning {
    is_given: AtomicBool,
}

impl DeviceWarning {
    const fn new() -> Self {
        Self { is_given: AtomicBool::new(false) }
    }

    fn warn(&self, effect: &str, cause: &anyhow::Error) {
        if !self.is_given.swap(true, Ordering::Relaxed) {
            tracing::warn!("this terminal {effect}: {cause}");
        }
    }

    fn reset(&self) {
        self.is_given.store(false, Ordering::Relaxed);
    }
}
