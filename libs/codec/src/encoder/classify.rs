//! Tells photographs from text and interface, by how neighbouring pixels differ.

use super::mask::{Mask, SPAN, bit, spans};
use crate::format::RGB;
use crate::{Rect, View};

/// A step of 16 or more in any channel is an edge; a smaller one is shading.
const HARD_BITS: u32 = 0x00f0_f0f0;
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
            steps.add(pixels);
        }
    }
    steps
}

impl Steps {
    /// Written over whole arrays, so that it compiles to vector code.
    fn add(&mut self, pixels: &[u32; SPAN as usize]) {
        const COUNTED: usize = SPAN as usize - 4;
        let bytes: &[u8] = bytemuck::cast_slice(pixels);
        let steps: [u8; COUNTED * 4] = std::array::from_fn(|at| bytes[at + 12].abs_diff(bytes[at + 8]));
        for (x, step) in bytemuck::cast::<_, [u32; COUNTED]>(steps).into_iter().enumerate() {
            self.soft += u32::from((step & RGB != 0) & (step & HARD_BITS == 0));
            // A stipple has nothing but edges, and is no photograph.
            self.hard += u32::from((step & HARD_BITS != 0) & (pixels[x + 3] != pixels[x + 1]));
        }
        self.total += COUNTED as u32;
    }
}
