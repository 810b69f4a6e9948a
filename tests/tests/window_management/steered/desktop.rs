//! The desktop with which most tests of a steered WM start.

use wayray_protocol::Rect;
use wayray_tests::colours::{GREEN, RED, YELLOW};
use wayray_tests::{App, Server, Terminal};

use super::{SteeredWm, WmObjects};

/// The area at which the red window starts.
pub const LEFT: Rect = Rect::new(20, 40, 100, 80);
/// The area at which the green window starts.
pub const RIGHT: Rect = Rect::new(160, 40, 100, 80);

/// A desktop of 320x240 under a steered WM, with a red window on the left and a focused green one on the right.
pub struct SteeredDesktop<P: WmObjects> {
    pub wm: SteeredWm<P>,
    pub red: App,
    pub green: App,
    pub terminal: Terminal,
    pub server: Server,
}

impl<P: WmObjects> SteeredDesktop<P> {
    /// Starts the desktop. `start_wm` connects the WM, and `place_window` moves and focuses the window with a title.
    pub fn start_with(
        start_wm: fn(&Server) -> SteeredWm<P>,
        place_window: fn(&SteeredWm<P>, &'static str, i32, i32),
    ) -> Self {
        let server = Server::start();
        let mut terminal = server.terminal_with(&["--size", "320x240"]);
        let wm = start_wm(&server);
        let open = |title, colour, area: Rect| {
            let app = server.window(title, area.width, area.height);
            app.draw(move |image| image.fill(image.bounds(), colour));
            place_window(&wm, title, area.x as i32, area.y as i32);
            app
        };
        let red = open("red", RED, LEFT);
        let green = open("green", GREEN, RIGHT);
        terminal.sync();
        Self { wm, red, green, terminal, server }
    }

    /// Syncs, and returns the areas that red, green and yellow cover.
    pub fn areas(&mut self) -> [Option<Rect>; 3] {
        let picture = self.terminal.sync().screenshot();
        [RED, GREEN, YELLOW].map(|colour| picture.find(colour))
    }
}
