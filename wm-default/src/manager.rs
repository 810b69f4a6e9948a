//! Carries the desk's orders to the compositor.

use std::collections::HashMap;
use std::process::Command;

use wayland_client::QueueHandle;

use crate::bindings::{Action, BINDINGS, Trigger};
use crate::desk::{BORDER_WIDTH, Border, Desk, Order, WindowId};
use crate::protocol::wayray_wm_manager_v1::WayrayWmManagerV1;
use crate::protocol::wayray_wm_seat_v1::WayrayWmSeatV1;
use crate::protocol::wayray_wm_window_v1::{Edges, WayrayWmWindowV1};

const TERMINAL: &str = "foot";
const FOCUSED: u32 = 0xff6c_b6ff;
const UNFOCUSED: u32 = 0xff56_6678;

pub struct Manager {
    pub desk: Desk,
    pub windows: HashMap<WindowId, WayrayWmWindowV1>,
    pub pointed_at: Option<WindowId>,
    pub replaced: bool,
    global: WayrayWmManagerV1,
    seat: WayrayWmSeatV1,
}

impl Manager {
    pub fn new(global: WayrayWmManagerV1, queue: &QueueHandle<Self>) -> Self {
        let seat = global.get_seat(queue, ());
        for (number, (modifiers, trigger, _)) in (0..).zip(BINDINGS) {
            match trigger {
                Trigger::Keysym(keysym) => seat.bind_key(number, keysym, modifiers, "default".into()),
                Trigger::Button(button) => seat.bind_button(number, button, modifiers),
            }
        }
        Self { desk: Desk::default(), windows: HashMap::new(), pointed_at: None, replaced: false, global, seat }
    }

    pub fn manage(&mut self) {
        self.desk.manage().into_iter().for_each(|(id, order)| self.send(id, order));
        self.global.manage_done();
    }

    pub fn render(&mut self) {
        self.desk.render().into_iter().for_each(|(id, order)| self.send(id, order));
        self.global.render_done();
    }

    pub fn act(&mut self, action: Action) {
        let desk = &mut self.desk;
        match (action, desk.focused(), self.pointed_at) {
            (Action::Terminal, ..) => open_terminal(),
            (Action::Cycle, ..) => desk.cycle(),
            (Action::Close, Some(id), _) => desk.close(id),
            (Action::ToggleFullscreen, Some(id), _) => {
                let wanted = desk.window(id).is_some_and(|window| !window.fullscreen);
                desk.set_fullscreen(id, wanted, None);
            }
            (Action::ToggleMaximized, Some(id), _) => {
                let wanted = desk.window(id).is_some_and(|window| !window.maximized);
                desk.set_maximized(id, wanted);
            }
            (Action::Move, _, Some(id)) => desk.start_drag(id, 0),
            (Action::Resize, _, Some(id)) => desk.start_corner_drag(id),
            _ => {}
        }
    }

    fn send(&self, id: WindowId, order: Order) {
        let Some(window) = self.windows.get(&id) else { return };
        match order {
            Order::Propose(width, height) => window.propose_dimensions(width, height),
            Order::Fullscreen(Some(screen)) => window.grant_fullscreen(screen as i32),
            Order::Fullscreen(None) => window.deny_fullscreen(),
            Order::Maximized(maximized) => window.set_maximized(maximized.into()),
            Order::Focus => window.set_focus(),
            Order::Close => window.close(),
            Order::StartDrag(0) => self.seat.start_move(window),
            Order::StartDrag(edges) => self.seat.start_resize(window, Edges::from_bits_truncate(edges)),
            Order::Position(x, y) => window.set_position(x, y),
            Order::Raise => window.set_z_top(),
            Order::Border(Border::None) => window.set_borders(Edges::empty(), 0, 0),
            Order::Border(Border::Focused) => window.set_borders(Edges::all(), BORDER_WIDTH, FOCUSED),
            Order::Border(Border::Unfocused) => window.set_borders(Edges::all(), BORDER_WIDTH, UNFOCUSED),
            Order::Review => self.global.request_manage(),
        }
    }
}

fn open_terminal() {
    std::thread::spawn(|| {
        if let Err(error) = Command::new(TERMINAL).arg("--log-level=error").status() {
            eprintln!("wayray-wm: cannot start {TERMINAL}: {error}; install it");
        }
    });
}
