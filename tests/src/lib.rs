//! The fixture of WayRay's end-to-end tests: real programs, a fresh set for each test. See `docs/testing.md`.
//!
//! Everything here ends what it started when dropped, and every wait fails after [`PATIENCE`].

// A fixture fails its test by panicking.
#![allow(clippy::expect_used, clippy::panic, clippy::unwrap_used)]

mod app;
pub mod copies;
mod desktop;
mod fifo;
mod image;
mod link;
pub mod logs;
mod peer;
mod polling;
mod process;
pub mod scene;
mod server;
pub mod site;
pub mod sound;
mod terminal;
mod watched;

use std::time::Duration;

pub use app::{App, Event, Seen};
pub use desktop::Desktop;
pub use fifo::Fifo;
pub use image::Image;
pub use link::{Conditions, Counters, Link, Traffic};
pub use peer::Peer;
pub use polling::{look_until, look_within, until};
pub use process::{Ended, Process, Running, program};
pub use server::{Server, ServerBuilder};
pub use terminal::Terminal;
pub use watched::Watched;

/// Longer than the headless terminal's own waits, so that its account of a failure comes first.
pub const PATIENCE: Duration = Duration::from_secs(30);
