//! The two-phase transaction between the compositor and a window manager, with no I/O and no clock.
//!
//! The compositor reports what applications and the user do, and a protocol adapter passes on the WM's [`WmRequest`]s.
//! After [`Engine::advance`], [`WmEvent`]s wait for the adapter and [`Effect`]s for the compositor.
//!
//! [`Engine`] has three sides, with a file each: this one faces the compositor, [`transaction`] the WM, and [`seat`]
//! input.

mod dialect;
mod ipc_commands;
mod limits;
mod messages;
mod seat;
mod stack;
mod surfaces;
#[cfg(test)]
mod tests;
mod transaction;
mod types;
mod window;
mod workspaces;

use std::collections::{BTreeMap, VecDeque};
use std::time::Duration;

pub use self::dialect::Dialect;
use self::ipc_commands::IpcCommands;
pub use self::limits::{MAX_COORDINATE, MAX_LENGTH, MAX_NAME_BYTES};
pub use self::messages::*;
use self::seat::{PointerOperation, WmSeat};
use self::stack::Stack;
use self::surfaces::SurfacePlacements;
pub use self::types::*;
use self::window::ManagedWindow;
pub use self::workspaces::{MAX_WORKSPACES, Membership, StoredWorkspace, WorkspaceStore};

/// The longest that a transaction waits for applications to redraw.
pub const CONFIGURE_TIMEOUT: Duration = Duration::from_millis(100);
/// The longest that a WM may take over a phase before the desktop carries on without it.
const PHASE_TIMEOUT: Duration = Duration::from_millis(500);
/// The further time for which a stalled WM may stay silent before it is disconnected.
const STALL_GRACE_PERIOD: Duration = Duration::from_secs(10);

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
enum TransactionPhase {
    #[default]
    Idle,
    /// The WM decides sizes, states and the focus.
    Managing,
    /// Applications redraw for what the WM has decided.
    Configuring,
    /// The WM places the windows, whose sizes it knows by now.
    Rendering,
}

/// The state that the engine keeps for the WM that is attached, and forgets with it.
#[derive(Default)]
struct AttachedWm {
    dialect: Dialect,
    /// The WM has ended at least one transaction.
    proven: bool,
    phase: TransactionPhase,
    deadline: Option<Duration>,
    /// The WM has let a deadline pass, and has not ended that phase yet.
    stalled: bool,
    manage_wanted: bool,
    /// Input waits for the end of the next manage phase to start.
    input_awaits_next: bool,
    /// Input waits for the end of the running manage phase.
    input_awaits_this: bool,
    seat: WmSeat,
    operation: PointerOperation,
    surfaces: SurfacePlacements,
    uses_workspaces: bool,
    reported_workspaces: bool,
    /// The windows that have closed since the last manage phase began.
    closed: Vec<WindowId>,
    reported_outputs: Vec<OutputGeometry>,
    reported_focus: Option<WindowId>,
    requested_focus: Option<Option<StackNode>>,
    focused_surface: Option<SurfaceId>,
    requested_drag: Option<WindowDrag>,
}

/// A point in the sequence of transactions.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Milestone(u64);

/// The state of window management, whichever protocol the WM speaks, and also while there is no WM.
#[derive(Default)]
pub struct Engine {
    outputs: Vec<OutputGeometry>,
    windows: BTreeMap<WindowId, ManagedWindow>,
    last_id: u64,
    last_surface: u64,
    /// The stacking order that is drawn.
    stack: Stack,
    /// The stacking order that takes effect when the transaction ends.
    requested_stack: Stack,
    workspaces: WorkspaceStore,
    requested_workspaces: WorkspaceStore,
    ipc_commands: IpcCommands,
    /// The number of transactions that have ended.
    finished: u64,
    /// The manage phase has taken effect, and the render phase has not.
    half_applied: bool,
    focus: Option<WindowId>,
    drag: Option<WindowDrag>,
    wm: Option<AttachedWm>,
    events: VecDeque<WmEvent>,
    effects: VecDeque<Effect>,
}

// These methods drive the engine.
impl Engine {
    /// Starts whatever is due.
    pub fn advance(&mut self, now: Duration) {
        use TransactionPhase::*;
        if let Some(wm) = &mut self.wm {
            let late = wm.deadline.is_some_and(|deadline| now >= deadline);
            match wm.phase {
                Idle if wm.manage_wanted => self.start_manage(now),
                Idle if self.windows.values().any(ManagedWindow::has_unreported_size) => self.start_render(now),
                Configuring if late || !self.windows.values().any(|window| window.awaited) => self.start_render(now),
                Managing | Rendering if late && wm.stalled => {
                    self.detach_wm();
                    self.effects.push_back(Effect::DisconnectWm);
                }
                Managing | Rendering if late => {
                    wm.stalled = true;
                    wm.deadline = Some(now + STALL_GRACE_PERIOD);
                    self.abandon_transaction();
                    self.end_operation_of_stalled_wm();
                }
                _ => {}
            }
        }
        if self.responsive_wm().is_none() {
            self.manage_without_wm();
        }
    }

    /// Returns the time at which [`Self::advance`] is next needed, if nothing else happens.
    pub fn deadline(&self) -> Option<Duration> {
        let wm = self.wm.as_ref()?;
        wm.deadline.or(wm.manage_wanted.then_some(Duration::ZERO))
    }

    pub fn poll_event(&mut self) -> Option<WmEvent> {
        self.events.pop_front()
    }

    pub fn poll_effect(&mut self) -> Option<Effect> {
        self.effects.pop_front()
    }

    /// Asks for a manage phase, if there is a WM.
    pub fn request_manage(&mut self) {
        if let Some(wm) = &mut self.wm {
            wm.manage_wanted = true;
        }
    }
}

// These methods take what the compositor reports.
impl Engine {
    pub fn set_outputs(&mut self, outputs: Vec<OutputGeometry>) {
        let dialect = self.dialect();
        for window in self.windows.values_mut() {
            window.keep_to_outputs(outputs.len(), dialect);
        }
        self.workspaces.keep_to_outputs(outputs.len());
        self.requested_workspaces.keep_to_outputs(outputs.len());
        self.outputs = outputs;
        self.request_manage();
    }

    /// Adds a window, of which the WM learns only after [`Self::mark_ready`].
    pub fn add_window(&mut self) -> WindowId {
        self.last_id += 1;
        let id = WindowId(self.last_id);
        self.windows.insert(id, ManagedWindow::default());
        self.stack.push(StackNode::Window(id));
        self.requested_stack.push(StackNode::Window(id));
        id
    }

    /// Notes that the application has described the window, and waits for its first configure.
    pub fn mark_ready(&mut self, id: WindowId) {
        if let Some(window) = self.windows.get_mut(&id)
            && !window.ready
        {
            window.ready = true;
            self.request_manage();
        }
    }

    pub fn remove_window(&mut self, id: WindowId) {
        let Some(window) = self.windows.remove(&id) else { return };
        self.stack.remove(StackNode::Window(id));
        self.requested_stack.remove(StackNode::Window(id));
        self.workspaces.forget(id);
        self.requested_workspaces.forget(id);
        for other in self.windows.values_mut() {
            other.properties.parent.take_if(|parent| *parent == id);
        }
        let had_focus = self.focus == Some(id);
        if had_focus {
            self.set_focus(None);
        }
        if window.reported.is_some()
            && let Some(wm) = &mut self.wm
        {
            wm.closed.push(id);
            wm.manage_wanted = true;
            wm.input_awaits_next |= had_focus;
        }
    }

    /// Changes a window's properties. A parent that would make the window its own ancestor is dropped.
    pub fn update_properties(&mut self, id: WindowId, change: impl FnOnce(&mut WindowProperties)) {
        let Some(window) = self.windows.get_mut(&id) else { return };
        change(&mut window.properties);
        let parent = window.properties.parent;
        let ancestors = std::iter::successors(parent, |parent| self.windows.get(parent)?.properties.parent);
        let is_own_ancestor = ancestors.take(self.windows.len()).any(|ancestor| ancestor == id);
        let Some(window) = self.windows.get_mut(&id) else { return };
        if is_own_ancestor {
            window.properties.parent = None;
        }
        if window.reported.as_ref().is_some_and(|reported| reported.properties.as_ref() != Some(&window.properties)) {
            self.request_manage();
        }
    }

    /// Keeps an application's request for the next manage phase.
    pub fn handle_client_request(&mut self, id: WindowId, request: ClientRequest) {
        let Some(window) = self.windows.get_mut(&id) else { return };
        window.add_request(request);
        if window.ready {
            self.request_manage();
        }
    }

    /// Notes that the window has drawn itself. It has `caught_up` if that answers the last configure that reshaped it.
    pub fn handle_commit(&mut self, id: WindowId, size: Size, caught_up: bool) {
        let Some(window) = self.windows.get_mut(&id) else { return };
        // A window that was configured before this WM came can appear before the WM has said who gets the keys.
        if window.size.is_none()
            && let Some(wm) = &mut self.wm
        {
            wm.input_awaits_next |= window.reported.is_none() && wm.manage_wanted;
            wm.input_awaits_this |= wm.phase == TransactionPhase::Managing;
        }
        window.handle_commit(size, caught_up);
    }

    /// Asks the application to close the window, whatever the WM is doing.
    pub fn close(&mut self, id: WindowId) {
        self.effects.push_back(Effect::Close(id));
    }

    /// Queues a command for the WM, and returns its serial. The caller must take the reply, or cancel the command.
    pub fn send_command(&mut self, command: IpcCommand) -> u32 {
        self.request_manage();
        match &self.wm {
            Some(wm) if wm.dialect.takes_ipc_commands => self.ipc_commands.queue(command),
            Some(_) => self.ipc_commands.reject(format!(
                "{:?} needs the window manager, and river's protocol takes no commands to it; use its own keys or tools",
                command.name
            )),
            None => self.ipc_commands.reject("no window manager is running".into()),
        }
    }

    /// Takes the reply to a command, once the transaction that carried it out has ended.
    pub fn take_reply(&mut self, serial: u32) -> Option<Result<(), String>> {
        self.ipc_commands.take_reply(serial)
    }

    /// Forgets a command whose reply is not wanted any more.
    pub fn cancel_command(&mut self, serial: u32) {
        self.ipc_commands.remove(serial);
    }
}

// These methods say how far the WM has got.
impl Engine {
    pub fn has_wm(&self) -> bool {
        self.wm.is_some()
    }

    /// Returns whether the WM has ended at least one transaction.
    pub fn has_proven_wm(&self) -> bool {
        self.wm.as_ref().is_some_and(|wm| wm.proven)
    }

    pub fn dialect(&self) -> Dialect {
        self.wm.as_ref().map(|wm| wm.dialect).unwrap_or_default()
    }

    /// Returns whether input must wait, because the WM may be about to move the focus.
    pub fn holds_input(&self) -> bool {
        self.responsive_wm().is_some_and(|wm| wm.input_awaits_next || wm.input_awaits_this)
    }

    /// Returns whether no transaction is under way or wanted. A stalled WM's do not count.
    pub fn is_settled(&self) -> bool {
        self.responsive_wm().is_none_or(|wm| wm.phase == TransactionPhase::Idle && !wm.manage_wanted)
    }

    /// Returns whether a responsive WM has a transaction under way, which will end in [`Effect::Present`].
    pub fn in_transaction(&self) -> bool {
        self.responsive_wm().is_some_and(|wm| wm.phase != TransactionPhase::Idle)
    }

    /// Returns whether the focus may have moved already, while the layout has not.
    pub fn is_half_applied(&self) -> bool {
        self.half_applied
    }

    /// Returns the point by which the WM will have dealt with all that has happened so far.
    pub fn milestone(&self) -> Milestone {
        let running = self.wm.as_ref().is_some_and(|wm| wm.phase != TransactionPhase::Idle);
        let owed = self.wm.as_ref().is_some_and(|wm| wm.manage_wanted)
            || self.windows.values().any(ManagedWindow::has_unreported_size);
        Milestone(self.finished + u64::from(running) + u64::from(owed))
    }

    /// Returns whether the WM has passed the milestone, or has nothing left to do.
    pub fn has_reached(&self, milestone: Milestone) -> bool {
        self.finished >= milestone.0 || self.milestone().0 == self.finished
    }

    /// Returns the WM, unless it is stalled.
    fn responsive_wm(&self) -> Option<&AttachedWm> {
        self.wm.as_ref().filter(|wm| !wm.stalled)
    }
}

// These methods read what has been decided.
impl Engine {
    pub fn outputs(&self) -> &[OutputGeometry] {
        &self.outputs
    }

    pub fn workspaces(&self) -> &WorkspaceStore {
        &self.workspaces
    }

    pub fn focus(&self) -> Option<WindowId> {
        self.focus
    }

    /// Returns the shell surface that has the keyboard in place of a window.
    pub fn focused_surface(&self) -> Option<SurfaceId> {
        self.wm.as_ref()?.focused_surface
    }

    pub fn properties(&self, id: WindowId) -> Option<&WindowProperties> {
        self.windows.get(&id).map(|window| &window.properties)
    }

    /// Returns how a window is drawn, or `None` until it is first placed.
    pub fn placement(&self, id: WindowId) -> Option<WindowPlacement> {
        self.windows.get(&id)?.placement
    }

    /// Returns how a window is drawn, unless it is hidden or not placed yet.
    pub fn shown_placement(&self, id: WindowId) -> Option<WindowPlacement> {
        self.placement(id).filter(WindowPlacement::is_shown)
    }

    pub fn is_tiled(&self, id: WindowId) -> bool {
        self.windows.get(&id).is_some_and(|window| window.policy.tiled != Edges::default())
    }

    pub fn is_maximized(&self, id: WindowId) -> bool {
        self.windows.get(&id).is_some_and(|window| window.policy.maximized)
    }

    /// Returns whether a responsive WM has reshaped the window, and it has not redrawn yet.
    pub fn is_behind(&self, id: WindowId) -> bool {
        self.responsive_wm().is_some() && self.windows.get(&id).is_some_and(|window| window.behind)
    }

    /// Returns whether a render phase is still to report this window's size to the WM.
    pub fn has_unreported_size(&self, id: WindowId) -> bool {
        self.windows.get(&id).is_some_and(ManagedWindow::has_unreported_size)
    }

    /// Returns the windows and the shell surfaces among them, topmost first, whether or not they are shown.
    pub fn nodes(&self) -> impl Iterator<Item = StackNode> {
        self.stack.nodes().rev()
    }

    /// Returns every window, topmost first.
    pub fn stack(&self) -> impl Iterator<Item = WindowId> {
        self.stack.windows().rev()
    }

    /// Returns the windows to draw, topmost first.
    pub fn shown_windows(&self) -> impl Iterator<Item = (WindowId, WindowPlacement)> {
        self.stack().filter_map(|id| Some((id, self.shown_placement(id)?)))
    }

    /// Returns a window's decorations in one layer, or with no `owner` the shell surfaces there, topmost first.
    pub fn surfaces(&self, owner: Option<WindowId>, layer: SurfaceLayer) -> impl Iterator<Item = SurfaceId> {
        self.wm.as_ref().map(|wm| wm.surfaces.shown(owner, layer)).into_iter().flatten()
    }

    /// Returns where one of the WM's surfaces is, or `None` until a render phase has placed it.
    pub fn surface_position(&self, id: SurfaceId) -> Option<Point> {
        self.wm.as_ref()?.surfaces.position(id)
    }
}
