//! Finds the rectangle of a video, to the pixel.

use super::classify::ContentKind;
use super::mask::SpanMask;
use super::tiles::{TileGrid, grown};
use crate::format::{RGB_MASK, TILE};
use crate::{PictureView, Rect};

/// Returns the bounds of the changes in the connected tiles around `seed` that are not text.
pub fn changes_around(seed: Rect, tiles: &TileGrid, dirty: &SpanMask) -> Rect {
    let mut seen = vec![false; tiles.count()];
    let mut stack = vec![seed];
    let mut bounds = Rect::default();
    while let Some(tile) = stack.pop() {
        bounds = bounds.union(dirty.bounds(tile));
        for next in tiles.touching(grown(tile, 1)) {
            let was_seen = std::mem::replace(&mut seen[tiles.index_of(next)], true);
            if !was_seen && tiles[next].kind != ContentKind::Sharp && dirty.count(next) > 0 {
                stack.push(next);
            }
        }
    }
    bounds
}

/// Moves each edge of `rect` out over lines that are changing, or else in over lines that are not.
///
/// A tile that holds a sliver of video beside a window's frame may look like anything, and a span may hold some frame.
pub fn fit_edges(rect: Rect, new: PictureView<'_>, old: PictureView<'_>) -> Rect {
    let changes = |line: Rect| {
        let rows = new.crop(line).rows().zip(old.crop(line).rows());
        rows.flat_map(|(new, old)| new.iter().zip(old)).filter(|&(new, old)| (new ^ old) & RGB_MASK != 0).count() as u64
    };
    // This returns how far an edge moves outward. `line` gives the row or column that lies so many pixels outside it.
    let fit = |line: &dyn Fn(i32) -> Option<Rect>| {
        let moving = |distance: &i32| line(*distance).is_some_and(|line| changes(line) * 4 > line.area());
        let still = |distance: &i32| line(-distance).is_some_and(|line| changes(line) == 0);
        match (1..=TILE as i32).take_while(moving).count() {
            0 => -((0..TILE as i32 / 4).take_while(still).count() as i32),
            outward => outward as i32,
        }
    };
    let column = |x: u32, by: i32| Some(Rect { x: x.checked_add_signed(by)?, width: 1, ..rect });
    let row = |y: u32, by: i32| Some(Rect { y: y.checked_add_signed(by)?, height: 1, ..rect });
    Rect::from_edges(
        rect.x.saturating_add_signed(-fit(&|distance| column(rect.x, -distance))),
        rect.y.saturating_add_signed(-fit(&|distance| row(rect.y, -distance))),
        rect.right().saturating_add_signed(fit(&|distance| column(rect.right() - 1, distance))),
        rect.bottom().saturating_add_signed(fit(&|distance| row(rect.bottom() - 1, distance))),
    )
    .intersection(new.bounds())
}
