//! The fixture of WayRay's end-to-end tests: real programs, a fresh set for each test. See `docs/testing.md`.
//!
//! Everything here ends what it started when dropped, and every wait fails after [`WAIT_TIMEOUT`].
//!
//! - [`Server`] is a single-user server, and [`site::Site`] a multi-user one on a private machine.
//! - [`Terminal`] is the real headless terminal, and [`Peer`] a bare QUIC client.
//! - [`App`] is a Wayland client that draws and records, and [`Desktop`] runs any other program in a session.
//! - [`SimulatedLink`] puts a bad network between a terminal and a server.

// A fixture fails its test by panicking.
#![allow(clippy::expect_used, clippy::panic, clippy::unwrap_used)]

mod app;
pub mod clipboard;
pub mod colours;
mod deprecated;
mod desktop;
mod fifo;
mod image;
mod link;
pub mod logs;
mod paths;
mod peer;
mod polling;
mod process;
pub mod scene;
mod server;
pub mod signatures;
pub mod site;
pub mod sound;
mod terminal;
mod watched;

use std::time::Duration;

pub use app::{App, AppEvent, Seen};
pub use deprecated::*;
pub use desktop::Desktop;
pub use fifo::Fifo;
pub use image::Image;
pub use link::{LinkConditions, PacketCounters, SimulatedLink, Traffic};
pub use paths::{program, target_dir, tool};
pub use peer::Peer;
pub use polling::{poll_until, poll_within, until};
pub use process::{Process, ProcessHandle, ProcessOutput};
pub use server::{Server, ServerBuilder};
pub use terminal::Terminal;
pub use watched::Watched;

/// The time after which a wait fails. It is longer than the headless terminal's own timeouts, so that the terminal's
/// account of a failure comes first.
pub const WAIT_TIMEOUT: Duration = Duration::from_secs(30);
