//! Covers a mask with rectangles.

use super::mask::{SpanMask, runs};
use crate::Rect;

/// The height of the bands in which a mask is scanned.
const BAND: u32 = 16;
/// The widest gap, in spans, that a loose cover bridges. A few spare spans cost less than another command, and keep a
/// line of text in one piece.
const GAP_SPANS: u32 = 3;

/// Cuts `area` into horizontal bands, none of which crosses from one row of tiles to the next.
fn bands(area: Rect) -> impl Iterator<Item = Rect> {
    (area.y / BAND * BAND..area.bottom())
        .step_by(BAND as usize)
        .map(move |y| Rect { y, height: BAND, ..area }.intersection(area))
}

/// Covers the set spans within `area` with few rectangles.
///
/// They may take in spans that are clear, but at most twice the area that covering each band on its own would.
pub fn loosely(mask: &SpanMask, area: Rect) -> Vec<Rect> {
    let mut done = Vec::new();
    // These rectangles reach the previous band, and may grow downward. Each has the area that it needs to cover.
    let mut open: Vec<(Rect, u64)> = Vec::new();
    for band in bands(area) {
        let mut next = Vec::new();
        for run in runs(&mask.flatten(band), GAP_SPANS) {
            let rect = mask.bounds(mask.rect(run, band.y..band.bottom()));
            let continues = |&(above, needed): &(Rect, u64)| {
                let joined = above.union(rect);
                joined.width * 2 <= above.width.min(rect.width) * 5 && joined.area() <= 2 * (needed + rect.area())
            };
            let (above, needed) = match open.iter().position(continues) {
                Some(index) => open.swap_remove(index),
                None => (Rect::default(), 0),
            };
            next.push((above.union(rect), needed + rect.area()));
        }
        done.extend(open);
        open = next;
    }
    done.into_iter().chain(open).map(|(rect, _)| rect).collect()
}

/// Covers the set spans within `area` with rectangles that do not overlap, and that take in no span which is clear
/// throughout its band.
pub fn closely(mask: &SpanMask, area: Rect) -> Vec<Rect> {
    let mut done = Vec::new();
    // These rectangles reach the previous band, and may grow downward.
    let mut open: Vec<Rect> = Vec::new();
    for band in bands(area) {
        let mut next = Vec::new();
        for run in runs(&mask.flatten(band), 0) {
            let rect = mask.bounds(mask.rect(run, band.y..band.bottom()));
            let continues = |above: &Rect| above.x == rect.x && above.width == rect.width && above.bottom() == rect.y;
            match open.iter().position(continues) {
                Some(index) => next.push(open.swap_remove(index).union(rect)),
                None => next.push(rect),
            }
        }
        done.extend(open);
        open = next;
    }
    done.extend(open);
    done
}
