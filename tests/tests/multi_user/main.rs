//! A root server with real users and real PAM, on a private machine.

#![allow(clippy::expect_used, clippy::panic, clippy::unwrap_used)]

mod administration;
mod login;
mod login_screen;
mod private_machine;
mod roaming;
