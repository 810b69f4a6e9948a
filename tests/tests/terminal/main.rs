//! The terminal: its input devices and monitors, its windows on X11 and Wayland, and how it finds a server.

#![allow(clippy::expect_used, clippy::unwrap_used)]

mod devices;
mod discovery;
mod keys;
mod pointer;
mod window_wayland;
mod window_x11;
