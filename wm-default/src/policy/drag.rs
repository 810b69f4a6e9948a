//! A drag, which lasts while a pointer button is held: moving, snapping, resizing, or pressing a title bar's button.

use super::window::FloatingGeometry;
use super::{ClientWindow, OutputSet, WindowId, WindowStack, WorkspaceSet};
use crate::command::UserCommand;
use crate::geometry::{ALL_EDGES, BOTTOM, LEFT, LogicalPoint, LogicalRect, RIGHT, TOP};
use crate::layout::{MAX_COLUMN_PERCENT, MAX_MAIN_PERCENT, WidthFraction, WorkspaceLayout};

/// The distance that the pointer must move before a window leaves its tile, or stops being maximized or snapped.
const DRAG_THRESHOLD: i32 = 8;
/// The distance within which a moved window's edge is drawn onto another edge.
const ATTRACTION_DISTANCE: i32 = 10;
/// The distance from an edge of the work area within which the pointer snaps a window.
const SNAP_DISTANCE: i32 = 4;
/// The distance from the top or bottom within which a side snaps a window to a quarter, and not to a half.
const SNAP_CORNER_DISTANCE: i32 = 80;

/// The thing that a drag does.
pub enum DragKind {
    Move,
    /// Resizes the window by these edges.
    Resize(u32),
    /// Resizes a tile by these edges, from this width. [`PointerDrag::start`] makes it out of a `Resize`.
    ResizeTile(u32, WidthFraction),
    /// Presses a title bar's button, which runs the command on release unless the pointer has left the rectangle.
    Button(UserCommand, LogicalRect),
}

/// The place that a moved window takes if it is released.
enum DropTarget {
    /// The half or quarter of the work area along these edges. All four edges maximize the window.
    Snap(u32),
    /// The place of this other tile.
    Swap(WindowId),
    /// The layout on the output that has this index.
    Output(usize),
}

/// A drag that is under way. Its window exists for as long as it does.
pub struct PointerDrag {
    window: WindowId,
    kind: DragKind,
    start_pointer: LogicalPoint,
    /// The frame to which the pointer's motion is added.
    start_frame: LogicalRect,
    /// The window's floating geometry before the drag, which it keeps for its restoration if it is snapped.
    start_geometry: Option<FloatingGeometry>,
    /// Whether the pointer has gone further than [`DRAG_THRESHOLD`].
    past_threshold: bool,
}

impl PointerDrag {
    /// Starts a drag, unless the window has closed or its state does not allow this kind.
    pub fn start(
        id: WindowId,
        mut kind: DragKind,
        pointer: LogicalPoint,
        windows: &mut WindowStack,
        workspaces: &mut WorkspaceSet,
        outputs: &OutputSet,
    ) -> Option<Self> {
        let window = windows.get_mut(id)?;
        if window.fullscreen || window.size.is_none() {
            return None;
        }
        let start_frame = window.placement.frame;
        let start_geometry = window.floating_geometry;
        let edges = if let DragKind::Resize(edges) = kind { edges } else { 0 };
        if edges != 0 {
            if window.maximized || window.has_fixed_size() {
                return None;
            }
            if window.placement.tiled {
                let width = match workspaces.layout_for(window, outputs) {
                    WorkspaceLayout::Scrolling => window.column_width,
                    _ => workspaces.get_or_create(window.layout_workspace(outputs), outputs).main_width,
                };
                kind = DragKind::ResizeTile(edges, width);
            } else {
                window.set_floating_frame(start_frame, outputs);
                window.snapped_edges = 0;
                window.moved = true;
            }
        }
        window.resize_edges = if window.placement.tiled { 0 } else { edges };
        Some(Self { window: id, kind, start_pointer: pointer, start_frame, start_geometry, past_threshold: false })
    }

    pub fn window(&self) -> WindowId {
        self.window
    }

    /// Returns the edges that the drag resizes, or 0 if it does not resize.
    pub fn edges(&self) -> u32 {
        match self.kind {
            DragKind::Resize(edges) | DragKind::ResizeTile(edges, _) => edges,
            DragKind::Move | DragKind::Button(..) => 0,
        }
    }

    /// Returns the position of a pointer that has moved this far since the drag started.
    pub fn pointer_after(&self, (dx, dy): LogicalPoint) -> LogicalPoint {
        (self.start_pointer.0 + dx, self.start_pointer.1 + dy)
    }

    /// Moves or resizes the window for a pointer that has moved this far since the drag started.
    pub fn handle_motion(
        &mut self,
        (dx, dy): LogicalPoint,
        windows: &mut WindowStack,
        workspaces: &mut WorkspaceSet,
        outputs: &OutputSet,
    ) {
        self.past_threshold |= dx.abs().max(dy.abs()) > DRAG_THRESHOLD;
        let window = &mut windows[self.window];
        let work_area = outputs.work_area(window.placement.output);
        match self.kind {
            // A tile stays where it is until it is dropped.
            DragKind::Move if window.placement.tiled || window.fullscreen => {}
            DragKind::Move if window.has_forced_size() && !self.past_threshold => {}
            DragKind::Move => self.move_window((dx, dy), windows, workspaces, outputs),
            DragKind::Resize(edges) => {
                // The title bar must not leave the work area.
                let dy = if edges & TOP != 0 { dy.max(work_area.y - self.start_frame.y) } else { dy };
                let width = self.start_frame.width + growth(edges, dx, LEFT, RIGHT);
                let height = self.start_frame.height + growth(edges, dy, TOP, BOTTOM);
                let size = window.nearest_accepted_size((width, height));
                window.set_floating_frame(self.start_frame.resized_by(edges, size), outputs);
            }
            DragKind::ResizeTile(edges, width) => match workspaces.layout_for(window, outputs) {
                WorkspaceLayout::Scrolling => {
                    let pixels = growth(edges, dx, LEFT, RIGHT);
                    window.column_width = width.grown(pixels, work_area.width, MAX_COLUMN_PERCENT);
                }
                WorkspaceLayout::Floating | WorkspaceLayout::Tiling => {
                    let workspace = workspaces.get_or_create(window.layout_workspace(outputs), outputs);
                    workspace.main_width = width.grown(dx, work_area.width, MAX_MAIN_PERCENT);
                }
                WorkspaceLayout::Monocle => {}
            },
            DragKind::Button(..) => {}
        }
    }

    /// Returns where the window would go if it were released at `pointer`, unless it would just stay where it is.
    pub fn preview(&self, pointer: LogicalPoint, windows: &WindowStack, outputs: &OutputSet) -> Option<LogicalRect> {
        let work_area = outputs.work_area(outputs.nearest_to(pointer));
        Some(match self.drop_target(pointer, windows, outputs)? {
            DropTarget::Snap(ALL_EDGES) | DropTarget::Output(_) => work_area,
            DropTarget::Snap(edges) => work_area.part_along(edges),
            DropTarget::Swap(other) => windows[other].placement.frame.intersection(work_area),
        })
    }

    /// Ends the drag at `pointer`. If it was a click on a title bar's button, returns the command to run on the window.
    pub fn finish(self, pointer: LogicalPoint, windows: &mut WindowStack, outputs: &OutputSet) -> Option<UserCommand> {
        if let DragKind::Button(command, area) = self.kind {
            return area.contains(pointer).then_some(command);
        }
        match self.drop_target(pointer, windows, outputs) {
            Some(DropTarget::Snap(edges)) => {
                let window = &mut windows[self.window];
                window.maximized = edges == ALL_EDGES;
                window.snapped_edges = if window.maximized { 0 } else { edges };
                window.floating_geometry = self.start_geometry.or(window.floating_geometry);
            }
            Some(DropTarget::Swap(other)) => windows.swap(self.window, other, outputs),
            Some(DropTarget::Output(output)) => windows.move_to_workspace(self.window, &outputs[output].workspace),
            None => {}
        }
        None
    }

    /// Moves a window that is not tiled, onto another output if the pointer has gone there.
    fn move_window(
        &mut self,
        (dx, dy): LogicalPoint,
        windows: &mut WindowStack,
        workspaces: &WorkspaceSet,
        outputs: &OutputSet,
    ) {
        let window = &windows[self.window];
        if window.has_forced_size() {
            self.start_frame = self.restored_frame(window, outputs);
        }
        let output = outputs.nearest_to(self.pointer_after((dx, dy)));
        if output != window.placement.output && window.parent.is_none() {
            windows.move_to_workspace(self.window, &outputs[output].workspace);
        }
        workspaces.assign_outputs(windows, outputs);
        let work_area = outputs.work_area(windows[self.window].placement.output);
        let frame = self.attract_to_edges(self.start_frame.shifted(dx, dy), work_area, windows);

        let window = &mut windows[self.window];
        window.set_floating_frame(frame.within_reach(work_area), outputs);
        window.maximized = false;
        window.snapped_edges = 0;
        window.moved = true;
    }

    /// Returns the frame of a maximized or snapped window once it has shrunk to its floating size, about the point
    /// where the drag started.
    fn restored_frame(&self, window: &ClientWindow, outputs: &OutputSet) -> LogicalRect {
        let frame = self.start_frame;
        let (x, y) = self.start_pointer;
        let (width, height) = match window.floating_frame(outputs) {
            Some(floating) => floating.size(),
            None => (frame.width * 2 / 3, frame.height * 2 / 3),
        };
        let offset_x = i64::from(x - frame.x) * i64::from(width) / i64::from(frame.width.max(1));
        let offset_y = (y - frame.y).min(height / 2);
        LogicalRect::new(x - offset_x as i32, y - offset_y, width, height)
    }

    /// Returns `frame` moved onto any edge of the work area, or of another window, that it nearly touches.
    fn attract_to_edges(&self, frame: LogicalRect, work_area: LogicalRect, windows: &WindowStack) -> LogicalRect {
        let mut x_gaps = vec![work_area.x - frame.x, work_area.right() - frame.right()];
        let mut y_gaps = vec![work_area.y - frame.y, work_area.bottom() - frame.bottom()];
        for (id, window) in windows.iter() {
            let other = window.placement.frame;
            if id != self.window && window.placement.visible && other.overlap(frame.inset(-ATTRACTION_DISTANCE)) > 0 {
                x_gaps.extend([other.right() - frame.x, other.x - frame.right()]);
                y_gaps.extend([other.bottom() - frame.y, other.y - frame.bottom()]);
            }
        }
        let smallest = |gaps: Vec<i32>| {
            gaps.into_iter().filter(|gap| gap.abs() <= ATTRACTION_DISTANCE).min_by_key(|gap| gap.abs()).unwrap_or(0)
        };
        frame.shifted(smallest(x_gaps), smallest(y_gaps))
    }

    /// Returns the place that the window would take if it were released at `pointer`, if there is one.
    fn drop_target(&self, pointer: LogicalPoint, windows: &WindowStack, outputs: &OutputSet) -> Option<DropTarget> {
        if !self.past_threshold || !matches!(self.kind, DragKind::Move) {
            return None;
        }
        let window = &windows[self.window];
        let output = outputs.nearest_to(pointer);
        if window.placement.tiled {
            if output != window.placement.output {
                return Some(DropTarget::Output(output));
            }
            let is_under_pointer =
                |&id: &WindowId| windows[id].placement.visible && windows[id].placement.frame.contains(pointer);
            let tile = windows.tiles_on(output).into_iter().find(is_under_pointer)?;
            return (tile != self.window).then_some(DropTarget::Swap(tile));
        }
        if window.has_fixed_size() || window.parent.is_some() {
            return None;
        }
        let work_area = outputs.work_area(output);
        match work_area.edges_near(pointer, SNAP_DISTANCE) {
            0 | BOTTOM => None,
            TOP => Some(DropTarget::Snap(ALL_EDGES)),
            side => {
                let top_or_bottom = work_area.edges_near(pointer, SNAP_CORNER_DISTANCE) & (TOP | BOTTOM);
                Some(DropTarget::Snap(side | top_or_bottom))
            }
        }
    }
}

/// Returns how much a window grows along one axis when `edges` are dragged by `distance`.
///
/// `near` is the axis's left or top edge, and `far` the opposite one.
fn growth(edges: u32, distance: i32, near: u32, far: u32) -> i32 {
    match (edges & near != 0, edges & far != 0) {
        (false, true) => distance,
        (true, false) => -distance,
        _ => 0,
    }
}
