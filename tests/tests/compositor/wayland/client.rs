//! A Wayland client that the test drives request by request.

use std::collections::HashMap;
use std::fs::File;
use std::os::fd::AsFd;
use std::os::unix::net::UnixStream;
use std::path::Path;
use std::sync::{Arc, Mutex, mpsc};
use std::time::Duration;

use wayland_client::globals::{GlobalList, GlobalListContents, registry_queue_init};
use wayland_client::protocol::{wl_buffer, wl_callback, wl_compositor, wl_keyboard, wl_pointer, wl_registry, wl_seat};
use wayland_client::protocol::{wl_shm, wl_shm_pool, wl_subcompositor, wl_subsurface, wl_surface::WlSurface};
use wayland_client::{Connection, Dispatch, Proxy, QueueHandle, delegate_noop};
use wayland_protocols::xdg::shell::client::{xdg_popup, xdg_positioner, xdg_surface, xdg_toplevel, xdg_wm_base};
use wayray_tests::{Image, Server};

/// The state that the compositor's events have given the client.
#[derive(Default)]
pub struct Received {
    /// The surface that the keyboard entered last.
    pub keyboard: Option<WlSurface>,
    /// The surface that the pointer entered last, and where.
    pub pointer: Option<(WlSurface, f64, f64)>,
    /// The serial of the last button event.
    pub serial: u32,
    /// Every event of the interfaces that `record_events!` names, as `Debug` prints it.
    pub events: Vec<String>,
    /// The toplevels whose last configure made them fullscreen.
    pub fullscreen: Vec<xdg_toplevel::XdgToplevel>,
    /// The position of each popup that has not been dismissed.
    pub popups: HashMap<xdg_popup::XdgPopup, (i32, i32)>,
}

/// The dispatch state of the client's thread.
pub struct Listener(pub Arc<Mutex<Received>>);

/// A connection with the common globals bound. A thread of its own dispatches its events.
pub struct WaylandClient {
    pub received: Arc<Mutex<Received>>,
    pub queue: QueueHandle<Listener>,
    pub compositor: wl_compositor::WlCompositor,
    pub subcompositor: wl_subcompositor::WlSubcompositor,
    pub shell: xdg_wm_base::XdgWmBase,
    pub seat: wl_seat::WlSeat,
    pub globals: GlobalList,
    pub shm: wl_shm::WlShm,
    pub connection: Connection,
}

impl WaylandClient {
    pub fn connect(server: &Server) -> Self {
        Self::connect_to(&server.wayland_socket())
    }

    pub fn connect_to(socket: &Path) -> Self {
        let connection = Connection::from_socket(UnixStream::connect(socket).unwrap()).unwrap();
        let (globals, mut events) = registry_queue_init(&connection).unwrap();
        let queue = events.handle();
        let received = Arc::<Mutex<Received>>::default();
        let mut listener = Listener(received.clone());
        // The thread ends with the server.
        std::thread::spawn(move || while events.blocking_dispatch(&mut listener).is_ok() {});
        let seat: wl_seat::WlSeat = globals.bind(&queue, 5..=5, ()).unwrap();
        seat.get_keyboard(&queue, ());
        seat.get_pointer(&queue, ());
        Self {
            compositor: globals.bind(&queue, 4..=4, ()).unwrap(),
            subcompositor: globals.bind(&queue, 1..=1, ()).unwrap(),
            shell: globals.bind(&queue, 6..=6, ()).unwrap(),
            shm: globals.bind(&queue, 1..=1, ()).unwrap(),
            globals,
            seat,
            received,
            queue,
            connection,
        }
    }

    /// Waits until the compositor has handled every request, and the client every event before that.
    pub fn flush(&self) {
        let (done, answer) = mpsc::channel();
        self.connection.display().sync(&self.queue, done);
        self.connection.flush().unwrap();
        answer.recv_timeout(Duration::from_secs(20)).unwrap();
    }

    /// Binds a global at the newest version that both sides know.
    pub fn bind<Global: Proxy + 'static>(&self) -> Global
    where
        Listener: Dispatch<Global, ()>,
    {
        self.globals.bind(&self.queue, 1..=Global::interface().version, ()).unwrap()
    }

    /// Returns the recorded events that have come since the last call, one a line.
    pub fn take_events(&self) -> String {
        self.flush();
        std::mem::take(&mut self.received.lock().unwrap().events).join("\n")
    }

    /// Returns the surface that the keyboard entered last.
    pub fn keyboard(&self) -> Option<WlSurface> {
        self.flush();
        self.received.lock().unwrap().keyboard.clone()
    }

    /// Creates a buffer of one colour, and returns it with its pool's file.
    pub fn buffer(&self, width: i32, height: i32, format: wl_shm::Format, argb: u32) -> (wl_buffer::WlBuffer, File) {
        let file = Image::filled(width as u32, height as u32, argb).to_memfd("test-surface");
        let pool = self.shm.create_pool(file.as_fd(), width * height * 4, &self.queue, ());
        (pool.create_buffer(0, width, height, width * 4, format, &self.queue, ()), file)
    }

    /// Commits a buffer of one colour to `surface`, and waits for the compositor to handle it.
    pub fn paint(&self, surface: &WlSurface, width: i32, height: i32, argb: u32) {
        let (buffer, _) = self.buffer(width, height, wl_shm::Format::Argb8888, argb);
        surface.attach(Some(&buffer), 0, 0);
        surface.damage_buffer(0, 0, width, height);
        surface.commit();
        self.flush();
    }
}

/// Implements `Dispatch` for an interface from match arms, and ignores its other events.
macro_rules! on_event {
    ($interface:ty, |$received:pat_param, $object:pat_param| $($event:pat $(if $guard:expr)? => $action:expr),+) => {
        impl wayland_client::Dispatch<$interface, ()> for $crate::wayland::client::Listener {
            fn event(
                listener: &mut Self,
                $object: &$interface,
                event: <$interface as wayland_client::Proxy>::Event,
                _: &(),
                _: &wayland_client::Connection,
                _: &wayland_client::QueueHandle<Self>,
            ) {
                let $received = &mut *listener.0.lock().unwrap();
                match event {
                    $($event $(if $guard)? => $action,)+
                    _ => {}
                }
            }
        }
    };
}

pub(crate) use on_event;

/// Implements `Dispatch` for interfaces by adding each of their events to [`Received::events`].
macro_rules! record_events {
    ($($interface:ty),+) => {
        $($crate::wayland::client::on_event!($interface, |received, _|
        event if true => received.events.push(format!("{event:?}"))
    );)+
    };
}
pub(crate) use record_events;

record_events!(wl_callback::WlCallback);
on_event!(xdg_wm_base::XdgWmBase, |_, shell| xdg_wm_base::Event::Ping { serial } => shell.pong(serial));
on_event!(xdg_surface::XdgSurface, |_, role| xdg_surface::Event::Configure { serial } => role.ack_configure(serial));
on_event!(xdg_toplevel::XdgToplevel, |received, toplevel| xdg_toplevel::Event::Configure { states, .. } => {
    received.fullscreen.retain(|other| other != toplevel);
    if states.as_chunks().0.contains(&(xdg_toplevel::State::Fullscreen as u32).to_ne_bytes()) {
        received.fullscreen.push(toplevel.clone());
    }
});
on_event!(xdg_popup::XdgPopup, |received, popup|
    xdg_popup::Event::Configure { x, y, .. } => _ = received.popups.insert(popup.clone(), (x, y)),
    xdg_popup::Event::PopupDone => _ = received.popups.remove(popup)
);
on_event!(wl_keyboard::WlKeyboard, |received, _|
wl_keyboard::Event::Enter { surface, .. } => received.keyboard = Some(surface)
);
on_event!(wl_pointer::WlPointer, |received, _|
    wl_pointer::Event::Enter { surface, surface_x: x, surface_y: y, .. } => received.pointer = Some((surface, x, y)),
    wl_pointer::Event::Button { serial, .. } => received.serial = serial
);

impl Dispatch<wl_registry::WlRegistry, GlobalListContents> for Listener {
    fn event(
        _: &mut Self,
        _: &wl_registry::WlRegistry,
        _: wl_registry::Event,
        _: &GlobalListContents,
        _: &Connection,
        _: &QueueHandle<Self>,
    ) {
    }
}

impl Dispatch<wl_callback::WlCallback, mpsc::Sender<()>> for Listener {
    fn event(
        _: &mut Self,
        _: &wl_callback::WlCallback,
        _: wl_callback::Event,
        done: &mpsc::Sender<()>,
        _: &Connection,
        _: &QueueHandle<Self>,
    ) {
        done.send(()).unwrap();
    }
}

delegate_noop!(Listener: ignore WlSurface);
delegate_noop!(Listener: ignore wl_buffer::WlBuffer);
delegate_noop!(Listener: ignore wl_seat::WlSeat);
delegate_noop!(Listener: ignore wl_shm::WlShm);
delegate_noop!(Listener: wl_compositor::WlCompositor);
delegate_noop!(Listener: wl_shm_pool::WlShmPool);
delegate_noop!(Listener: wl_subcompositor::WlSubcompositor);
delegate_noop!(Listener: wl_subsurface::WlSubsurface);
delegate_noop!(Listener: xdg_positioner::XdgPositioner);
