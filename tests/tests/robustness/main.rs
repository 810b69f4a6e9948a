//! Starting and stopping, bad input from users and peers, and faults in the machine beneath.

#![allow(clippy::expect_used, clippy::panic, clippy::unwrap_used)]

mod bad_input;
mod faults;
mod hostile_peer;
mod shutdown;
mod startup;
