//! An X server of the test's own, under a window manager.

use std::io::IoSlice;
use std::path::{Path, PathBuf};
use std::process::Command;

use wayray_tests::{Image, Process, Server, logs, poll_until};
use x11rb::connection::{Connection, RequestConnection};
use x11rb::protocol::xproto::{
    ConnectionExt, CreateWindowAux, ImageFormat, KEY_PRESS_EVENT, KEY_RELEASE_EVENT, WindowClass,
};
use x11rb::rust_connection::RustConnection;

pub const SCREEN: (u32, u32) = (1023, 767);

/// An X server with openbox, and a connection from which to read its pixels.
pub struct XServer {
    connection: RustConnection,
    name: String,
    home: PathBuf,
    _window_manager: Process,
    _server: Process,
}

/// A `wayray-client` and the id of its window.
pub struct ClientWindow {
    pub process: Process,
    pub id: u32,
}

impl XServer {
    /// Starts Xvfb, with one monitor of the size [`SCREEN`].
    pub fn start(home: &Path) -> Self {
        Self::start_program(home, "Xvfb", &["-screen", "0", &format!("{}x{}x24", SCREEN.0, SCREEN.1)])
    }

    /// Starts Xorg with outputs for xrandr. Only `DUMMY0` is on, at 800x600.
    pub fn start_with_outputs(home: &Path) -> Self {
        std::fs::write(home.join("xorg.conf"), include_str!("xorg.conf")).unwrap();
        let config = home.join("xorg.conf").display().to_string();
        let log = home.join("xorg.log").display().to_string();
        let arguments = ["-config", &config, "-logfile", &log, "-novtswitch", "-sharevts", "-extension", "GLX"];
        let display = Self::start_program(home, "/usr/lib/xorg/Xorg", &arguments);
        display.run("xrandr --output DUMMY0 --primary --mode 800x600");
        display
    }

    fn start_program(home: &Path, program: &str, arguments: &[&str]) -> Self {
        let home = home.to_owned();
        let common = ["-displayfd", "1", "-noreset", "-nolisten", "tcp"];
        let mut server = Process::spawn("x-server", Server::isolated(program, &home).args(common).args(arguments));
        let name = format!(":{}", server.read_line());
        let mut openbox = Server::isolated("openbox", &home);
        let mut openbox = Process::spawn("openbox", openbox.env("DISPLAY", &name).args(["--startup", "echo ready"]));
        while openbox.read_line() != "ready" {}
        let (connection, _) = x11rb::connect(Some(&name)).unwrap();
        Self { connection, name, home, _window_manager: openbox, _server: server }
    }

    pub fn spawn(&self, client: &mut Command) -> Process {
        Process::spawn("window", client.env("DISPLAY", &self.name))
    }

    /// Starts `client` on this display, and waits until its window has the focus.
    pub fn open(&self, client: &mut Command) -> ClientWindow {
        let process = self.spawn(client);
        // An earlier terminal's window may still be there, and if it goes during the search, that fails.
        let search =
            format!("xdotool search --all --onlyvisible --pid {} --class wayray-client || true", process.running.pid);
        let id = poll_or_last(|| self.run(&search).parse().ok(), Option::is_some).expect("no window has opened");
        self.run(&format!("xdotool windowactivate --sync {id}"));
        ClientWindow { process, id }
    }

    /// Runs a shell command on this display, and returns what it printed. The command must succeed.
    #[track_caller]
    pub fn run(&self, command: &str) -> String {
        let mut shell = Server::isolated("sh", &self.home);
        let ended = Process::spawn("x11", shell.env("DISPLAY", &self.name).args(["-c", command])).finish();
        assert!(ended.status.success(), "{command}: {ended:?}");
        ended.output.join("\n")
    }

    /// Runs a command until what it prints starts with `start`.
    #[track_caller]
    pub fn await_output(&self, command: &str, start: &str) {
        let output = poll_or_last(|| self.run(command), |output| output.starts_with(start));
        assert!(output.starts_with(start), "{command} keeps printing {output}");
    }

    /// Polls until the window's pixels satisfy `condition`, since X11 has no event for that. It saves the last picture
    /// in the logs.
    #[track_caller]
    pub fn await_picture(&self, window: &ClientWindow, condition: impl Fn(&Image) -> bool) -> Image {
        self.await_drawable(window.id, condition)
    }

    #[track_caller]
    pub fn await_screen(&self, condition: impl Fn(&Image) -> bool) {
        self.await_drawable(self.connection.setup().roots[0].root, condition);
    }

    #[track_caller]
    fn await_drawable(&self, id: u32, condition: impl Fn(&Image) -> bool) -> Image {
        let image = poll_or_last(|| self.capture(id), |image| image.as_ref().is_some_and(&condition)).unwrap();
        image.save(&logs::file("window.png"));
        assert!(condition(&image), "the window never shows what it should; see {}", logs::folder().display());
        image
    }

    /// Does as [`Self::await_picture`], for the whole screen with the cursor drawn in.
    #[track_caller]
    pub fn await_cursor(&self, condition: impl Fn(&Image) -> bool) {
        let sample = || {
            self.run("ffmpeg -v error -y -f x11grab -probesize 32 -i $DISPLAY -frames:v 1 -pix_fmt rgb24 screen.png");
            Image::load(&self.home.join("screen.png"))
        };
        let image = poll_or_last(sample, &condition);
        image.save(&logs::file("cursor.png"));
        assert!(condition(&image), "the cursor is never right; see {}", logs::folder().display());
    }

    /// Presses these keys and releases them. xdotool would lock the first layout around each.
    pub fn tap_keys(&self, codes: &[u8]) {
        let xtest = self.connection.extension_information("XTEST").unwrap().unwrap().major_opcode;
        let presses = codes.iter().map(|&code| (KEY_PRESS_EVENT, code));
        for (kind, code) in presses.chain(codes.iter().rev().map(|&code| (KEY_RELEASE_EVENT, code))) {
            // This is XTEST's FakeInput request, which is nine words long.
            let request = [&[xtest, 2][..], &9u16.to_ne_bytes(), &[kind, code], &[0; 30]].concat();
            self.connection.send_request_without_reply(&[IoSlice::new(&request)], Vec::new()).unwrap().check().unwrap();
        }
    }

    /// Focuses a new window. With the root focused, keys would still reach the window under the pointer.
    pub fn unfocus(&self) {
        let id = self.connection.generate_id().unwrap();
        let root = self.connection.setup().roots[0].root;
        let class = WindowClass::INPUT_OUTPUT;
        let defaults = CreateWindowAux::new();
        self.connection.create_window(0, id, root, 0, 0, 1, 1, 0, class, 0, &defaults).unwrap();
        self.connection.map_window(id).unwrap().check().unwrap();
        self.await_output("xdotool getwindowfocus -f", &id.to_string());
    }

    /// Returns the pixels of a window, or `None` while it changes size.
    fn capture(&self, id: u32) -> Option<Image> {
        let size = self.connection.get_geometry(id).ok()?.reply().ok()?;
        let image = self.connection.get_image(ImageFormat::Z_PIXMAP, id, 0, 0, size.width, size.height, !0).ok()?;
        let bytes = image.reply().ok()?.data;
        let pixels = bytes.as_chunks().0.iter().map(|&pixel| u32::from_le_bytes(pixel) & 0xff_ffff).collect();
        Some(Image { width: size.width.into(), height: size.height.into(), pixels })
    }
}

/// Polls as [`poll_until`] does, and on a timeout returns the last sample.
pub fn poll_or_last<T>(sample: impl Fn() -> T, is_wanted: impl Fn(&T) -> bool) -> T {
    poll_until(sample, is_wanted).unwrap_or_else(|last| last)
}
