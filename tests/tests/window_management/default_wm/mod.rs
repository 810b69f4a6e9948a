//! `wayray-wm` as a person uses it, and the example that takes its place.

mod example;
mod layouts;
mod mouse;
mod settings;

use std::fs;

use wayray_protocol::Rect;
use wayray_tests::{App, Image, Server, Terminal};

const RED: u32 = 0xff_0000;
const GREEN: u32 = 0x00_ff00;
const BLUE: u32 = 0x00_00ff;
const ACCENT: u32 = 0x35_74d4;
/// Where the three windows open.
const FLOATING: [Option<Rect>; 3] =
    [Some(Rect::new(25, 56, 200, 100)), Some(Rect::new(251, 56, 200, 100)), Some(Rect::new(477, 56, 200, 100))];
const TILED: [Option<Rect>; 3] =
    [Some(Rect::new(9, 40, 386, 513)), Some(Rect::new(405, 40, 386, 236)), Some(Rect::new(405, 317, 386, 236))];

/// A desktop of 800x600.
struct Desk {
    apps: Vec<App>,
    terminal: Terminal,
    server: Server,
}

impl Desk {
    /// With up to three windows that have title bars: red, green and blue.
    fn with_windows(count: usize) -> Self {
        let server = Server::start();
        let (mut terminal, socket) = (server.terminal(), server.wayland_socket());
        let open = |(title, colour)| {
            let app = App::open_framed(&socket, title, (200, 100));
            app.draw(move |image| image.fill(image.bounds(), colour));
            terminal.run(&format!("wait window {title}")).sync();
            app
        };
        let apps = [("red", RED), ("green", GREEN), ("blue", BLUE)].into_iter().take(count).map(open).collect();
        Self { apps, terminal, server }
    }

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

    /// Waits until the windows show just there, since an application may be slower than a transaction waits for.
    #[track_caller]
    fn expect<const N: usize>(&mut self, places: [Option<Rect>; N]) -> Image {
        self.terminal.sync().await_picture(|shown| {
            let found = [RED, GREEN, BLUE].map(|colour| shown.find(colour));
            println!("{found:?}");
            found[..N] == places
        })
    }

    /// What each window has been sent of the keyboard.
    fn typed(&self) -> Vec<String> {
        self.apps.iter().map(|app| app.seen().text).collect()
    }

    /// Saves the user's file, and waits for the window manager to say so.
    #[track_caller]
    fn save(&mut self, settings: &str, log: &str) -> &mut Self {
        let (folder, draft) = (self.server.home().join(".config/wayray"), self.server.home().join("draft"));
        fs::create_dir_all(&folder).unwrap();
        fs::write(&draft, settings).unwrap();
        fs::rename(draft, folder.join("wm.toml")).unwrap();
        self.server.process.await_log(log);
        self.terminal.sync();
        self
    }
}
