//! X11 programs, and the GLES renderer. The `daily_work` suite has the large applications.

// Helpers fail their test by panicking.
#![allow(clippy::unwrap_used)]

mod client;
mod clipboard;
mod display;
mod gles;
mod windows;
