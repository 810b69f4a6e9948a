//! What the presenter needs of the thing that shows one monitor.

use wayray_codec::{Picture, Rect};

/// Shows one monitor of the terminal: a window, a KMS output, or a canvas in a web page.
///
/// It keeps its own list of damage, since it may have causes of its own to draw again.
pub trait MonitorDisplay {
    /// Returns the size in physical pixels, as a rectangle at the origin.
    fn bounds(&self) -> Rect;

    /// Returns the physical pixels in a logical one, by which the terminal's own screens are scaled.
    fn scale(&self) -> f32;

    /// Notes a rectangle that must be drawn again. It may reach beyond the bounds.
    fn add_damage(&mut self, rect: Rect);

    /// Notes that everything must be drawn again, and that no buffer may keep what it holds, even while hidden.
    fn wipe(&mut self);

    /// Returns whether there is damage and it may be drawn now. If so, [`Self::present`] follows at once.
    fn begin_drawing(&mut self) -> bool;

    /// Draws the damage. `picture` lies at the top left corner with black beyond it, and each of `panels` over it in
    /// its rectangle.
    fn present(&mut self, picture: &Picture, panels: &[(Rect, &Picture)]);

    /// Returns whether there is damage that someone is still going to see. A frame is not acknowledged until then.
    fn is_behind(&self) -> bool;
}

/// The display of a terminal that has none, and only holds its pictures in memory.
#[derive(Debug)]
pub enum NoDisplay {}

impl MonitorDisplay for NoDisplay {
    fn bounds(&self) -> Rect {
        match *self {}
    }

    fn scale(&self) -> f32 {
        match *self {}
    }

    fn add_damage(&mut self, _: Rect) {
        match *self {}
    }

    fn wipe(&mut self) {
        match *self {}
    }

    fn begin_drawing(&mut self) -> bool {
        match *self {}
    }

    fn present(&mut self, _: &Picture, _: &[(Rect, &Picture)]) {
        match *self {}
    }

    fn is_behind(&self) -> bool {
        match *self {}
    }
}
