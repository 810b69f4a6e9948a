//! Rectangles of logical pixels, and where to put them.

/// The gap that a new window keeps from others, and from the edge of the screen.
const GAP: i32 = 24;
/// How far a new window is set off from one that it has to cover.
const STEP: i32 = 36;
/// This much of a dragged window always stays on a screen.
const GRIP: i32 = 96;

pub const TOP: u32 = 1;
pub const BOTTOM: u32 = 2;
pub const LEFT: u32 = 4;
pub const RIGHT: u32 = 8;
pub const ALL_EDGES: u32 = TOP | BOTTOM | LEFT | RIGHT;

pub type Point = (i32, i32);
pub type Size = (i32, i32);

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct Area {
    pub x: i32,
    pub y: i32,
    pub width: i32,
    pub height: i32,
}

impl Area {
    pub const fn new(x: i32, y: i32, width: i32, height: i32) -> Self {
        Self { x, y, width, height }
    }

    pub fn right(self) -> i32 {
        self.x + self.width
    }

    pub fn bottom(self) -> i32 {
        self.y + self.height
    }

    pub fn centre(self) -> Point {
        (self.x + self.width / 2, self.y + self.height / 2)
    }

    pub fn is_empty(self) -> bool {
        self.width <= 0 || self.height <= 0
    }

    pub fn contains(self, (x, y): Point) -> bool {
        (self.x..self.right()).contains(&x) && (self.y..self.bottom()).contains(&y)
    }

    pub fn shifted(self, dx: i32, dy: i32) -> Self {
        self.at(self.x + dx, self.y + dy)
    }

    pub fn intersection(self, other: Self) -> Self {
        let (x, y) = (self.x.max(other.x), self.y.max(other.y));
        Self::new(x, y, (self.right().min(other.right()) - x).max(0), (self.bottom().min(other.bottom()) - y).max(0))
    }

    pub fn size(self) -> Size {
        (self.width, self.height)
    }

    pub fn at(self, x: i32, y: i32) -> Self {
        Self { x, y, ..self }
    }

    pub fn sized(self, (width, height): Size) -> Self {
        Self { width, height, ..self }
    }

    pub fn inset(self, by: i32) -> Self {
        Self::new(self.x + by, self.y + by, self.width - 2 * by, self.height - 2 * by)
    }

    /// The number of pixels in both.
    pub fn overlap(self, other: Self) -> i64 {
        let both = self.intersection(other);
        i64::from(both.width) * i64::from(both.height)
    }

    /// Moved as little as it takes to lie within `room`. If it is too large, its top left corner does.
    pub fn moved_into(self, room: Self) -> Self {
        self.at(self.x.min(room.right() - self.width).max(room.x), self.y.min(room.bottom() - self.height).max(room.y))
    }

    /// Moved as little as it takes for a part of its top edge to be on `screen`.
    pub fn within_reach(self, screen: Self) -> Self {
        let x = self.x.min(screen.right() - GRIP).max(screen.x + GRIP.min(self.width) - self.width);
        self.at(x, self.y.min(screen.bottom() - GRIP / 2).max(screen.y))
    }

    /// At another size, with the edges that are not among `dragged` where they were.
    pub fn resized_by(self, dragged: u32, (width, height): Size) -> Self {
        let x = if dragged & LEFT != 0 { self.right() - width } else { self.x };
        let y = if dragged & TOP != 0 { self.bottom() - height } else { self.y };
        Self::new(x, y, width, height)
    }

    /// The half along one edge, or the quarter along two.
    pub fn part_along(self, edges: u32) -> Self {
        let half = |length: i32, near: u32, far: u32| match edges {
            _ if edges & near != 0 => length / 2,
            _ if edges & far != 0 => length - length / 2,
            _ => length,
        };
        let size = (half(self.width, LEFT, RIGHT), half(self.height, TOP, BOTTOM));
        self.resized_by(!edges, size)
    }

    pub fn centred_on(self, other: Self) -> Self {
        self.at(other.x + (other.width - self.width) / 2, other.y + (other.height - self.height) / 2)
    }

    /// The corner nearest to a point, as its two edges.
    pub fn nearest_corner(self, (x, y): Point) -> u32 {
        let across = if x < self.x + self.width / 2 { LEFT } else { RIGHT };
        across | if y < self.y + self.height / 2 { TOP } else { BOTTOM }
    }

    /// At the place in `room` where it covers least of `others`; of equally good places, the highest and leftmost.
    /// It never shares a corner with another, which it might hide altogether.
    pub fn placed_among(self, others: &[Self], room: Self) -> Self {
        let inner = room.inset(GAP);
        let fitting = if self.width <= inner.width && self.height <= inner.height { inner } else { room };
        let columns = others.iter().map(|other| other.right() + GAP).chain([inner.x, inner.right() - self.width]);
        let rows = others.iter().map(|other| other.bottom() + GAP).chain([inner.y, inner.bottom() - self.height]);
        let grid = columns.flat_map(|x| rows.clone().map(move |y| self.at(x, y)));
        let stepped = others.iter().map(|other| self.at(other.x + STEP, other.y + STEP));
        let places = grid.chain(stepped).map(|place| place.moved_into(fitting));
        let hides = |place: &Self| others.iter().any(|other| (other.x, other.y) == (place.x, place.y));
        let covered = |place: &Self| others.iter().map(|other| other.overlap(*place)).sum::<i64>();
        places.min_by_key(|place| (hides(place), covered(place), place.y, place.x)).unwrap_or(self)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    const SCREEN: Area = Area::new(0, 0, 1920, 1080);

    #[test]
    fn new_windows_go_side_by_side_and_then_below() {
        let mut placed = Vec::new();
        for _ in 0..4 {
            placed.push(Area::new(0, 0, 700, 500).placed_among(&placed, SCREEN));
        }
        let corners: Vec<_> = placed.iter().map(|area| (area.x, area.y)).collect();
        assert_eq!(corners, [(24, 24), (748, 24), (24, 548), (748, 548)]);
    }

    #[test]
    fn on_a_full_screen_a_new_window_covers_least() {
        let (room, first) = (Area::new(0, 0, 1000, 700), Area::new(24, 24, 700, 500));
        assert_eq!(first.placed_among(&[first], room), Area::new(276, 176, 700, 500));
    }

    #[test]
    fn a_window_too_large_keeps_its_top_left_corner_in_view() {
        assert_eq!(Area::new(500, 500, 3000, 2000).placed_among(&[], SCREEN), Area::new(0, 0, 3000, 2000));
    }
}
