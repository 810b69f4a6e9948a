//! Finds what has changed between two pictures, and how much of it has only moved.

use super::EncodeInput;
use super::compare::mark_differences;
use super::mask::SpanMask;
use super::motion::{CopyCandidate, MovedRect};
use super::search::{MotionVector, STEP, sampled_rows};
use super::tiles::grown;
use crate::format::MAX_COPIES;
use crate::picture::bounding_rect;
use crate::{PictureView, Rect};

/// The fewest changed spans that are searched for motion. Fewer are cheaper to send than to look for.
const MIN_SEARCHED_SPANS: u32 = 256;
/// After a copy, the search runs again only if at least one in this many of the changed spans is left. A smaller
/// remainder is mostly what the motion uncovered.
const SEARCH_AGAIN_SHARE: u32 = 8;

/// The difference between a picture and the one before it.
pub struct FrameDifference {
    /// The bounds of every change.
    pub area: Rect,
    /// The tiles that differ.
    pub changed: Vec<Rect>,
    /// The content that has moved, and can be copied from the old picture.
    pub motions: Vec<MovedRect>,
    /// The spans that still differ once the motions have been applied to the old picture.
    pub dirty: SpanMask,
}

/// Compares the two pictures of `input` within its damage, and searches the changes for motion.
///
/// Changes within `videos` are no reason to search. `last_vector` is the motion of the previous frame.
pub fn find(input: EncodeInput<'_>, videos: &[Rect], last_vector: Option<MotionVector>) -> FrameDifference {
    let new = input.picture;
    let bounds = new.bounds();
    let mut dirty = SpanMask::new(bounds);
    let Some(old) = input.previous else {
        dirty.set(bounds);
        return FrameDifference { area: bounds, changed: dirty.tiles(bounds), motions: Vec::new(), dirty };
    };
    let mut damage: Vec<Rect> = input.damage.iter().map(|rect| dirty.outer(rect.intersection(bounds))).collect();
    let damaged = bounding_rect(damage.iter().copied());
    if damage.iter().map(|rect| rect.area()).sum::<u64>() > damaged.area() {
        damage = vec![damaged];
    }
    let compare = |within: Rect, dirty: &mut SpanMask| {
        for rect in &damage {
            let part = rect.intersection(within);
            mark_differences(new, part, old.crop(part), dirty);
        }
    };
    let searchable_spans =
        |dirty: &SpanMask| dirty.count(damaged).saturating_sub(videos.iter().map(|&video| dirty.count(video)).sum());

    // Memory is the bottleneck. A few rows are enough to guess a vector, and one pass then both compares and verifies.
    for y in sampled_rows(damaged) {
        compare(Rect { y, height: 1, ..damaged }, &mut dirty);
    }
    let search_area = grown(dirty.bounds(damaged), 2 * STEP).intersection(damaged);
    let mut candidate = if searchable_spans(&dirty) * STEP >= MIN_SEARCHED_SPANS {
        CopyCandidate::guess(new, &dirty, old, search_area, last_vector)
    } else {
        None
    };
    for y in (damaged.y..damaged.bottom()).step_by(STEP as usize) {
        let band = Rect { y, height: STEP, ..damaged };
        // The pass that is first to reach a row of the old picture goes first, so that it streams both from memory.
        match &mut candidate {
            Some(candidate) if candidate.looks_ahead() => {
                candidate.verify(new, old, band);
                compare(band, &mut dirty);
            }
            Some(candidate) => {
                compare(band, &mut dirty);
                candidate.verify(new, old, band);
            }
            None => compare(band, &mut dirty),
        }
    }

    let area = dirty.bounds(damaged);
    let changed = dirty.tiles(area);
    let enough_to_search_again = MIN_SEARCHED_SPANS.max(dirty.count(area) / SEARCH_AGAIN_SHARE);
    let mut motions = Vec::new();
    while let Some(motion) = candidate.take().and_then(|candidate| candidate.into_motion(&mut dirty)) {
        motions.push(motion);
        if motions.len() < MAX_COPIES && searchable_spans(&dirty) >= enough_to_search_again {
            candidate = verified_guess(new, &dirty, old, area);
        }
    }
    FrameDifference { area, changed, motions, dirty }
}

/// Guesses a motion for the spans that are `dirty` within `area`, and verifies it over all of that area.
fn verified_guess(new: PictureView<'_>, dirty: &SpanMask, old: PictureView<'_>, area: Rect) -> Option<CopyCandidate> {
    let mut candidate = CopyCandidate::guess(new, dirty, old, area, None)?;
    candidate.verify(new, old, area);
    Some(candidate)
}
