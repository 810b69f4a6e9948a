//! One floating window.

use crate::geometry::{Area, BOTTOM, LEFT, RIGHT, TOP};

/// The least that a drag leaves of a window.
const MIN_SIDE: i32 = 64;
const MAX_SIDE: i32 = 32767;

pub type WindowId = u32;

#[derive(Debug, Default)]
pub struct Window {
    pub id: WindowId,
    pub parent: Option<WindowId>,
    /// A side of 0 is no limit.
    pub min_size: (i32, i32),
    pub max_size: (i32, i32),
    /// `None` until the application has drawn it.
    pub size: Option<(i32, i32)>,
    /// Where it floats when there is room. `None` until it has first floated.
    pub home: Option<Area>,
    /// The screens have changed since the user put it there, so it is drawn wherever it fits.
    pub displaced: bool,
    /// It has been asked to be smaller than its home.
    pub squeezed: bool,
    /// The edges being dragged. The opposite ones stay put, whatever size the application takes.
    pub dragged_edges: u32,
    pub maximized: bool,
    pub fullscreen: bool,
    /// The screen that it fills when maximized or fullscreen.
    pub screen: usize,
    /// Its state or its screen has changed, so its size is due for review.
    pub unsettled: bool,
    /// It has yet to get the focus that a new window is given.
    pub fresh: bool,
}

impl Window {
    pub fn floats(&self) -> bool {
        !self.maximized && !self.fullscreen
    }

    /// `from`, with the dragged edges moved by `(dx, dy)` as far as the application allows.
    pub fn resized(&self, from: Area, (dx, dy): (i32, i32)) -> Area {
        let side = |length: i32, by: i32, (near, far): (u32, u32), min: i32, max: i32| {
            let growth = match self.dragged_edges {
                edges if edges & near != 0 => -by,
                edges if edges & far != 0 => by,
                _ => return length,
            };
            (length + growth).max(MIN_SIDE).min(if max > 0 { max } else { MAX_SIDE }).max(min)
        };
        let width = side(from.width, dx, (LEFT, RIGHT), self.min_size.0, self.max_size.0);
        let height = side(from.height, dy, (TOP, BOTTOM), self.min_size.1, self.max_size.1);
        self.anchored(from, (width, height))
    }

    /// `area` at another size, with the edges that are not being dragged where they were.
    pub fn anchored(&self, area: Area, (width, height): (i32, i32)) -> Area {
        let x = if self.dragged_edges & LEFT != 0 { area.right() - width } else { area.x };
        let y = if self.dragged_edges & TOP != 0 { area.bottom() - height } else { area.y };
        Area::new(x, y, width, height)
    }

    /// The size of its home, cut down to `room` as far as the application allows.
    pub fn size_within(&self, room: Area) -> Option<(i32, i32)> {
        let home = self.home?;
        let side = |length: i32, room: i32, min: i32| length.min(room.max(min));
        Some((side(home.width, room.width, self.min_size.0), side(home.height, room.height, self.min_size.1)))
    }
}
