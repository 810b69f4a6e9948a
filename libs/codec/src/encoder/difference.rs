//! What has changed between two pictures, and how much of it has only moved.

use super::Source;
use super::compare::mark_differences;
use super::mask::Mask;
use super::motion::{Move, Trial};
use super::search::{Offset, STEP, sampled_rows};
use super::tiles::grown;
use crate::format::MAX_COPIES;
use crate::{Rect, View};

/// Fewer changed spans are cheaper to send than to look for.
const MIN_SEARCHED_SPANS: u32 = 256;
/// What is left after a copy is mostly what the move uncovered. Only a larger share than this is searched again.
const SEARCH_AGAIN_SHARE: u32 = 8;

pub struct Difference {
    /// The bounds of every change.
    pub area: Rect,
    /// The tiles that differ.
    pub changed: Vec<Rect>,
    pub moves: Vec<Move>,
    /// Where the moves leave the old picture wrong.
    pub wrong: Mask,
}

/// Changes within `videos` are no reason to search for motion. `last` is how the last frame moved.
pub fn find(source: Source<'_>, videos: &[Rect], last: Option<Offset>) -> Difference {
    let (new, bounds) = (source.picture, source.picture.bounds());
    let mut wrong = Mask::new(bounds);
    let Some(old) = source.previous else {
        wrong.set(bounds);
        return Difference { area: bounds, changed: wrong.tiles(bounds), moves: Vec::new(), wrong };
    };
    let mut damage: Vec<Rect> = source.damage.iter().map(|rect| wrong.outer(rect.intersection(bounds))).collect();
    let damaged = damage.iter().fold(Rect::default(), |all, &rect| all.union(rect));
    if damage.iter().map(|rect| rect.area()).sum::<u64>() > damaged.area() {
        damage = vec![damaged];
    }
    let compare = |within: Rect, wrong: &mut Mask| {
        let parts = damage.iter().map(|rect| rect.intersection(within));
        parts.for_each(|part| mark_differences(new, part, old.crop(part), wrong));
    };
    let searchable =
        |wrong: &Mask| wrong.count(damaged).saturating_sub(videos.iter().map(|&video| wrong.count(video)).sum());

    // Memory is the bottleneck. A few rows are enough to guess an offset, and one pass then both compares and verifies.
    sampled_rows(damaged).for_each(|y| compare(Rect { y, height: 1, ..damaged }, &mut wrong));
    let roughly = grown(wrong.bounds(damaged), 2 * STEP).intersection(damaged);
    let mut trial = (searchable(&wrong) * STEP >= MIN_SEARCHED_SPANS)
        .then(|| Trial::guess(new, &wrong, old, roughly, last))
        .flatten();
    for y in (damaged.y..damaged.bottom()).step_by(STEP as usize) {
        let band = Rect { y, height: STEP, ..damaged };
        // The pass that is first to reach a row of the old picture goes first, so that it streams both from memory.
        trial.iter_mut().filter(|trial| trial.looks_ahead()).for_each(|trial| trial.verify(new, old, band));
        compare(band, &mut wrong);
        trial.iter_mut().filter(|trial| !trial.looks_ahead()).for_each(|trial| trial.verify(new, old, band));
    }

    let area = wrong.bounds(damaged);
    let changed = wrong.tiles(area);
    let enough = MIN_SEARCHED_SPANS.max(wrong.count(area) / SEARCH_AGAIN_SHARE);
    let mut moves = Vec::new();
    while let Some(one) = trial.take().and_then(|trial| trial.settle(&mut wrong)) {
        moves.push(one);
        if moves.len() < MAX_COPIES && searchable(&wrong) >= enough {
            trial = verified_guess(new, &wrong, old, area);
        }
    }
    Difference { area, changed, moves, wrong }
}

fn verified_guess(new: View<'_>, wrong: &Mask, old: View<'_>, area: Rect) -> Option<Trial> {
    let mut trial = Trial::guess(new, wrong, old, area, None)?;
    trial.verify(new, old, area);
    Some(trial)
}
