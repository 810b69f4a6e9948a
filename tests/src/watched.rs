//! A mutex on whose value a test can wait.

use std::sync::{Condvar, Mutex, MutexGuard, PoisonError};

use crate::WAIT_TIMEOUT;

/// A value that a fixture's thread changes and a test waits on.
#[derive(Default)]
pub struct Watched<T> {
    value: Mutex<T>,
    changed: Condvar,
}

impl<T> Watched<T> {
    pub fn new(value: T) -> Self {
        Self { value: Mutex::new(value), changed: Condvar::new() }
    }

    /// Locks the value. Any waiter checks its condition again once the guard is dropped.
    pub fn lock(&self) -> MutexGuard<'_, T> {
        let guard = self.value.lock().unwrap_or_else(PoisonError::into_inner);
        self.changed.notify_all();
        guard
    }

    /// Waits until `condition` holds, and returns whether it did within [`WAIT_TIMEOUT`].
    #[must_use]
    pub fn wait(&self, mut condition: impl FnMut(&T) -> bool) -> bool {
        let waited = self.changed.wait_timeout_while(self.lock(), WAIT_TIMEOUT, |value| !condition(value));
        !waited.unwrap_or_else(PoisonError::into_inner).1.timed_out()
    }
}
