//! What goes wrong beneath a site at work: processes, links, disks and descriptors.

// The helpers fail their test by panicking.
#![allow(clippy::expect_used, clippy::panic, clippy::unwrap_used)]

mod descriptors;
mod soak;
mod storage;
