//! The steered WM, in WayRay's protocol.

use std::fs::File;
use std::io::Write;
use std::os::fd::AsFd;
use std::os::unix::net::UnixStream;

use rustix::fs::{MemfdFlags, memfd_create};
use wayland_client::globals::registry_queue_init;
use wayland_client::protocol::{wl_buffer, wl_compositor, wl_pointer, wl_seat};
use wayland_client::protocol::{wl_shm, wl_shm_pool, wl_surface};
use wayland_client::{Connection, Dispatch, QueueHandle, delegate_noop, event_created_child};
use wayray_tests::Desktop;

use self::protocol::wayray_wm_manager_v1::{self as manager, WayrayWmManagerV1};
use self::protocol::wayray_wm_seat_v1::{self as seat, WayrayWmSeatV1};
use self::protocol::wayray_wm_surface_v1::WayrayWmSurfaceV1;
use self::protocol::wayray_wm_window_v1::{self as window, Edges, WayrayWmWindowV1};
use self::protocol::wayray_wm_workspace_v1::{self as workspace, WayrayWmWorkspaceV1};
use crate::wayray_protocol::steered::{Listener, Task, Wm, on_event};

#[allow(clippy::all, clippy::restriction, unused_imports, reason = "generated")]
pub mod protocol {
    use wayland_client;
    use wayland_client::protocol::*;

    use self::interfaces::*;

    pub mod interfaces {
        use wayland_client::backend as wayland_backend;
        use wayland_client::protocol::__interfaces::*;
        wayland_scanner::generate_interfaces!("../libs/protocol/wm/wayray-wm-v1.xml");
    }
    wayland_scanner::generate_client_code!("../libs/protocol/wm/wayray-wm-v1.xml");
}

pub struct State {
    pub manager: WayrayWmManagerV1,
    pub seat: WayrayWmSeatV1,
    pub log: Vec<String>,
    /// While set, a render phase is left open.
    pub hold_render: bool,
    pub bar: Option<(wl_surface::WlSurface, WayrayWmSurfaceV1)>,
    workspaces: Option<WayrayWmWorkspaceV1>,
    windows: Vec<(String, WayrayWmWindowV1)>,
    pub tasks: Vec<Task>,
    /// How long the log was at the end of the last transaction that the compositor has applied.
    pub presented: usize,
    compositor: wl_compositor::WlCompositor,
    shm: wl_shm::WlShm,
    queue: QueueHandle<Listener>,
    pub connection: Connection,
}

impl State {
    pub fn window(&self, title: &str) -> &WayrayWmWindowV1 {
        &self.windows.iter().find(|(own, _)| own == title).unwrap().1
    }

    pub fn workspaces(&self) -> &WayrayWmWorkspaceV1 {
        self.workspaces.as_ref().unwrap()
    }

    /// Draws its one surface, 20 high: a title bar for a window, or else a shell surface.
    pub fn draw_bar(&mut self, title: Option<&str>, width: i32, colour: u32) -> WayrayWmSurfaceV1 {
        let (surface, bar) = self.bar.take().unwrap_or_else(|| {
            let surface = self.compositor.create_surface(&self.queue, ());
            let bar = match title {
                Some(title) => self.window(title).get_decoration(&surface, &self.queue, ()),
                None => self.manager.get_shell_surface(&surface, &self.queue, ()),
            };
            bar.set_position(0, -20);
            (surface, bar)
        });
        let mut file = File::from(memfd_create("bar", MemfdFlags::CLOEXEC).unwrap());
        file.write_all(&colour.to_le_bytes().repeat(width as usize * 20)).unwrap();
        let pool = self.shm.create_pool(file.as_fd(), width * 80, &self.queue, ());
        surface.attach(
            Some(&pool.create_buffer(0, width, 20, width * 4, wl_shm::Format::Xrgb8888, &self.queue, ())),
            0,
            0,
        );
        surface.damage_buffer(0, 0, width, 20);
        surface.commit();
        self.bar.insert((surface, bar)).1.clone()
    }

    pub fn ask_to_manage(&self) {
        self.manager.request_manage();
    }

    pub fn finish_render(&mut self) {
        self.hold_render = false;
        self.manager.render_done();
        self.connection.display().sync(&self.queue, self.log.len());
    }

    fn title(&self, window: Option<&WayrayWmWindowV1>) -> &str {
        self.windows.iter().find(|(_, own)| Some(own) == window).map_or("none", |(title, _)| title)
    }

    fn obey(&mut self, serial: u32, name: String, argument: String, window: Option<WayrayWmWindowV1>) {
        self.log.push(format!("command {name} '{argument}' {}", self.title(window.as_ref())));
        let task = move |wm: &mut Self| {
            match (name.as_str(), argument.as_str(), window) {
                ("focus", "", Some(window)) => window.set_focus(),
                ("workspace", ..) => {
                    wm.workspaces().set_active_workspace(argument, 0);
                    wm.seat.clear_focus();
                }
                ("move_to_workspace", _, Some(window)) => wm.workspaces().assign_window(&window, Some(argument)),
                ("fullscreen", "enable", Some(window)) => window.grant_fullscreen(0),
                ("fullscreen", _, Some(window)) => window.deny_fullscreen(),
                ("floating", "enable", Some(window)) => window.set_tiled(Edges::empty()),
                ("floating", _, Some(window)) => window.set_tiled(Edges::all()),
                ("mode", ..) => {
                    wm.seat.create_mode(argument.clone(), 0);
                    wm.seat.activate_mode(argument);
                }
                ("layout", ..) => return wm.manager.command_failed(serial, format!("I know no {argument}")),
                _ => return,
            }
            wm.manager.command_done(serial);
        };
        self.tasks.push((None, Box::new(task)));
    }
}

impl Wm {
    /// Returns after its first transaction.
    pub fn connect(desktop: &Desktop, with_workspaces: bool) -> Self {
        let socket = UnixStream::connect(desktop.wayland_socket()).unwrap();
        let connection = Connection::from_socket(socket.try_clone().unwrap()).unwrap();
        let (globals, events) = registry_queue_init(&connection).unwrap();
        let queue = events.handle();
        globals.bind::<wl_seat::WlSeat, _, _>(&queue, 5..=5, ()).unwrap().get_pointer(&queue, ());
        let manager: WayrayWmManagerV1 = globals.bind(&queue, 1..=1, ()).unwrap();
        let state = State {
            seat: manager.get_seat(&queue, ()),
            workspaces: with_workspaces.then(|| manager.get_workspaces(&queue, ())),
            compositor: globals.bind(&queue, 4..=6, ()).unwrap(),
            shm: globals.bind(&queue, 1..=1, ()).unwrap(),
            log: Vec::new(),
            hold_render: false,
            bar: None,
            windows: Vec::new(),
            tasks: Vec::new(),
            presented: 0,
            manager,
            queue,
            connection,
        };
        let wm = Self::run(socket, state, events, |connection| match connection.protocol_error() {
            Some(error) => format!("error {}", error.code),
            None => format!("ended: {:?}", connection.backend().last_error()),
        });
        wm.manage(|_| {});
        wm
    }
}

on_event!(WayrayWmManagerV1, (), |state, _, event, _| {
    match event {
        manager::Event::WindowNew { window } => state.windows.push((String::new(), window)),
        manager::Event::Command { serial, name, argument, window } => state.obey(serial, name, argument, window),
        manager::Event::ManageStart => {
            state.run_due_tasks();
            state.manager.manage_done();
        }
        manager::Event::RenderStart if state.hold_render => state.log.push("holding".into()),
        manager::Event::RenderStart => state.finish_render(),
        other => state.log.push(format!("{other:?}")),
    }
} event_created_child!(Listener, WayrayWmManagerV1, [manager::EVT_WINDOW_NEW_OPCODE => (WayrayWmWindowV1, ())]););

on_event!(WayrayWmWindowV1, (), |state, proxy, event, _| {
    let line = match event {
        window::Event::Title { title } => {
            state.windows.iter_mut().find(|(_, own)| own == proxy).unwrap().0 = title;
            "titled".into()
        }
        window::Event::Placed { x, y, state } => format!("at {x},{y} as {}", u32::from(state)),
        window::Event::Dimensions { width, height } => format!("is {width}x{height}"),
        other => format!("{other:?}"),
    };
    state.log.push(format!("{} {line}", state.title(Some(proxy))));
});

on_event!(WayrayWmSeatV1, (), |state, _, event, _| {
    state.log.push(match event {
        seat::Event::Focus { window } => format!("focus {}", state.title(window.as_ref())),
        seat::Event::WindowClicked { window } => format!("clicked {}", state.title(Some(&window))),
        seat::Event::WindowHovered { window } => format!("hovered {}", state.title(window.as_ref())),
        seat::Event::BindingPressed { binding } => format!("pressed {binding}"),
        seat::Event::Modifiers { held } => format!("modifiers {}", u32::from(held)),
        other => format!("{other:?}"),
    });
});

on_event!(WayrayWmWorkspaceV1, (), |state, _, event, _| {
    state.log.push(match event {
        workspace::Event::WorkspaceCreated { name, active, layout, .. } => {
            format!("workspace {name} {active} {layout}")
        }
        workspace::Event::WindowAssigned { window, name, tags } => {
            format!("{} on {} tagged {tags}", state.title(Some(&window)), name.unwrap_or_default())
        }
        other => format!("{other:?}"),
    });
});

on_event!(wl_pointer::WlPointer, (), |state, _, event, _| {
    match event {
        wl_pointer::Event::Enter { surface_x, surface_y, .. } => {
            state.log.push(format!("enter {surface_x},{surface_y}"))
        }
        wl_pointer::Event::Button { .. } => state.log.push("button".into()),
        _ => {}
    }
});

delegate_noop!(Listener: WayrayWmSurfaceV1);
delegate_noop!(Listener: wl_compositor::WlCompositor);
delegate_noop!(Listener: wl_shm_pool::WlShmPool);
delegate_noop!(Listener: ignore wl_buffer::WlBuffer);
delegate_noop!(Listener: ignore wl_seat::WlSeat);
delegate_noop!(Listener: ignore wl_shm::WlShm);
delegate_noop!(Listener: ignore wl_surface::WlSurface);
