//! Tests that send pictures through the encoder and the decoder.

#![allow(clippy::unwrap_used, clippy::panic, reason = "a test's helpers fail by panicking")]

mod art;
mod exact;
mod lossy;
mod random;
mod rig;
