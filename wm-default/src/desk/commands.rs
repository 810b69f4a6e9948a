//! Carries out commands, whether they come from a key, a menu or a script.

use super::{Desk, Overlay, Request, WindowId};
use crate::command::{Command, Direction};
use crate::geometry::{LEFT, RIGHT};
use crate::layout::Layout;

const NUDGE: i32 = 40;

impl Desk {
    /// On `target`, or else on the focused window. An error is the reason for refusing.
    pub(super) fn run(&mut self, command: &Command, target: Option<WindowId>) -> Result<(), String> {
        let target = target.or(self.focus).filter(|id| self.windows.contains_key(id));
        match command {
            Command::Exec(line) => self.requests.push(Request::Run(line.clone())),
            Command::Terminal => self.requests.push(Request::Run(self.settings.terminal.clone())),
            Command::Launcher => self.requests.push(Request::Run(self.settings.launcher.clone())),
            Command::Lock => self.requests.push(Request::Lock(self.settings.lock.clone())),
            Command::Exit => self.requests.push(Request::Exit),
            Command::LogOut => self.ask_about_logging_out(),
            Command::Menu => self.open_main_menu(None),
            Command::Help => self.overlay = Overlay::Help,
            Command::Mode(name) => {
                let mode = self.settings.modes.iter().position(|mode| mode.name == *name);
                self.mode = mode.ok_or_else(|| format!("there is no mode \"{name}\"; add it to wm.toml"))?;
            }
            Command::FocusStep(step) => self.next_window(*step).into_iter().for_each(|id| self.activate_family(id)),
            Command::FocusToward(direction) => self.focus_toward(target, *direction),
            Command::FocusOutput(step) => self.focus_screen(self.screen_after(self.screen, *step)),
            Command::SwitchWindow(step) => self.switch_window(*step, 0),
            Command::Workspace(place) => self.resolve(place).map(|name| self.go_to(&name))?,
            Command::View(number) => self.toggle_view(*number)?,
            Command::Layout(layout) => self.set_layout(*layout, target),
            _ => self.run_on(command, target.ok_or("there is no window to do that to")?)?,
        }
        Ok(())
    }

    fn run_on(&mut self, command: &Command, id: WindowId) -> Result<(), String> {
        let window = &self.windows[&id];
        match *command {
            Command::Close => self.requests.push(Request::Close(id)),
            Command::Focus => self.activate(id),
            Command::Minimize => self.change(self.root(id), |window| window.minimized = true),
            Command::Fullscreen(switch) => self.change(id, |w| w.fullscreen = switch.applied_to(w.fullscreen)),
            Command::Maximize(_) | Command::Snap(_) | Command::Resize(..) if window.has_fixed_size() => {
                return Err("this window has a fixed size".into());
            }
            Command::Maximize(switch) => self.change(id, |w| w.maximized = switch.applied_to(w.maximized)),
            Command::Floating(switch) => self.set_floating(id, switch.applied_to(!window.slot.tiled))?,
            Command::Snap(_) if window.slot.tiled => return Err("a tiled window does not snap; float it first".into()),
            Command::Snap(side) => {
                let edge = if side == Direction::Left { LEFT } else { RIGHT };
                self.change(id, |w| (w.snapped, w.maximized) = (if w.snapped == edge { 0 } else { edge }, false));
            }
            Command::Move(direction) => self.move_window(id, direction),
            Command::Resize(dx, dy) => self.grow(id, dx, dy)?,
            Command::MoveToOutput(step) => {
                let name = self.screens[self.screen_after(window.slot.screen, step)].workspace.clone();
                self.send_to(id, &name);
            }
            Command::MoveToWorkspace(ref place) => {
                let name = self.resolve(place)?;
                self.send_to(id, &name);
                if self.focus.is_some_and(|focus| self.root(focus) == self.root(id)) {
                    self.focus = None;
                }
            }
            Command::Tag(number) => self.toggle_tag(id, number)?,
            _ => return Err("that needs a pointer button; bind it to one".into()),
        }
        Ok(())
    }

    fn screen_after(&self, place: usize, step: i32) -> usize {
        (place as i32 + step).rem_euclid(self.screens.len() as i32) as usize
    }

    fn focus_toward(&mut self, from: Option<WindowId>, direction: Direction) {
        match (from.and_then(|id| self.neighbour(id, direction)), direction) {
            (Some(neighbour), _) => self.activate_family(neighbour),
            (None, Direction::Left) => self.focus_screen(self.screen.saturating_sub(1)),
            (None, Direction::Right) => self.focus_screen(self.screen + 1),
            (None, _) => {}
        }
    }

    fn set_layout(&mut self, layout: Option<Layout>, target: Option<WindowId>) {
        let name = target.map_or(self.screens[self.screen].workspace.as_str(), |id| self.host_of(&self.windows[&id]));
        let (name, layout) = (name.to_owned(), layout.unwrap_or(self.layout_of(name).next()));
        self.workspace_mut(&name).layout = (layout != self.settings.layout).then_some(layout);
        for window in self.windows.values_mut().filter(|window| window.workspace == name) {
            // The new layout should be seen, and not be covered by what was arranged for the old one.
            window.floating.take_if(|floating| !*floating || layout == Layout::Floating);
            window.maximized &= layout == Layout::Floating;
        }
    }

    fn set_floating(&mut self, id: WindowId, floating: bool) -> Result<(), String> {
        let window = &self.windows[&id];
        if window.parent.is_some() && !floating {
            return Err("a dialog always floats over its parent".into());
        }
        let choice = (floating != self.floats_by_default(window)).then_some(floating);
        self.change(id, |window| (window.floating, window.maximized, window.snapped) = (choice, false, 0));
        Ok(())
    }

    fn move_window(&mut self, id: WindowId, direction: Direction) {
        let window = &self.windows[&id];
        if window.slot.tiled {
            self.neighbour(id, direction).into_iter().for_each(|other| self.swap(id, other));
        } else if !window.is_held() {
            let (dx, dy) = [(-NUDGE, 0), (NUDGE, 0), (0, -NUDGE), (0, NUDGE)][direction as usize];
            let place = window.slot.screen;
            self.set_home(id, window.slot.frame.shifted(dx, dy).within_reach(self.room(place)), place);
            self.change(id, |window| window.moved = true);
        }
    }

    /// Takes the other's place among the tiles, or joins it on its screen.
    pub(super) fn swap(&mut self, id: WindowId, other: WindowId) {
        let (Some(first), Some(second)) = (self.windows.get(&id), self.windows.get(&other)) else { return };
        let ranks = (first.rank, second.rank);
        if first.slot.screen != second.slot.screen {
            self.send_to(id, &self.screens[second.slot.screen].workspace.clone());
        } else if second.slot.tiled {
            self.change(id, |window| window.rank = ranks.1);
            self.change(other, |window| window.rank = ranks.0);
        }
    }

    fn grow(&mut self, id: WindowId, dx: i32, dy: i32) -> Result<(), String> {
        let window = &self.windows[&id];
        let (place, frame, room) = (window.slot.screen, window.slot.frame, self.room(window.slot.screen));
        if window.maximized || window.fullscreen || window.size.is_none() {
            return Err("this window fills its screen; restore it first".into());
        } else if !window.slot.tiled {
            let size = window.squeezed(window.accepted((frame.width + dx, frame.height + dy)), room);
            self.set_home(id, frame.sized(size).moved_into(room), place);
            self.change(id, |window| window.snapped = 0);
            return Ok(());
        }
        let name = self.host_of(window).to_owned();
        match self.layout_of(&name) {
            Layout::Monocle => return Err("in the monocle layout a window fills its screen".into()),
            _ if dy != 0 => return Err("the layout sets a tile's height; only its width can change".into()),
            Layout::Scrolling => self.change(id, |window| window.share = window.share.grown(dx, room.width, 100)),
            Layout::Floating | Layout::Tiling => {
                let dx = if self.tiles(place).first() == Some(&id) { dx } else { -dx };
                let workspace = self.workspace_mut(&name);
                workspace.main = workspace.main.grown(dx, room.width, 85);
            }
        }
        Ok(())
    }
}
