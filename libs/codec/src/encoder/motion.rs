//! Turns guessed offsets into copies: verifies each pixel by pixel, and picks the rectangle where it pays.

use std::ops::Range;

use super::compare::mark_differences;
use super::mask::{Mask, SPAN, bit, runs, spans, words};
use super::search::{Offset, best_offset};
use crate::{Rect, View};

/// In spans. A copy that saves fewer is not worth its damage.
const MIN_GAIN: i32 = 64;

#[derive(Clone, Copy)]
pub struct Move {
    /// Whole spans.
    pub to: Rect,
    pub offset: Offset,
}

impl Move {
    pub fn from(&self) -> Rect {
        let (x, y) = (self.to.x.saturating_add_signed(self.offset.x), self.to.y.saturating_add_signed(self.offset.y));
        Rect { x, y, ..self.to }
    }

    /// Lossy pixels stay lossy where they land.
    pub fn carry(&self, before: &Mask, after: &mut Mask) {
        after.clear(self.to);
        for y in self.to.y..self.to.bottom() {
            let source = before.row(y.saturating_add_signed(self.offset.y));
            for run in runs(source, 0) {
                let landed = Offset { x: -self.offset.x, y: 0 }.shift(before.rect(run, y..y + 1), self.to);
                after.set(landed);
            }
        }
    }
}

/// An offset that is being checked.
pub struct Trial {
    /// The most that could be copied.
    reach: Move,
    misses: Mask,
}

impl Trial {
    /// Looks within `area` for where the pixels that are `wrong` came from.
    pub fn guess(new: View<'_>, wrong: &Mask, old: View<'_>, area: Rect, last: Option<Offset>) -> Option<Self> {
        let offset = best_offset(new, wrong, old, area, last)?;
        let to = wrong.inner(offset.reversed().shift(old.bounds(), area));
        (!to.is_empty()).then(|| Self { reach: Move { to, offset }, misses: Mask::new(new.bounds()) })
    }

    /// Whether it reads rows below those that it paints.
    pub fn looks_ahead(&self) -> bool {
        self.reach.offset.y > 0
    }

    /// `part` is whole spans. The parts together must cover the area of the guess.
    pub fn verify(&mut self, new: View<'_>, old: View<'_>, part: Rect) {
        let part = Move { to: self.reach.to.intersection(part), ..self.reach };
        mark_differences(new, part.to, old.crop(part.from()), &mut self.misses);
    }

    /// The copy that pays best, if any does. `wrong` becomes what is wrong after it.
    pub fn settle(self, wrong: &mut Mask) -> Option<Move> {
        let to = best_rect(self.reach.to, wrong, &self.misses)?;
        wrong.take_from(&self.misses, to);
        Some(Move { to, ..self.reach })
    }
}

/// A copy gains each span that it makes right, and loses each that it makes wrong.
fn best_rect(reach: Rect, wrong: &Mask, misses: &Mask) -> Option<Rect> {
    let best_rows = |columns: Range<u32>| {
        let gain = |y: u32| {
            let count = |mask: &Mask| {
                words(columns.clone()).map(|(word, bits)| (mask.row(y)[word] & bits).count_ones()).sum::<u32>()
            };
            count(wrong) as i32 - count(misses) as i32
        };
        best_stretch(reach.y..reach.bottom(), gain)
    };
    let best_columns = |rows: Range<u32>| {
        let sample = rows.clone().step_by((rows.len() / 128) | 1);
        let gain = |span| {
            sample.clone().map(|y| i32::from(bit(wrong.row(y), span)) - i32::from(bit(misses.row(y), span))).sum()
        };
        best_stretch(spans(reach), gain).0
    };
    // Beside still content that the copy would spoil, whole rows gain nothing; above it, whole columns do not.
    let starts = [best_rows(spans(reach)).0, reach.y..reach.bottom()];
    let tries = starts.map(best_columns).map(|columns| (best_rows(columns.clone()), columns));
    let ((rows, gain), columns) = tries.into_iter().max_by_key(|((_, gain), _)| *gain)?;
    (gain >= MIN_GAIN).then(|| wrong.rect(columns, rows)).filter(|rect| rect.width >= SPAN)
}

/// The stretch with the greatest sum, and that sum.
fn best_stretch(within: Range<u32>, gain: impl Fn(u32) -> i32) -> (Range<u32>, i32) {
    let (mut best, mut start, mut sum) = ((within.start..within.start, 0), within.start, 0);
    for index in within {
        if sum <= 0 {
            (start, sum) = (index, 0);
        }
        sum += gain(index);
        if sum > best.1 {
            best = (start..index + 1, sum);
        }
    }
    best
}
