//! The compositor as applications meet it, on Wayland and X11, and the programs that a desktop starts.

#![allow(clippy::unwrap_used)]

mod gles;
mod programs;
mod wayland;
mod x11;
