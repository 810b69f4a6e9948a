//! An X11 program that the test steers.

use std::os::linux::net::SocketAddrExt;
use std::os::unix::net::{SocketAddr, UnixStream};

use rustix::event::PollFlags;
use wayray_protocol::Rect;
use wayray_tests::{Desktop, PATIENCE};
use x11rb::connection::Connection;
use x11rb::protocol::Event;
use x11rb::protocol::xproto::{
    Atom, AtomEnum, ClientMessageEvent, ConnectionExt as _, CreateWindowAux, EventMask, PropMode, Window, WindowClass,
};
use x11rb::rust_connection::{DefaultStream, RustConnection};
use x11rb::wrapper::ConnectionExt as _;

pub struct XClient {
    pub x: RustConnection,
    pub root: Window,
}

impl XClient {
    pub fn connect(desktop: &Desktop) -> Self {
        // As Xlib does: the abstract name, and then the file, which is there if the machine has that folder.
        let path = desktop.run("echo /tmp/.X11-unix/X${DISPLAY#:}");
        let name = SocketAddr::from_abstract_name(&path).unwrap();
        let socket = UnixStream::connect_addr(&name).or_else(|_| UnixStream::connect(&path)).unwrap();
        let authority = std::fs::read(desktop.run("echo $XAUTHORITY")).unwrap();
        let (stream, _) = DefaultStream::from_unix_stream(socket).unwrap();
        let (kind, cookie) = (b"MIT-MAGIC-COOKIE-1".into(), authority[authority.len() - 16..].into());
        let x = RustConnection::connect_to_stream_with_auth_info(stream, 0, kind, cookie).unwrap();
        Self { root: x.setup().roots[0].root, x }
    }

    pub fn atom(&self, name: &str) -> Atom {
        self.x.intern_atom(false, name.as_bytes()).unwrap().reply().unwrap().atom
    }

    /// Of one colour, and not mapped yet. One with no title is override-redirect.
    pub fn create(&self, title: Option<&[u8]>, area: Rect, colour: u32) -> Window {
        let window = self.x.generate_id().unwrap();
        let events = EventMask::BUTTON_PRESS | EventMask::KEY_PRESS | EventMask::STRUCTURE_NOTIFY;
        let settings = CreateWindowAux::new().background_pixel(colour).event_mask(events);
        let settings = settings.override_redirect(u32::from(title.is_none()));
        let (x, y, width, height) = (area.x as i16, area.y as i16, area.width as u16, area.height as u16);
        let class = WindowClass::INPUT_OUTPUT;
        self.x.create_window(0, window, self.root, x, y, width, height, 0, class, 0, &settings).unwrap();
        let title = title.unwrap_or_default();
        self.x.change_property8(PropMode::REPLACE, window, AtomEnum::WM_NAME, AtomEnum::STRING, title).unwrap();
        window
    }

    pub fn map(&self, window: Window) -> Window {
        self.x.map_window(window).unwrap();
        self.x.sync().unwrap();
        window
    }

    /// A window of 200x100.
    pub fn open(&self, title: &str, colour: u32) -> Window {
        self.map(self.create(Some(title.as_bytes()), Rect::sized(200, 100), colour))
    }

    pub fn set(&self, window: Window, name: &str, kind: AtomEnum, words: &[u32]) {
        self.x.change_property32(PropMode::REPLACE, window, self.atom(name), kind, words).unwrap();
        self.x.sync().unwrap();
    }

    pub fn get(&self, window: Window, name: &str) -> Vec<u32> {
        let property = self.x.get_property(false, window, self.atom(name), AtomEnum::ANY, 0, 64).unwrap();
        property.reply().unwrap().value32().into_iter().flatten().collect()
    }

    /// Asks the window manager.
    pub fn ask(&self, window: Window, kind: &str, data: [u32; 5]) {
        let message = ClientMessageEvent::new(32, window, self.atom(kind), data);
        self.x.send_event(false, self.root, EventMask::SUBSTRUCTURE_REDIRECT, message).unwrap();
        self.x.sync().unwrap();
    }

    /// Where X11 takes the window to be.
    pub fn area(&self, window: Window) -> Rect {
        let at = self.x.get_geometry(window).unwrap().reply().unwrap();
        Rect::new(at.x as u32, at.y as u32, at.width.into(), at.height.into())
    }

    pub fn focus(&self) -> Window {
        self.x.get_input_focus().unwrap().reply().unwrap().focus
    }

    /// Skips events until `pick` takes one.
    pub fn next<T>(&self, pick: impl Fn(Event) -> Option<T>) -> T {
        loop {
            match self.x.poll_for_event().unwrap().map(&pick) {
                Some(Some(picked)) => return picked,
                Some(None) => {}
                None => wayray_host::pipe::await_ready(self.x.stream(), PollFlags::IN, PATIENCE).unwrap(),
            }
        }
    }

    pub fn next_key(&self) -> Window {
        self.next(|event| if let Event::KeyPress(key) = event { Some(key.event) } else { None })
    }

    /// The window, and the place on the desktop.
    pub fn next_click(&self) -> (Window, i16, i16) {
        self.next(
            |event| if let Event::ButtonPress(at) = event { Some((at.event, at.root_x, at.root_y)) } else { None },
        )
    }
}
