//! Covers a mask with rectangles.

use super::mask::{Mask, runs};
use crate::Rect;

const BAND: u32 = 16;
/// A few spare spans cost less than another command, and keep a line of text in one piece.
const GAP_SPANS: u32 = 3;

/// No band crosses from one row of tiles to the next.
fn bands(area: Rect) -> impl Iterator<Item = Rect> {
    (area.y / BAND * BAND..area.bottom())
        .step_by(BAND as usize)
        .map(move |y| Rect { y, height: BAND, ..area }.intersection(area))
}

/// Few rectangles, which may take in more than is set: at most twice what covering each band would.
pub fn loosely(mask: &Mask, area: Rect) -> Vec<Rect> {
    let (mut done, mut open) = (Vec::new(), Vec::<(Rect, u64)>::new());
    for band in bands(area) {
        let mut next = Vec::new();
        for run in runs(&mask.flatten(band), GAP_SPANS) {
            let rect = mask.bounds(mask.rect(run, band.y..band.bottom()));
            let continues = |&(above, needed): &(Rect, u64)| {
                let joined = above.union(rect);
                joined.width * 2 <= above.width.min(rect.width) * 5 && joined.area() <= 2 * (needed + rect.area())
            };
            let (above, needed) =
                open.iter().position(continues).map(|index| open.swap_remove(index)).unwrap_or_default();
            next.push((above.union(rect), needed + rect.area()));
        }
        done.extend(std::mem::replace(&mut open, next));
    }
    done.into_iter().chain(open).map(|(rect, _)| rect).collect()
}

/// Rectangles that do not overlap, and take in no span that is clear throughout its band.
pub fn closely(mask: &Mask, area: Rect) -> Vec<Rect> {
    let (mut done, mut open) = (Vec::new(), Vec::<Rect>::new());
    for band in bands(area) {
        let mut next = Vec::new();
        for run in runs(&mask.flatten(band), 0) {
            let rect = mask.bounds(mask.rect(run, band.y..band.bottom()));
            let continues = |above: &Rect| (above.x, above.width, above.bottom()) == (rect.x, rect.width, rect.y);
            next.push(open.iter().position(continues).map_or(rect, |index| open.swap_remove(index).union(rect)));
        }
        done.extend(std::mem::replace(&mut open, next));
    }
    done.extend(open);
    done
}
