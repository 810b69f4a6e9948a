//! Gives every window its frame, and asks its application for the size that fits.

use super::{ClientWindow, PolicyAction, WindowId, WindowManager};
use crate::geometry::LogicalRect;
use crate::layout::{self, WorkspaceLayout};

/// The most windows that a new floating window tries not to cover, counted from the most recently used.
const MAX_OBSTACLES: usize = 16;

impl WindowManager {
    /// Works out whether each window is tiled and visible, and where its frame is.
    pub(super) fn arrange(&mut self) {
        for id in self.windows.use_order().to_vec() {
            let window = &self.windows[id];
            let floats = window.parent.is_some() || window.floating.unwrap_or_else(|| self.floats_by_default(window));
            let window = &mut self.windows[id];
            window.placement.tiled = !floats;
            window.placement.visible = window.is_viewable();
            window.had_forced_size |= window.has_forced_size();
        }
        for output in 0..self.outputs.len() {
            self.arrange_tiles(output);
        }
        // This order places each parent before the dialogs that are centred on it.
        for id in self.windows.stacking_order() {
            self.place_if_newly_floating(id);
            let frame = self.frame_of(&self.windows[id]);
            let root_is_visible = self.windows[self.windows.root(id)].placement.visible;
            let placement = &mut self.windows[id].placement;
            placement.frame = frame;
            placement.visible = root_is_visible;
        }
    }

    /// Queues a proposal for each window that should have another size than the one last proposed.
    pub(super) fn propose_sizes(&mut self) {
        for id in self.windows.use_order().to_vec() {
            let window = &mut self.windows[id];
            if let Some(size) = window.size_to_propose(&self.outputs) {
                self.actions.push(PolicyAction::ProposeSize(id, size));
                window.proposed_size = size;
            }
        }
    }

    /// Returns whether a root floats while the user has made no choice for it.
    pub(super) fn floats_by_default(&self, window: &ClientWindow) -> bool {
        window.has_fixed_size() || self.workspaces.layout_for(window, &self.outputs) == WorkspaceLayout::Floating
    }

    /// Places an output's tiles by the layout of its workspace, and hides those that the layout leaves out of view.
    fn arrange_tiles(&mut self, output: usize) {
        let tiles = self.windows.tiles_on(output);
        let work_area = self.outputs.work_area(output);
        let gap = self.settings.gap;
        let index_of = |id: &WindowId| tiles.iter().position(|tile| tile == id);
        let last_used = self.windows.use_order().iter().rev().find_map(index_of).unwrap_or(0);
        let name = &self.outputs[output].workspace;
        let layout = self.workspaces.layout_of(name);
        let workspace = self.workspaces.get_or_create(name, &self.outputs);
        let frames = match layout {
            WorkspaceLayout::Floating | WorkspaceLayout::Tiling => {
                layout::tile(work_area, tiles.len(), workspace.main_width, gap)
            }
            WorkspaceLayout::Monocle => vec![work_area; tiles.len()],
            WorkspaceLayout::Scrolling => {
                let widths: Vec<_> = tiles.iter().map(|&id| self.windows[id].column_width).collect();
                layout::scroll(work_area, &widths, last_used, &mut workspace.scroll_offset, gap)
            }
        };
        for (index, (id, frame)) in tiles.into_iter().zip(frames).enumerate() {
            let placement = &mut self.windows[id].placement;
            placement.frame = frame;
            placement.visible =
                index == last_used || (layout != WorkspaceLayout::Monocle && frame.overlap(work_area) > 0);
        }
    }

    /// Returns the frame that a window's state calls for. The tiles must have been arranged.
    fn frame_of(&self, window: &ClientWindow) -> LogicalRect {
        let work_area = self.outputs.work_area(window.placement.output);
        if window.fullscreen {
            self.outputs[window.placement.output].area
        } else if window.maximized {
            work_area
        } else if window.placement.tiled {
            window.placement.frame
        } else if window.snapped_edges != 0 {
            work_area.part_along(window.snapped_edges)
        } else {
            self.drawn_floating_frame(window).unwrap_or(work_area.sized((0, 0)))
        }
    }

    /// Returns a floating window's frame at the size that its application has drawn, moved to where the user can reach
    /// it. Returns `None` if the window has no floating geometry yet.
    fn drawn_floating_frame(&self, window: &ClientWindow) -> Option<LogicalRect> {
        let geometry = window.floating_geometry?;
        let size = window.size.map_or(geometry.frame.size(), |size| window.frame_size_for(size));
        let frame = window.floating_frame(&self.outputs)?.resized_by(window.resize_edges, size);
        let output = window.placement.output;
        let work_area = self.outputs.work_area(output);
        Some(match window.parent.and_then(|parent| self.windows.get(parent)) {
            Some(parent) if !window.moved => frame.centred_on(parent.placement.frame).moved_into(work_area),
            _ if geometry.work_area == self.outputs.local_work_area(output) => frame.within_reach(work_area),
            _ => frame.moved_into(work_area),
        })
    }

    /// Gives a window its floating geometry when it first floats: where it covers least, or in the middle of tiles.
    fn place_if_newly_floating(&mut self, id: WindowId) {
        let window = &self.windows[id];
        if window.floating_geometry.is_some() || window.has_forced_size() {
            return;
        }
        let Some(content_size) = window.size else { return };
        let work_area = self.outputs.work_area(window.placement.output);
        let size = if window.had_forced_size {
            window.nearest_accepted_size(((work_area.width * 9 / 20).max(480), work_area.height * 3 / 5))
        } else {
            window.frame_size_for(content_size)
        };
        let frame = work_area.sized(window.shrunk_to_fit(size, work_area));
        let frame = match self.workspaces.layout_for(window, &self.outputs) {
            WorkspaceLayout::Floating => frame.placed_among(&self.obstacles_on(window.placement.output), work_area),
            _ => frame.centred_on(work_area).moved_into(work_area),
        };
        let window = &mut self.windows[id];
        window.proposed_size = content_size;
        window.set_floating_frame(frame, &self.outputs);
    }

    /// Returns the frames of the floating windows on an output that a new one should not cover.
    fn obstacles_on(&self, output: usize) -> Vec<LogicalRect> {
        let most_recent_first = self.windows.use_order().iter().rev().map(|&id| &self.windows[id]);
        most_recent_first
            .filter(|window| window.placement.visible && window.placement.output == output && !window.has_forced_size())
            .filter_map(|window| window.floating_frame(&self.outputs))
            .take(MAX_OBSTACLES)
            .collect()
    }
}
