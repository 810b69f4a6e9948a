//! Distinguishes photographs from text and interface, by how neighbouring pixels differ.

use super::mask::{SPAN, SpanMask, is_set, spans};
use crate::format::RGB_MASK;
use crate::{PictureView, Rect};

/// The bits that make a step between two pixels hard. A step of 16 or more in any channel is an edge, and a smaller one
/// is shading.
const HARD_BITS: u32 = 0x00f0_f0f0;
/// The number of rows of a rectangle that are sampled to classify it.
const SAMPLED_ROWS: u32 = 6;

/// The kind of content in a part of the picture, which decides how it is sent.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub enum ContentKind {
    /// Content that is too plain to classify, and cheap to send either way.
    #[default]
    Flat,
    /// A plain background with hard edges, such as text. It is never sent lossily.
    Sharp,
    /// Shading or noise, as in a photograph.
    Photo,
}

/// Counts of the sampled pixels, and of those that differ softly or hard from their left neighbour.
#[derive(Default)]
struct StepCounts {
    total: u32,
    soft: u32,
    hard: u32,
}

/// Classifies the spans that are `wanted` within `rect`, from a sample of their rows.
pub fn classify(picture: PictureView<'_>, wanted: &SpanMask, rect: Rect) -> ContentKind {
    let StepCounts { total, soft, hard } =
        count_steps(picture, rect, SAMPLED_ROWS, |y, span| is_set(wanted.row(y), span));
    if soft > hard * 2 {
        return if soft * 10 > total { ContentKind::Photo } else { ContentKind::Flat };
    }
    // Foliage or noise is all edges. So is a slice through subpixel text, until the rows between lines are counted.
    let is_busy = |steps: StepCounts| (steps.soft + steps.hard) * 5 > steps.total * 4;
    let around = Rect { y: rect.y.saturating_sub(8), height: rect.height + 16, ..rect }.intersection(picture.bounds());
    if is_busy(StepCounts { total, soft, hard }) && is_busy(count_steps(picture, around, 4 * SAMPLED_ROWS, |_, _| true))
    {
        ContentKind::Photo
    } else if hard * 50 > total {
        ContentKind::Sharp
    } else {
        ContentKind::Flat
    }
}

/// Counts the steps in about `rows` evenly spaced rows of `rect`, in the spans for which `wanted(y, span)` is true.
fn count_steps(picture: PictureView<'_>, rect: Rect, rows: u32, wanted: impl Fn(u32, u32) -> bool) -> StepCounts {
    let mut steps = StepCounts::default();
    for y in (rect.y..rect.bottom()).step_by(rect.height.div_ceil(rows).max(1) as usize) {
        for span in spans(rect).filter(|&span| wanted(y, span)) {
            if let Some(pixels) = picture.row(y)[(span * SPAN) as usize..].first_chunk() {
                steps.add(pixels);
            }
        }
    }
    steps
}

impl StepCounts {
    /// Counts the steps within one span. It works on whole arrays and has no branch, so that the compiler vectorises
    /// it.
    fn add(&mut self, pixels: &[u32; SPAN as usize]) {
        const COUNTED: usize = SPAN as usize - 4;
        let bytes: &[u8] = bytemuck::cast_slice(pixels);
        let steps: [u8; COUNTED * 4] = std::array::from_fn(|at| bytes[at + 12].abs_diff(bytes[at + 8]));
        for (x, step) in bytemuck::cast::<_, [u32; COUNTED]>(steps).into_iter().enumerate() {
            self.soft += u32::from((step & RGB_MASK != 0) & (step & HARD_BITS == 0));
            // A stipple has nothing but edges, and is no photograph.
            self.hard += u32::from((step & HARD_BITS != 0) & (pixels[x + 3] != pixels[x + 1]));
        }
        self.total += COUNTED as u32;
    }
}
