//! The steered WM's objects, requests and event handlers in WayRay's own protocol.

use std::os::fd::AsFd;
use std::os::unix::net::UnixStream;

use wayland_client::globals::registry_queue_init;
use wayland_client::protocol::{wl_buffer, wl_compositor, wl_pointer, wl_seat};
use wayland_client::protocol::{wl_shm, wl_shm_pool, wl_surface};
use wayland_client::{Connection, Dispatch, QueueHandle, delegate_noop, event_created_child};
use wayray_tests::{Desktop, Image};

use super::bindings::wayray_wm_manager_v1::{self as manager, WayrayWmManagerV1};
use super::bindings::wayray_wm_seat_v1::{self as seat, WayrayWmSeatV1};
use super::bindings::wayray_wm_surface_v1::WayrayWmSurfaceV1;
use super::bindings::wayray_wm_window_v1::{self as window, Edges, WayrayWmWindowV1};
use super::bindings::wayray_wm_workspace_v1::{self as workspace, WayrayWmWorkspaceV1};
use crate::steered::{Listener, SteeredWm, WmObjects, WmState, on_event};

pub type NativeWm = SteeredWm<NativeObjects>;
pub type NativeState = WmState<NativeObjects>;
type NativeListener = Listener<NativeObjects>;

/// The objects that a WM holds in WayRay's own protocol.
pub struct NativeObjects {
    pub manager: WayrayWmManagerV1,
    pub seat: WayrayWmSeatV1,
    /// The WM's one surface, once it has been drawn.
    bar: Option<(wl_surface::WlSurface, WayrayWmSurfaceV1)>,
    workspaces: Option<WayrayWmWorkspaceV1>,
    /// The windows, each after its title.
    windows: Vec<(String, WayrayWmWindowV1)>,
    compositor: wl_compositor::WlCompositor,
    shm: wl_shm::WlShm,
}

impl WmObjects for NativeObjects {
    fn request_manage(&self) {
        self.manager.request_manage();
    }

    fn finish_render(&self) {
        self.manager.render_done();
    }
}

impl NativeState {
    pub fn window(&self, title: &str) -> &WayrayWmWindowV1 {
        &self.objects.windows.iter().find(|(other, _)| other == title).unwrap().1
    }

    pub fn workspaces(&self) -> &WayrayWmWorkspaceV1 {
        self.objects.workspaces.as_ref().unwrap()
    }

    /// Draws the WM's one surface, 20 pixels high: a title bar for the window with `title`, or else a shell surface.
    pub fn draw_bar(&mut self, title: Option<&str>, width: i32, colour: u32) -> WayrayWmSurfaceV1 {
        let (surface, bar) = self.objects.bar.take().unwrap_or_else(|| {
            let surface = self.objects.compositor.create_surface(&self.queue, ());
            let bar = match title {
                Some(title) => self.window(title).get_decoration(&surface, &self.queue, ()),
                None => self.objects.manager.get_shell_surface(&surface, &self.queue, ()),
            };
            bar.set_position(0, -20);
            (surface, bar)
        });
        let file = Image::filled(width as u32, 20, colour).to_memfd("bar");
        let pool = self.objects.shm.create_pool(file.as_fd(), width * 80, &self.queue, ());
        let buffer = pool.create_buffer(0, width, 20, width * 4, wl_shm::Format::Xrgb8888, &self.queue, ());
        surface.attach(Some(&buffer), 0, 0);
        surface.damage_buffer(0, 0, width, 20);
        surface.commit();
        self.objects.bar = Some((surface, bar.clone()));
        bar
    }

    fn title(&self, window: Option<&WayrayWmWindowV1>) -> &str {
        self.objects.windows.iter().find(|(_, other)| Some(other) == window).map_or("none", |(title, _)| title)
    }

    /// Logs a script's command, and carries it out in the next manage phase.
    fn handle_command(&mut self, serial: u32, name: String, argument: String, window: Option<WayrayWmWindowV1>) {
        self.log.push(format!("command {name} '{argument}' {}", self.title(window.as_ref())));
        let task = move |wm: &mut Self| {
            match (name.as_str(), argument.as_str(), window) {
                ("focus", "", Some(window)) => window.set_focus(),
                ("workspace", ..) => {
                    wm.workspaces().set_active_workspace(argument, 0);
                    wm.objects.seat.clear_focus();
                }
                ("move_to_workspace", _, Some(window)) => wm.workspaces().assign_window(&window, Some(argument)),
                ("fullscreen", "enable", Some(window)) => window.grant_fullscreen(0),
                ("fullscreen", _, Some(window)) => window.deny_fullscreen(),
                ("floating", "enable", Some(window)) => window.set_tiled(Edges::empty()),
                ("floating", _, Some(window)) => window.set_tiled(Edges::all()),
                ("mode", ..) => {
                    wm.objects.seat.create_mode(argument.clone(), 0);
                    wm.objects.seat.activate_mode(argument);
                }
                ("layout", ..) => return wm.objects.manager.command_failed(serial, format!("I know no {argument}")),
                _ => return,
            }
            wm.objects.manager.command_done(serial);
        };
        self.schedule(None, task);
    }
}

impl NativeWm {
    /// Connects as the desktop's WM, and waits for its first transaction.
    pub fn connect(desktop: &Desktop, with_workspaces: bool) -> Self {
        let socket = UnixStream::connect(desktop.wayland_socket()).unwrap();
        let connection = Connection::from_socket(socket.try_clone().unwrap()).unwrap();
        let (globals, events) = registry_queue_init(&connection).unwrap();
        let queue = events.handle();
        globals.bind::<wl_seat::WlSeat, _, _>(&queue, 5..=5, ()).unwrap().get_pointer(&queue, ());
        let manager: WayrayWmManagerV1 = globals.bind(&queue, 1..=1, ()).unwrap();
        let objects = NativeObjects {
            seat: manager.get_seat(&queue, ()),
            workspaces: if with_workspaces { Some(manager.get_workspaces(&queue, ())) } else { None },
            compositor: globals.bind(&queue, 4..=6, ()).unwrap(),
            shm: globals.bind(&queue, 1..=1, ()).unwrap(),
            bar: None,
            windows: Vec::new(),
            manager,
        };
        let wm = Self::spawn(socket, connection, events, objects, |connection| match connection.protocol_error() {
            Some(error) => format!("error {}", error.code),
            None => format!("ended: {:?}", connection.backend().last_error()),
        });
        wm.manage(|_| {});
        wm
    }
}

on_event!(NativeListener, WayrayWmManagerV1, (), |state, _, event, _| {
    match event {
        manager::Event::WindowNew { window } => state.objects.windows.push((String::new(), window)),
        manager::Event::Command { serial, name, argument, window } => {
            state.handle_command(serial, name, argument, window)
        }
        manager::Event::ManageStart => {
            state.run_due_tasks();
            state.objects.manager.manage_done();
        }
        manager::Event::RenderStart if state.hold_render => state.log.push("holding".into()),
        manager::Event::RenderStart => state.finish_render(),
        other => state.log.push(format!("{other:?}")),
    }
} event_created_child!(NativeListener, WayrayWmManagerV1, [manager::EVT_WINDOW_NEW_OPCODE => (WayrayWmWindowV1, ())]););

on_event!(NativeListener, WayrayWmWindowV1, (), |state, proxy, event, _| {
    let line = match event {
        window::Event::Title { title } => {
            state.objects.windows.iter_mut().find(|(_, other)| other == proxy).unwrap().0 = title;
            "titled".into()
        }
        window::Event::Placed { x, y, state } => format!("at {x},{y} as {}", u32::from(state)),
        window::Event::Dimensions { width, height } => format!("is {width}x{height}"),
        other => format!("{other:?}"),
    };
    state.log.push(format!("{} {line}", state.title(Some(proxy))));
});

on_event!(NativeListener, WayrayWmSeatV1, (), |state, _, event, _| {
    state.log.push(match event {
        seat::Event::Focus { window } => format!("focus {}", state.title(window.as_ref())),
        seat::Event::WindowClicked { window } => format!("clicked {}", state.title(Some(&window))),
        seat::Event::WindowHovered { window } => format!("hovered {}", state.title(window.as_ref())),
        seat::Event::BindingPressed { binding } => format!("pressed {binding}"),
        seat::Event::Modifiers { held } => format!("modifiers {}", u32::from(held)),
        other => format!("{other:?}"),
    });
});

on_event!(NativeListener, WayrayWmWorkspaceV1, (), |state, _, event, _| {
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

on_event!(NativeListener, wl_pointer::WlPointer, (), |state, _, event, _| {
    match event {
        wl_pointer::Event::Enter { surface_x, surface_y, .. } => {
            state.log.push(format!("enter {surface_x},{surface_y}"))
        }
        wl_pointer::Event::Button { .. } => state.log.push("button".into()),
        _ => {}
    }
});

delegate_noop!(NativeListener: WayrayWmSurfaceV1);
delegate_noop!(NativeListener: wl_compositor::WlCompositor);
delegate_noop!(NativeListener: wl_shm_pool::WlShmPool);
delegate_noop!(NativeListener: ignore wl_buffer::WlBuffer);
delegate_noop!(NativeListener: ignore wl_seat::WlSeat);
delegate_noop!(NativeListener: ignore wl_shm::WlShm);
delegate_noop!(NativeListener: ignore wl_surface::WlSurface);
