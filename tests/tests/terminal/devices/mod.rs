//! Monitors, touch, held pointers, drag and drop, and several layouts, through the headless terminal.

// Helpers fail their test by panicking.
mod layouts;
mod monitors;
mod pointing;
mod touch;

use wayray_protocol::Rect;
use wayray_tests::{App, Terminal};

/// Paints the window in a colour of its own, and finds it on the screen.
#[track_caller]
fn locate(terminal: &mut Terminal, app: &App, colour: u32) -> Rect {
    app.draw(move |image| image.fill(image.bounds(), colour));
    terminal.sync().screenshot().find(colour).unwrap()
}
