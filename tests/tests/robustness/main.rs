//! Starting and stopping, bad input from users and peers, and faults in the machine beneath.

// Helpers fail their test by panicking.
#![allow(clippy::expect_used, clippy::panic, clippy::unwrap_used)]

mod descriptors;
mod file_limits;
mod hostile_peer;
mod shutdown;
mod soak;
mod startup;
mod storage;
mod user_mistakes;
mod wire_limits;
