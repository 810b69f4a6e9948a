//! `wayray-wm` as a person uses it, and the example that takes its place.

mod basics;
mod example;
mod layouts;
mod mouse;
mod settings;

use std::fs;

use wayray_protocol::Rect;
use wayray_tests::colours::{BLUE, GREEN, RED};
use wayray_tests::{App, Image, Server, Terminal};

/// The areas at which the three windows open in the floating layout.
const FLOATING: [Option<Rect>; 3] =
    [Some(Rect::new(25, 56, 200, 100)), Some(Rect::new(251, 56, 200, 100)), Some(Rect::new(477, 56, 200, 100))];
/// The areas of the three windows in the tiling layout.
const TILED: [Option<Rect>; 3] =
    [Some(Rect::new(9, 40, 386, 513)), Some(Rect::new(405, 40, 386, 236)), Some(Rect::new(405, 317, 386, 236))];

/// A desktop of 800x600 under the default window manager.
struct DefaultDesktop {
    apps: Vec<App>,
    terminal: Terminal,
    server: Server,
}

impl DefaultDesktop {
    /// Starts a desktop with up to three windows that have title bars: red, green and blue.
    fn with_windows(count: usize) -> Self {
        let server = Server::start();
        let mut terminal = server.terminal();
        let socket = server.wayland_socket();
        let open = |(title, colour)| {
            let app = App::open_decorated(&socket, title, (200, 100));
            app.draw(move |image| image.fill(image.bounds(), colour));
            terminal.run(&format!("wait window {title}")).sync();
            app
        };
        let apps = [("red", RED), ("green", GREEN), ("blue", BLUE)].into_iter().take(count).map(open).collect();
        Self { apps, terminal, server }
    }

    /// Runs script commands, separated by `; `, and syncs.
    #[track_caller]
    fn run(&mut self, commands: &str) -> &mut Self {
        self.terminal.run(&commands.replace("; ", "\n")).sync();
        self
    }

    #[track_caller]
    fn click(&mut self, button: &str, (x, y): (u32, u32)) -> &mut Self {
        self.run(&format!("move {x} {y}; click {button}"))
    }

    #[track_caller]
    fn drag(&mut self, from: (u32, u32), to: (u32, u32)) -> &mut Self {
        self.run(&format!("move {} {}; press left; move {} {}; release left", from.0, from.1, to.0, to.1))
    }

    /// Waits until the red, green and blue windows cover exactly these areas, and returns the picture. A sync is not
    /// enough, since an application may be slower than a transaction waits for.
    #[track_caller]
    fn await_areas<const N: usize>(&mut self, areas: [Option<Rect>; N]) -> Image {
        self.terminal.sync().await_picture(|shown| {
            let found = [RED, GREEN, BLUE].map(|colour| shown.find(colour));
            println!("{found:?}");
            found[..N] == areas
        })
    }

    /// Returns the text that has been typed into each window.
    fn typed(&self) -> Vec<String> {
        self.apps.iter().map(|app| app.seen().text).collect()
    }

    /// Saves the user's `wm.toml`, and waits until the window manager logs `log`.
    #[track_caller]
    fn save(&mut self, settings: &str, log: &str) -> &mut Self {
        let folder = self.server.home().join(".config/wayray");
        let draft = self.server.home().join("draft");
        fs::create_dir_all(&folder).unwrap();
        fs::write(&draft, settings).unwrap();
        fs::rename(draft, folder.join("wm.toml")).unwrap();
        self.server.process.await_log(log);
        self.terminal.sync();
        self
    }
}
