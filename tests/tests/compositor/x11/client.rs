//! An X11 program that the test drives request by request.

use std::os::linux::net::SocketAddrExt;
use std::os::unix::net::{SocketAddr, UnixStream};

use rustix::event::PollFlags;
use wayray_protocol::Rect;
use wayray_tests::{Desktop, WAIT_TIMEOUT};
use x11rb::connection::Connection;
use x11rb::protocol::Event;
use x11rb::protocol::xproto::{
    Atom, AtomEnum, ClientMessageEvent, ConnectionExt as _, CreateWindowAux, EventMask, PropMode, Window, WindowClass,
};
use x11rb::rust_connection::{DefaultStream, RustConnection};
use x11rb::wrapper::ConnectionExt as _;

/// A connection to a desktop's Xwayland.
pub struct XClient {
    pub x: RustConnection,
    pub root: Window,
}

impl XClient {
    pub fn connect(desktop: &Desktop) -> Self {
        // Like Xlib, this tries the abstract name and then the file, which exists only if the machine has that folder.
        let path = desktop.run("echo /tmp/.X11-unix/X${DISPLAY#:}");
        let name = SocketAddr::from_abstract_name(&path).unwrap();
        let socket = UnixStream::connect_addr(&name).or_else(|_| UnixStream::connect(&path)).unwrap();
        let authority = std::fs::read(desktop.run("echo $XAUTHORITY")).unwrap();
        let (stream, _) = DefaultStream::from_unix_stream(socket).unwrap();
        let kind = b"MIT-MAGIC-COOKIE-1".into();
        let cookie = authority[authority.len() - 16..].into();
        let x = RustConnection::connect_to_stream_with_auth_info(stream, 0, kind, cookie).unwrap();
        Self { root: x.setup().roots[0].root, x }
    }

    pub fn atom(&self, name: &str) -> Atom {
        self.x.intern_atom(false, name.as_bytes()).unwrap().reply().unwrap().atom
    }

    /// Creates a window of one colour, and does not map it. A window with no title is override-redirect.
    pub fn create(&self, title: Option<&[u8]>, area: Rect, colour: u32) -> Window {
        let window = self.x.generate_id().unwrap();
        let events = EventMask::BUTTON_PRESS | EventMask::KEY_PRESS | EventMask::STRUCTURE_NOTIFY;
        let attributes = CreateWindowAux::new().background_pixel(colour).event_mask(events);
        let attributes = attributes.override_redirect(u32::from(title.is_none()));
        let (x, y, width, height) = (area.x as i16, area.y as i16, area.width as u16, area.height as u16);
        let class = WindowClass::INPUT_OUTPUT;
        self.x.create_window(0, window, self.root, x, y, width, height, 0, class, 0, &attributes).unwrap();
        let title = title.unwrap_or_default();
        self.x.change_property8(PropMode::REPLACE, window, AtomEnum::WM_NAME, AtomEnum::STRING, title).unwrap();
        window
    }

    pub fn map(&self, window: Window) -> Window {
        self.x.map_window(window).unwrap();
        self.x.sync().unwrap();
        window
    }

    /// Creates and maps a window of 200x100.
    pub fn open(&self, title: &str, colour: u32) -> Window {
        self.map(self.create(Some(title.as_bytes()), Rect::sized(200, 100), colour))
    }

    pub fn set_property(&self, window: Window, name: &str, kind: AtomEnum, words: &[u32]) {
        self.x.change_property32(PropMode::REPLACE, window, self.atom(name), kind, words).unwrap();
        self.x.sync().unwrap();
    }

    pub fn get_property(&self, window: Window, name: &str) -> Vec<u32> {
        let property = self.x.get_property(false, window, self.atom(name), AtomEnum::ANY, 0, 64).unwrap();
        property.reply().unwrap().value32().into_iter().flatten().collect()
    }

    /// Sends the window manager a client message about `window`.
    pub fn send_to_wm(&self, window: Window, kind: &str, data: [u32; 5]) {
        let message = ClientMessageEvent::new(32, window, self.atom(kind), data);
        self.x.send_event(false, self.root, EventMask::SUBSTRUCTURE_REDIRECT, message).unwrap();
        self.x.sync().unwrap();
    }

    /// Returns the window's geometry, as the X server has it.
    pub fn area(&self, window: Window) -> Rect {
        let at = self.x.get_geometry(window).unwrap().reply().unwrap();
        Rect::new(at.x as u32, at.y as u32, at.width.into(), at.height.into())
    }

    pub fn focus(&self) -> Window {
        self.x.get_input_focus().unwrap().reply().unwrap().focus
    }

    /// Skips events until `pick` returns something for one.
    pub fn next_event<T>(&self, pick: impl Fn(Event) -> Option<T>) -> T {
        loop {
            match self.x.poll_for_event().unwrap().map(&pick) {
                Some(Some(picked)) => return picked,
                Some(None) => {}
                None => wayray_host::pipe::await_ready(self.x.stream(), PollFlags::IN, WAIT_TIMEOUT).unwrap(),
            }
        }
    }

    /// Waits for a key press, and returns the window that got it.
    pub fn next_key(&self) -> Window {
        self.next_event(|event| if let Event::KeyPress(key) = event { Some(key.event) } else { None })
    }

    /// Waits for a button press, and returns the window that got it and its position on the root.
    pub fn next_click(&self) -> (Window, i16, i16) {
        self.next_event(
            |event| if let Event::ButtonPress(at) = event { Some((at.event, at.root_x, at.root_y)) } else { None },
        )
    }
}
