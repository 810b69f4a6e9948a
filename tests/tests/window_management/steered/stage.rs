use wayray_protocol::Rect;
use wayray_tests::{App, Server, Terminal};

use super::Wm;

pub const RED: u32 = 0xff_0000;
pub const GREEN: u32 = 0x00_ff00;
pub const YELLOW: u32 = 0xff_ff00;
pub const LEFT: Rect = Rect::new(20, 40, 100, 80);
pub const RIGHT: Rect = Rect::new(160, 40, 100, 80);

/// The test's WM, with a red window on the left and a focused green one on the right.
pub struct Stage {
    pub wm: Wm,
    pub red: App,
    pub green: App,
    pub terminal: Terminal,
    pub server: Server,
}

impl Stage {
    /// `place` moves and focuses the window with that title.
    pub fn set(start: fn(&Server) -> Wm, place: fn(&Wm, &'static str, i32, i32)) -> Self {
        let server = Server::start();
        let mut terminal = server.terminal_with(&["--size", "320x240"]);
        let wm = start(&server);
        let [red, green] = [("red", RED, LEFT), ("green", GREEN, RIGHT)].map(|(title, colour, area)| {
            let app = server.window(title, area.width, area.height);
            app.draw(move |image| image.fill(image.bounds(), colour));
            place(&wm, title, area.x as i32, area.y as i32);
            app
        });
        terminal.sync();
        Self { wm, red, green, terminal, server }
    }

    /// Where the red, the green and the yellow are.
    pub fn places(&mut self) -> [Option<Rect>; 3] {
        let picture = self.terminal.sync().screenshot();
        [RED, GREEN, YELLOW].map(|colour| picture.find(colour))
    }
}
