//! Window management: both WM protocols, IPC, the supervision of a WM, and the default window manager.

// Helpers fail their test by panicking.
#![allow(clippy::expect_used, clippy::panic, clippy::unwrap_used)]

mod default_wm;
mod ipc;
mod native_protocol;
mod river_protocol;
mod steered;
mod supervision;
