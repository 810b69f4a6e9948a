//! Tells photographs from text and interface, by how neighbouring pixels differ.

use super::mask::{Mask, SPAN, bit, spans};
use crate::{Rect, View};

/// The largest step in any channel that still looks like shading, not like an edge.
const SOFT_STEP: u8 = 16;
const SAMPLED_ROWS: u32 = 6;

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub enum Kind {
    /// Too plain to tell, and cheap either way.
    #[default]
    Flat,
    /// Plain ground with hard edges. It is never lossy.
    Sharp,
    Photo,
}

/// How many of the sampled pixels differ from their left neighbour, softly or hard.
#[derive(Default)]
struct Steps {
    total: u32,
    soft: u32,
    hard: u32,
}

/// Looks at a few rows of what is `wanted` within `rect`.
pub fn classify(picture: View<'_>, wanted: &Mask, rect: Rect) -> Kind {
    let Steps { total, soft, hard } = steps(picture, rect, SAMPLED_ROWS, |y, span| bit(wanted.row(y), span));
    if soft > hard * 2 {
        return if soft * 10 > total { Kind::Photo } else { Kind::Flat };
    }
    // Foliage or noise is all edges. So is a slice through subpixel text, until the rows between lines are counted.
    let is_busy = |steps: Steps| (steps.soft + steps.hard) * 5 > steps.total * 4;
    let around = Rect { y: rect.y.saturating_sub(8), height: rect.height + 16, ..rect }.intersection(picture.bounds());
    if is_busy(Steps { total, soft, hard }) && is_busy(steps(picture, around, 4 * SAMPLED_ROWS, |_, _| true)) {
        Kind::Photo
    } else if hard * 50 > total {
        Kind::Sharp
    } else {
        Kind::Flat
    }
}

fn steps(picture: View<'_>, rect: Rect, rows: u32, wanted: impl Fn(u32, u32) -> bool) -> Steps {
    let mut steps = Steps::default();
    for y in (rect.y..rect.bottom()).step_by(rect.height.div_ceil(rows).max(1) as usize) {
        let spans = spans(rect).filter(|&span| wanted(y, span));
        for pixels in
            spans.filter_map(|span| picture.row(y)[(span * SPAN) as usize..].first_chunk::<{ SPAN as usize }>())
        {
            for x in 2..pixels.len() {
                let (pixel, left) = (pixels[x].to_le_bytes(), pixels[x - 1].to_le_bytes());
                let step = (0..3).fold(0, |step, channel| pixel[channel].abs_diff(left[channel]).max(step));
                steps.total += 1;
                steps.soft += u32::from(step > 0 && step <= SOFT_STEP);
                // A stipple has nothing but edges, and is no photograph.
                steps.hard += u32::from(step > SOFT_STEP && pixels[x] != pixels[x - 2]);
            }
        }
    }
    steps
}
