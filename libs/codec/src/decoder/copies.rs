//! Applies a frame's copies, which all read the previous picture and yet are done in place.

use crate::{Picture, Rect};

/// A copy between two rectangles of one size.
pub struct RectCopy {
    pub from: Rect,
    pub to: Rect,
}

/// Applies `copies` to `picture`. A source is set aside first only if an earlier copy would overwrite it.
pub fn apply(picture: &mut Picture, copies: &[RectCopy]) {
    let mut saved_sources = Vec::with_capacity(copies.len());
    for (index, copy) in copies.iter().enumerate() {
        let is_overwritten = copies[..index].iter().any(|earlier| earlier.to.overlaps(copy.from));
        saved_sources.push(is_overwritten.then(|| picture.view().crop(copy.from).to_picture()));
    }
    for (copy, saved) in copies.iter().zip(saved_sources) {
        match saved {
            Some(source) => picture.paste(copy.to.x, copy.to.y, source.view()),
            None => copy_in_place(picture, copy),
        }
    }
}

/// Copies row by row, in the order that reads each row before it is overwritten.
fn copy_in_place(picture: &mut Picture, &RectCopy { from, to }: &RectCopy) {
    let stride = picture.width() as usize;
    let start = |rect: Rect, row: u32| (rect.y + row) as usize * stride + rect.x as usize;
    for step in 0..to.height {
        let row = if to.y <= from.y { step } else { to.height - 1 - step };
        picture.pixels_mut().copy_within(start(from, row)..start(from, row) + to.width as usize, start(to, row));
    }
}
