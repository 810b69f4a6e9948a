//! What the desk knows of one window.

use crate::geometry::{Area, Point, Size};
use crate::layout::Share;

pub const TITLE_HEIGHT: i32 = 32;
/// The least that a drag leaves of a window's content.
const MIN_SIDE: i32 = 64;
pub const MAX_SIDE: i32 = 16384;

pub type WindowId = u32;

/// What the application says of its window.
#[derive(Clone, Debug, Default)]
pub struct Facts {
    pub title: String,
    pub app_id: String,
    /// A side of 0 is no limit.
    pub min_size: Size,
    pub max_size: Size,
    /// It leaves its title bar to us.
    pub titled: bool,
}

/// Where a window floats. Both parts are measured from its screen's corner.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Home {
    pub frame: Area,
    /// The room that it was put in. In any other it is drawn wherever it fits, and its home is kept for the return.
    pub room: Area,
}

/// How an earlier WM, or the compositor, left a window.
#[derive(Clone, Copy, Debug, Default)]
pub struct Found {
    pub position: Point,
    pub maximized: bool,
    pub fullscreen: bool,
    pub hidden: bool,
}

/// Where the layout has put a window.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct Slot {
    pub screen: usize,
    /// With its title bar and border.
    pub frame: Area,
    /// Its workspace is shown. It may still be minimized, or out of view in the layout.
    pub present: bool,
    pub visible: bool,
    pub tiled: bool,
}

#[derive(Clone, Debug, Default)]
pub struct Window {
    pub facts: Facts,
    pub found: Option<Found>,
    /// What an earlier WM left with it.
    pub memo: String,
    /// Empty until it has one.
    pub workspace: String,
    /// The numbered workspaces that it is on besides.
    pub tags: u32,
    pub parent: Option<WindowId>,
    /// Of its content. `None` until the application has drawn it.
    pub size: Option<Size>,
    /// Its place in the layouts and on the bar.
    pub rank: u32,
    pub home: Option<Home>,
    /// It has had a size forced on it, so its size is no guide to what the application likes.
    pub was_held: bool,
    /// A dialog stays over its parent until the user moves it.
    pub moved: bool,
    /// The user's choice, where it differs from the layout's.
    pub floating: Option<bool>,
    /// The edges of the half or quarter of the screen that it fills, or none.
    pub snapped: u32,
    pub maximized: bool,
    pub fullscreen: bool,
    pub minimized: bool,
    /// Of its column in the scrolling layout.
    pub share: Share,
    /// The edges being dragged. The opposite ones stay put, whatever size the application takes.
    pub dragged_edges: u32,
    /// The size that the application was last asked for, or took by itself.
    pub proposed: Size,
    pub slot: Slot,
}

impl Window {
    pub fn name(&self) -> &str {
        [&self.facts.title, &self.facts.app_id].into_iter().find(|name| !name.is_empty()).map_or("Window", |name| name)
    }

    pub fn has_fixed_size(&self) -> bool {
        self.facts.min_size == self.facts.max_size && self.facts.min_size.0 > 0 && self.facts.min_size.1 > 0
    }

    /// The layout or its state sets its size, and not its home.
    pub fn is_held(&self) -> bool {
        self.slot.tiled || self.maximized || self.fullscreen || self.snapped != 0
    }

    pub fn title_height(&self) -> i32 {
        if self.facts.titled && !self.fullscreen { TITLE_HEIGHT } else { 0 }
    }

    /// A window that draws its own title bar gets a border only as a tile, to show the focus.
    pub fn border(&self) -> i32 {
        match (self.maximized || self.fullscreen, self.facts.titled) {
            (true, _) => 0,
            (false, true) => 1,
            (false, false) => 2 * i32::from(self.slot.tiled),
        }
    }

    /// How far the content is from its frame's corner, and how much smaller it is.
    fn trim(&self) -> (Point, Size) {
        let (border, top) = (self.border(), self.title_height().max(self.border()));
        ((border, top), (2 * border, top + border))
    }

    /// The room for content in `frame`.
    pub fn inside(&self, frame: Area) -> Area {
        let ((x, y), (width, height)) = self.trim();
        let side = |length: i32| length.clamp(1, MAX_SIDE);
        Area::new(frame.x + x, frame.y + y, side(frame.width - width), side(frame.height - height))
    }

    pub fn around(&self, content: Area) -> Area {
        let ((x, y), (width, height)) = self.trim();
        Area::new(content.x - x, content.y - y, content.width + width, content.height + height)
    }

    /// Where the application's picture goes: in the middle of its frame, if it does not fill it.
    pub fn content(&self) -> Area {
        let inside = self.inside(self.slot.frame);
        let centred = inside.sized(self.size.unwrap_or(inside.size())).centred_on(inside);
        centred.at(centred.x.max(inside.x), centred.y.max(inside.y))
    }

    /// The frame size nearest to `size` that the application accepts.
    pub fn accepted(&self, (width, height): Size) -> Size {
        let (Facts { min_size: min, max_size: max, .. }, (_, trim)) = (&self.facts, self.trim());
        let side = |length: i32, min: i32, max: i32| {
            length.max(MIN_SIDE).min(if max > 0 { max } else { MAX_SIDE }).max(min).min(MAX_SIDE)
        };
        (side(width - trim.0, min.0, max.0) + trim.0, side(height - trim.1, min.1, max.1) + trim.1)
    }

    /// A frame size cut down to `room`, as far as the application allows.
    pub fn squeezed(&self, (width, height): Size, room: Area) -> Size {
        let least = self.accepted((0, 0));
        (width.min(room.width.max(least.0)), height.min(room.height.max(least.1)))
    }
}
