//! A root server with real users and real PAM, on a private machine.

// Helpers fail their test by panicking.
#![allow(clippy::expect_used, clippy::panic, clippy::unwrap_used)]

mod administration;
mod greeter;
mod login;
mod private_machine;
mod roaming;
