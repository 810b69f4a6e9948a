//! Which window has the keyboard, and the ways to pass it on.

use super::{Desk, Overlay, WindowId};
use crate::command::Direction;
use crate::layout::Layout;

/// Alt+Tab, while Alt is down. Each step really activates its window, so no key can go astray.
#[derive(Clone, Debug)]
pub struct Switcher {
    /// The latest used first.
    pub windows: Vec<WindowId>,
    /// It ends when none of these is held.
    pub modifiers: u32,
    /// How things were, which a step puts back before it goes on.
    stack: Vec<WindowId>,
    minimized: Vec<WindowId>,
}

impl Switcher {
    pub fn forget(&mut self, id: WindowId) {
        self.windows.retain(|&other| other != id);
    }
}

impl Desk {
    /// Brings it into view, raises it and gives it the keyboard.
    pub(super) fn activate(&mut self, id: WindowId) {
        let Some(window) = self.windows.get(&id) else { return };
        if !window.slot.present {
            self.go_to(&window.workspace.clone());
        }
        self.change(self.root(id), |root| root.minimized = false);
        let lineage: Vec<_> = self.lineage(id).collect();
        self.stack.retain(|other| !lineage.contains(other));
        self.stack.extend(lineage.iter().rev());
        self.focus = Some(id);
    }

    /// Activates its topmost dialog, if it has any.
    pub(super) fn activate_family(&mut self, root: WindowId) {
        let topmost = self.stacking().into_iter().rfind(|&id| self.root(id) == root);
        self.activate(topmost.unwrap_or(root));
    }

    pub(super) fn settle_focus(&mut self) {
        let usable = |id: &WindowId| self.windows.get(id).is_some_and(|w| w.slot.present && !w.minimized);
        let here = |id: &WindowId| usable(id) && self.windows[id].slot.screen == self.screen;
        if let Some(id) = self.focus.filter(usable).or_else(|| self.stack.iter().copied().rfind(here)) {
            self.screen = self.windows[&id].slot.screen;
            self.activate(id);
        } else {
            self.focus = None;
        }
    }

    pub(super) fn focus_screen(&mut self, place: usize) {
        if place != self.screen && place < self.screens.len() {
            (self.screen, self.focus) = (place, None);
        }
    }

    /// The next or previous window of this screen, in the order of the bar.
    pub(super) fn next_window(&self, step: i32) -> Option<WindowId> {
        let listed = self.listed(self.screen);
        let here = listed.iter().position(|&id| Some(id) == self.focus.map(|focus| self.root(focus)));
        let next = here.map_or(0, |here| (here as i32 + step).rem_euclid(listed.len() as i32));
        listed.get(next as usize).copied()
    }

    /// The nearest window that way, on any screen. In monocle and scrolling layouts, the next in the row.
    pub(super) fn neighbour(&self, id: WindowId, direction: Direction) -> Option<WindowId> {
        let (id, backwards) = (self.root(id), matches!(direction, Direction::Left | Direction::Up));
        let from = self.windows.get(&id)?;
        let in_a_row =
            from.slot.tiled && matches!(self.layout_of(self.host_of(from)), Layout::Monocle | Layout::Scrolling);
        if in_a_row {
            let row = self.tiles(from.slot.screen);
            let here = row.iter().position(|&other| other == id)?;
            if let Some(&next) = here.checked_add_signed(if backwards { -1 } else { 1 }).and_then(|next| row.get(next))
            {
                return Some(next);
            }
        }
        let (frame, across) = (from.slot.frame, matches!(direction, Direction::Left | Direction::Right));
        let distance = |other: &WindowId| {
            let window = &self.windows[other];
            let (to, is_rival) = (window.slot.frame, in_a_row && window.slot.screen == from.slot.screen);
            let (dx, dy) = (to.centre().0 - frame.centre().0, to.centre().1 - frame.centre().1);
            let (along, gap_aside) = match across {
                true => (dx, (to.y - frame.bottom()).max(frame.y - to.bottom())),
                false => (dy, (to.x - frame.right()).max(frame.x - to.right())),
            };
            let along = if backwards { -along } else { along };
            let in_line = gap_aside < 0 || !from.slot.tiled;
            let eligible = window.slot.visible && window.parent.is_none() && !is_rival && along > 0 && in_line;
            eligible.then_some((along + 2 * gap_aside.max(0)) / 8)
        };
        self.stack
            .iter()
            .rev()
            .filter_map(|other| Some((distance(other)?, *other)))
            .min_by_key(|near| near.0)
            .map(|near| near.1)
    }

    /// Goes by last use. With no modifiers to wait for, it takes one step and is done.
    pub(super) fn switch_window(&mut self, step: i32, modifiers: u32) {
        let switcher = match std::mem::take(&mut self.overlay) {
            Overlay::Switcher(switcher) => switcher,
            _ => {
                let mut windows = self.stack.clone();
                windows.retain(|id| self.windows[id].slot.present && self.windows[id].parent.is_none());
                windows.reverse();
                windows.sort_by_key(|id| self.windows[id].minimized);
                let minimized = windows.iter().copied().filter(|id| self.windows[id].minimized).collect();
                Switcher { windows, modifiers, stack: self.stack.clone(), minimized }
            }
        };
        let count = switcher.windows.len() as i32;
        let here = switcher.windows.iter().position(|&id| Some(id) == self.focus.map(|focus| self.root(focus)));
        let next = here.map_or(0, |here| (here as i32 + step).rem_euclid(count));
        let Some(&chosen) = switcher.windows.get(next as usize) else { return };
        self.stack.sort_by_key(|id| switcher.stack.iter().position(|other| other == id).unwrap_or(usize::MAX));
        switcher.minimized.iter().for_each(|&id| self.change(id, |window| window.minimized = true));
        self.activate_family(chosen);
        if switcher.modifiers != 0 {
            self.overlay = Overlay::Switcher(switcher);
        }
    }
}
