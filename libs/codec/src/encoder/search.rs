//! Guesses how content has moved, by any offset on both axes.
//!
//! Short stretches of the new picture are hashed, in stacks of [`STEP`] rows. Whatever the offset, one row of each stack
//! then comes from an old row whose number is a multiple of `STEP`, so only those old rows need scanning.

use std::cmp::Reverse;

use super::compare::same;
use super::mask::{Mask, SPAN, ones};
use crate::{Rect, View};

pub const STEP: u32 = 16;
/// The rolling hash shifts by two bits a pixel, so this many fill it.
const STRETCH: usize = 32;
const STACKS: usize = 40;
/// A plainer stretch would match too many places.
const MIN_EDGES: usize = 4;
/// Bounds the work on patterns that repeat.
const MAX_VOTES: usize = 8192;
const FINALISTS: usize = 4;
/// Confirming a probe is a cache miss, so only one in this many is.
const CONFIRMED_SHARE: usize = 3;

/// From where a pixel is to where it was.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub struct Offset {
    pub x: i32,
    pub y: i32,
}

impl Offset {
    pub fn reversed(self) -> Self {
        Self { x: -self.x, y: -self.y }
    }

    /// `rect` moved, and cut to `bounds`.
    pub fn shift(self, rect: Rect, bounds: Rect) -> Rect {
        let (x, y) = (|x: u32| x.saturating_add_signed(self.x), |y: u32| y.saturating_add_signed(self.y));
        Rect::from_edges(x(rect.x), y(rect.y), x(rect.right()), y(rect.bottom())).intersection(bounds)
    }
}

struct Probe {
    hash: u64,
    place: Rect,
}

fn roll(hash: u64, pixel: u32) -> u64 {
    (hash << 2).wrapping_add(u64::from(pixel << 8).wrapping_mul(0x9e37_79b9_7f4a_7c15) >> 8)
}

/// The only rows of its mask that the search looks at.
pub fn sampled_rows(area: Rect) -> impl Iterator<Item = u32> {
    (area.y.next_multiple_of(STEP)..area.bottom()).step_by(STEP as usize)
}

/// The likeliest offset for what is `wanted` of `new`, looking within `area` of `old`. Motion often goes on as `last`.
pub fn best_offset(new: View<'_>, wanted: &Mask, old: View<'_>, area: Rect, last: Option<Offset>) -> Option<Offset> {
    let probes = probes(new, wanted, area);
    let confirmations = |offset: Offset| {
        let holds = |probe: &&Probe| {
            let source = offset.shift(probe.place, old.bounds());
            source.area() == probe.place.area() && same(new.crop(probe.place).pixels(), old.crop(source).pixels())
        };
        probes.iter().step_by(CONFIRMED_SHARE).filter(holds).count() * CONFIRMED_SHARE
    };
    if last.is_some_and(|last| confirmations(last) * 2 > probes.len()) {
        return last;
    }
    let mut votes = votes(&probes, old, area);
    votes.sort_unstable();
    let mut tally: Vec<_> = votes.chunk_by(|a, b| a == b).map(|equal| (equal.len(), equal[0])).collect();
    tally.sort_unstable_by_key(|&(count, offset)| (Reverse(count), offset.x.abs() + offset.y.abs()));
    let most_votes = tally.first()?.0;
    let finalists = tally.iter().take(FINALISTS).take_while(|&&(count, _)| count * 3 > most_votes);
    let (count, offset) =
        finalists.map(|&(_, offset)| (confirmations(offset), offset)).min_by_key(|&(count, _)| Reverse(count))?;
    (count >= (probes.len() / 12).max(8)).then_some(offset)
}

/// Sorted by hash, with no hash twice.
fn probes(new: View<'_>, wanted: &Mask, area: Rect) -> Vec<Probe> {
    let mut places = Vec::new();
    for top in sampled_rows(area).filter(|top| top + STEP <= new.height()) {
        let starts = ones(wanted.row(top)).map(|span| span * SPAN);
        places.extend(starts.filter(|x| x + STRETCH as u32 <= new.width()).map(|x| (x, top)));
    }
    let mut probes = Vec::new();
    let share = places.len().div_ceil(STACKS).max(1);
    for (index, choices) in places.chunks(share).enumerate() {
        // An even stride could pick the same column every time.
        let (x, top) = choices[index * 7919 % choices.len()];
        for place in (top..top + STEP).map(|y| Rect::new(x, y, STRETCH as u32, 1)) {
            let pixels = new.crop(place).pixels();
            if pixels.windows(2).filter(|pair| pair[0] != pair[1]).count() >= MIN_EDGES {
                probes.push(Probe { hash: pixels.iter().copied().fold(0, roll), place });
            }
        }
    }
    probes.sort_unstable_by_key(|probe| probe.hash);
    probes.dedup_by_key(|probe| probe.hash);
    probes
}

fn votes(probes: &[Probe], old: View<'_>, area: Rect) -> Vec<Offset> {
    let bucket = |hash: u64| ((hash >> 54) as usize, 1u64 << (hash >> 48 & 63));
    let mut filter = [0u64; 1024];
    probes.iter().map(|probe| bucket(probe.hash)).for_each(|(word, bit)| filter[word] |= bit);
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
                let place = probes[index].place;
                votes.push(Offset { x: end as i32 - place.right() as i32, y: y as i32 - place.y as i32 });
            }
        }
        if votes.len() > MAX_VOTES {
            break;
        }
    }
    votes
}
