//! The steered WM, in river's protocol.

use std::fs::File;
use std::io::{ErrorKind, Write};
use std::os::fd::AsFd;
use std::os::unix::net::UnixStream;
use std::sync::atomic::{AtomicU32, Ordering};

use rustix::fs::{MemfdFlags, memfd_create};
use wayland_client::backend::WaylandError;
use wayland_client::globals::{GlobalList, registry_queue_init};
use wayland_client::protocol::wl_compositor::WlCompositor;
use wayland_client::protocol::wl_shm::{Format, WlShm};
use wayland_client::protocol::wl_surface::WlSurface;
use wayland_client::{Connection, Dispatch, Proxy, QueueHandle};
use wayray_tests::{Desktop, Running, program};

use crate::river_protocol::protocol::river_node_v1::RiverNodeV1;
use crate::river_protocol::protocol::river_output_v1::RiverOutputV1;
use crate::river_protocol::protocol::river_seat_v1::{Modifiers, RiverSeatV1};
use crate::river_protocol::protocol::river_window_manager_v1::RiverWindowManagerV1;
use crate::river_protocol::protocol::river_window_v1::RiverWindowV1;
use crate::river_protocol::protocol::river_xkb_binding_v1::RiverXkbBindingV1;
use crate::river_protocol::protocol::river_xkb_bindings_v1::RiverXkbBindingsV1;
use crate::river_protocol::steered::{Listener, Task, Wm};

pub struct State {
    pub manager: RiverWindowManagerV1,
    pub windows: Vec<(String, RiverWindowV1, RiverNodeV1)>,
    pub outputs: Vec<RiverOutputV1>,
    pub seats: Vec<RiverSeatV1>,
    pub log: Vec<String>,
    /// While set, a render phase is left open.
    pub hold_render: bool,
    pub tasks: Vec<Task>,
    /// How long the log was at the end of the last transaction that the compositor has applied.
    pub presented: usize,
    pub globals: GlobalList,
    pub queue: QueueHandle<Listener>,
    pub connection: Connection,
}

impl State {
    pub fn window(&self, title: &str) -> &RiverWindowV1 {
        &self.windows.iter().find(|own| own.0 == title).unwrap().1
    }

    pub fn node(&self, title: &str) -> &RiverNodeV1 {
        &self.windows.iter().find(|own| own.0 == title).unwrap().2
    }

    pub fn seat(&self) -> &RiverSeatV1 {
        &self.seats[0]
    }

    /// The newest version that both sides know. Its events are written down with an empty name.
    pub fn global<Global: Proxy + 'static>(&self) -> Global
    where
        Listener: Dispatch<Global, &'static str>,
    {
        self.globals.bind(&self.queue, 1..=Global::interface().version, "").unwrap()
    }

    pub fn bind_key(&self, name: &'static str, keysym: char, modifiers: Modifiers) -> RiverXkbBindingV1 {
        let keys: RiverXkbBindingsV1 = self.global();
        let binding = keys.get_xkb_binding(self.seat(), keysym.into(), modifiers, &self.queue, name);
        binding.enable();
        binding
    }

    pub fn surface(&self) -> WlSurface {
        self.global::<WlCompositor>().create_surface(&self.queue, "surface")
    }

    pub fn paint(&self, surface: &WlSurface, width: i32, height: i32, colour: u32) {
        let mut file = File::from(memfd_create("wm", MemfdFlags::CLOEXEC).unwrap());
        file.write_all(&colour.to_le_bytes().repeat((width * height) as usize)).unwrap();
        let pool = self.global::<WlShm>().create_pool(file.as_fd(), width * height * 4, &self.queue, "");
        surface.attach(Some(&pool.create_buffer(0, width, height, width * 4, Format::Xrgb8888, &self.queue, "")), 0, 0);
        surface.damage_buffer(0, 0, width, height);
        surface.commit();
    }

    pub fn ask_to_manage(&self) {
        self.manager.manage_dirty();
    }

    pub fn finish_render(&mut self) {
        self.hold_render = false;
        self.manager.render_finish();
        self.connection.display().sync(&self.queue, self.log.len());
    }
}

impl Wm {
    /// Stands for the program that `wayrayctl wm replace` starts.
    pub fn take_over(desktop: &Desktop, version: u32) -> Self {
        // Pipes of its own, since the session restarts the one before.
        static TURNS: AtomicU32 = AtomicU32::new(0);
        let turn = TURNS.fetch_add(1, Ordering::Relaxed);
        let [started, replaced] = ["started", "replaced"].map(|name| desktop.fifo(&format!("{name}{turn}")));
        let stand_in = format!("sh -c 'echo $$ >{started}; exec sleep 600'");
        let replace = format!("{} wm replace {stand_in}", program("wayrayctl").display());
        desktop.spawn(&format!("( {replace}; echo $? >{replaced} )"));
        let process = Running::new(started.read_line().parse().unwrap());
        let mut wm = Self::connect(desktop, version);
        wm.process = Some(process);
        assert_eq!(replaced.read_line(), "0");
        wm
    }

    pub fn connect(desktop: &Desktop, version: u32) -> Self {
        let socket = UnixStream::connect(desktop.wayland_socket()).unwrap();
        let connection = Connection::from_socket(socket.try_clone().unwrap()).unwrap();
        let (globals, events) = registry_queue_init(&connection).unwrap();
        let queue = events.handle();
        let manager = globals.bind(&queue, version..=version, ()).unwrap();
        let (windows, outputs, seats, log, hold_render, tasks, presented) = Default::default();
        let state =
            State { manager, windows, outputs, seats, log, hold_render, tasks, presented, globals, queue, connection };
        Self::run(socket, state, events, |connection| match connection.backend().last_error() {
            Some(WaylandError::Protocol(error)) => format!("error {} of {}", error.code, error.object_interface),
            // What libwayland makes of that one.
            Some(WaylandError::Io(error)) if error.kind() == ErrorKind::OutOfMemory => "error 2 of wl_display".into(),
            other => format!("ended: {other:?}"),
        })
    }
}
