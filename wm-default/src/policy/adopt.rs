//! Takes charge of windows that are new, or that an earlier WM or the compositor has placed.

use super::{WindowId, WindowManager};
use crate::geometry::LogicalRect;

impl WindowManager {
    /// Adopts every window that needs it. One that someone else placed stays where it is, and a new one is activated.
    pub(super) fn adopt_windows(&mut self) {
        for window in self.windows.values_mut() {
            window.read_memo();
        }
        let mut inherited = Vec::new();
        let mut new = Vec::new();
        for id in self.windows.use_order().to_vec() {
            let window = &self.windows[id];
            let is_adopted = window.rank != 0 && window.inherited.is_none() && !window.workspace.is_empty();
            if is_adopted {
                continue;
            }
            if let Some(placement) = window.inherited
                && let Some((width, height)) = window.size
            {
                let content = LogicalRect::new(placement.position.0, placement.position.1, width, height);
                self.adopt_window(id, self.outputs.nearest_to(content.centre()));
                inherited.push((id, content));
            } else {
                self.adopt_window(id, self.outputs.focused());
                new.push(id);
            }
        }
        self.workspaces.assign_outputs(&mut self.windows, &self.outputs);
        if !inherited.is_empty() {
            self.arrange();
        }
        for (id, content) in inherited {
            self.keep_in_place(id, content);
        }
        // A new window is activated before it is drawn, so that it appears with the focus, and keys typed as it
        // appears are its own.
        for id in new {
            if self.windows[id].placement.workspace_shown {
                self.activate(id);
            }
        }
    }

    /// Gives a window the workspace of `output` and the last rank, unless it has its own, and applies inherited state.
    fn adopt_window(&mut self, id: WindowId, output: usize) {
        let last_rank = self.windows.values().map(|window| window.rank).max().unwrap_or(0);
        let window = &mut self.windows[id];
        if window.workspace.is_empty() {
            window.workspace = self.outputs[output].workspace.clone();
        }
        self.workspaces.get_or_create(&window.workspace, &self.outputs);
        if window.rank == 0 {
            window.rank = last_rank + 1;
        }
        if let Some(inherited) = window.inherited.take() {
            window.maximized = inherited.maximized;
            window.fullscreen = inherited.fullscreen;
            window.minimized &= inherited.hidden;
            window.proposed_size = window.size.unwrap_or_default();
        }
    }

    /// Makes a floating window stay where its content is, if it has been arranged elsewhere.
    ///
    /// That happens if it has no memo, or a stale one because another WM has been at work since.
    fn keep_in_place(&mut self, id: WindowId, content: LogicalRect) {
        let window = &mut self.windows[id];
        let keeps_size = window.wanted_size(&self.outputs).is_none_or(|size| size == content.size());
        let is_in_place = window.content() == content && keeps_size;
        if is_in_place || window.placement.tiled || window.fills_output() {
            return;
        }
        window.set_floating_frame(window.frame_around(content), &self.outputs);
        window.snapped_edges = 0;
        window.moved = true;
    }
}
