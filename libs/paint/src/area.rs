//! Rectangles in fractions of a pixel.

/// A rectangle whose edges may fall between pixels.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub struct Area {
    /// The left edge.
    pub x: f32,
    /// The top edge.
    pub y: f32,
    /// The distance from the left edge to the right.
    pub width: f32,
    /// The distance from the top edge to the bottom.
    pub height: f32,
}

impl Area {
    /// Creates an area from its top left corner and its size.
    pub const fn new(x: f32, y: f32, width: f32, height: f32) -> Self {
        Self { x, y, width, height }
    }

    /// Returns the square that holds a circle with this centre and radius.
    pub fn around((x, y): (f32, f32), radius: f32) -> Self {
        Self::new(x - radius, y - radius, 2.0 * radius, 2.0 * radius)
    }

    /// Returns the x of the right edge.
    pub fn right(self) -> f32 {
        self.x + self.width
    }

    /// Returns the y of the bottom edge.
    pub fn bottom(self) -> f32 {
        self.y + self.height
    }

    /// Returns the x and y of the centre.
    pub fn centre(self) -> (f32, f32) {
        (self.x + self.width / 2.0, self.y + self.height / 2.0)
    }

    /// Returns whether a point is inside. One on the right or the bottom edge is not.
    pub fn contains(self, (x, y): (f32, f32)) -> bool {
        (self.x..self.right()).contains(&x) && (self.y..self.bottom()).contains(&y)
    }

    /// Returns the area made smaller by `margin` on every side. A negative margin grows it.
    pub fn inset(self, margin: f32) -> Self {
        Self::new(self.x + margin, self.y + margin, self.width - 2.0 * margin, self.height - 2.0 * margin)
    }

    /// Returns the area with each edge on the nearest pixel boundary, where it is drawn sharp.
    pub fn snapped(self) -> Self {
        let (x, y) = (self.x.round(), self.y.round());
        Self::new(x, y, self.right().round() - x, self.bottom().round() - y)
    }
}
