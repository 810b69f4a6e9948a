//! X11 programs, through an Xwayland that starts when the first of them connects.
//!
//! smithay's own support does not serve: it starts Xwayland at once and with no authority, and makes the compositor
//! wait for X11's replies. Here a thread ([`wm`]) is the X window manager, and the compositor only exchanges messages.

mod display;
mod marks;
mod messages;
mod overlays;
mod placing;
mod selections;
mod server;
mod windows;
mod wm;

use std::time::Duration;

pub use self::display::sweep_displays;
pub use self::marks::Mark;
use self::messages::{Order, Report};
use self::server::{Display, Server};
use crate::session::Session;

#[derive(Default)]
pub struct X11 {
    display: Option<Display>,
    server: Option<Server>,
    /// The formats of the clipboard and of the primary selection, where those are no X11 program's.
    clipboard: Option<Vec<String>>,
    primary: Option<Vec<String>>,
}

impl X11 {
    /// A point after all that Xwayland has been told so far, and all that its programs have done.
    pub fn mark(&mut self, now: Duration) -> Mark {
        let Some(server) = self.answering() else { return Mark::default() };
        if server.orders.send(Order::Mark(server.marks.next().0)) { server.marks.ask(now) } else { Mark::default() }
    }

    pub fn has_reached(&self, mark: Mark) -> bool {
        self.server.as_ref().is_none_or(|server| server.marks.has_reached(mark))
    }

    /// For a round of the sync barrier.
    pub fn ping(&mut self, now: Duration) {
        let Mark(serial) = self.mark(now);
        if let Some(server) = self.answering() {
            server.marks.ping = server.orders.send(Order::Ping(serial)).then_some(serial);
        }
    }

    pub fn has_ponged(&self) -> bool {
        self.server.as_ref().is_none_or(|server| server.marks.ping.is_none() || server.marks.is_stalled())
    }

    pub fn deadline(&self) -> Option<Duration> {
        self.server.as_ref()?.marks.deadline()
    }

    fn answering(&mut self) -> Option<&mut Server> {
        self.server.as_mut().filter(|server| server.ready && !server.marks.is_stalled())
    }
}

impl Session {
    /// Lets input go on once Xwayland has caught up, or is given up on.
    pub fn follow_x11(&mut self) {
        self.input.awaits_x11 = false;
        if self.x11.server.is_some() {
            let now = self.now();
            for Server { marks, .. } in self.x11.server.iter_mut() {
                marks.advance(now);
                self.input.awaits_x11 = !marks.has_reached(marks.before_input);
            }
        }
    }

    /// Input reaches Xwayland by another socket than its orders, and must not overtake one that says where it goes.
    fn hold_input_for_x11(&mut self) {
        let mark = self.x11.mark(self.now());
        self.x11.server.iter_mut().for_each(|server| server.marks.before_input = mark);
        self.follow_x11();
    }

    fn hear_from_x11(&mut self, report: Report) {
        let now = self.now();
        let Some(server) = &mut self.x11.server else { return };
        match report {
            Report::Ready => {
                tracing::info!("Xwayland has started");
                server.ready = true;
            }
            Report::Marked(mark) => {
                let was_stalled = server.marks.is_stalled();
                server.marks.answer(mark, now);
                if was_stalled {
                    self.arrange_x11();
                }
            }
            Report::Ponged(serial) => drop(server.marks.ping.take_if(|awaited| *awaited == serial)),
            Report::Mapped { window, area, managed, description } => {
                self.x11_mapped(window, area, managed, description)
            }
            Report::Unmapped(window) => self.x11_unmapped(window),
            Report::Surface(window, surface) => self.x11_surface_named(window, surface),
            Report::Described(window, description) => self.x11_described(window, description),
            Report::Moved(window, area) => self.x11_overlay_moved(window, area),
            Report::WantsSize(window, size) => self.x11_wants_size(window, size),
            Report::Wish(window, wish) => self.x11_wishes(window, wish),
            Report::WantsFocus(window) => self.x11_wants_focus(window),
            Report::Offered(target, names) => self.x11_copied(target, names),
            Report::Wanted(target, name, pipe) => self.x11_pastes(target, name, pipe),
        }
    }
}
