//! The WM that wlcs expects: windows float where it says, a new or clicked one has the focus, and requests are granted.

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
use self::protocol::wayray_wm_window_v1::{self as window, Edges, WayrayWmWindowV1 as WindowHandle};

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

/// A name for a surface, which is a new window to the WM each time that it is mapped.
#[derive(Clone, Copy, Default, PartialEq, Eq, Hash)]
pub struct Tag(u32);

impl Tag {
    pub fn unique() -> Self {
        static NEXT: AtomicU32 = AtomicU32::new(1);
        Self(NEXT.fetch_add(1, Ordering::Relaxed))
    }
}

struct Window {
    handle: WindowHandle,
    tag: Tag,
    size: Option<Pair>,
    /// The size to propose in the next manage phase.
    proposal: Option<Pair>,
    maximized: bool,
    fullscreen: bool,
    hidden: bool,
}

/// An interactive move or resize.
#[derive(Clone)]
struct Drag {
    window: WindowHandle,
    /// The edges that are being resized. A move has none.
    edges: Edges,
    /// The window's position and size at the start of the drag.
    start: Option<(Pair, Pair)>,
}

/// The state that the WM's thread shares with wlcs's.
#[derive(Default)]
struct Layout {
    /// The windows from the bottom up. The topmost that is shown has the focus.
    windows: Vec<Window>,
    positions: HashMap<Tag, Pair>,
    /// The tag that the next new window gets.
    expected_tag: Tag,
    /// The position and size of the output's usable area.
    usable_area: (Pair, Pair),
    drag: Option<Drag>,
    /// The number of transactions so far.
    transactions: u64,
}

impl Layout {
    fn raise(&mut self, handle: &WindowHandle) {
        let window = self.windows.extract_if(.., |window| window.handle == *handle).next();
        if let Some(window) = window {
            self.windows.push(Window { hidden: false, ..window });
        }
    }

    /// Makes the requests of one manage phase, which state the whole layout.
    fn manage(&mut self, seat: &Seat) {
        for window in &mut self.windows {
            let handle = &window.handle;
            let proposal = window.proposal.take();
            let size = if window.maximized { Some(self.usable_area.1) } else { proposal };
            if let Some((width, height)) = size {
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
            let floating = self.positions.get(&window.tag).copied().unwrap_or_default();
            let (x, y) = if window.maximized { self.usable_area.0 } else { floating };
            handle.set_position(x, y);
            handle.set_z_top();
            if let Some(drag) = self.drag.as_mut().filter(|drag| drag.window == *handle && drag.start.is_none()) {
                drag.start = Some((floating, window.size.unwrap_or_default()));
                if drag.edges.is_empty() { seat.start_move(handle) } else { seat.start_resize(handle, drag.edges) }
            }
        }
        match self.windows.iter().rfind(|window| window.size.is_some() && !window.hidden) {
            Some(window) => window.handle.set_focus(),
            None => seat.clear_focus(),
        }
    }

    /// Moves or resizes the dragged window, for a pointer that is `dx`, `dy` from where the drag started.
    fn drag_by(&mut self, dx: i32, dy: i32) {
        let Some(Drag { window, edges, start: Some(((x, y), (width, height))) }) = self.drag.clone() else { return };
        let Some(window) = self.windows.iter_mut().find(|other| other.handle == window) else { return };
        let has = |edge| i32::from(edges.is_empty() || edges.contains(edge));
        self.positions.insert(window.tag, (x + dx * has(Edges::Left), y + dy * has(Edges::Top)));
        let grown = |length: i32, by: i32, start, end| (length + by * (has(end) - has(start))).max(1);
        window.proposal =
            Some((grown(width, dx, Edges::Left, Edges::Right), grown(height, dy, Edges::Top, Edges::Bottom)));
    }
}

/// wlcs's handle to the WM, which runs on a thread of its own.
pub struct Wm {
    layout: Arc<Mutex<Layout>>,
    manager: Manager,
    connection: Connection,
    /// A lock that lets only one commit at a time expect a window.
    expecting: Mutex<()>,
}

/// The dispatch state of the WM's thread.
struct Listener {
    layout: Arc<Mutex<Layout>>,
    manager: Manager,
    seat: Seat,
}

impl Wm {
    /// Connects as the session's WM. It also returns the session's globals.
    pub fn connect(socket: &Path) -> (Self, Vec<Global>) {
        let connection = Connection::from_socket(UnixStream::connect(socket).unwrap()).unwrap();
        let (globals, mut queue) = registry_queue_init(&connection).unwrap();
        let manager: Manager = globals.bind(&queue.handle(), 1..=1, ()).unwrap();
        let layout = Arc::<Mutex<Layout>>::default();
        let seat = manager.get_seat(&queue.handle(), ());
        let mut listener = Listener { layout: layout.clone(), manager: manager.clone(), seat };
        queue.roundtrip(&mut listener).unwrap();
        // The thread ends with the session.
        std::thread::spawn(move || while queue.blocking_dispatch(&mut listener).is_ok() {});
        (Self { layout, manager, connection, expecting: Mutex::default() }, globals.contents().clone_list())
    }

    pub fn transactions(&self) -> u64 {
        self.layout.lock().unwrap().transactions
    }

    /// Runs `commit`, and gives `tag` to any window that comes meanwhile.
    pub fn expect_window<T>(&self, tag: Tag, commit: impl FnOnce() -> T) -> T {
        let _alone = self.expecting.lock().unwrap();
        self.layout.lock().unwrap().expected_tag = tag;
        commit()
    }

    pub fn place_window(&self, tag: Tag, position: Pair) {
        self.layout.lock().unwrap().positions.insert(tag, position);
        self.manager.request_manage();
        // If the session has died, the test shows it.
        let _ = self.connection.flush();
    }
}

/// Implements `Dispatch` for an interface, from a function body.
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
    let layout = &mut *listener.layout.lock().unwrap();
    match event {
        manager::Event::WindowNew { window: handle } => {
            layout.windows.push(Window {
                handle,
                tag: layout.expected_tag,
                size: None,
                proposal: None,
                maximized: false,
                fullscreen: false,
                hidden: false,
            });
        }
        manager::Event::WindowClosed { window } => layout.windows.retain(|other| other.handle != window),
        manager::Event::OutputUsableArea { x, y, width, height, .. } => layout.usable_area = ((x, y), (width, height)),
        manager::Event::Command { serial, name, window: Some(window), .. } if name == "focus" => {
            layout.raise(&window);
            manager.command_done(serial);
        }
        manager::Event::ManageStart => {
            layout.manage(&listener.seat);
            manager.manage_done();
        }
        manager::Event::RenderStart => {
            layout.transactions += 1;
            manager.render_done();
        }
        _ => {}
    }
} event_created_child!(Listener, Manager, [manager::EVT_WINDOW_NEW_OPCODE => (WindowHandle, ())]););

on_event!(WindowHandle, (), |listener, handle, event| {
    let layout = &mut *listener.layout.lock().unwrap();
    let Some(window) = layout.windows.iter_mut().find(|window| window.handle == *handle) else { return };
    let drag = |edges| Some(Drag { window: handle.clone(), edges, start: None });
    match event {
        window::Event::Dimensions { width, height } => {
            let is_first = window.size.replace((width, height)).is_none();
            if is_first {
                listener.manager.request_manage();
            }
        }
        window::Event::MaximizeRequest { maximized: 0 } => {
            window.maximized = false;
            window.proposal = Some((0, 0));
        }
        window::Event::MaximizeRequest { .. } => {
            window.maximized = true;
            window.hidden = false;
        }
        window::Event::FullscreenRequest { .. } => {
            window.fullscreen = true;
            window.hidden = false;
        }
        window::Event::LeaveFullscreenRequest => window.fullscreen = false,
        window::Event::MinimizeRequest => window.hidden = true,
        window::Event::MoveRequest => layout.drag = drag(Edges::empty()),
        window::Event::ResizeRequest { edges: WEnum::Value(edges) } => layout.drag = drag(edges),
        _ => {}
    }
});

on_event!(Seat, (), |listener, _, event| {
    let layout = &mut *listener.layout.lock().unwrap();
    match event {
        seat::Event::WindowClicked { window } => layout.raise(&window),
        seat::Event::DragMotion { dx, dy } => layout.drag_by(dx, dy),
        seat::Event::DragEnd => layout.drag = None,
        _ => {}
    }
});
