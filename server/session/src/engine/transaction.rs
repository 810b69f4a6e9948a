//! The engine's side towards the WM: the start of each phase, the WM's requests, and the end of each phase, when they
//! take effect. A fallback stands in while no WM responds.

use std::time::Duration;

use super::window::{ManagedWindow, ReportedState};
use super::{
    AttachedWm, CONFIGURE_TIMEOUT, ClientRequest, Configure, Dialect, Edges, Effect, Engine, MAX_NAME_BYTES,
    PHASE_TIMEOUT, RequestError, SeatEvent, StackNode, StackOrder, SurfaceId, SurfaceLayer, TransactionPhase, WindowId,
    WindowPlacement, WmEvent, WmRequest, limits,
};

// The WM's protocol adapter calls these methods.
impl Engine {
    /// Attaches a WM, in place of any other.
    pub fn attach_wm(&mut self, dialect: Dialect) {
        self.detach_wm();
        self.wm = Some(AttachedWm { dialect, manage_wanted: true, ..AttachedWm::default() });
    }

    /// Detaches the WM, and forgets whatever it had asked for in an unfinished phase.
    pub fn detach_wm(&mut self) {
        self.end_operation();
        let Some(wm) = self.wm.take() else { return };
        if wm.focused_surface.is_some() {
            self.effects.push_back(Effect::Focus(None));
        }
        self.stack.remove_surfaces();
        self.events.clear();
        self.drag = None;
        self.requested_stack.clone_from(&self.stack);
        self.requested_workspaces.clone_from(&self.workspaces);
        for window in self.windows.values_mut() {
            window.forget_wm();
        }
        self.ipc_commands.abandon();
        self.abandon_transaction();
    }

    /// Returns whether a manage phase is running.
    pub fn is_managing(&self) -> bool {
        self.wm.as_ref().is_some_and(|wm| wm.phase == TransactionPhase::Managing)
    }

    /// Returns whether the WM may change the layout in this phase.
    pub fn accepts_layout(&self) -> bool {
        self.wm.as_ref().is_some_and(|wm| match wm.phase {
            TransactionPhase::Idle => false,
            TransactionPhase::Configuring => wm.dialect.lays_out_between_phases,
            TransactionPhase::Managing | TransactionPhase::Rendering => true,
        })
    }

    /// Takes a request from the WM. One about a window that has just closed is no error, and does nothing.
    pub fn handle_wm_request(&mut self, request: &WmRequest, now: Duration) -> Result<(), RequestError> {
        use TransactionPhase::{Managing, Rendering};
        let accepts_layout = self.accepts_layout();
        let output_count = self.outputs.len();
        let Some(wm) = &mut self.wm else { return Ok(()) };
        match (request, wm.phase) {
            (WmRequest::Seat(change), _) => self.change_seat(change)?,
            (WmRequest::RequestManage, _) => wm.manage_wanted = true,
            (&WmRequest::UseWorkspaces(used), _) => {
                wm.uses_workspaces = used;
                wm.reported_workspaces = false;
                wm.manage_wanted = true;
            }
            (WmRequest::Memo(id, memo), _) => {
                limits::require(memo.len() <= MAX_NAME_BYTES)?;
                if let Some(window) = self.windows.get_mut(id) {
                    window.memo.clone_from(memo);
                }
            }
            (&WmRequest::Focus(focus), Managing) => wm.requested_focus = Some(focus.map(StackNode::Window)),
            (WmRequest::Focus(None), _) if wm.dialect.clears_focus_at_any_time => wm.requested_focus = Some(None),
            (&WmRequest::FocusSurface(id), Managing) => wm.requested_focus = Some(Some(StackNode::Surface(id))),
            (&WmRequest::Operate(wanted), Managing) => wm.operation.requested = Some(wanted),
            (&WmRequest::StartDrag(drag), Managing) => wm.requested_drag = Some(drag),
            (&WmRequest::Manage(id, change), Managing) => {
                if let Some(window) = self.windows.get_mut(&id) {
                    window.change_policy(change, output_count)?;
                }
            }
            (WmRequest::Answer(serial, reply), Managing) => self.ipc_commands.set_reply(*serial, reply),
            (&WmRequest::Layout(id, change), _) if accepts_layout => {
                if let Some(window) = self.windows.get_mut(&id) {
                    window.change_layout(change, output_count)?;
                }
            }
            (&WmRequest::Restack(node, order), _) if accepts_layout => self.requested_stack.restack(node, order),
            (&WmRequest::Surface(id, change), _) if accepts_layout => wm.surfaces.change(id, change)?,
            (WmRequest::Workspace(change), _) if accepts_layout => {
                self.requested_workspaces.change(change, output_count, |id| self.windows.contains_key(&id))?;
            }
            (WmRequest::ManageDone, Managing) => self.finish_manage(now),
            (WmRequest::RenderDone, Rendering) => self.finish_render(),
            _ => return Err(RequestError::OutOfPhase),
        }
        Ok(())
    }

    /// Adds a surface that the WM draws: a decoration of `owner`, or else a shell surface.
    pub fn add_surface(&mut self, owner: Option<WindowId>, layer: SurfaceLayer) -> Result<SurfaceId, RequestError> {
        let wm = self.wm.as_mut().ok_or(RequestError::OutOfPhase)?;
        let id = SurfaceId { owner, serial: self.last_surface + 1 };
        wm.surfaces.add(id, layer)?;
        self.last_surface = id.serial;
        if layer == SurfaceLayer::Stacked {
            self.requested_stack.push(StackNode::Surface(id));
        }
        Ok(id)
    }

    pub fn remove_surface(&mut self, id: SurfaceId) {
        if let Some(wm) = &mut self.wm {
            wm.surfaces.remove(id);
        }
        self.stack.remove(StackNode::Surface(id));
        self.requested_stack.remove(StackNode::Surface(id));
        if self.focused_surface() == Some(id) {
            self.set_focus(None);
        }
    }
}

// These methods start and end the phases, in their order.
impl Engine {
    /// Reports to the WM what it does not know yet, and starts the manage phase.
    pub(super) fn start_manage(&mut self, now: Duration) {
        self.report_outputs();
        self.report_windows();
        let Some(wm) = &mut self.wm else { return };
        if wm.uses_workspaces && !wm.reported_workspaces {
            wm.reported_workspaces = true;
            self.events.extend(self.workspaces.describe());
        }
        if wm.reported_focus != self.focus {
            wm.reported_focus = self.focus;
            self.events.push_back(WmEvent::Focus(self.focus));
        }
        let is_click = |event: &SeatEvent| matches!(event, SeatEvent::Clicked(_) | SeatEvent::ShellClicked(_));
        let mut requests = self.windows.values().flat_map(|window| &window.requests);
        wm.operation.follows_press = wm.seat.events.iter().any(is_click) || requests.any(|request| request.is_drag());
        self.events.extend(wm.seat.events.drain(..).map(WmEvent::Seat));
        for (&id, window) in self.windows.iter_mut().filter(|(_, window)| window.reported.is_some()) {
            window.reported_requests = std::mem::take(&mut window.requests);
            self.events.extend(window.reported_requests.iter().map(|&request| WmEvent::ClientRequest(id, request)));
        }
        let is_known = |id| self.windows.get(&id).is_some_and(|window| window.reported.is_some());
        self.events.extend(self.ipc_commands.send_queued(is_known));
        self.events.push_back(WmEvent::ManageStart);
        wm.input_awaits_this = std::mem::take(&mut wm.input_awaits_next);
        wm.phase = TransactionPhase::Managing;
        wm.deadline = Some(now + PHASE_TIMEOUT);
        wm.manage_wanted = false;
    }

    fn report_outputs(&mut self) {
        let Some(wm) = &mut self.wm else { return };
        let reported = std::mem::replace(&mut wm.reported_outputs, self.outputs.clone());
        self.events.extend((self.outputs.len()..reported.len()).rev().map(WmEvent::OutputRemoved));
        for (index, output) in self.outputs.iter().enumerate() {
            if index >= reported.len() {
                self.events.push_back(WmEvent::OutputNew(index));
            }
            if reported.get(index) != Some(output) {
                self.events.push_back(WmEvent::OutputChanged(index, *output));
            }
        }
    }

    fn report_windows(&mut self) {
        let Some(wm) = &mut self.wm else { return };
        self.events.extend(wm.closed.drain(..).map(WmEvent::WindowClosed));
        // All are announced before any is described, since a description may name a parent.
        for id in self.stack.windows() {
            let Some(window) = self.windows.get_mut(&id) else { continue };
            if !window.ready || window.reported.is_some() {
                continue;
            }
            window.reported = Some(ReportedState::default());
            if !wm.dialect.adopts_window_state {
                window.request_state_anew();
            }
            self.events.push_back(WmEvent::WindowNew(id));
            if !window.memo.is_empty() {
                self.events.push_back(WmEvent::Memo(id, window.memo.clone()));
            }
        }
        for (&id, window) in &mut self.windows {
            let Some(reported) = &mut window.reported else { continue };
            if reported.properties.as_ref() != Some(&window.properties) {
                let old = reported.properties.replace(window.properties.clone());
                self.events.push_back(WmEvent::Properties { window: id, old, new: window.properties.clone() });
            }
            if !wm.dialect.adopts_window_state {
                if let Some(request) = reported.missed_request.take() {
                    window.repeat_request(request);
                }
            } else if !reported.placed
                && let Some(placement) = window.placement
                && let Some(size) = window.size
            {
                reported.placed = true;
                reported.size = Some(size);
                let placement = WindowPlacement { fullscreen: window.policy.fullscreen, ..placement };
                self.events.push_back(WmEvent::Dimensions(id, size));
                self.events.push_back(WmEvent::Placed { window: id, placement, maximized: window.policy.maximized });
            }
        }
    }

    /// Applies what the manage phase has decided, and starts to wait for the windows that this reshapes.
    fn finish_manage(&mut self, now: Duration) {
        let Some(wm) = &mut self.wm else { return };
        wm.phase = TransactionPhase::Configuring;
        wm.deadline = Some(now + CONFIGURE_TIMEOUT);
        wm.stalled = false;
        wm.input_awaits_this = false;
        self.half_applied = true;
        if let Some(drag) = wm.requested_drag.take() {
            self.drag = Some(drag);
            self.effects.push_back(Effect::StartDrag(drag));
        }
        let dialect = wm.dialect;
        if let Some(focus) = wm.requested_focus.take() {
            wm.reported_focus = focus.and_then(StackNode::window);
            self.focus_node(focus);
        }
        self.apply_operation();
        for id in self.stack.windows().collect::<Vec<_>>() {
            let Some(window) = self.windows.get_mut(&id) else { continue };
            let Some(reported) = &mut window.reported else { continue };
            let filled = window.requested_policy.fullscreen;
            let sized = window.requested_size.is_some() || (filled.is_some() && filled != window.policy.fullscreen);
            reported.size_owed |= dialect.expects_reply_to_each_size && sized;
            window.policy = window.requested_policy;
            window.normal_size = window.requested_size.take().unwrap_or(window.normal_size);
            if std::mem::take(&mut window.requested_close) {
                self.effects.push_back(Effect::Close(id));
            }
            let owed = window.reported_requests.drain(..).any(ClientRequest::is_owed_configure);
            let withheld = dialect.withholds_unsized_windows && !sized && window.sent.is_none();
            if !withheld
                && self.configure(id, owed)
                && let Some(window) = self.windows.get_mut(&id)
            {
                window.awaited = true;
                self.effects.push_back(Effect::Freeze(id));
            }
        }
    }

    /// Reports the windows' new sizes to the WM, and starts the render phase.
    pub(super) fn start_render(&mut self, now: Duration) {
        let Some(wm) = &mut self.wm else { return };
        for (&id, window) in &mut self.windows {
            window.awaited = false;
            if let Some(size) = window.take_unreported_size() {
                self.events.push_back(WmEvent::Dimensions(id, size));
            }
        }
        self.events.push_back(WmEvent::RenderStart);
        wm.phase = TransactionPhase::Rendering;
        wm.deadline = Some(now + PHASE_TIMEOUT);
    }

    /// Applies the whole layout at once, and ends the transaction.
    fn finish_render(&mut self) {
        let Some(wm) = &mut self.wm else { return };
        wm.phase = TransactionPhase::Idle;
        wm.deadline = None;
        wm.stalled = false;
        wm.proven = true;
        self.stack.clone_from(&self.requested_stack);
        wm.surfaces.apply();
        self.requested_workspaces.prepare_to_follow(&self.workspaces, wm.uses_workspaces);
        if self.workspaces != self.requested_workspaces {
            self.events.extend(self.workspaces.changes_to(&self.requested_workspaces));
            self.workspaces.clone_from(&self.requested_workspaces);
        }
        for (&id, window) in &mut self.windows {
            if let Some(reported) = window.reported.as_mut().filter(|reported| reported.size.is_some()) {
                reported.placed |= window.placement.is_none();
                window.placement = Some(WindowPlacement {
                    fullscreen: window.policy.fullscreen,
                    off_workspace: self.workspaces.hides(id),
                    always_decorated: wm.dialect.decorates_fullscreen,
                    ..window.requested_placement
                });
            }
        }
        if wm.dialect.raises_fullscreen {
            self.stack.raise(|id| {
                let placement = self.windows.get(&id).and_then(|window| window.placement);
                placement.is_some_and(|placement| placement.fullscreen.is_some() && placement.is_shown())
            });
        }
        self.ipc_commands.finish();
        self.finished += 1;
        self.half_applied = false;
        self.effects.push_back(Effect::Present);
    }

    /// Stops waiting for a WM that has gone or stalled, and shows the windows as they are.
    pub(super) fn abandon_transaction(&mut self) {
        self.half_applied = false;
        for window in self.windows.values_mut() {
            window.awaited = false;
            window.reclaim_requests();
        }
        self.effects.push_back(Effect::Present);
    }

    /// Does the least that keeps a desktop usable while no WM responds: windows stay put, a new one is centred and
    /// focused, and fullscreen is granted. A WM that returns is told what was done.
    pub(super) fn manage_without_wm(&mut self) {
        let mut owed = Vec::new();
        for id in self.stack.windows().collect::<Vec<_>>() {
            let Some(window) = self.windows.get_mut(&id).filter(|window| window.ready) else { continue };
            if window.grant_requests(self.outputs.len()) {
                owed.push(id);
            }
            let before = window.placement;
            window.placement = window.fallback_placement(self.outputs.first().copied().unwrap_or_default());
            if window.placement == before {
                continue;
            }
            if let Some(reported) = &mut window.reported {
                reported.placed = false;
            }
            if before.is_none() {
                window.requested_placement.position = window.placement.unwrap_or_default().position;
                self.stack.restack(StackNode::Window(id), StackOrder::Top);
                self.requested_stack.restack(StackNode::Window(id), StackOrder::Top);
                self.set_focus(Some(id));
            }
            self.effects.push_back(Effect::Present);
            self.request_manage();
        }
        if self.focus.is_none() {
            let topmost = self.stack().find(|id| self.windows.get(id).is_some_and(ManagedWindow::is_shown));
            if topmost.is_some() {
                self.set_focus(topmost);
            }
        }
        for id in self.stack.windows().collect::<Vec<_>>() {
            if self.windows.get(&id).is_some_and(|window| window.ready) {
                self.configure(id, owed.contains(&id));
            }
        }
    }

    /// Configures the window if anything has changed, or if it is `owed` a reply. Returns whether that reshapes it.
    fn configure(&mut self, id: WindowId, owed: bool) -> bool {
        let Some(window) = self.windows.get_mut(&id) else { return false };
        let resizing = self.drag.is_some_and(|drag| drag.window == id && drag.edges != Edges::default());
        let configure = window.configure(&self.outputs, self.focus == Some(id), resizing);
        let before = window.sent.replace(configure);
        let shape = |c: Configure| (c.size, c.fullscreen, c.maximized, c.tiled, c.server_decorated);
        let reshapes = shape(before.unwrap_or_default()) != shape(configure);
        window.behind |= reshapes;
        if owed || before != Some(configure) {
            self.effects.push_back(Effect::Configure { window: id, configure, reshapes });
        }
        reshapes
    }

    pub(super) fn set_focus(&mut self, focus: Option<WindowId>) {
        self.focus_node(focus.map(StackNode::Window));
    }

    fn focus_node(&mut self, node: Option<StackNode>) {
        let focus = node.and_then(StackNode::window).filter(|id| self.windows.contains_key(id));
        let surface = if let Some(StackNode::Surface(id)) = node { Some(id) } else { None };
        if self.focus != focus || self.focused_surface() != surface {
            self.effects.push_back(Effect::Focus(focus));
        }
        self.focus = focus;
        if let Some(wm) = &mut self.wm {
            wm.focused_surface = surface;
        }
    }
}
