//! The WM that wlcs expects: windows float where it says, a new or clicked one has the focus, and wishes are granted.

use std::collections::HashMap;
use std::os::unix::net::UnixStream;
use std::path::Path;
use std::sync::atomic::{AtomicU32, Ordering};
use std::sync::{Arc, Mutex};

use wayland_client::globals::{Global, GlobalListContents, registry_queue_init};
use wayland_client::protocol::wl_registry::WlRegistry;
use wayland_client::{Connection, Dispatch, Proxy, QueueHandle, WEnum, event_created_child};

use self::protocol::wayray_wm_manager_v1::{self as manager, WayrayWmManagerV1 as Manager};
use self::protocol::wayray_wm_seat_v1::{self as seat, WayrayWmSeatV1 as Seat};
use self::protocol::wayray_wm_window_v1::{self as window, Edges, WayrayWmWindowV1 as Handle};

#[allow(clippy::all, clippy::restriction, unused_imports, reason = "generated")]
mod protocol {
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

type Pair = (i32, i32);

/// Names a surface, which is a new window to the WM each time that it is mapped.
#[derive(Clone, Copy, Default, PartialEq, Eq, Hash)]
pub struct Tag(u32);

impl Tag {
    pub fn unique() -> Self {
        static NEXT: AtomicU32 = AtomicU32::new(1);
        Self(NEXT.fetch_add(1, Ordering::Relaxed))
    }
}

struct Window {
    handle: Handle,
    tag: Tag,
    size: Option<Pair>,
    proposal: Option<Pair>,
    maximized: bool,
    fullscreen: bool,
    hidden: bool,
}

struct Drag {
    window: Handle,
    /// None for a move.
    edges: Edges,
    /// The window's place and size as it began.
    from: Option<(Pair, Pair)>,
}

#[derive(Default)]
struct Desk {
    /// From the bottom up. The topmost that is shown has the focus.
    windows: Vec<Window>,
    places: HashMap<Tag, Pair>,
    expected: Tag,
    room: (Pair, Pair),
    drag: Option<Drag>,
    transactions: u64,
}

impl Desk {
    fn raise(&mut self, handle: &Handle) {
        let window = self.windows.extract_if(.., |window| window.handle == *handle).next();
        self.windows.extend(window.map(|window| Window { hidden: false, ..window }));
    }

    fn manage(&mut self, seat: &Seat) {
        for window in &mut self.windows {
            let handle = &window.handle;
            if let Some((width, height)) = window.maximized.then_some(self.room.1).or(window.proposal.take()) {
                handle.propose_dimensions(width, height);
            }
            handle.set_maximized(window.maximized.into());
            if window.fullscreen {
                handle.grant_fullscreen(0)
            } else {
                handle.deny_fullscreen()
            }
            if window.hidden {
                handle.hide()
            } else {
                handle.show()
            }
            let own = self.places.get(&window.tag).copied().unwrap_or_default();
            let (x, y) = if window.maximized { self.room.0 } else { own };
            handle.set_position(x, y);
            handle.set_z_top();
            if let Some(drag) = self.drag.as_mut().filter(|drag| drag.window == *handle && drag.from.is_none()) {
                drag.from = Some((own, window.size.unwrap_or_default()));
                if drag.edges.is_empty() { seat.start_move(handle) } else { seat.start_resize(handle, drag.edges) }
            }
        }
        match self.windows.iter().rfind(|window| window.size.is_some() && !window.hidden) {
            Some(window) => window.handle.set_focus(),
            None => seat.clear_focus(),
        }
    }

    fn drag_by(&mut self, dx: i32, dy: i32) -> Option<()> {
        let Drag { window, edges, from } = self.drag.as_ref()?;
        let ((x, y), (width, height)) = (*from)?;
        let window = self.windows.iter_mut().find(|own| own.handle == *window)?;
        let has = |edge| i32::from(edges.is_empty() || edges.contains(edge));
        self.places.insert(window.tag, (x + dx * has(Edges::Left), y + dy * has(Edges::Top)));
        let grown = |length: i32, by: i32, start, end| (length + by * (has(end) - has(start))).max(1);
        window.proposal =
            Some((grown(width, dx, Edges::Left, Edges::Right), grown(height, dy, Edges::Top, Edges::Bottom)));
        Some(())
    }
}

pub struct Wm {
    desk: Arc<Mutex<Desk>>,
    manager: Manager,
    connection: Connection,
    expecting: Mutex<()>,
}

struct Listener {
    desk: Arc<Mutex<Desk>>,
    manager: Manager,
    seat: Seat,
}

impl Wm {
    pub fn connect(socket: &Path) -> (Self, Vec<Global>) {
        let connection = Connection::from_socket(UnixStream::connect(socket).unwrap()).unwrap();
        let (globals, mut queue) = registry_queue_init(&connection).unwrap();
        let manager: Manager = globals.bind(&queue.handle(), 1..=1, ()).unwrap();
        let (desk, seat) = (Arc::<Mutex<Desk>>::default(), manager.get_seat(&queue.handle(), ()));
        let mut listener = Listener { desk: desk.clone(), manager: manager.clone(), seat };
        queue.roundtrip(&mut listener).unwrap();
        // It ends with the session.
        std::thread::spawn(move || while queue.blocking_dispatch(&mut listener).is_ok() {});
        (Self { desk, manager, connection, expecting: Mutex::default() }, globals.contents().clone_list())
    }

    pub fn transactions(&self) -> u64 {
        self.desk.lock().unwrap().transactions
    }

    /// A window that comes during `commit` gets this tag.
    pub fn expect_window<T>(&self, tag: Tag, commit: impl FnOnce() -> T) -> T {
        let _alone = self.expecting.lock().unwrap();
        self.desk.lock().unwrap().expected = tag;
        commit()
    }

    pub fn place(&self, tag: Tag, position: Pair) {
        self.desk.lock().unwrap().places.insert(tag, position);
        self.manager.request_manage();
        // If the session has died, the test shows it.
        let _ = self.connection.flush();
    }
}

macro_rules! on_event {
    ($interface:ty, $data:ty, |$listener:pat_param, $object:pat_param, $event:pat_param| $body:block $($more:tt)*) => {
        impl Dispatch<$interface, $data> for Listener {
            fn event(
                $listener: &mut Self,
                $object: &$interface,
                $event: <$interface as Proxy>::Event,
                _: &$data,
                _: &Connection,
                _: &QueueHandle<Self>,
            ) $body
            $($more)*
        }
    };
}

on_event!(WlRegistry, GlobalListContents, |_, _, _| {});

on_event!(Manager, (), |listener, manager, event| {
    let desk = &mut *listener.desk.lock().unwrap();
    match event {
        manager::Event::WindowNew { window: handle } => {
            let (maximized, fullscreen, hidden, size, proposal) = Default::default();
            desk.windows.push(Window { handle, tag: desk.expected, size, proposal, maximized, fullscreen, hidden });
        }
        manager::Event::WindowClosed { window } => desk.windows.retain(|own| own.handle != window),
        manager::Event::OutputUsableArea { x, y, width, height, .. } => desk.room = ((x, y), (width, height)),
        manager::Event::Command { serial, name, window: Some(window), .. } if name == "focus" => {
            desk.raise(&window);
            manager.command_done(serial);
        }
        manager::Event::ManageStart => {
            desk.manage(&listener.seat);
            manager.manage_done();
        }
        manager::Event::RenderStart => {
            desk.transactions += 1;
            manager.render_done();
        }
        _ => {}
    }
} event_created_child!(Listener, Manager, [manager::EVT_WINDOW_NEW_OPCODE => (Handle, ())]););

on_event!(Handle, (), |listener, handle, event| {
    let desk = &mut *listener.desk.lock().unwrap();
    let Some(own) = desk.windows.iter_mut().find(|own| own.handle == *handle) else { return };
    let drag = |edges| Some(Drag { window: handle.clone(), edges, from: None });
    match event {
        window::Event::Dimensions { width, height } => {
            let is_first = own.size.replace((width, height)).is_none();
            is_first.then(|| listener.manager.request_manage());
        }
        window::Event::MaximizeRequest { maximized: 0 } => (own.maximized, own.proposal) = (false, Some((0, 0))),
        window::Event::MaximizeRequest { .. } => (own.maximized, own.hidden) = (true, false),
        window::Event::FullscreenRequest { .. } => (own.fullscreen, own.hidden) = (true, false),
        window::Event::LeaveFullscreenRequest => own.fullscreen = false,
        window::Event::MinimizeRequest => own.hidden = true,
        window::Event::MoveRequest => desk.drag = drag(Edges::empty()),
        window::Event::ResizeRequest { edges: WEnum::Value(edges) } => desk.drag = drag(edges),
        _ => {}
    }
});

on_event!(Seat, (), |listener, _, event| {
    let desk = &mut *listener.desk.lock().unwrap();
    match event {
        seat::Event::WindowClicked { window } => desk.raise(&window),
        seat::Event::DragMotion { dx, dy } => _ = desk.drag_by(dx, dy),
        seat::Event::DragEnd => desk.drag = None,
        _ => {}
    }
});
