//! The test application: a Wayland client that draws what a test asks for, and records the events that it receives.

mod client;
mod dialog;
mod gestures;
mod input;
mod keyboard;
mod seen;
mod window;

use std::net::Shutdown;
use std::os::unix::net::UnixStream;
use std::path::Path;
use std::sync::Arc;
use std::thread::{self, JoinHandle};

pub use seen::{AppEvent, Seen};
use wayland_client::Connection;
use wayland_client::globals::{GlobalList, registry_queue_init};
use wayland_protocols::wp::cursor_shape::v1::client::wp_cursor_shape_device_v1::Shape;
use wayland_protocols::wp::viewporter::client::wp_viewporter::WpViewporter;
use wayland_protocols::xdg::shell::client::xdg_toplevel::XdgToplevel;
use window::AppWindow;

use crate::Image;
use crate::watched::Watched;

/// A Wayland client with one window, served by a thread of its own.
///
/// Each method that makes requests returns once the compositor has handled them.
pub struct App {
    window: Arc<Watched<AppWindow>>,
    connection: Connection,
    globals: GlobalList,
    socket: UnixStream,
    thread: Option<JoinHandle<()>>,
}

impl App {
    /// The colour of a window until the test draws in it.
    pub const COLOUR: u32 = 0x33_6699;

    /// Opens a window of `size`, or a fullscreen one if that is `None`, and waits until it has drawn.
    #[track_caller]
    pub fn open(socket: &Path, title: &str, size: Option<(u32, u32)>) -> Self {
        Self::connect(socket, title, size, false)
    }

    /// Opens a window that asks for server-side decorations, so that the window manager draws its title bar.
    #[track_caller]
    pub fn open_decorated(socket: &Path, title: &str, size: (u32, u32)) -> Self {
        Self::connect(socket, title, Some(size), true)
    }

    #[track_caller]
    fn connect(socket: &Path, title: &str, size: Option<(u32, u32)>, decorated: bool) -> Self {
        let socket = UnixStream::connect(socket).unwrap();
        let connection = Connection::from_socket(socket.try_clone().unwrap()).unwrap();
        let (globals, queue) = registry_queue_init(&connection).unwrap();
        let window = Arc::new(Watched::new(AppWindow::new(&globals, queue.handle(), title, size, decorated)));
        let shared = window.clone();
        let thread = Some(thread::spawn(move || client::run(queue, shared)));
        let app = Self { window, connection, globals, socket, thread };
        app.wait("its first configure", |seen| seen.commits > 0);
        app.roundtrip();
        app
    }

    /// Shows a still picture. `paint` gets a black image of the window's size, at once and after each resize.
    #[track_caller]
    pub fn draw(&self, paint: impl Fn(&mut Image) + Send + 'static) {
        self.update(|window| window.show(Box::new(move |image, _| paint(image)), false));
    }

    /// Draws as [`Self::draw`] does, but this and all later images have the window's size times its scale.
    #[track_caller]
    pub fn draw_in_physical_pixels(&self, paint: impl Fn(&mut Image) + Send + 'static) {
        self.update(|window| {
            let viewports: WpViewporter = self.globals.bind(&window.queue, 1..=1, ()).unwrap();
            if window.viewport.is_none() {
                window.viewport = Some(viewports.get_viewport(&window.surface, &window.queue, ()));
            }
        });
        self.draw(paint);
    }

    /// Asks to be fullscreen on the output with this index, counted from the left among the current outputs.
    #[track_caller]
    pub fn fill_output(&self, index: usize) {
        self.roundtrip();
        self.update(|window| window.toplevel.set_fullscreen(Some(&window.outputs[index].1)));
    }

    /// Draws on every frame callback. `paint` also gets the frame's number.
    #[track_caller]
    pub fn animate(&self, paint: impl Fn(&mut Image, u32) + Send + 'static) {
        self.update(|window| window.show(Box::new(paint), true));
    }

    /// Stops an animation at the frame that it has reached.
    #[track_caller]
    pub fn pause(&self) {
        self.update(|window| window.animating = false);
    }

    /// Returns the picture that the window committed last.
    pub fn picture(&self) -> Image {
        self.window.lock().picture.clone()
    }

    /// Sets the cursor to `image`, whose pixels are premultiplied `0xAARRGGBB`. The pointer must be over the window.
    #[track_caller]
    pub fn set_cursor(&self, image: &Image, hotspot: (i32, i32)) {
        self.update(|window| window.set_cursor(Some(image), hotspot));
    }

    #[track_caller]
    pub fn hide_cursor(&self) {
        self.update(|window| window.set_cursor(None, (0, 0)));
    }

    #[track_caller]
    pub fn set_cursor_shape(&self, shape: Shape) {
        self.update(|window| window.set_cursor_shape(shape));
    }

    /// Makes any request of the toplevel, such as for a new title.
    #[track_caller]
    pub fn request(&self, request: impl FnOnce(&XdgToplevel)) {
        self.update(|window| request(&window.toplevel));
    }

    /// Does as [`Self::fill_output`], but counts among the outputs that existed when the window opened.
    #[track_caller]
    pub fn fill_monitor(&self, index: usize) {
        self.update(|window| window.toplevel.set_fullscreen(Some(&window.initial_outputs[index])));
    }

    /// Asks for an interactive move with the button that is down, as a client-side title bar does.
    #[track_caller]
    pub fn start_move(&self) {
        self.roundtrip();
        self.update(|window| window.toplevel._move(&window.seat, window.button_serial));
    }

    /// Returns all that the compositor had sent at the time of this call. After a terminal's `sync`, that includes the
    /// terminal's input.
    #[track_caller]
    pub fn seen(&self) -> Seen {
        self.roundtrip();
        self.window.lock().seen.clone()
    }

    /// Waits until `condition` holds, and returns what has been seen. `what` names the condition in a failure.
    #[track_caller]
    pub fn wait(&self, what: &str, condition: impl Fn(&Seen) -> bool) -> Seen {
        let _ = self.connection.flush();
        let in_time = self.window.wait(|window| window.seen.failure.is_some() || condition(&window.seen));
        let seen = self.window.lock().seen.clone();
        assert!(
            in_time && (seen.failure.is_none() || condition(&seen)),
            "the app timed out waiting for {what}: {seen:?}"
        );
        seen
    }

    /// Waits for `count` more frame callbacks.
    #[track_caller]
    pub fn await_frames(&self, count: usize) -> Seen {
        let target = self.window.lock().seen.frames.len() + count;
        self.wait("frame callbacks", |seen| seen.frames.len() >= target)
    }

    /// Waits until as many characters have been typed as `text` has, and asserts that they are `text`.
    #[track_caller]
    pub fn await_text(&self, text: &str) {
        let seen = self.wait("the keys", |seen| seen.text.chars().count() >= text.chars().count());
        assert_eq!(seen.text, text);
    }

    /// Runs `update` on the window, and waits until the compositor has handled its requests.
    #[track_caller]
    fn update(&self, update: impl FnOnce(&mut AppWindow)) {
        update(&mut self.window.lock());
        self.roundtrip();
    }

    #[track_caller]
    fn roundtrip(&self) {
        let target = {
            let window = self.window.lock();
            self.connection.display().sync(&window.queue, client::CallbackKind::Roundtrip);
            window.seen.roundtrips + 1
        };
        self.wait("the compositor's answer", |seen| seen.roundtrips >= target);
    }
}

impl Drop for App {
    fn drop(&mut self) {
        self.window.lock().closing = true;
        // This wakes the thread.
        let _ = self.socket.shutdown(Shutdown::Read);
        if let Some(thread) = self.thread.take() {
            let _ = thread.join();
        }
        let _ = self.socket.shutdown(Shutdown::Both);
    }
}
