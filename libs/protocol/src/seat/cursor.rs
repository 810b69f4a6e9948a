//! The limits of a cursor.

use super::{Cursor, CursorShape, InvalidValue, MAX_MONITORS, MAX_SIDE, PointerConstraint};

/// The greatest width and height of a cursor's image.
pub const MAX_CURSOR_SIDE: u32 = 256;
const MAX_NAME_BYTES: usize = 64;

impl PointerConstraint {
    fn is_valid(&self) -> bool {
        let sides = [self.width, self.height].iter().all(|side| (1..=MAX_SIDE).contains(side));
        sides && (self.monitor as usize) < MAX_MONITORS && self.x.max(self.y) <= MAX_SIDE
    }
}

impl Cursor {
    /// Checks that the shape and the constraint are well formed and within their limits.
    pub fn validate(&self) -> Result<(), InvalidValue> {
        let shape_is_valid = match &self.look {
            None | Some(CursorShape::Hidden(_)) => true,
            Some(CursorShape::Named(name)) => name.len() <= MAX_NAME_BYTES,
            Some(CursorShape::Image(image)) => {
                image.width.max(image.height) <= MAX_CURSOR_SIDE
                    && image.hotspot_x < image.width
                    && image.hotspot_y < image.height
                    && image.pixels.len() == (image.width * image.height * 4) as usize
            }
        };
        if !shape_is_valid || !self.hold.as_ref().is_none_or(PointerConstraint::is_valid) {
            return Err(InvalidValue("the cursor is malformed or too large".into()));
        }
        Ok(())
    }
}
