//! A window manager that does what a test tells it to, and writes down what it hears.

use std::fs::File;
use std::io::Write;
use std::net::Shutdown;
use std::os::fd::AsFd;
use std::os::unix::net::UnixStream;
use std::sync::Arc;

use rustix::fs::{MemfdFlags, memfd_create};
use wayland_client::globals::{GlobalListContents, registry_queue_init};
use wayland_client::protocol::{wl_buffer, wl_callback, wl_compositor, wl_pointer, wl_registry, wl_seat};
use wayland_client::protocol::{wl_shm, wl_shm_pool, wl_surface};
use wayland_client::{Connection, Dispatch, QueueHandle, delegate_noop, event_created_child};
use wayray_tests::{Desktop, Watched};

use self::protocol::wayray_wm_manager_v1::{self as manager, WayrayWmManagerV1};
use self::protocol::wayray_wm_seat_v1::{self as seat, WayrayWmSeatV1};
use self::protocol::wayray_wm_surface_v1::WayrayWmSurfaceV1;
use self::protocol::wayray_wm_window_v1::{self as window, Edges, WayrayWmWindowV1};
use self::protocol::wayray_wm_workspace_v1::{self as workspace, WayrayWmWorkspaceV1};

#[allow(clippy::all, clippy::restriction, unused_imports, reason = "generated")]
pub mod protocol {
    use wayland_client;
    use wayland_client::protocol::*;

    use self::interfaces::*;

    pub mod interfaces {
        use wayland_client::backend as wayland_backend;
        use wayland_client::protocol::__interfaces::*;
        wayland_scanner::generate_interfaces!("../protocol/wm/wayray-wm-v1.xml");
    }
    wayland_scanner::generate_client_code!("../protocol/wm/wayray-wm-v1.xml");
}

type Task = Box<dyn FnOnce(&mut State) + Send>;

pub struct State {
    pub manager: WayrayWmManagerV1,
    pub seat: WayrayWmSeatV1,
    pub log: Vec<String>,
    /// While set, a render phase is left open.
    pub hold_render: bool,
    pub bar: Option<(wl_surface::WlSurface, WayrayWmSurfaceV1)>,
    workspaces: Option<WayrayWmWorkspaceV1>,
    windows: Vec<(String, WayrayWmWindowV1)>,
    /// Each runs in the first manage phase after its line, if it has one, is heard.
    tasks: Vec<(Option<&'static str>, Task)>,
    presented: u32,
    compositor: wl_compositor::WlCompositor,
    shm: wl_shm::WlShm,
    queue: QueueHandle<Listener>,
    connection: Connection,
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

pub struct Listener(Arc<Watched<State>>);

pub struct Wm {
    state: Arc<Watched<State>>,
    socket: UnixStream,
}

impl Wm {
    /// Returns after its first transaction.
    pub fn connect(desktop: &Desktop, with_workspaces: bool) -> Self {
        let socket = UnixStream::connect(desktop.wayland_socket()).unwrap();
        let connection = Connection::from_socket(socket.try_clone().unwrap()).unwrap();
        let (globals, mut events) = registry_queue_init(&connection).unwrap();
        let queue = events.handle();
        globals.bind::<wl_seat::WlSeat, _, _>(&queue, 5..=5, ()).unwrap().get_pointer(&queue, ());
        let manager: WayrayWmManagerV1 = globals.bind(&queue, 1..=1, ()).unwrap();
        let state = Arc::new(Watched::new(State {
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
        }));
        let mut listener = Listener(state.clone());
        std::thread::spawn(move || {
            let error = std::iter::repeat_with(|| events.blocking_dispatch(&mut listener)).find_map(Result::err);
            let mut state = listener.0.lock();
            let code = state.connection.protocol_error().map(|error| error.code);
            state.log.push(code.map_or(format!("ended: {error:?}"), |code| format!("error {code}")));
        });
        let wm = Self { state, socket };
        wm.manage(|_| {});
        wm
    }

    /// Makes requests at once, in whatever phase it is.
    pub fn now<T>(&self, act: impl FnOnce(&mut State) -> T) -> T {
        let mut state = self.state.lock();
        let result = act(&mut state);
        let _ = state.connection.flush();
        result
    }

    /// Makes requests in a new manage phase, and does not wait for it.
    pub fn begin(&self, task: impl FnOnce(&mut State) + Send + 'static) {
        self.now(|state| {
            state.tasks.push((None, Box::new(task)));
            state.manager.request_manage();
        });
    }

    /// As [`Self::begin`], and returns once the compositor has applied the transaction.
    #[track_caller]
    pub fn manage(&self, task: impl FnOnce(&mut State) + Send + 'static) {
        let (sender, receiver) = std::sync::mpsc::channel();
        self.begin(move |state| {
            task(state);
            state.log.push("task".into());
            sender.send(state.log.len() as u32).unwrap();
        });
        let place = receiver.recv_timeout(wayray_tests::PATIENCE).expect("no manage phase came");
        assert!(self.state.wait(|state| state.presented >= place), "no render phase: {:?}", self.log());
    }

    /// Makes requests in the manage phase that reports `line`.
    pub fn on(&self, line: &'static str, task: impl FnOnce(&mut State) + Send + 'static) {
        self.now(|state| state.tasks.push((Some(line), Box::new(task))));
    }

    pub fn log(&self) -> Vec<String> {
        self.state.lock().log.clone()
    }

    /// Waits until it has heard these, in this order, with anything between them.
    #[track_caller]
    pub fn await_lines(&self, lines: &[&str]) {
        let heard = |state: &State| {
            let mut log = state.log.iter();
            lines.iter().all(|line| log.any(|own| own == line))
        };
        assert!(self.state.wait(heard), "{lines:?} are not in {:#?}", self.log());
    }
}

impl Drop for Wm {
    fn drop(&mut self) {
        let _ = self.socket.shutdown(Shutdown::Both);
    }
}

macro_rules! on_event {
    ($interface:ty, $data:ty, |$state:ident, $proxy:pat_param, $event:pat_param, $own:pat_param| $body:block $($extra:tt)*) => {
        impl Dispatch<$interface, $data> for Listener {
            fn event(
                listener: &mut Self,
                $proxy: &$interface,
                $event: <$interface as wayland_client::Proxy>::Event,
                $own: &$data,
                _: &Connection,
                _: &QueueHandle<Self>,
            ) {
                let $state = &mut *listener.0.lock();
                $body
            }
            $($extra)*
        }
    };
}

on_event!(WayrayWmManagerV1, (), |state, _, event, _| {
    match event {
        manager::Event::WindowNew { window } => state.windows.push((String::new(), window)),
        manager::Event::Command { serial, name, argument, window } => state.obey(serial, name, argument, window),
        manager::Event::ManageStart => {
            let log = &state.log;
            let due = state.tasks.extract_if(.., |(line, _)| line.is_none_or(|line| log.iter().any(|own| own == line)));
            due.collect::<Vec<_>>().into_iter().for_each(|(_, task)| task(state));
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

on_event!(wl_callback::WlCallback, usize, |state, _, _, place| { state.presented = *place as u32 });
on_event!(wl_registry::WlRegistry, GlobalListContents, |_state, _, _, _| {});
delegate_noop!(Listener: WayrayWmSurfaceV1);
delegate_noop!(Listener: wl_compositor::WlCompositor);
delegate_noop!(Listener: wl_shm_pool::WlShmPool);
delegate_noop!(Listener: ignore wl_buffer::WlBuffer);
delegate_noop!(Listener: ignore wl_seat::WlSeat);
delegate_noop!(Listener: ignore wl_shm::WlShm);
delegate_noop!(Listener: ignore wl_surface::WlSurface);
