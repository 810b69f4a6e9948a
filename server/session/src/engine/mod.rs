//! The two-phase transaction between the compositor and a window manager, with no I/O and no clock.
//!
//! The compositor reports what applications and the user do, and a protocol front passes on the WM's [`Command`]s.
//! After [`Engine::advance`], [`Notice`]s wait for the front and [`Effect`]s for the compositor.

mod commands;
mod fallback;
mod report;
#[cfg(test)]
mod tests;
mod types;
mod window;

use std::collections::{BTreeMap, VecDeque};
use std::time::Duration;

pub use types::*;
use window::Window;

/// How long a transaction waits for applications to redraw.
pub const APPLICATION_PATIENCE: Duration = Duration::from_millis(100);
/// How long a WM may take over a phase before the desktop carries on without it.
pub const MANAGER_PATIENCE: Duration = Duration::from_millis(500);
const MAX_SEAT_EVENTS: usize = 256;

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
enum Phase {
    #[default]
    Idle,
    Managing,
    Configuring,
    Rendering,
}

/// The conversation with one WM.
#[derive(Default)]
struct Manager {
    phase: Phase,
    deadline: Option<Duration>,
    /// It has let a deadline pass, and has not ended that phase yet.
    stalled: bool,
    manage_wanted: bool,
    /// Input waits for the end of the next manage phase to start, or of the running one.
    input_awaits_next: bool,
    input_awaits_this: bool,
    bindings: BTreeMap<u32, Chord>,
    seat_events: Vec<SeatEvent>,
    closed: Vec<WindowId>,
    told_screens: Vec<Screen>,
    told_focus: Option<WindowId>,
    requested_focus: Option<Option<WindowId>>,
    requested_drag: Option<Drag>,
}

#[derive(Default)]
pub struct Engine {
    screens: Vec<Screen>,
    windows: BTreeMap<WindowId, Window>,
    last_id: u64,
    /// Every window, from the bottom up: as drawn, and as the WM has asked since.
    stack: Vec<WindowId>,
    requested_stack: Vec<WindowId>,
    focus: Option<WindowId>,
    drag: Option<Drag>,
    manager: Option<Manager>,
    notices: VecDeque<Notice>,
    effects: VecDeque<Effect>,
}

impl Engine {
    /// A WM takes over, in place of any other.
    pub fn attach_manager(&mut self) {
        self.detach_manager();
        self.manager = Some(Manager { manage_wanted: true, ..Manager::default() });
    }

    /// Whatever the WM had asked for in an unfinished phase is forgotten.
    pub fn detach_manager(&mut self) {
        if self.manager.take().is_none() {
            return;
        }
        self.notices.clear();
        self.drag = None;
        self.requested_stack.clone_from(&self.stack);
        for window in self.windows.values_mut() {
            (window.told, window.requested_size, window.requested_close) = (None, None, false);
            (window.requested_policy, window.requested_look) = (window.policy, window.look.unwrap_or_default());
        }
        self.abandon_transaction();
    }

    pub fn set_screens(&mut self, screens: Vec<Screen>) {
        for window in self.windows.values_mut() {
            let shown = window.look.as_mut().map(|look| &mut look.fullscreen);
            for place in
                [&mut window.policy.fullscreen, &mut window.requested_policy.fullscreen].into_iter().chain(shown)
            {
                *place = place.map(|place| if place < screens.len() { place } else { 0 });
            }
        }
        self.screens = screens;
        self.want_manage();
    }

    /// The WM hears of the window only after [`Self::introduce`].
    pub fn add_window(&mut self) -> WindowId {
        self.last_id += 1;
        let id = WindowId(self.last_id);
        self.windows.insert(id, Window::default());
        self.stack.push(id);
        self.requested_stack.push(id);
        id
    }

    pub fn introduce(&mut self, id: WindowId) {
        if self.windows.get_mut(&id).is_some_and(|window| !std::mem::replace(&mut window.introduced, true)) {
            self.want_manage();
        }
    }

    pub fn remove_window(&mut self, id: WindowId) {
        let Some(window) = self.windows.remove(&id) else { return };
        self.stack.retain(|&other| other != id);
        self.requested_stack.retain(|&other| other != id);
        for other in self.windows.values_mut() {
            other.facts.parent.take_if(|parent| *parent == id);
        }
        let had_focus = self.focus == Some(id);
        if had_focus {
            self.set_focus(None);
        }
        if let Some(manager) = self.manager.as_mut().filter(|_| window.told.is_some()) {
            manager.closed.push(id);
            manager.manage_wanted = true;
            manager.input_awaits_next |= had_focus;
        }
    }

    pub fn describe(&mut self, id: WindowId, change: impl FnOnce(&mut Facts)) {
        let Some(window) = self.windows.get_mut(&id) else { return };
        change(&mut window.facts);
        if window.told.as_ref().is_some_and(|told| told.facts.as_ref() != Some(&window.facts)) {
            self.want_manage();
        }
    }

    pub fn wish(&mut self, id: WindowId, wish: Wish) {
        let Some(window) = self.windows.get_mut(&id) else { return };
        window.wish(wish);
        if window.introduced {
            self.want_manage();
        }
    }

    /// The window has drawn itself; `caught_up` if in answer to the last configure that reshaped it.
    pub fn committed(&mut self, id: WindowId, size: Size, caught_up: bool) {
        if let Some(window) = self.windows.get_mut(&id) {
            window.committed(size, caught_up);
        }
    }

    /// The binding that takes this chord from applications. A WM that is not answering takes nothing.
    pub fn binding(&self, chord: Chord) -> Option<u32> {
        self.answering()?.bindings.iter().find(|(_, bound)| **bound == chord).map(|(&binding, _)| binding)
    }

    pub fn seat_event(&mut self, event: SeatEvent) {
        if event == SeatEvent::DragEnd {
            self.drag = None;
        }
        if let (SeatEvent::Clicked(id), None) = (event, self.answering()) {
            return self.set_focus(Some(id));
        }
        let Some(manager) = &mut self.manager else { return };
        if let (SeatEvent::DragMotion(_), Some(SeatEvent::DragMotion(_))) = (event, manager.seat_events.last()) {
            manager.seat_events.pop();
        }
        if manager.seat_events.len() < MAX_SEAT_EVENTS {
            manager.seat_events.push(event);
        }
        manager.manage_wanted = true;
        manager.input_awaits_next |= matches!(event, SeatEvent::BindingPressed(_) | SeatEvent::Clicked(_));
    }

    /// Starts whatever is due.
    pub fn advance(&mut self, now: Duration) {
        if let Some(manager) = &mut self.manager {
            let late = manager.deadline.is_some_and(|deadline| now >= deadline);
            match manager.phase {
                Phase::Idle if manager.manage_wanted => self.start_manage(now),
                Phase::Idle if self.windows.values().any(Window::size_is_news) => self.start_render(now),
                Phase::Configuring if late || !self.windows.values().any(|window| window.awaited) => {
                    self.start_render(now);
                }
                Phase::Managing | Phase::Rendering if late => {
                    (manager.stalled, manager.deadline) = (true, None);
                    self.abandon_transaction();
                }
                _ => {}
            }
        }
        if self.answering().is_none() {
            self.manage_alone();
        }
    }

    /// When [`Self::advance`] is next needed, if nothing else happens.
    pub fn deadline(&self) -> Option<Duration> {
        self.manager.as_ref()?.deadline
    }

    pub fn poll_notice(&mut self) -> Option<Notice> {
        self.notices.pop_front()
    }

    pub fn poll_effect(&mut self) -> Option<Effect> {
        self.effects.pop_front()
    }

    pub fn has_manager(&self) -> bool {
        self.manager.is_some()
    }

    /// Whether input must wait, because the WM may be about to move the focus.
    pub fn holds_input(&self) -> bool {
        self.answering().is_some_and(|manager| manager.input_awaits_next || manager.input_awaits_this)
    }

    pub fn is_settled(&self) -> bool {
        self.answering().is_none_or(|manager| manager.phase == Phase::Idle && !manager.manage_wanted)
    }

    /// The windows to draw, topmost first.
    pub fn scene(&self) -> impl Iterator<Item = (WindowId, Look)> {
        self.stack.iter().rev().filter_map(|&id| Some((id, self.look(id).filter(|look| !look.hidden)?)))
    }

    /// `None` until the window is first placed.
    pub fn look(&self, id: WindowId) -> Option<Look> {
        self.windows.get(&id)?.look
    }

    pub fn facts(&self, id: WindowId) -> Option<&Facts> {
        self.windows.get(&id).map(|window| &window.facts)
    }

    fn answering(&self) -> Option<&Manager> {
        self.manager.as_ref().filter(|manager| !manager.stalled)
    }

    fn want_manage(&mut self) {
        if let Some(manager) = &mut self.manager {
            manager.manage_wanted = true;
        }
    }

    fn abandon_transaction(&mut self) {
        for window in self.windows.values_mut() {
            window.awaited = false;
            window.reclaim_wishes();
        }
        self.effects.push_back(Effect::Present);
    }

    fn set_focus(&mut self, focus: Option<WindowId>) {
        let focus = focus.filter(|id| self.windows.contains_key(id));
        if std::mem::replace(&mut self.focus, focus) != focus {
            self.effects.push_back(Effect::Focus(focus));
        }
    }

    /// Tells the application of any change, or in any case if it is `owed` an answer. True if that reshapes it.
    fn configure(&mut self, id: WindowId, owed: bool) -> bool {
        let Some(window) = self.windows.get_mut(&id) else { return false };
        let resizing = self.drag.is_some_and(|drag| drag.window == id && drag.edges != Edges::default());
        let configure = window.configure(&self.screens, self.focus == Some(id), resizing);
        let before = window.sent.replace(configure);
        let shape = |c: Configure| (c.size, c.fullscreen, c.maximized, c.server_decorated);
        let reshapes = shape(before.unwrap_or_default()) != shape(configure);
        window.behind |= reshapes;
        if owed || before != Some(configure) {
            self.effects.push_back(Effect::Configure { window: id, configure, reshapes });
        }
        reshapes
    }
}
