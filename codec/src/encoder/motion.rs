//! Turns guessed offsets into copies: verifies each pixel by pixel, and picks the rectangle where it pays.

use std::ops::Range;

use super::compare::mark_differences;
use super::mask::{Mask, SPAN, bit, spans, words};
use super::search::{Offset, best_offset};
use crate::format::MAX_COPIES;
use crate::{Rect, View};

/// Fewer changed spans are cheaper to send than to look for.
pub const MIN_SPANS: u32 = 256;
const MIN_GAIN: i32 = 64;
/// What is left after a copy is mostly what the move uncovered. Only a larger share is searched again.
const SEARCH_AGAIN_SHARE: u32 = 8;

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
            for run in super::mask::runs(source, 0) {
                let landed = Offset { x: -self.offset.x, y: 0 }.shift(before.rect(run, y..y + 1), self.to);
                after.set(landed);
            }
        }
    }
}

/// Finds copies within `area`. `wrong` marks where the terminal's picture differs from `new`, before them and after.
pub fn find_moves(new: View<'_>, old: View<'_>, area: Rect, wrong: &mut Mask) -> Vec<Move> {
    let enough = MIN_SPANS.max(wrong.count(area) / SEARCH_AGAIN_SHARE);
    let mut moves = Vec::new();
    while moves.len() < MAX_COPIES && wrong.count(area) >= enough {
        let Some(offset) = best_offset(new, wrong, old, area) else { break };
        let reach = wrong.inner(offset.reversed().shift(old.bounds(), wrong.bounds(area)));
        if reach.is_empty() {
            break;
        }
        let mut misses = Mask::new(new.bounds());
        mark_differences(new, reach, old.crop(Move { to: reach, offset }.from()), &mut misses);
        let Some(to) = best_rect(reach, wrong, &misses) else { break };
        wrong.take_from(&misses, to);
        moves.push(Move { to, offset });
    }
    moves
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
