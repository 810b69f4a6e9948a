//! Turns guessed motion vectors into copies: verifies each pixel by pixel, and picks the rectangle where it pays.

use std::ops::Range;

use super::compare::mark_differences;
use super::mask::{SPAN, SpanMask, is_set, runs, spans, words};
use super::search::{MotionVector, best_vector};
use crate::{PictureView, Rect};

/// The fewest spans that a copy must save to be worth its damage.
const MIN_GAIN: i32 = 64;

/// A rectangle of the new picture that is copied from elsewhere in the old one.
#[derive(Clone, Copy)]
pub struct MovedRect {
    /// The rectangle that is painted, which consists of whole spans.
    pub to: Rect,
    pub vector: MotionVector,
}

impl MovedRect {
    /// Returns the rectangle of the old picture that is read.
    pub fn from(&self) -> Rect {
        let x = self.to.x.saturating_add_signed(self.vector.x);
        let y = self.to.y.saturating_add_signed(self.vector.y);
        Rect { x, y, ..self.to }
    }

    /// Copies spans from `before` to `after` as the motion copies pixels, so that lossy pixels stay marked where they
    /// land.
    pub fn apply_to_mask(&self, before: &SpanMask, after: &mut SpanMask) {
        after.clear(self.to);
        for y in self.to.y..self.to.bottom() {
            let source = before.row(y.saturating_add_signed(self.vector.y));
            for run in runs(source, 0) {
                let landed = MotionVector { x: -self.vector.x, y: 0 }.shift(before.rect(run, y..y + 1), self.to);
                after.set(landed);
            }
        }
    }
}

/// A guessed motion that is being verified.
pub struct CopyCandidate {
    /// The largest copy that the guessed vector allows.
    largest: MovedRect,
    /// The spans, of those verified so far, that the copy would leave different from the new picture.
    misses: SpanMask,
}

impl CopyCandidate {
    /// Guesses where, within `area`, the pixels that are `dirty` came from.
    pub fn guess(
        new: PictureView<'_>,
        dirty: &SpanMask,
        old: PictureView<'_>,
        area: Rect,
        last_vector: Option<MotionVector>,
    ) -> Option<Self> {
        let vector = best_vector(new, dirty, old, area, last_vector)?;
        let to = dirty.inner(vector.reversed().shift(old.bounds(), area));
        if to.is_empty() {
            return None;
        }
        Some(Self { largest: MovedRect { to, vector }, misses: SpanMask::new(new.bounds()) })
    }

    /// Returns whether the copy reads rows below those that it paints.
    pub fn looks_ahead(&self) -> bool {
        self.largest.vector.y > 0
    }

    /// Verifies the guess within `part`, which must consist of whole spans.
    ///
    /// The parts of all calls together must cover the area of the guess.
    pub fn verify(&mut self, new: PictureView<'_>, old: PictureView<'_>, part: Rect) {
        let part = MovedRect { to: self.largest.to.intersection(part), ..self.largest };
        mark_differences(new, part.to, old.crop(part.from()), &mut self.misses);
    }

    /// Returns the copy that pays best, if any does, and updates `dirty` to what still differs after it.
    pub fn into_motion(self, dirty: &mut SpanMask) -> Option<MovedRect> {
        let to = best_rect(self.largest.to, dirty, &self.misses)?;
        dirty.copy_from(&self.misses, to);
        Some(MovedRect { to, ..self.largest })
    }
}

/// Returns the rectangle within `limit` where a copy gains most, if that is enough.
///
/// A copy gains each span that it makes right, and loses each that it makes wrong.
fn best_rect(limit: Rect, dirty: &SpanMask, misses: &SpanMask) -> Option<Rect> {
    let best_rows = |columns: Range<u32>| {
        let gain = |y: u32| {
            let count = |mask: &SpanMask| {
                words(columns.clone()).map(|(word, bits)| (mask.row(y)[word] & bits).count_ones()).sum::<u32>()
            };
            count(dirty) as i32 - count(misses) as i32
        };
        best_range(limit.y..limit.bottom(), gain)
    };
    let best_columns = |rows: Range<u32>| {
        let sample = rows.clone().step_by((rows.len() / 128) | 1);
        let gain = |span| {
            sample.clone().map(|y| i32::from(is_set(dirty.row(y), span)) - i32::from(is_set(misses.row(y), span))).sum()
        };
        let (columns, _) = best_range(spans(limit), gain);
        columns
    };
    let refine = |first_rows: Range<u32>| {
        let columns = best_columns(first_rows);
        let (rows, gain) = best_rows(columns.clone());
        (dirty.rect(columns, rows), gain)
    };
    // Beside still content that the copy would spoil, whole rows gain nothing; above it, whole columns do not.
    // So the search is run twice, once with the rows chosen first and once with the columns.
    let (rows, _) = best_rows(spans(limit));
    let rows_first = refine(rows);
    let columns_first = refine(limit.y..limit.bottom());
    let (rect, gain) = std::cmp::max_by_key(rows_first, columns_first, |&(_, gain)| gain);
    (gain >= MIN_GAIN && rect.width >= SPAN).then_some(rect)
}

/// Returns the part of `within` over which `gain` has the greatest sum, and that sum.
fn best_range(within: Range<u32>, gain: impl Fn(u32) -> i32) -> (Range<u32>, i32) {
    let mut best = within.start..within.start;
    let mut best_sum = 0;
    let mut start = within.start;
    let mut sum = 0;
    for index in within {
        if sum <= 0 {
            start = index;
            sum = 0;
        }
        sum += gain(index);
        if sum > best_sum {
            best = start..index + 1;
            best_sum = sum;
        }
    }
    (best, best_sum)
}
