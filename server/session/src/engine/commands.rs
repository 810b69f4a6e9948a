//! What the WM asks for, and the end of each phase, when that takes effect.

use std::time::Duration;

use super::{
    APPLICATION_PATIENCE, Area, Command, Effect, Engine, Layout, Look, MAX_COORDINATE, MAX_LENGTH, MAX_NAME_BYTES,
    Manage, Phase, Point, Refusal, WindowId, Wish,
};

impl Engine {
    /// A command on a window that has just closed is no fault, and does nothing.
    pub fn command(&mut self, command: &Command, now: Duration) -> Result<(), Refusal> {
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
            (&Command::Focus(focus), Phase::Managing) => manager.requested_focus = Some(focus),
            (&Command::StartDrag(drag), Phase::Managing) => manager.requested_drag = Some(drag),
            (&Command::Manage(id, change), Phase::Managing) => self.manage(id, change)?,
            (Command::Answer(serial, answer), Phase::Managing) => self.errands.answer(*serial, answer),
            (&Command::Layout(id, change), Phase::Managing | Phase::Rendering) => self.lay_out(id, change)?,
            (&Command::Surface(id, change), Phase::Managing | Phase::Rendering) => {
                manager.surfaces.change(id, change)?
            }
            (Command::Workspace(change), Phase::Managing | Phase::Rendering) => {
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
        match change {
            Manage::Propose(size) => {
                within(is_length(size.width) && is_length(size.height))?;
                window.requested_size = Some(size);
            }
            Manage::ServerDecorated(on) => window.requested_policy.server_decorated = on,
            Manage::Fullscreen(place) => {
                window.requested_policy.fullscreen = place.map(|place| existing(place, self.screens.len()));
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
            Layout::Clip(clip @ Area { origin, size }) => {
                within(is_place(origin) && is_length(size.width) && is_length(size.height))?;
                window.requested_look.clip = (size.width > 0 && size.height > 0).then_some(clip);
            }
            Layout::Screen(place) => {
                window.requested_look.screen = place.map(|place| existing(place, self.screens.len()));
            }
            Layout::Hidden(hidden) => window.requested_look.hidden = hidden,
            Layout::Top => restack(&mut self.requested_stack, id, |rest| Some(rest.len())),
            Layout::Bottom => restack(&mut self.requested_stack, id, |_| Some(0)),
            Layout::Above(other) => restack(&mut self.requested_stack, id, |rest| Some(place_in(rest, other)? + 1)),
            Layout::Below(other) => restack(&mut self.requested_stack, id, |rest| place_in(rest, other)),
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
        if let Some(focus) = manager.requested_focus.take() {
            manager.told_focus = focus;
            self.set_focus(focus);
        }
        for id in self.stack.clone() {
            let Some(window) = self.windows.get_mut(&id).filter(|window| window.told.is_some()) else { continue };
            window.policy = window.requested_policy;
            window.normal_size = window.requested_size.take().unwrap_or(window.normal_size);
            if std::mem::take(&mut window.requested_close) {
                self.effects.push_back(Effect::Close(id));
            }
            // xdg-shell promises a configure in answer to these, even if it only says no.
            let owed = window.told_wishes.drain(..).any(|w| matches!(w, Wish::Fullscreen { .. } | Wish::Maximize(_)));
            if self.configure(id, owed)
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
                window.look = Some(Look { fullscreen, away, ..window.requested_look });
            }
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

fn place_in(stack: &[WindowId], id: WindowId) -> Option<usize> {
    stack.iter().position(|&other| other == id)
}

/// Moves `id` to the place that `choose` finds among the rest, if it finds one.
pub(super) fn restack(stack: &mut Vec<WindowId>, id: WindowId, choose: impl FnOnce(&[WindowId]) -> Option<usize>) {
    let Some(old) = place_in(stack, id) else { return };
    stack.remove(old);
    let new = choose(stack).unwrap_or(old);
    stack.insert(new, id);
}
