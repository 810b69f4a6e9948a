//! Guesses how content has moved, by any distance on both axes.
//!
//! Probes, which are short pieces of rows of the new picture, are hashed in stacks of [`STEP`] rows. Whatever the
//! motion, one row of each stack then comes from an old row whose number is a multiple of `STEP`, so only those old
//! rows need scanning.

use std::cmp::Reverse;

use super::compare::same_pixels;
use super::mask::{SPAN, SpanMask, set_spans};
use crate::{PictureView, Rect};

/// The distance between the rows that the search samples, and so the height of a stack of probes.
pub const STEP: u32 = 16;
/// The number of pixels in a probe. The rolling hash shifts by two bits a pixel, so this many fill it.
const PROBE_WIDTH: usize = 32;
/// The most stacks of probes that one search takes.
const STACKS: usize = 40;
/// The fewest changes of colour that a probe must have. A plainer one would match in too many places.
const MIN_EDGES: usize = 4;
/// The number of votes after which the scan stops, which bounds the work on patterns that repeat.
const MAX_VOTES: usize = 8192;
/// The number of vectors, of those with the most votes, that are confirmed against the pixels.
const FINALISTS: usize = 4;
/// One probe in this many is confirmed against the pixels, since each confirmation is a cache miss.
const CONFIRMED_SHARE: usize = 3;

/// The distance from where a pixel is in the new picture to where it was in the old one.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub struct MotionVector {
    pub x: i32,
    pub y: i32,
}

impl MotionVector {
    pub fn reversed(self) -> Self {
        Self { x: -self.x, y: -self.y }
    }

    /// Returns `rect` moved by this vector, and cut to `bounds`.
    pub fn shift(self, rect: Rect, bounds: Rect) -> Rect {
        let x = |x: u32| x.saturating_add_signed(self.x);
        let y = |y: u32| y.saturating_add_signed(self.y);
        Rect::from_edges(x(rect.x), y(rect.y), x(rect.right()), y(rect.bottom())).intersection(bounds)
    }
}

/// A piece of one row of the new picture, which is looked for in the old one.
struct SearchProbe {
    hash: u64,
    rect: Rect,
}

/// Adds a pixel to the rolling hash, from which the pixel [`PROBE_WIDTH`] places back drops out.
fn roll(hash: u64, pixel: u32) -> u64 {
    (hash << 2).wrapping_add(u64::from(pixel << 8).wrapping_mul(0x9e37_79b9_7f4a_7c15) >> 8)
}

/// Returns the rows of `area` in which the search reads its mask. It ignores the others.
pub fn sampled_rows(area: Rect) -> impl Iterator<Item = u32> {
    (area.y.next_multiple_of(STEP)..area.bottom()).step_by(STEP as usize)
}

/// Returns the likeliest vector for the spans that are `wanted` of `new`, looking within `area` of `old`.
///
/// `last_vector` is tried first, because motion often goes on as it was.
pub fn best_vector(
    new: PictureView<'_>,
    wanted: &SpanMask,
    old: PictureView<'_>,
    area: Rect,
    last_vector: Option<MotionVector>,
) -> Option<MotionVector> {
    let probes = choose_probes(new, wanted, area);
    let confirmations = |vector: MotionVector| {
        let matches = |probe: &&SearchProbe| {
            let source = vector.shift(probe.rect, old.bounds());
            source.area() == probe.rect.area() && same_pixels(new.crop(probe.rect).pixels(), old.crop(source).pixels())
        };
        probes.iter().step_by(CONFIRMED_SHARE).filter(matches).count() * CONFIRMED_SHARE
    };
    if last_vector.is_some_and(|vector| confirmations(vector) * 2 > probes.len()) {
        return last_vector;
    }
    let mut votes = collect_votes(&probes, old, area);
    votes.sort_unstable();
    let mut ranking: Vec<_> = votes.chunk_by(|a, b| a == b).map(|equal| (equal.len(), equal[0])).collect();
    ranking.sort_unstable_by_key(|&(count, vector)| (Reverse(count), vector.x.abs() + vector.y.abs()));
    let &(most_votes, _) = ranking.first()?;
    let finalists = ranking.iter().take(FINALISTS).take_while(|&&(count, _)| count * 3 > most_votes);
    // Unlike `max_by_key`, this takes the first of equals, which is the best ranked.
    let (count, vector) =
        finalists.map(|&(_, vector)| (confirmations(vector), vector)).min_by_key(|&(count, _)| Reverse(count))?;
    (count >= (probes.len() / 12).max(8)).then_some(vector)
}

/// Chooses probes among the spans that are `wanted` within `area`. They are sorted by hash, with no hash twice.
fn choose_probes(new: PictureView<'_>, wanted: &SpanMask, area: Rect) -> Vec<SearchProbe> {
    let mut positions = Vec::new();
    for top in sampled_rows(area).filter(|top| top + STEP <= new.height()) {
        let starts = set_spans(wanted.row(top)).map(|span| span * SPAN);
        positions.extend(starts.filter(|x| x + PROBE_WIDTH as u32 <= new.width()).map(|x| (x, top)));
    }
    let mut probes = Vec::new();
    let share = positions.len().div_ceil(STACKS).max(1);
    for (index, choices) in positions.chunks(share).enumerate() {
        // An even stride could pick the same column every time.
        let (x, top) = choices[index * 7919 % choices.len()];
        for rect in (top..top + STEP).map(|y| Rect::new(x, y, PROBE_WIDTH as u32, 1)) {
            let pixels = new.crop(rect).pixels();
            if pixels.windows(2).filter(|pair| pair[0] != pair[1]).count() >= MIN_EDGES {
                let mut hash = 0;
                for &pixel in pixels {
                    hash = roll(hash, pixel);
                }
                probes.push(SearchProbe { hash, rect });
            }
        }
    }
    probes.sort_unstable_by_key(|probe| probe.hash);
    probes.dedup_by_key(|probe| probe.hash);
    probes
}

/// Scans every [`STEP`]th row of `area` in `old`, and returns a vector for each match of a probe's hash.
fn collect_votes(probes: &[SearchProbe], old: PictureView<'_>, area: Rect) -> Vec<MotionVector> {
    // A filter with one bit for each value of a hash's top 16 bits spares most pixels the binary search.
    let bucket = |hash: u64| ((hash >> 54) as usize, 1u64 << (hash >> 48 & 63));
    let mut filter = [0u64; 1024];
    for probe in probes {
        let (word, bit) = bucket(probe.hash);
        filter[word] |= bit;
    }
    let mut votes = Vec::new();
    for y in (area.y..area.bottom()).step_by(STEP as usize) {
        let mut hash = 0;
        for (end, &pixel) in (area.x + 1..).zip(&old.row(y)[area.x as usize..area.right() as usize]) {
            let last = hash;
            hash = roll(hash, pixel);
            let (word, bit) = bucket(hash);
            if filter[word] & bit == 0 || hash == last {
                continue;
            }
            if let Ok(index) = probes.binary_search_by_key(&hash, |probe| probe.hash) {
                let rect = probes[index].rect;
                votes.push(MotionVector { x: end as i32 - rect.right() as i32, y: y as i32 - rect.y as i32 });
            }
        }
        if votes.len() > MAX_VOTES {
            break;
        }
    }
    votes
}
