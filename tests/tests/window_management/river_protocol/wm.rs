//! The steered WM's objects and requests in river's protocol.

use std::io::ErrorKind;
use std::os::fd::AsFd;
use std::os::unix::net::UnixStream;
use std::sync::atomic::{AtomicU32, Ordering};

use wayland_client::backend::WaylandError;
use wayland_client::globals::{GlobalList, registry_queue_init};
use wayland_client::protocol::wl_compositor::WlCompositor;
use wayland_client::protocol::wl_shm::{Format, WlShm};
use wayland_client::protocol::wl_surface::WlSurface;
use wayland_client::{Connection, Dispatch, Proxy};
use wayray_tests::{Desktop, Image, ProcessHandle, program};

use crate::river_protocol::bindings::river_node_v1::RiverNodeV1;
use crate::river_protocol::bindings::river_output_v1::RiverOutputV1;
use crate::river_protocol::bindings::river_seat_v1::{Modifiers, RiverSeatV1};
use crate::river_protocol::bindings::river_window_manager_v1::RiverWindowManagerV1;
use crate::river_protocol::bindings::river_window_v1::RiverWindowV1;
use crate::river_protocol::bindings::river_xkb_binding_v1::RiverXkbBindingV1;
use crate::river_protocol::bindings::river_xkb_bindings_v1::RiverXkbBindingsV1;
use crate::steered::{Listener, SteeredWm, WmObjects, WmState};

pub type RiverWm = SteeredWm<RiverObjects>;
pub type RiverState = WmState<RiverObjects>;
pub type RiverListener = Listener<RiverObjects>;

pub struct RiverWindow {
    pub title: String,
    pub handle: RiverWindowV1,
    pub node: RiverNodeV1,
}

/// The objects that a WM holds in river's protocol.
pub struct RiverObjects {
    pub manager: RiverWindowManagerV1,
    pub windows: Vec<RiverWindow>,
    pub outputs: Vec<RiverOutputV1>,
    pub seats: Vec<RiverSeatV1>,
    pub globals: GlobalList,
}

impl WmObjects for RiverObjects {
    fn request_manage(&self) {
        self.manager.manage_dirty();
    }

    fn finish_render(&self) {
        self.manager.render_finish();
    }
}

impl RiverState {
    pub fn window(&self, title: &str) -> &RiverWindowV1 {
        &self.objects.windows.iter().find(|window| window.title == title).unwrap().handle
    }

    pub fn node(&self, title: &str) -> &RiverNodeV1 {
        &self.objects.windows.iter().find(|window| window.title == title).unwrap().node
    }

    pub fn seat(&self) -> &RiverSeatV1 {
        &self.objects.seats[0]
    }

    /// Binds a global at the newest version that both sides know. Its events are logged with an empty name.
    pub fn global<Global: Proxy + 'static>(&self) -> Global
    where
        RiverListener: Dispatch<Global, &'static str>,
    {
        self.objects.globals.bind(&self.queue, 1..=Global::interface().version, "").unwrap()
    }

    /// Binds and enables a key, whose events are logged after `name`.
    pub fn bind_key(&self, name: &'static str, keysym: char, modifiers: Modifiers) -> RiverXkbBindingV1 {
        let keys: RiverXkbBindingsV1 = self.global();
        let binding = keys.get_xkb_binding(self.seat(), keysym.into(), modifiers, &self.queue, name);
        binding.enable();
        binding
    }

    pub fn surface(&self) -> WlSurface {
        self.global::<WlCompositor>().create_surface(&self.queue, "surface")
    }

    /// Commits a buffer of one colour to `surface`.
    pub fn paint(&self, surface: &WlSurface, width: i32, height: i32, colour: u32) {
        let file = Image::filled(width as u32, height as u32, colour).to_memfd("wm");
        let pool = self.global::<WlShm>().create_pool(file.as_fd(), width * height * 4, &self.queue, "");
        surface.attach(Some(&pool.create_buffer(0, width, height, width * 4, Format::Xrgb8888, &self.queue, "")), 0, 0);
        surface.damage_buffer(0, 0, width, height);
        surface.commit();
    }
}

impl RiverWm {
    /// Replaces the desktop's WM with this one, which stands for the program that `wayrayctl wm replace` starts.
    pub fn take_over(desktop: &Desktop, version: u32) -> Self {
        // Each call has pipes of its own, since the session restarts the stand-in of the call before.
        static CALLS: AtomicU32 = AtomicU32::new(0);
        let call = CALLS.fetch_add(1, Ordering::Relaxed);
        let started = desktop.fifo(&format!("started{call}"));
        let replaced = desktop.fifo(&format!("replaced{call}"));
        let stand_in = format!("sh -c 'echo $$ >{started}; exec sleep 600'");
        let replace = format!("{} wm replace {stand_in}", program("wayrayctl").display());
        desktop.spawn(&format!("( {replace}; echo $? >{replaced} )"));
        let process = ProcessHandle::new(started.read_line().parse().unwrap());
        let mut wm = Self::connect(desktop, version);
        wm.process = Some(process);
        assert_eq!(replaced.read_line(), "0");
        wm
    }

    /// Binds this version of `river_window_manager_v1`, whether or not another WM has it.
    pub fn connect(desktop: &Desktop, version: u32) -> Self {
        let socket = UnixStream::connect(desktop.wayland_socket()).unwrap();
        let connection = Connection::from_socket(socket.try_clone().unwrap()).unwrap();
        let (globals, events) = registry_queue_init(&connection).unwrap();
        let manager = globals.bind(&events.handle(), version..=version, ()).unwrap();
        let objects = RiverObjects { manager, windows: Vec::new(), outputs: Vec::new(), seats: Vec::new(), globals };
        Self::spawn(socket, connection, events, objects, |connection| match connection.backend().last_error() {
            Some(WaylandError::Protocol(error)) => format!("error {} of {}", error.code, error.object_interface),
            // libwayland reports the `no_memory` error of `wl_display` in this way.
            Some(WaylandError::Io(error)) if error.kind() == ErrorKind::OutOfMemory => "error 2 of wl_display".into(),
            other => format!("ended: {other:?}"),
        })
    }
}
