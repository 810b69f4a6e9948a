//! The terminal: its input devices and monitors, its windows on X11 and Wayland, and how it finds a server.

// Helpers fail their test by panicking.
#![allow(clippy::expect_used, clippy::unwrap_used)]

mod discovery;
mod keyboard;
mod monitors;
mod pointer;
mod touch;
mod window_wayland;
mod window_x11;

use wayray_protocol::Rect;
use wayray_tests::{App, Terminal};

/// Paints the application's window in `colour`, and returns its area on the terminal's screen.
#[track_caller]
fn locate(terminal: &mut Terminal, app: &App, colour: u32) -> Rect {
    app.draw(move |image| image.fill(image.bounds(), colour));
    terminal.sync().screenshot().find(colour).unwrap()
}
