//! All windows, with their order, their dialogs and the focus.
//!
//! A root is a window that has no parent. Its dialogs, and theirs, share its workspace and stay above it.

use std::collections::BTreeMap;
use std::ops::{Index, IndexMut};

use super::{ClientWindow, OutputSet, WindowId};

/// A band of the stacking order. The variants go from the bottom up.
#[derive(PartialEq, Eq, PartialOrd, Ord)]
enum StackLayer {
    /// A maximized or fullscreen window that would otherwise hide the focused tile.
    BelowTiles,
    Tiles,
    Floating,
}

/// The windows. Indexing panics on an unknown id, so an id from outside goes through [`Self::get`] first.
#[derive(Default)]
pub struct WindowStack {
    windows: BTreeMap<WindowId, ClientWindow>,
    /// Every window's id, from the least to the most recently used.
    use_order: Vec<WindowId>,
    /// The window that has the keyboard.
    focus: Option<WindowId>,
}

impl WindowStack {
    pub fn get(&self, id: WindowId) -> Option<&ClientWindow> {
        self.windows.get(&id)
    }

    /// Returns the windows with their ids, with the oldest first.
    pub fn iter(&self) -> impl Iterator<Item = (WindowId, &ClientWindow)> {
        self.windows.iter().map(|(&id, window)| (id, window))
    }

    /// Returns the window that has the keyboard.
    pub fn focus(&self) -> Option<WindowId> {
        self.focus
    }

    /// Returns the root of the window that has the keyboard.
    pub fn focused_root(&self) -> Option<WindowId> {
        self.focus.map(|id| self.root(id))
    }

    /// Returns the last ancestor of a dialog. Any other window is its own root.
    pub fn root(&self, id: WindowId) -> WindowId {
        self.ancestors(id).last().unwrap_or(id)
    }

    /// Returns whether any window is on this workspace.
    pub fn is_occupied(&self, workspace: &str) -> bool {
        self.values().any(|window| window.is_on(workspace))
    }

    /// Returns the roots on the workspaces that an output shows, minimized ones too, in the order of the bar.
    pub fn roots_on(&self, output: usize) -> Vec<WindowId> {
        let mut roots = Vec::new();
        for (id, window) in self.iter() {
            if window.placement.workspace_shown && window.placement.output == output && window.parent.is_none() {
                roots.push(id);
            }
        }
        roots.sort_by_key(|&id| self[id].rank);
        roots
    }

    /// Returns every window from the bottom up: tiles, then floating windows, each with its dialogs above it.
    pub fn stacking_order(&self) -> Vec<WindowId> {
        let focused_root = self.focused_root().and_then(|id| self.get(id));
        let focused_tile = focused_root.filter(|window| window.placement.tiled && !window.fills_output());
        let focused_tile_output = focused_tile.map(|window| window.placement.output);
        let recency = |id| self.use_order.iter().position(|&other| other == id);
        let mut order = self.use_order.clone();
        order.sort_by_cached_key(|&id| {
            let root_id = self.root(id);
            let root = &self[root_id];
            let layer = if root.fills_output() && focused_tile_output == Some(root.placement.output) {
                StackLayer::BelowTiles
            } else if !root.fills_output() && root.placement.tiled && root_id == id {
                StackLayer::Tiles
            } else {
                StackLayer::Floating
            };
            // Comparing paths from the root keeps each dialog just above its parent.
            let mut path: Vec<_> = self.ancestors(id).map(recency).collect();
            path.reverse();
            (layer, path)
        });
        order
    }

    pub(super) fn values(&self) -> impl Iterator<Item = &ClientWindow> {
        self.windows.values()
    }

    /// Returns every window's id, from the least to the most recently used.
    pub(super) fn use_order(&self) -> &[WindowId] {
        &self.use_order
    }

    /// Returns the windows that an output's layout places, in the order in which it places them.
    pub(super) fn tiles_on(&self, output: usize) -> Vec<WindowId> {
        let mut tiles = self.roots_on(output);
        tiles.retain(|&id| self[id].placement.tiled && !self[id].minimized);
        tiles
    }

    /// Returns the window that is `step` places after the focused one in `roots`, wrapping at either end.
    ///
    /// If none of them has the focus, returns the first.
    pub(super) fn step_from_focus(&self, roots: &[WindowId], step: i32) -> Option<WindowId> {
        let index = match roots.iter().position(|&id| Some(id) == self.focused_root()) {
            Some(current) => (current as i32 + step).rem_euclid(roots.len() as i32) as usize,
            None => 0,
        };
        roots.get(index).copied()
    }

    pub(super) fn get_mut(&mut self, id: WindowId) -> Option<&mut ClientWindow> {
        self.windows.get_mut(&id)
    }

    pub(super) fn values_mut(&mut self) -> impl Iterator<Item = &mut ClientWindow> {
        self.windows.values_mut()
    }

    /// Returns the root of a window, which must exist.
    pub(super) fn root_mut(&mut self, id: WindowId) -> &mut ClientWindow {
        let root = self.root(id);
        &mut self[root]
    }

    /// Adds a window, as the most recently used.
    pub(super) fn add(&mut self, id: WindowId) {
        self.windows.insert(id, ClientWindow::default());
        self.use_order.push(id);
    }

    /// Removes a window, and returns whether it existed. Its dialogs become roots, and its parent inherits its focus.
    pub(super) fn remove(&mut self, id: WindowId) -> bool {
        let Some(removed) = self.windows.remove(&id) else { return false };
        self.use_order.retain(|&other| other != id);
        for window in self.values_mut() {
            if window.parent == Some(id) {
                window.parent = None;
            }
        }
        if self.focus == Some(id) {
            self.focus = removed.parent;
        }
        true
    }

    /// Sets a window's parent. A parent that is unknown, or would make a cycle, counts as none.
    pub(super) fn set_parent(&mut self, id: WindowId, parent: Option<WindowId>) {
        let is_valid =
            |&parent: &WindowId| self.get(parent).is_some() && self.ancestors(parent).all(|other| other != id);
        let parent = parent.filter(is_valid);
        if let Some(window) = self.get_mut(id) {
            window.parent = parent;
        }
    }

    pub(super) fn set_focus(&mut self, id: Option<WindowId>) {
        self.focus = id;
    }

    /// Makes a window the most recently used, with its ancestors just before it.
    pub(super) fn raise(&mut self, id: WindowId) {
        let ancestors: Vec<_> = self.ancestors(id).collect();
        self.use_order.retain(|other| !ancestors.contains(other));
        self.use_order.extend(ancestors.iter().rev());
    }

    /// Goes back to an order that [`Self::use_order`] gave earlier. Windows that have opened since come last.
    pub(super) fn restore_use_order(&mut self, saved: &[WindowId]) {
        self.use_order.sort_by_key(|id| saved.iter().position(|other| other == id).unwrap_or(usize::MAX));
    }

    /// Moves a window's root to a workspace, and clears its tags.
    pub(super) fn move_to_workspace(&mut self, id: WindowId, workspace: &str) {
        let root = self.root_mut(id);
        root.workspace = workspace.into();
        root.tags = 0;
    }

    /// Swaps a tile with another on its output. If `other` is on another output, moves the tile there instead.
    pub(super) fn swap(&mut self, id: WindowId, other: WindowId, outputs: &OutputSet) {
        let Some(first) = self.get(id) else { return };
        let Some(second) = self.get(other) else { return };
        if first.placement.output != second.placement.output {
            self.move_to_workspace(id, &outputs[second.placement.output].workspace);
        } else if second.placement.tiled {
            let first_rank = first.rank;
            self[id].rank = second.rank;
            self[other].rank = first_rank;
        }
    }

    /// Returns the window itself, then its parent, and so on.
    fn ancestors(&self, id: WindowId) -> impl Iterator<Item = WindowId> {
        std::iter::successors(Some(id), |&id| self.get(id)?.parent)
    }
}

impl Index<WindowId> for WindowStack {
    type Output = ClientWindow;

    fn index(&self, id: WindowId) -> &ClientWindow {
        &self.windows[&id]
    }
}

impl IndexMut<WindowId> for WindowStack {
    fn index_mut(&mut self, id: WindowId) -> &mut ClientWindow {
        self.get_mut(id).unwrap_or_else(|| unreachable!("there is no window {id}"))
    }
}
