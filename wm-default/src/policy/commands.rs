//! Carries out commands, whether they come from a key, a menu or an IPC client.

use super::window::tag_bit;
use super::{Menu, ModalOverlay, PolicyAction, WindowId, WindowManager};
use crate::command::{ScreenDirection, UserCommand, WorkspaceTarget};
use crate::geometry::{LEFT, LogicalRect, RIGHT};
use crate::layout::{MAX_COLUMN_PERCENT, MAX_MAIN_PERCENT, WorkspaceLayout};

/// The distance by which a `move` command moves a floating window.
const MOVE_STEP: i32 = 40;

impl WindowManager {
    /// Runs a command on `target`, or else on the focused window. An error is the reason for refusing it.
    pub(super) fn run_command(&mut self, command: &UserCommand, target: Option<WindowId>) -> Result<(), String> {
        let target = target.or(self.windows.focus()).filter(|&id| self.windows.get(id).is_some());
        match command {
            UserCommand::Exec(line) => self.actions.push(PolicyAction::Run(line.clone())),
            UserCommand::Terminal => self.actions.push(PolicyAction::Run(self.settings.terminal.clone())),
            UserCommand::Launcher => self.actions.push(PolicyAction::Run(self.settings.launcher.clone())),
            UserCommand::Lock => self.actions.push(PolicyAction::Lock(self.settings.lock.clone())),
            UserCommand::Exit => self.actions.push(PolicyAction::Exit),
            UserCommand::LogOut => self.overlay = ModalOverlay::Menu(Menu::confirm_logout(self)),
            UserCommand::Menu => self.overlay = ModalOverlay::Menu(Menu::main(self, None)),
            UserCommand::Help => self.overlay = ModalOverlay::Help,
            UserCommand::Mode(name) => {
                let mode = self.settings.mode_index(name);
                self.mode = mode.ok_or_else(|| format!("there is no mode \"{name}\"; add it to wm.toml"))?;
            }
            UserCommand::FocusStep(step) => {
                let roots = self.windows.roots_on(self.outputs.focused());
                if let Some(id) = self.windows.step_from_focus(&roots, *step) {
                    self.activate_topmost(id);
                }
            }
            UserCommand::FocusToward(direction) => self.focus_toward(target, *direction),
            UserCommand::FocusOutput(step) => self.focus_output(self.outputs.step_from(self.outputs.focused(), *step)),
            UserCommand::SwitchWindow(step) => self.switch_window(*step, 0),
            UserCommand::Workspace(workspace) => {
                let name = self.workspaces.resolve(workspace, &self.outputs)?;
                self.switch_to_workspace(&name);
            }
            UserCommand::View(number) => self.workspaces.toggle_view(*number, &mut self.outputs)?,
            UserCommand::Layout(layout) => self.set_layout(*layout, target),
            _ => {
                let id = target.ok_or("there is no window to do that to")?;
                self.run_window_command(command, id)?;
            }
        }
        Ok(())
    }

    /// Runs a command that needs a window.
    fn run_window_command(&mut self, command: &UserCommand, id: WindowId) -> Result<(), String> {
        let window = &mut self.windows[id];
        match *command {
            UserCommand::Close => self.actions.push(PolicyAction::Close(id)),
            UserCommand::Focus => self.activate(id),
            UserCommand::Minimize => self.windows.root_mut(id).minimized = true,
            UserCommand::Fullscreen(change) => window.fullscreen = change.applied_to(window.fullscreen),
            UserCommand::Maximize(_) | UserCommand::Snap(_) | UserCommand::Resize(..) if window.has_fixed_size() => {
                return Err("this window has a fixed size".into());
            }
            UserCommand::Maximize(change) => window.maximized = change.applied_to(window.maximized),
            UserCommand::Floating(change) => {
                let floating = change.applied_to(!window.placement.tiled);
                self.set_floating(id, floating)?;
            }
            UserCommand::Snap(_) if window.placement.tiled => {
                return Err("a tiled window does not snap; float it first".into());
            }
            UserCommand::Snap(side) => {
                let edge = if side == ScreenDirection::Left { LEFT } else { RIGHT };
                window.snapped_edges = if window.snapped_edges == edge { 0 } else { edge };
                window.maximized = false;
            }
            UserCommand::Move(direction) => self.move_window(id, direction),
            UserCommand::Resize(dx, dy) => self.resize_window(id, dx, dy)?,
            UserCommand::MoveToOutput(step) => {
                let output = self.outputs.step_from(window.placement.output, step);
                self.windows.move_to_workspace(id, &self.outputs[output].workspace);
            }
            UserCommand::MoveToWorkspace(ref workspace) => {
                let name = self.workspaces.resolve(workspace, &self.outputs)?;
                self.windows.move_to_workspace(id, &name);
                if self.windows.focused_root() == Some(self.windows.root(id)) {
                    self.windows.set_focus(None);
                }
            }
            UserCommand::Tag(number) => {
                let name = self.workspaces.resolve(&WorkspaceTarget::Numbered(number), &self.outputs)?;
                self.windows.root_mut(id).tags ^= tag_bit(&name);
            }
            _ => return Err("that needs a pointer button; bind it to one".into()),
        }
        Ok(())
    }

    /// Focuses the neighbour of `from` in a direction, or else the output on that side.
    fn focus_toward(&mut self, from: Option<WindowId>, direction: ScreenDirection) {
        let neighbour = from.and_then(|id| self.neighbour(id, direction));
        match (neighbour, direction) {
            (Some(neighbour), _) => self.activate_topmost(neighbour),
            (None, ScreenDirection::Left) => self.focus_output(self.outputs.focused().saturating_sub(1)),
            (None, ScreenDirection::Right) => self.focus_output(self.outputs.focused() + 1),
            (None, _) => {}
        }
    }

    /// Sets the layout of the workspace that `target` is in, or else of the focused one. `None` is the next layout.
    fn set_layout(&mut self, layout: Option<WorkspaceLayout>, target: Option<WindowId>) {
        let name = match target {
            Some(id) => self.windows[id].layout_workspace(&self.outputs).to_owned(),
            None => self.outputs.focused_workspace().to_owned(),
        };
        let layout = layout.unwrap_or(self.workspaces.layout_of(&name).next());
        self.workspaces.set_layout(&name, layout, &self.outputs);
        // The new layout should be seen, and not be covered by what was arranged for the old one.
        for window in self.windows.values_mut().filter(|window| window.workspace == name) {
            if layout == WorkspaceLayout::Floating || window.floating == Some(false) {
                window.floating = None;
            }
            if layout != WorkspaceLayout::Floating {
                window.maximized = false;
            }
        }
    }

    /// Floats or tiles a window. Either way it stops being maximized or snapped.
    fn set_floating(&mut self, id: WindowId, floating: bool) -> Result<(), String> {
        let floats_by_default = self.floats_by_default(&self.windows[id]);
        let window = &mut self.windows[id];
        if window.parent.is_some() && !floating {
            return Err("a dialog always floats over its parent".into());
        }
        window.floating = (floating != floats_by_default).then_some(floating);
        window.maximized = false;
        window.snapped_edges = 0;
        Ok(())
    }

    /// Swaps a tile with its neighbour, or moves a floating window by one step.
    fn move_window(&mut self, id: WindowId, direction: ScreenDirection) {
        let window = &mut self.windows[id];
        if window.placement.tiled {
            if let Some(neighbour) = self.neighbour(id, direction) {
                self.windows.swap(id, neighbour, &self.outputs);
            }
        } else if !window.has_forced_size() {
            let (dx, dy) = match direction {
                ScreenDirection::Left => (-MOVE_STEP, 0),
                ScreenDirection::Right => (MOVE_STEP, 0),
                ScreenDirection::Up => (0, -MOVE_STEP),
                ScreenDirection::Down => (0, MOVE_STEP),
            };
            let work_area = self.outputs.work_area(window.placement.output);
            window.set_floating_frame(window.placement.frame.shifted(dx, dy).within_reach(work_area), &self.outputs);
            window.moved = true;
        }
    }

    /// Makes a window wider by `dx` and taller by `dy`, as far as the application and the layout allow.
    fn resize_window(&mut self, id: WindowId, dx: i32, dy: i32) -> Result<(), String> {
        let window = &mut self.windows[id];
        if window.fills_output() || window.size.is_none() {
            return Err("this window fills its screen; restore it first".into());
        }
        let output = window.placement.output;
        let work_area = self.outputs.work_area(output);
        if !window.placement.tiled {
            let frame = window.placement.frame;
            let size = window.nearest_accepted_size((frame.width + dx, frame.height + dy));
            let size = window.shrunk_to_fit(size, work_area);
            window.set_floating_frame(frame.sized(size).moved_into(work_area), &self.outputs);
            window.snapped_edges = 0;
            return Ok(());
        }
        match self.workspaces.layout_for(window, &self.outputs) {
            WorkspaceLayout::Monocle => return Err("in the monocle layout a window fills its screen".into()),
            _ if dy != 0 => return Err("the layout sets a tile's height; only its width can change".into()),
            WorkspaceLayout::Scrolling => {
                window.column_width = window.column_width.grown(dx, work_area.width, MAX_COLUMN_PERCENT);
            }
            WorkspaceLayout::Floating | WorkspaceLayout::Tiling => {
                let workspace = self.workspaces.get_or_create(window.layout_workspace(&self.outputs), &self.outputs);
                // The other tiles grow by shrinking the main one.
                let is_main = self.windows.tiles_on(output).first() == Some(&id);
                let pixels = if is_main { dx } else { -dx };
                workspace.main_width = workspace.main_width.grown(pixels, work_area.width, MAX_MAIN_PERCENT);
            }
        }
        Ok(())
    }

    /// Returns the nearest visible root in a direction from a window's root, on any output.
    ///
    /// The monocle and scrolling layouts keep their tiles in a row, and there the neighbour is the next in that row.
    fn neighbour(&self, id: WindowId, direction: ScreenDirection) -> Option<WindowId> {
        let id = self.windows.root(id);
        let window = self.windows.get(id)?;
        let from = window.placement;
        let layout = self.workspaces.layout_for(window, &self.outputs);
        let is_in_row = from.tiled && matches!(layout, WorkspaceLayout::Monocle | WorkspaceLayout::Scrolling);
        if is_in_row {
            let row = self.windows.tiles_on(from.output);
            let index = row.iter().position(|&other| other == id)?;
            let step = if matches!(direction, ScreenDirection::Left | ScreenDirection::Up) { -1 } else { 1 };
            if let Some(&next) = index.checked_add_signed(step).and_then(|next| row.get(next)) {
                return Some(next);
            }
        }
        let mut candidates = Vec::new();
        for &other in self.windows.use_order().iter().rev() {
            let to = self.windows[other].placement;
            let shares_row = is_in_row && to.output == from.output;
            let (ahead, aside) = offset_toward(from.frame, to.frame, direction);
            let is_in_line = aside < 0 || !from.tiled;
            if to.visible && self.windows[other].parent.is_none() && !shares_row && ahead > 0 && is_in_line {
                // The division makes nearly equal distances tie, and then the most recently used window wins.
                candidates.push((other, (ahead + 2 * aside.max(0)) / 8));
            }
        }
        candidates.into_iter().min_by_key(|&(_, distance)| distance).map(|(other, _)| other)
    }
}

/// Returns how far the centre of `to` is ahead of that of `from` in a direction, and the gap between the two across
/// that direction. The gap is negative if they overlap there.
fn offset_toward(from: LogicalRect, to: LogicalRect, direction: ScreenDirection) -> (i32, i32) {
    let dx = to.centre().0 - from.centre().0;
    let dy = to.centre().1 - from.centre().1;
    let x_gap = (to.x - from.right()).max(from.x - to.right());
    let y_gap = (to.y - from.bottom()).max(from.y - to.bottom());
    match direction {
        ScreenDirection::Left => (-dx, y_gap),
        ScreenDirection::Right => (dx, y_gap),
        ScreenDirection::Up => (-dy, x_gap),
        ScreenDirection::Down => (dy, x_gap),
    }
}
