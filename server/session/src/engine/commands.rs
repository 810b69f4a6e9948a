//! What the WM asks for, and the end of each phase, when that takes effect.

use std::time::Duration;

use super::{
    APPLICATION_PATIENCE, Area, Command, Dialect, Effect, Engine, Layout, Look, MAX_COORDINATE, MAX_LENGTH,
    MAX_NAME_BYTES, Manage, Node, Phase, Point, Refusal, Size, WindowId, Wish,
};

impl Engine {
    pub fn is_managing(&self) -> bool {
        self.manager.as_ref().is_some_and(|manager| manager.phase == Phase::Managing)
    }

    /// river lets its WMs lay out between the two phases as well, and they rely on that.
    pub fn takes_layout(&self) -> bool {
        self.manager.as_ref().is_some_and(|manager| match manager.phase {
            Phase::Idle => false,
            Phase::Configuring => manager.dialect == Dialect::River,
            Phase::Managing | Phase::Rendering => true,
        })
    }

    /// A command on a window that has just closed is no fault, and does nothing.
    pub fn command(&mut self, command: &Command, now: Duration) -> Result<(), Refusal> {
        let takes_layout = self.takes_layout();
        let Some(manager) = &mut self.manager else { return Ok(()) };
        match (command, manager.phase) {
            (Command::Seat(change), _) => self.change_seat(change)?,
            (Command::RequestManage, _) => manager.manage_wanted = true,
            (&Command::UseWorkspaces(used), _) => {
                (manager.uses_workspaces, manager.told_workspaces, manager.manage_wanted) = (used, false, true);
            }
            (Command::Memo(id, memo), _) => {
                within(memo.len() <= MAX_NAME_BYTES)?;
                self.windows.get_mut(id).into_iter().for_each(|window| window.memo.clone_from(memo));
            }
            (&Command::Focus(focus), Phase::Managing) => manager.requested_focus = Some(focus.map(Node::Window)),
            // river takes this one at any time, and its WMs rely on that.
            (Command::Focus(None), _) if manager.dialect == Dialect::River => manager.requested_focus = Some(None),
            (&Command::FocusSurface(id), Phase::Managing) => manager.requested_focus = Some(Some(Node::Surface(id))),
            (&Command::Operate(wanted), Phase::Managing) => manager.operation.requested = Some(wanted),
            (&Command::StartDrag(drag), Phase::Managing) => manager.requested_drag = Some(drag),
            (&Command::Manage(id, change), Phase::Managing) => self.manage(id, change)?,
            (Command::Answer(serial, answer), Phase::Managing) => self.errands.answer(*serial, answer),
            (&Command::Layout(id, change), _) if takes_layout => self.lay_out(id, change)?,
            (&Command::Restack(node, order), _) if takes_layout => self.requested_stack.place(node, order),
            (&Command::Surface(id, change), _) if takes_layout => manager.surfaces.change(id, change)?,
            (Command::Workspace(change), _) if takes_layout => {
                self.requested_workspaces.change(change, self.screens.len(), |id| self.windows.contains_key(&id))?;
            }
            (Command::ManageDone, Phase::Managing) => self.finish_manage(now),
            (Command::RenderDone, Phase::Rendering) => self.finish_render(),
            _ => return Err(Refusal::OutOfPhase),
        }
        Ok(())
    }

    fn manage(&mut self, id: WindowId, change: Manage) -> Result<(), Refusal> {
        let Some(window) = self.windows.get_mut(&id) else { return Ok(()) };
        let screen = |place: Option<usize>| place.map(|place| existing(place, self.screens.len()));
        match change {
            Manage::Propose(size) => {
                within(is_size(size))?;
                window.requested_size = Some(size);
            }
            Manage::ServerDecorated(on) => window.requested_policy.server_decorated = on,
            Manage::Fullscreen(place) => window.requested_policy.set_fullscreen(screen(place)),
            Manage::Fill(place) => window.requested_policy.fullscreen = screen(place),
            Manage::SayFullscreen(on) => window.requested_policy.says_fullscreen = on,
            Manage::Resizing(on) => window.requested_policy.resizing = on,
            Manage::Capabilities(capabilities) => window.requested_policy.capabilities = capabilities,
            Manage::Bounds(size) => {
                within(is_size(size))?;
                window.requested_policy.bounds = (size != Size::default()).then_some(size);
            }
            Manage::Tiled(edges) => window.requested_policy.tiled = edges,
            Manage::Maximized(on) => window.requested_policy.maximized = on,
            Manage::Close => window.requested_close = true,
        }
        Ok(())
    }

    fn lay_out(&mut self, id: WindowId, change: Layout) -> Result<(), Refusal> {
        let Some(window) = self.windows.get_mut(&id) else { return Ok(()) };
        match change {
            Layout::Position(position) => {
                within(is_place(position))?;
                window.requested_look.position = position;
            }
            Layout::Border(border) => {
                within(is_length(border.width))?;
                window.requested_look.border = border;
            }
            Layout::Clip(area) => window.requested_look.clip = clip(area)?,
            Layout::ContentClip(area) => window.requested_look.content_clip = clip(area)?,
            Layout::Screen(place) => {
                window.requested_look.screen = place.map(|place| existing(place, self.screens.len()));
            }
            Layout::Hidden(hidden) => window.requested_look.hidden = hidden,
        }
        Ok(())
    }

    fn finish_manage(&mut self, now: Duration) {
        let Some(manager) = &mut self.manager else { return };
        (manager.phase, manager.deadline) = (Phase::Configuring, Some(now + APPLICATION_PATIENCE));
        (manager.stalled, manager.input_awaits_this, self.half_applied) = (false, false, true);
        if let Some(drag) = manager.requested_drag.take() {
            self.drag = Some(drag);
            self.effects.push_back(Effect::StartDrag(drag));
        }
        let is_river = manager.dialect == Dialect::River;
        if let Some(focus) = manager.requested_focus.take() {
            manager.told_focus = focus.and_then(Node::window);
            self.focus_node(focus);
        }
        self.apply_operation();
        for id in self.stack.windows().collect::<Vec<_>>() {
            let Some(window) = self.windows.get_mut(&id) else { continue };
            let Some(told) = &mut window.told else { continue };
            let filled = window.requested_policy.fullscreen;
            let sized = window.requested_size.is_some() || (filled.is_some() && filled != window.policy.fullscreen);
            told.size_owed |= is_river && sized;
            window.policy = window.requested_policy;
            window.normal_size = window.requested_size.take().unwrap_or(window.normal_size);
            if std::mem::take(&mut window.requested_close) {
                self.effects.push_back(Effect::Close(id));
            }
            // xdg-shell promises a configure in answer to these, even if it only says no.
            let owed = window.told_wishes.drain(..).any(|w| matches!(w, Wish::Fullscreen { .. } | Wish::Maximize(_)));
            // river's WMs keep a new window back by giving it no size.
            let kept_back = is_river && !sized && window.sent.is_none();
            if !kept_back
                && self.configure(id, owed)
                && let Some(window) = self.windows.get_mut(&id)
            {
                window.awaited = true;
                self.effects.push_back(Effect::Hold(id));
            }
        }
    }

    fn finish_render(&mut self) {
        let Some(manager) = &mut self.manager else { return };
        (manager.phase, manager.deadline, manager.stalled) = (Phase::Idle, None, false);
        manager.proven = true;
        let is_river = manager.dialect == Dialect::River;
        self.stack.clone_from(&self.requested_stack);
        manager.surfaces.apply();
        self.requested_workspaces.in_use = manager.uses_workspaces;
        if self.requested_workspaces.last_activated != self.workspaces.last_activated {
            self.requested_workspaces.previously_activated = self.workspaces.last_activated;
        }
        if self.workspaces != self.requested_workspaces {
            self.notices.extend(self.workspaces.changes_to(&self.requested_workspaces));
            self.workspaces.clone_from(&self.requested_workspaces);
        }
        for (&id, window) in &mut self.windows {
            if let Some(told) = window.told.as_mut().filter(|told| told.size.is_some()) {
                told.placed |= window.look.is_none();
                let (fullscreen, away) = (window.policy.fullscreen, self.workspaces.keeps_away(id));
                window.look = Some(Look { fullscreen, away, always_decorated: is_river, ..window.requested_look });
            }
        }
        if is_river {
            let look = |id| self.windows.get(&id).and_then(|window| window.look);
            self.stack.lift(|id| look(id).is_some_and(|look| look.fullscreen.is_some() && look.is_shown()));
        }
        self.errands.finish();
        (self.finished, self.half_applied) = (self.finished + 1, false);
        self.effects.push_back(Effect::Present);
    }
}

pub(super) fn within(limits: bool) -> Result<(), Refusal> {
    limits.then_some(()).ok_or(Refusal::OutOfRange)
}

pub(super) fn existing(place: usize, screens: usize) -> usize {
    if place < screens { place } else { 0 }
}

pub(super) fn is_name(name: &str) -> bool {
    (1..=MAX_NAME_BYTES).contains(&name.len())
}

pub(super) fn is_place(point: Point) -> bool {
    point.x.unsigned_abs().max(point.y.unsigned_abs()) <= MAX_COORDINATE
}

fn is_length(length: i32) -> bool {
    (0..=MAX_LENGTH).contains(&length)
}

fn is_size(size: Size) -> bool {
    is_length(size.width) && is_length(size.height)
}

fn clip(area: Area) -> Result<Option<Area>, Refusal> {
    within(is_place(area.origin) && is_size(area.size))?;
    Ok((area.size.width > 0 && area.size.height > 0).then_some(area))
}
