//! The terminal's window on X11, driven by xdotool.

mod clipboard;
mod display;
mod grabs;
mod input;
mod microphone;
mod monitors;
mod picture;
mod trust;

use std::fs;

use display::{ClientWindow, XServer, poll_or_last};
use wayray_protocol::Rect;
use wayray_tests::{App, Image, Server, scene};

/// A terminal's window on an X server, which shows a fullscreen test application.
struct WindowOnX11 {
    window: ClientWindow,
    display: XServer,
    app: App,
    server: Server,
}

impl WindowOnX11 {
    /// Opens the window on Xvfb. `prepare` is a shell command that runs on the display before the terminal starts.
    fn open(prepare: &str, arguments: &[&str]) -> Self {
        let server = Server::start();
        let display = XServer::start(server.home());
        Self::open_on(server, display, prepare, arguments)
    }

    fn open_on(server: Server, display: XServer, prepare: &str, arguments: &[&str]) -> Self {
        display.run(prepare);
        let window = display.open(server.client(server.address).args(arguments));
        let app = server.app("app");
        app.wait("the focus", |seen| seen.focused);
        let setup = Self { window, display, app, server };
        setup.await_exact();
        setup
    }

    fn open_small() -> Self {
        Self::open("", &["--size", "640x480"])
    }

    /// Waits until the window shows the application's picture, and returns it.
    #[track_caller]
    fn await_exact(&self) -> Image {
        self.display.await_picture(&self.window, |shown| *shown == self.app.picture())
    }

    /// Runs xdotool on the display. In `arguments`, `$w` is the window's id.
    #[track_caller]
    fn xdotool(&self, arguments: &str) {
        self.display.run(&format!("w={}; xdotool {arguments}", self.window.id));
    }

    fn copy_on_host(&self, target: &str, bytes: &[u8]) {
        fs::write(self.server.home().join("copied"), bytes).unwrap();
        self.display.run(&format!("xclip -selection clipboard -t {target} <copied >/dev/null 2>&1"));
    }

    fn paste_on_host(&self, target: &str) -> Vec<u8> {
        self.display.run(&format!("xclip -selection clipboard -o -t {target} >pasted || true"));
        fs::read(self.server.home().join("pasted")).unwrap()
    }

    /// Moves the host's mouse by `dx`, `dy` again and again, until its pointer is at `x`, `y` on the screen.
    #[track_caller]
    fn push_pointer_to(&self, (dx, dy): (i32, i32), (x, y): (u32, u32)) {
        let push = format!("xdotool mousemove_relative -- {dx} {dy} getmouselocation");
        self.display.await_output(&push, &format!("x:{x} y:{y} "));
    }

    /// Puts the application on an output of the desktop, and waits until it covers `area` of the host's screen.
    #[track_caller]
    fn assert_fills(&self, output: usize, area: Rect) {
        self.app.fill_output(output);
        self.app.wait("the monitor's size", |seen| seen.size == (area.width, area.height));
        self.app.draw(|image| scene::border(image, 0xff_0001));
        self.display.await_screen(|screen: &Image| screen.find(0xff_0001) == Some(area));
    }

    /// Waits until the terminal has `count` windows, and the desktop as many outputs.
    #[track_caller]
    fn await_monitors(&self, count: usize) {
        self.display.await_output("xdotool search --onlyvisible --class wayray-client | wc -l", &count.to_string());
        let outputs = || self.server.run("swaymsg -t get_outputs -r").matches("WAYRAY-").count();
        assert_eq!(poll_or_last(outputs, |&outputs| outputs == count), count);
    }
}
