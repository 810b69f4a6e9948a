//! The two-phase transaction between the compositor and a window manager, with no I/O and no clock.
//!
//! The compositor reports what applications and the user do, and a protocol front passes on the WM's [`Command`]s.
//! After [`Engine::advance`], [`Notice`]s wait for the front and [`Effect`]s for the compositor.

mod applications;
mod commands;
mod errands;
mod fallback;
mod messages;
mod operation;
mod report;
mod seat;
mod stack;
mod surfaces;
#[cfg(test)]
mod tests;
mod types;
mod window;
mod workspaces;

use std::collections::{BTreeMap, VecDeque};
use std::time::Duration;

pub use messages::*;
use stack::Stack;
pub use types::*;
use window::Window;
pub use workspaces::{MAX_WORKSPACES, Membership, Workspace, Workspaces};

/// How long a transaction waits for applications to redraw.
pub const APPLICATION_PATIENCE: Duration = Duration::from_millis(100);
/// How long a WM may take over a phase before the desktop carries on without it.
pub const MANAGER_PATIENCE: Duration = Duration::from_millis(500);
/// How much longer it may stay silent before it is dismissed.
pub const MANAGER_GRACE: Duration = Duration::from_secs(10);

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
    dialect: Dialect,
    /// It has ended a transaction.
    proven: bool,
    phase: Phase,
    deadline: Option<Duration>,
    /// It has let a deadline pass, and has not ended that phase yet.
    stalled: bool,
    manage_wanted: bool,
    /// Input waits for the end of the next manage phase to start, or of the running one.
    input_awaits_next: bool,
    input_awaits_this: bool,
    seat: seat::Seat,
    surfaces: surfaces::Surfaces,
    uses_workspaces: bool,
    told_workspaces: bool,
    closed: Vec<WindowId>,
    told_screens: Vec<Screen>,
    told_focus: Option<WindowId>,
    requested_focus: Option<Option<Node>>,
    focused_surface: Option<SurfaceId>,
    requested_drag: Option<Drag>,
    operation: operation::Operation,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Milestone(u64);

#[derive(Default)]
pub struct Engine {
    screens: Vec<Screen>,
    windows: BTreeMap<WindowId, Window>,
    last_id: u64,
    last_surface: u64,
    /// As drawn, and as the WM has asked since.
    stack: Stack,
    requested_stack: Stack,
    workspaces: Workspaces,
    requested_workspaces: Workspaces,
    errands: errands::Errands,
    /// How many transactions have ended.
    finished: u64,
    /// The manage phase has taken effect, and the render phase has not.
    half_applied: bool,
    focus: Option<WindowId>,
    drag: Option<Drag>,
    manager: Option<Manager>,
    notices: VecDeque<Notice>,
    effects: VecDeque<Effect>,
}

impl Engine {
    /// A WM takes over, in place of any other.
    pub fn attach_manager(&mut self, dialect: Dialect) {
        self.detach_manager();
        self.manager = Some(Manager { dialect, manage_wanted: true, ..Manager::default() });
    }

    /// Whatever the WM had asked for in an unfinished phase is forgotten.
    pub fn detach_manager(&mut self) {
        self.end_operation();
        let Some(manager) = self.manager.take() else { return };
        if manager.focused_surface.is_some() {
            self.effects.push_back(Effect::Focus(None));
        }
        self.stack.remove_surfaces();
        self.notices.clear();
        self.drag = None;
        self.requested_stack.clone_from(&self.stack);
        self.requested_workspaces.clone_from(&self.workspaces);
        self.windows.values_mut().for_each(Window::forget_manager);
        self.errands.abandon();
        self.abandon_transaction();
    }

    pub fn set_screens(&mut self, screens: Vec<Screen>) {
        let dialect = self.dialect();
        self.windows.values_mut().for_each(|window| window.keep_to_screens(screens.len(), dialect));
        self.workspaces.keep_to_screens(screens.len());
        self.requested_workspaces.keep_to_screens(screens.len());
        self.screens = screens;
        self.want_manage();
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
                Phase::Managing | Phase::Rendering if late && manager.stalled => {
                    self.detach_manager();
                    self.effects.push_back(Effect::Dismiss);
                }
                Phase::Managing | Phase::Rendering if late => {
                    (manager.stalled, manager.deadline) = (true, Some(now + MANAGER_GRACE));
                    self.abandon_transaction();
                    self.end_forsaken_operation();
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
        let manager = self.manager.as_ref()?;
        manager.deadline.or(manager.manage_wanted.then_some(Duration::ZERO))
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

    pub fn has_proven_manager(&self) -> bool {
        self.manager.as_ref().is_some_and(|manager| manager.proven)
    }

    pub fn dialect(&self) -> Dialect {
        self.manager.as_ref().map_or(Dialect::Own, |manager| manager.dialect)
    }

    /// Whether input must wait, because the WM may be about to move the focus.
    pub fn holds_input(&self) -> bool {
        self.answering().is_some_and(|manager| manager.input_awaits_next || manager.input_awaits_this)
    }

    pub fn is_settled(&self) -> bool {
        self.answering().is_none_or(|manager| manager.phase == Phase::Idle && !manager.manage_wanted)
    }

    /// Whether an answering WM has a transaction under way, which will end in [`Effect::Present`].
    pub fn in_transaction(&self) -> bool {
        self.answering().is_some_and(|manager| manager.phase != Phase::Idle)
    }

    /// Whether the focus may have moved already, while the layout has not.
    pub fn is_half_applied(&self) -> bool {
        self.half_applied
    }

    /// The point by which the WM will have dealt with all that has happened so far.
    pub fn milestone(&self) -> Milestone {
        let running = self.manager.as_ref().is_some_and(|manager| manager.phase != Phase::Idle);
        Milestone(self.finished + u64::from(running) + u64::from(self.owes_transaction()))
    }

    pub fn has_reached(&self, milestone: Milestone) -> bool {
        self.finished >= milestone.0 || self.milestone().0 == self.finished
    }

    /// Whether an answering WM has reshaped the window, and it has not redrawn yet.
    pub fn is_behind(&self, id: WindowId) -> bool {
        self.answering().is_some() && self.windows.get(&id).is_some_and(|window| window.behind)
    }

    /// Whether a render phase is still to tell the WM of this window's size.
    pub fn size_is_news(&self, id: WindowId) -> bool {
        self.windows.get(&id).is_some_and(Window::size_is_news)
    }

    pub fn focus(&self) -> Option<WindowId> {
        self.focus
    }

    pub fn workspaces(&self) -> &Workspaces {
        &self.workspaces
    }

    pub fn screens(&self) -> &[Screen] {
        &self.screens
    }

    fn answering(&self) -> Option<&Manager> {
        self.manager.as_ref().filter(|manager| !manager.stalled)
    }

    fn owes_transaction(&self) -> bool {
        self.manager.as_ref().is_some_and(|manager| manager.manage_wanted)
            || self.windows.values().any(Window::size_is_news)
    }

    pub fn want_manage(&mut self) {
        if let Some(manager) = &mut self.manager {
            manager.manage_wanted = true;
        }
    }

    fn abandon_transaction(&mut self) {
        self.half_applied = false;
        for window in self.windows.values_mut() {
            window.awaited = false;
            window.reclaim_wishes();
        }
        self.effects.push_back(Effect::Present);
    }

    fn set_focus(&mut self, focus: Option<WindowId>) {
        self.focus_node(focus.map(Node::Window));
    }

    fn focus_node(&mut self, node: Option<Node>) {
        let focus = node.and_then(Node::window).filter(|id| self.windows.contains_key(id));
        let surface = if let Some(Node::Surface(id)) = node { Some(id) } else { None };
        let before = self.manager.as_mut().and_then(|manager| std::mem::replace(&mut manager.focused_surface, surface));
        if (std::mem::replace(&mut self.focus, focus), before) != (focus, surface) {
            self.effects.push_back(Effect::Focus(focus));
        }
    }
}
