//! Rectangles of logical pixels, and where to put them.

/// The gap that a new window keeps from others, and from the edge of the work area.
const PLACEMENT_GAP: i32 = 24;
/// The offset of a new window from one that it has to cover.
const CASCADE_STEP: i32 = 36;
/// The width of a moved window that always stays in the work area. Half as much of its height does too.
const MIN_VISIBLE: i32 = 96;

// A set of edges is a `u32` of these bits, which are the protocol's.
pub const TOP: u32 = 1;
pub const BOTTOM: u32 = 2;
pub const LEFT: u32 = 4;
pub const RIGHT: u32 = 8;
pub const ALL_EDGES: u32 = TOP | BOTTOM | LEFT | RIGHT;

/// An x and a y, in logical pixels.
pub type LogicalPoint = (i32, i32);
/// A width and a height, in logical pixels.
pub type LogicalSize = (i32, i32);

/// A rectangle of logical pixels. Its right and bottom edges lie just outside it.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct LogicalRect {
    pub x: i32,
    pub y: i32,
    pub width: i32,
    pub height: i32,
}

impl LogicalRect {
    pub const fn new(x: i32, y: i32, width: i32, height: i32) -> Self {
        Self { x, y, width, height }
    }

    pub fn right(self) -> i32 {
        self.x + self.width
    }

    pub fn bottom(self) -> i32 {
        self.y + self.height
    }

    pub fn centre(self) -> LogicalPoint {
        (self.x + self.width / 2, self.y + self.height / 2)
    }

    pub fn is_empty(self) -> bool {
        self.width <= 0 || self.height <= 0
    }

    pub fn contains(self, (x, y): LogicalPoint) -> bool {
        (self.x..self.right()).contains(&x) && (self.y..self.bottom()).contains(&y)
    }

    /// Returns the sum of a point's horizontal and vertical distances from the rectangle, which is 0 inside it.
    pub fn distance_to(self, (x, y): LogicalPoint) -> i32 {
        let dx = (self.x - x).max(x + 1 - self.right()).max(0);
        let dy = (self.y - y).max(y + 1 - self.bottom()).max(0);
        dx + dy
    }

    /// Returns the edges that a point is beyond, or less than `distance` inside of.
    pub fn edges_near(self, (x, y): LogicalPoint, distance: i32) -> u32 {
        let gaps =
            [(TOP, y - self.y), (BOTTOM, self.bottom() - 1 - y), (LEFT, x - self.x), (RIGHT, self.right() - 1 - x)];
        let mut edges = 0;
        for (edge, gap) in gaps {
            if gap < distance {
                edges |= edge;
            }
        }
        edges
    }

    pub fn shifted(self, dx: i32, dy: i32) -> Self {
        self.at(self.x + dx, self.y + dy)
    }

    pub fn intersection(self, other: Self) -> Self {
        let (x, y) = (self.x.max(other.x), self.y.max(other.y));
        let width = (self.right().min(other.right()) - x).max(0);
        let height = (self.bottom().min(other.bottom()) - y).max(0);
        Self::new(x, y, width, height)
    }

    pub fn size(self) -> LogicalSize {
        (self.width, self.height)
    }

    /// Returns the rectangle with its top left corner at another point.
    pub fn at(self, x: i32, y: i32) -> Self {
        Self { x, y, ..self }
    }

    /// Returns the rectangle at another size, with the same top left corner.
    pub fn sized(self, (width, height): LogicalSize) -> Self {
        Self { width, height, ..self }
    }

    /// Returns the rectangle with each edge moved inwards, or outwards if `by` is negative.
    pub fn inset(self, by: i32) -> Self {
        Self::new(self.x + by, self.y + by, self.width - 2 * by, self.height - 2 * by)
    }

    /// Returns the number of pixels that are in both rectangles.
    pub fn overlap(self, other: Self) -> i64 {
        let both = self.intersection(other);
        i64::from(both.width) * i64::from(both.height)
    }

    /// Returns the rectangle moved as little as it takes to lie within `bounds`. If it is too large, its top left
    /// corner does.
    pub fn moved_into(self, bounds: Self) -> Self {
        let x = self.x.min(bounds.right() - self.width).max(bounds.x);
        let y = self.y.min(bounds.bottom() - self.height).max(bounds.y);
        self.at(x, y)
    }

    /// Returns the rectangle moved as little as it takes for a part of its top edge to be in `work_area`.
    pub fn within_reach(self, work_area: Self) -> Self {
        let x = self.x.min(work_area.right() - MIN_VISIBLE).max(work_area.x + MIN_VISIBLE.min(self.width) - self.width);
        let y = self.y.min(work_area.bottom() - MIN_VISIBLE / 2).max(work_area.y);
        self.at(x, y)
    }

    /// Returns the rectangle at another size. Its left edge moves if that is among the `dragged` edges, and otherwise
    /// its right edge does. The same goes for top and bottom.
    pub fn resized_by(self, dragged: u32, (width, height): LogicalSize) -> Self {
        let x = if dragged & LEFT != 0 { self.right() - width } else { self.x };
        let y = if dragged & TOP != 0 { self.bottom() - height } else { self.y };
        Self::new(x, y, width, height)
    }

    /// Returns the half of the rectangle along one edge, or the quarter along two.
    pub fn part_along(self, edges: u32) -> Self {
        let half = |length: i32, near: u32, far: u32| {
            if edges & near != 0 {
                length / 2
            } else if edges & far != 0 {
                length - length / 2
            } else {
                length
            }
        };
        let size = (half(self.width, LEFT, RIGHT), half(self.height, TOP, BOTTOM));
        self.resized_by(!edges, size)
    }

    pub fn centred_on(self, other: Self) -> Self {
        self.at(other.x + (other.width - self.width) / 2, other.y + (other.height - self.height) / 2)
    }

    /// Returns the corner nearest to a point, as its two edges.
    pub fn nearest_corner(self, (x, y): LogicalPoint) -> u32 {
        let side = if x < self.x + self.width / 2 { LEFT } else { RIGHT };
        let top_or_bottom = if y < self.y + self.height / 2 { TOP } else { BOTTOM };
        side | top_or_bottom
    }

    /// Returns the rectangle moved to where in `work_area` it covers least of `others`. Of equally good positions it
    /// takes the highest and leftmost.
    ///
    /// It avoids the top left corner of another, which it might hide altogether.
    pub fn placed_among(self, others: &[Self], work_area: Self) -> Self {
        let inner = work_area.inset(PLACEMENT_GAP);
        let bounds = if self.width <= inner.width && self.height <= inner.height { inner } else { work_area };
        let columns =
            others.iter().map(|other| other.right() + PLACEMENT_GAP).chain([inner.x, inner.right() - self.width]);
        let rows =
            others.iter().map(|other| other.bottom() + PLACEMENT_GAP).chain([inner.y, inner.bottom() - self.height]);
        let grid = columns.flat_map(|x| rows.clone().map(move |y| self.at(x, y)));
        let cascade = others.iter().map(|other| self.at(other.x + CASCADE_STEP, other.y + CASCADE_STEP));
        let candidates = grid.chain(cascade).map(|rect| rect.moved_into(bounds));
        let shares_corner = |rect: &Self| others.iter().any(|other| (other.x, other.y) == (rect.x, rect.y));
        let covered = |rect: &Self| others.iter().map(|other| other.overlap(*rect)).sum::<i64>();
        candidates.min_by_key(|rect| (shares_corner(rect), covered(rect), rect.y, rect.x)).unwrap_or(self)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    const WORK_AREA: LogicalRect = LogicalRect::new(0, 0, 1920, 1080);

    #[test]
    fn new_windows_go_side_by_side_and_then_below() {
        let mut placed = Vec::new();
        for _ in 0..4 {
            placed.push(LogicalRect::new(0, 0, 700, 500).placed_among(&placed, WORK_AREA));
        }
        let corners: Vec<_> = placed.iter().map(|area| (area.x, area.y)).collect();
        assert_eq!(corners, [(24, 24), (748, 24), (24, 548), (748, 548)]);
    }

    #[test]
    fn on_a_full_screen_a_new_window_covers_least() {
        let work_area = LogicalRect::new(0, 0, 1000, 700);
        let first = LogicalRect::new(24, 24, 700, 500);
        assert_eq!(first.placed_among(&[first], work_area), LogicalRect::new(276, 176, 700, 500));
    }

    #[test]
    fn a_window_too_large_keeps_its_top_left_corner_in_view() {
        assert_eq!(
            LogicalRect::new(500, 500, 3000, 2000).placed_among(&[], WORK_AREA),
            LogicalRect::new(0, 0, 3000, 2000)
        );
    }
}
