//! Finds the rectangle of a video, to the pixel.

use super::classify::Kind;
use super::mask::Mask;
use super::tiles::{Tiles, grown};
use crate::format::{RGB, TILE};
use crate::{Rect, View};

/// The bounds of the changed, connected tiles around `seed` that are not text.
pub fn patch_around(seed: Rect, tiles: &Tiles, wrong: &Mask) -> Rect {
    let (mut seen, mut queue, mut patch) = (vec![false; tiles.count()], vec![seed], Rect::default());
    while let Some(tile) = queue.pop() {
        patch = patch.union(wrong.bounds(tile));
        for next in tiles.touching(grown(tile, 1)) {
            let fresh = !std::mem::replace(&mut seen[tiles.number(next)], true);
            if fresh && tiles[next].kind != Kind::Sharp && wrong.count(next) > 0 {
                queue.push(next);
            }
        }
    }
    patch
}

/// Moves each edge of `patch` out over lines that are changing, or else in over lines that are not.
///
/// A tile that holds a sliver of video beside a window's frame may look like anything, and a span may hold some frame.
pub fn fit_edges(patch: Rect, new: View<'_>, old: View<'_>) -> Rect {
    let changes = |line: Rect| {
        let rows = new.crop(line).rows().zip(old.crop(line).rows());
        rows.flat_map(|(new, old)| new.iter().zip(old)).filter(|&(new, old)| (new ^ old) & RGB != 0).count() as u64
    };
    // How far an edge moves outward, given the line that lies so many pixels outside it.
    let fit = |line: &dyn Fn(i32) -> Option<Rect>| {
        let moving = |distance: &i32| line(*distance).is_some_and(|line| changes(line) * 4 > line.area());
        let still = |distance: &i32| line(-distance).is_some_and(|line| changes(line) == 0);
        match (1..=TILE as i32).take_while(moving).count() {
            0 => -((0..TILE as i32 / 4).take_while(still).count() as i32),
            outward => outward as i32,
        }
    };
    let column = |x: u32, by: i32| Some(Rect { x: x.checked_add_signed(by)?, width: 1, ..patch });
    let row = |y: u32, by: i32| Some(Rect { y: y.checked_add_signed(by)?, height: 1, ..patch });
    Rect::from_edges(
        patch.x.saturating_add_signed(-fit(&|distance| column(patch.x, -distance))),
        patch.y.saturating_add_signed(-fit(&|distance| row(patch.y, -distance))),
        patch.right().saturating_add_signed(fit(&|distance| column(patch.right() - 1, distance))),
        patch.bottom().saturating_add_signed(fit(&|distance| row(patch.bottom() - 1, distance))),
    )
    .intersection(new.bounds())
}
