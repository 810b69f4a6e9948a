//! The terminal's window on X11, driven by xdotool.

// Helpers fail their test by panicking.
mod clipboard;
mod display;
mod grabs;
mod input;
mod microphone;
mod monitors;
mod picture;
mod trust;

use display::{Display, Window};
use wayray_tests::{App, Image, Server};

/// A window that shows a fullscreen test client.
struct Desk {
    window: Window,
    display: Display,
    app: App,
    server: Server,
}

impl Desk {
    /// `prepare` is a shell command for the display, run before the terminal starts.
    fn open(prepare: &str, arguments: &[&str]) -> Self {
        let server = Server::start();
        let display = Display::start(server.home());
        Self::open_on(server, display, prepare, arguments)
    }

    fn open_on(server: Server, display: Display, prepare: &str, arguments: &[&str]) -> Self {
        display.run(prepare);
        let window = display.open(server.client(server.address).args(arguments));
        let app = server.app("app");
        app.wait("the focus", |seen| seen.focused);
        let desk = Self { window, display, app, server };
        desk.await_exact();
        desk
    }

    fn small() -> Self {
        Self::open("", &["--size", "640x480"])
    }

    #[track_caller]
    fn await_exact(&self) -> Image {
        self.display.await_picture(&self.window, |shown| *shown == self.app.picture())
    }

    /// `$w` is the window.
    #[track_caller]
    fn xdotool(&self, arguments: &str) {
        self.display.run(&format!("w={}; xdotool {arguments}", self.window.id));
    }

    #[track_caller]
    fn await_text(&self, text: &str) {
        assert_eq!(self.app.wait("the keys", |seen| seen.text.chars().count() >= text.chars().count()).text, text);
    }
}
