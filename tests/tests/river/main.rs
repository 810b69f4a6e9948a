//! river's protocols, shown with a window manager that the tests steer; and `wayrayctl wm replace`.

#![allow(clippy::expect_used, clippy::panic, clippy::unwrap_used)]

mod errors;
mod guarantees;
mod input;
mod layout;
mod listener;
mod protocol;
mod replacing;
mod wm;

use wayray_protocol::Rect;
use wayray_tests::{App, Server, Terminal};
use wm::Wm;

const RED: u32 = 0xff_0000;
const GREEN: u32 = 0x00_ff00;
const YELLOW: u32 = 0xff_ff00;
const LEFT: Rect = Rect::new(20, 40, 100, 80);
const RIGHT: Rect = Rect::new(160, 40, 100, 80);

/// The test's WM, with a red window on the left and a focused green one on the right.
struct Stage {
    wm: Wm,
    red: App,
    green: App,
    terminal: Terminal,
    server: Server,
}

impl Stage {
    fn new() -> Self {
        let server = Server::start();
        let mut terminal = server.terminal_with(&["--size", "320x240"]);
        let wm = Wm::take_over(&server, 5);
        let [red, green] = [("red", RED, LEFT), ("green", GREEN, RIGHT)].map(|(title, colour, place)| {
            let app = server.window(title, place.width, place.height);
            app.draw(move |image| image.fill(image.bounds(), colour));
            wm.await_lines(&[&format!("{title} is 100x80")]);
            wm.manage(move |wm| {
                wm.node(title).set_position(place.x as i32, place.y as i32);
                wm.seat().focus_window(wm.window(title));
            });
            app
        });
        terminal.sync();
        Self { wm, red, green, terminal, server }
    }

    /// Where the red, the green and the yellow are.
    fn places(&mut self) -> [Option<Rect>; 3] {
        let picture = self.terminal.sync().screenshot();
        [RED, GREEN, YELLOW].map(|colour| picture.find(colour))
    }
}
