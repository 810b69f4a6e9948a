//! A Wayland client that draws what a test tells it to, and records all that it is told.

mod client;
mod dialog;
mod gestures;
mod input;
mod keys;
mod seen;
mod window;

use std::net::Shutdown;
use std::os::unix::net::UnixStream;
use std::path::Path;
use std::sync::Arc;
use std::thread::{self, JoinHandle};

pub use seen::{Event, Seen};
use wayland_client::Connection;
use wayland_client::globals::{GlobalList, registry_queue_init};
use wayland_protocols::wp::cursor_shape::v1::client::wp_cursor_shape_device_v1::Shape;
use wayland_protocols::wp::viewporter::client::wp_viewporter::WpViewporter;
use wayland_protocols::xdg::shell::client::xdg_toplevel::XdgToplevel;
use window::Window;

use crate::Image;
use crate::watched::Watched;

/// One window, served by a thread of its own. Each method returns once the compositor has handled its requests.
pub struct App {
    window: Arc<Watched<Window>>,
    connection: Connection,
    globals: GlobalList,
    socket: UnixStream,
    thread: Option<JoinHandle<()>>,
}

impl App {
    /// What a window shows until it is told otherwise.
    pub const COLOUR: u32 = 0x33_6699;

    /// Opens a window of `size`, or else a fullscreen one, and waits until it has drawn.
    #[track_caller]
    pub fn open(socket: &Path, title: &str, size: Option<(u32, u32)>) -> Self {
        Self::connect(socket, title, size, false)
    }

    /// Opens a window that leaves its title bar to the window manager.
    #[track_caller]
    pub fn open_framed(socket: &Path, title: &str, size: (u32, u32)) -> Self {
        Self::connect(socket, title, Some(size), true)
    }

    #[track_caller]
    fn connect(socket: &Path, title: &str, size: Option<(u32, u32)>, framed: bool) -> Self {
        let socket = UnixStream::connect(socket).unwrap();
        let connection = Connection::from_socket(socket.try_clone().unwrap()).unwrap();
        let (globals, queue) = registry_queue_init(&connection).unwrap();
        let window = Arc::new(Watched::new(Window::new(&globals, queue.handle(), title, size, framed)));
        let served = window.clone();
        let thread = Some(thread::spawn(move || client::serve(queue, served)));
        let app = Self { window, connection, globals, socket, thread };
        app.wait("its first configure", |seen| seen.commits > 0);
        app.roundtrip();
        app
    }

    /// Shows a still picture. `paint` gets a black image of the window's size, now and after each resize.
    #[track_caller]
    pub fn draw(&self, paint: impl Fn(&mut Image) + Send + 'static) {
        self.change(|window| window.show(Box::new(move |image, _| paint(image)), false));
    }

    /// As [`Self::draw`], and from now on with an image of the window's size times its scale.
    #[track_caller]
    pub fn draw_in_physical_pixels(&self, paint: impl Fn(&mut Image) + Send + 'static) {
        self.change(|window| {
            let viewports: WpViewporter = self.globals.bind(&window.queue, 1..=1, ()).unwrap();
            window.viewport.get_or_insert_with(|| viewports.get_viewport(&window.surface, &window.queue, ()));
        });
        self.draw(paint);
    }

    /// Asks to be fullscreen on the output at this place, from the left.
    #[track_caller]
    pub fn fill_output(&self, place: usize) {
        self.roundtrip();
        self.change(|window| window.toplevel.set_fullscreen(Some(&window.present_outputs[place].1)));
    }

    /// Draws on every frame callback. `paint` also gets the frame's number.
    #[track_caller]
    pub fn animate(&self, paint: impl Fn(&mut Image, u32) + Send + 'static) {
        self.change(|window| window.show(Box::new(paint), true));
    }

    /// Stops an animation at the frame that it has reached.
    #[track_caller]
    pub fn pause(&self) {
        self.change(|window| window.animating = false);
    }

    /// What it drew last.
    pub fn picture(&self) -> Image {
        self.window.lock().picture.clone()
    }

    /// The pointer must be over the window. The pixels are premultiplied `0xAARRGGBB`.
    #[track_caller]
    pub fn set_cursor(&self, image: &Image, hotspot: (i32, i32)) {
        self.change(|window| window.set_cursor(Some(image), hotspot));
    }

    #[track_caller]
    pub fn hide_cursor(&self) {
        self.change(|window| window.set_cursor(None, (0, 0)));
    }

    #[track_caller]
    pub fn set_cursor_shape(&self, shape: Shape) {
        self.change(|window| window.set_cursor_shape(shape));
    }

    /// Makes any request of the window, such as a new title.
    #[track_caller]
    pub fn request(&self, request: impl FnOnce(&XdgToplevel)) {
        self.change(|window| request(&window.toplevel));
    }

    /// Asks to fill one of the monitors that there were when it opened, counted from the left.
    #[track_caller]
    pub fn fill_monitor(&self, index: usize) {
        self.change(|window| window.toplevel.set_fullscreen(Some(&window.outputs[index])));
    }

    /// Asks to be dragged by the button that is down, as a title bar does.
    #[track_caller]
    pub fn start_move(&self) {
        self.roundtrip();
        self.change(|window| window.toplevel._move(&window.seat, window.button_serial));
    }

    /// All that the compositor had sent when this was called. After a terminal's `sync`, that includes its input.
    #[track_caller]
    pub fn seen(&self) -> Seen {
        self.roundtrip();
        self.window.lock().seen.clone()
    }

    /// Waits for something to be seen; `what` names it in a failure.
    #[track_caller]
    pub fn wait(&self, what: &str, condition: impl Fn(&Seen) -> bool) -> Seen {
        let _ = self.connection.flush();
        let in_time = self.window.wait(|window| window.seen.failure.is_some() || condition(&window.seen));
        let seen = self.window.lock().seen.clone();
        assert!(in_time && (seen.failure.is_none() || condition(&seen)), "the app waited in vain for {what}: {seen:?}");
        seen
    }

    /// Waits for this many more frame callbacks.
    #[track_caller]
    pub fn await_frames(&self, count: usize) -> Seen {
        let target = self.window.lock().seen.frames.len() + count;
        self.wait("frame callbacks", |seen| seen.frames.len() >= target)
    }

    #[track_caller]
    fn change(&self, change: impl FnOnce(&mut Window)) {
        change(&mut self.window.lock());
        self.roundtrip();
    }

    #[track_caller]
    fn roundtrip(&self) {
        let target = {
            let window = self.window.lock();
            self.connection.display().sync(&window.queue, client::Callback::Roundtrip);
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
        let _ = self.thread.take().map(JoinHandle::join);
        let _ = self.socket.shutdown(Shutdown::Both);
    }
}
