//! The compositor as applications meet it, on Wayland and X11, and the programs that a desktop starts.

// Helpers fail their test by panicking.
#![allow(clippy::unwrap_used)]

mod gles;
mod programs;
mod wayland;
mod x11;
