//! The limits on what a WM may ask for.

use super::{LogicalRect, Point, RequestError, Size};

/// The greatest width or height, in logical pixels.
pub const MAX_LENGTH: i32 = 32767;
/// The greatest distance from the origin along either axis, in logical pixels.
pub const MAX_COORDINATE: u32 = 1 << 24;
pub const MAX_NAME_BYTES: usize = 256;

/// Returns [`RequestError::OutOfRange`] unless the request is within its limits.
pub fn require(is_within_limits: bool) -> Result<(), RequestError> {
    if is_within_limits { Ok(()) } else { Err(RequestError::OutOfRange) }
}

/// Returns `index` if there is such an output, and else the index of the first.
pub fn output_or_first(index: usize, output_count: usize) -> usize {
    if index < output_count { index } else { 0 }
}

pub fn is_name(name: &str) -> bool {
    (1..=MAX_NAME_BYTES).contains(&name.len())
}

pub fn is_position(point: Point) -> bool {
    point.x.unsigned_abs().max(point.y.unsigned_abs()) <= MAX_COORDINATE
}

pub fn is_length(length: i32) -> bool {
    (0..=MAX_LENGTH).contains(&length)
}

pub fn is_size(size: Size) -> bool {
    is_length(size.width) && is_length(size.height)
}

/// Checks a clip rectangle. Returns `None` for an empty one, which ends clipping.
pub fn clip(area: LogicalRect) -> Result<Option<LogicalRect>, RequestError> {
    require(is_position(area.origin) && is_size(area.size))?;
    Ok((area.size.width > 0 && area.size.height > 0).then_some(area))
}
