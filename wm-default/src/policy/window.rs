//! One window: its state, the geometry of its frame, and the memo that carries its state over a restart.
//!
//! A window's content is what the application draws. Its frame is the content with the title bar and border.

use super::OutputSet;
use crate::command::{MAX_TAG, leading_number};
use crate::geometry::{ALL_EDGES, LogicalPoint, LogicalRect, LogicalSize};
use crate::layout::WidthFraction;

pub const TITLE_HEIGHT: i32 = 32;
/// The least width or height of content to which the user can resize a window.
const MIN_SIDE: i32 = 64;
/// The greatest width or height of a window's content.
const MAX_SIDE: i32 = 16384;
/// The start of each memo of ours. The number is the format's version.
const MEMO_PREFIX: &str = "wayray-wm 1 ";

/// The number that identifies a window. It is never used again for another.
pub type WindowId = u32;

/// The properties that an application sets on its window.
#[derive(Clone, Debug, Default)]
pub struct ToplevelProperties {
    pub title: String,
    pub app_id: String,
    /// The least size of the content. A side of 0 has no limit.
    pub min_size: LogicalSize,
    /// The greatest size of the content. A side of 0 has no limit.
    pub max_size: LogicalSize,
    /// Whether the application leaves its title bar to us.
    pub server_decorated: bool,
}

/// The place where a window floats. Both rectangles are relative to the top left corner of its output.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct FloatingGeometry {
    pub frame: LogicalRect,
    /// The work area in which the window was given `frame`. In any other it is drawn wherever it fits, and `frame` is
    /// kept for when this one returns.
    pub work_area: LogicalRect,
}

/// The position and state in which an earlier WM, or the compositor, left a window.
#[derive(Clone, Copy, Debug, Default)]
pub struct InheritedPlacement {
    /// The top left corner of the content, on the desktop.
    pub position: LogicalPoint,
    pub maximized: bool,
    pub fullscreen: bool,
    pub hidden: bool,
}

/// The place that the layout has given a window. Each refresh works it out anew.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct FramePlacement {
    /// The index of the window's output.
    pub output: usize,
    /// The window with its title bar and border, on the desktop.
    pub frame: LogicalRect,
    /// Whether an output shows a workspace of the window's. It may still be minimized, or out of view in the layout.
    pub workspace_shown: bool,
    pub visible: bool,
    pub tiled: bool,
}

/// An application's window.
#[derive(Clone, Debug, Default)]
pub struct ClientWindow {
    pub properties: ToplevelProperties,
    /// The placement that someone else gave the window, until a manage phase adopts it.
    pub inherited: Option<InheritedPlacement>,
    /// The memo that an earlier WM left with the window, until a manage phase reads it.
    pub memo: String,
    /// The name of the window's workspace, which is empty until it has one.
    pub workspace: String,
    /// The numbered workspaces that the window is on as well, with a bit for each.
    pub tags: u32,
    /// The window whose dialog this is.
    pub parent: Option<WindowId>,
    /// The size of the content, or `None` until the application has drawn it.
    pub size: Option<LogicalSize>,
    /// The key by which the window sorts among the tiles and on the bar. It is 0 until the window is adopted.
    pub rank: u32,
    /// The place where the window floats, or `None` until it first does.
    pub floating_geometry: Option<FloatingGeometry>,
    /// Whether a size has ever been forced on the window, so that its size is no guide to what the application likes.
    pub had_forced_size: bool,
    /// Whether the user has moved the window. Until then a dialog stays centred on its parent.
    pub moved: bool,
    /// The user's choice of whether the window floats, if it differs from the layout's.
    pub floating: Option<bool>,
    /// The edges along which the window fills a half or a quarter of the work area, or 0 if it is not snapped.
    pub snapped_edges: u32,
    pub maximized: bool,
    pub fullscreen: bool,
    pub minimized: bool,
    /// The width of the window's column in the scrolling layout.
    pub column_width: WidthFraction,
    /// The edges that are being dragged. The opposite ones stay put, whatever size the application takes.
    pub resize_edges: u32,
    /// The size that the application was last asked for, or took by itself.
    pub proposed_size: LogicalSize,
    pub placement: FramePlacement,
}

/// Returns the bit in [`ClientWindow::tags`] for a workspace, or 0 if its name does not begin with a tag's number.
pub(super) fn tag_bit(workspace: &str) -> u32 {
    match leading_number(workspace) {
        Some(number @ 1..=MAX_TAG) => 1 << (number - 1),
        _ => 0,
    }
}

impl ClientWindow {
    /// Returns the words that stand for the window on its title bar and in lists.
    pub fn name(&self) -> &str {
        if !self.properties.title.is_empty() {
            &self.properties.title
        } else if !self.properties.app_id.is_empty() {
            &self.properties.app_id
        } else {
            "Window"
        }
    }

    /// Returns whether the window is on a workspace, as its own or by a tag.
    pub(super) fn is_on(&self, workspace: &str) -> bool {
        self.workspace == workspace || self.tags & tag_bit(workspace) != 0
    }

    /// Returns whether the window's workspace is shown and the window is not minimized.
    pub(super) fn is_viewable(&self) -> bool {
        self.placement.workspace_shown && !self.minimized
    }

    /// Returns the name of the workspace in whose layout the window is.
    ///
    /// That is its output's active workspace while the window is shown, even if only through a tag or an extra
    /// workspace, and otherwise its own.
    pub fn layout_workspace<'a>(&'a self, outputs: &'a OutputSet) -> &'a str {
        match outputs.get(self.placement.output) {
            Some(output) if self.placement.workspace_shown => &output.workspace,
            _ => &self.workspace,
        }
    }

    /// Returns whether the application accepts only one size.
    pub fn has_fixed_size(&self) -> bool {
        let ToplevelProperties { min_size, max_size, .. } = self.properties;
        min_size == max_size && min_size.0 > 0 && min_size.1 > 0
    }

    /// Returns whether the layout or the window's state sets its size, and not its floating geometry.
    pub fn has_forced_size(&self) -> bool {
        self.placement.tiled || self.fills_output() || self.snapped_edges != 0
    }

    /// Returns whether the window is maximized or fullscreen.
    pub(super) fn fills_output(&self) -> bool {
        self.maximized || self.fullscreen
    }

    /// Returns the width of the border. A window that draws its own title bar has one only as a tile, to show the
    /// focus.
    pub fn border_width(&self) -> i32 {
        if self.fills_output() {
            0
        } else if self.properties.server_decorated {
            1
        } else if self.placement.tiled {
            2
        } else {
            0
        }
    }

    /// Returns the offset of the content from the frame's top left corner, and how much larger the frame is.
    fn decoration_extents(&self) -> (LogicalPoint, LogicalSize) {
        let border = self.border_width();
        let top = if self.properties.server_decorated && !self.fullscreen { TITLE_HEIGHT } else { border };
        ((border, top), (2 * border, top + border))
    }

    /// Returns the part of `frame` that is left for content.
    pub fn interior_of(&self, frame: LogicalRect) -> LogicalRect {
        let ((x, y), (width, height)) = self.decoration_extents();
        LogicalRect::new(frame.x + x, frame.y + y, clamp_side(frame.width - width), clamp_side(frame.height - height))
    }

    /// Returns the frame that fits around `content`.
    pub(super) fn frame_around(&self, content: LogicalRect) -> LogicalRect {
        let ((x, y), (width, height)) = self.decoration_extents();
        LogicalRect::new(content.x - x, content.y - y, content.width + width, content.height + height)
    }

    /// Returns the size of the frame that fits around content of this size.
    pub(super) fn frame_size_for(&self, content_size: LogicalSize) -> LogicalSize {
        self.frame_around(LogicalRect::default().sized(content_size)).size()
    }

    /// Returns where the content is on the desktop. It is centred in a frame that it does not fill.
    pub fn content(&self) -> LogicalRect {
        let interior = self.interior_of(self.placement.frame);
        let centred = interior.sized(self.size.unwrap_or(interior.size())).centred_on(interior);
        centred.at(centred.x.max(interior.x), centred.y.max(interior.y))
    }

    /// Returns the frame size nearest to the given one that the application accepts.
    pub(super) fn nearest_accepted_size(&self, (width, height): LogicalSize) -> LogicalSize {
        let ToplevelProperties { min_size, max_size, .. } = self.properties;
        let (_, extra) = self.decoration_extents();
        let limit = |length: i32, min: i32, max: i32| {
            let max = if max > 0 { max } else { MAX_SIDE };
            length.max(MIN_SIDE).min(max).max(min).min(MAX_SIDE)
        };
        let width = limit(width - extra.0, min_size.0, max_size.0);
        let height = limit(height - extra.1, min_size.1, max_size.1);
        (width + extra.0, height + extra.1)
    }

    /// Returns a frame size cut down to fit in `work_area`, as far as the application allows.
    pub(super) fn shrunk_to_fit(&self, (width, height): LogicalSize, work_area: LogicalRect) -> LogicalSize {
        let (min_width, min_height) = self.nearest_accepted_size((0, 0));
        (width.min(work_area.width.max(min_width)), height.min(work_area.height.max(min_height)))
    }

    /// Returns the frame in which the window floats, on the desktop, or `None` if it has never floated.
    ///
    /// The frame is cut down to fit if the work area has changed since it was set.
    pub(super) fn floating_frame(&self, outputs: &OutputSet) -> Option<LogicalRect> {
        let geometry = self.floating_geometry?;
        let index = self.placement.output;
        let Some(output) = outputs.get(index) else { return Some(geometry.frame) };
        let frame = geometry.frame.shifted(output.area.x, output.area.y);
        if geometry.work_area == outputs.local_work_area(index) {
            Some(frame)
        } else {
            Some(frame.sized(self.shrunk_to_fit(frame.size(), outputs.work_area(index))))
        }
    }

    /// Sets the frame in which the window floats. `frame` is on the desktop.
    pub(super) fn set_floating_frame(&mut self, frame: LogicalRect, outputs: &OutputSet) {
        let index = self.placement.output;
        let frame = outputs.to_local(index, frame);
        self.floating_geometry = Some(FloatingGeometry { frame, work_area: outputs.local_work_area(index) });
    }

    /// Records the size at which the application has drawn the window.
    ///
    /// The floating geometry follows it, unless the size is forced or has been cut down to fit another work area.
    pub(super) fn set_content_size(&mut self, (width, height): LogicalSize, outputs: &OutputSet) {
        let size = (clamp_side(width), clamp_side(height));
        self.size = Some(size);
        if !self.has_forced_size()
            && let Some(geometry) = self.floating_geometry
            && self.floating_frame(outputs).is_some_and(|frame| frame.size() == geometry.frame.size())
        {
            let frame = geometry.frame.resized_by(self.resize_edges, self.frame_size_for(size));
            self.floating_geometry = Some(FloatingGeometry { frame, ..geometry });
            self.proposed_size = size;
        }
    }

    /// Returns the size that the content should have, or `None` if the policy has no opinion.
    ///
    /// It has none about a window that is not viewable, is fullscreen, or has yet to choose its first floating size.
    pub(super) fn wanted_size(&self, outputs: &OutputSet) -> Option<LogicalSize> {
        if !self.is_viewable() || self.fullscreen {
            return None;
        }
        let frame = if self.has_forced_size() { self.placement.frame } else { self.floating_frame(outputs)? };
        Some(self.interior_of(frame).size())
    }

    /// Returns the size that the content should have, unless the application has been asked for it already.
    pub(super) fn size_to_propose(&self, outputs: &OutputSet) -> Option<LogicalSize> {
        self.wanted_size(outputs).filter(|&size| size != self.proposed_size)
    }

    /// Returns the memo to leave with the window, which holds the state that the protocol has no other place for.
    pub fn write_memo(&self) -> String {
        let floating = self.floating.map_or(-1, i32::from);
        let mut numbers =
            vec![self.rank as i32, floating, self.snapped_edges as i32, self.minimized.into(), self.moved.into()];
        if let Some(geometry) = self.floating_geometry {
            for rect in [geometry.frame, geometry.work_area] {
                numbers.extend([rect.x, rect.y, rect.width, rect.height]);
            }
        }
        let words: Vec<_> = numbers.iter().map(i32::to_string).collect();
        format!("{MEMO_PREFIX}{}", words.join(" "))
    }

    /// Takes the memo that an earlier WM left, and restores the state in it if it is one of ours.
    pub(super) fn read_memo(&mut self) {
        let Some(numbers) = parse_memo(&std::mem::take(&mut self.memo)) else { return };
        let Some((&[rank, floating, snapped_edges, minimized, moved], rest)) = numbers.split_first_chunk() else {
            return;
        };
        self.rank = rank.unsigned_abs();
        self.floating = (floating >= 0).then_some(floating != 0);
        self.snapped_edges = snapped_edges as u32 & ALL_EDGES;
        self.minimized = minimized != 0;
        self.moved = moved != 0;
        let rect = |[x, y, width, height]: [i32; 4]| LogicalRect::new(x, y, clamp_side(width), clamp_side(height));
        if let (&[frame, work_area, ..], []) = rest.as_chunks() {
            self.floating_geometry = Some(FloatingGeometry { frame: rect(frame), work_area: rect(work_area) });
        }
    }
}

/// Returns the numbers in a memo, or `None` if it is another program's or holds anything but numbers in range.
fn parse_memo(memo: &str) -> Option<Vec<i32>> {
    let parse_number = |word: &str| word.parse().ok().filter(|number: &i32| number.unsigned_abs() < 1 << 24);
    memo.strip_prefix(MEMO_PREFIX)?.split(' ').map(parse_number).collect()
}

fn clamp_side(length: i32) -> i32 {
    length.clamp(1, MAX_SIDE)
}
