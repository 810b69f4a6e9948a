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

/// Looks at a few rows of what is `wanted` within `rect`.
pub fn classify(picture: View<'_>, wanted: &Mask, rect: Rect) -> Kind {
    let (mut total, mut soft, mut hard) = (0, 0, 0);
    for y in (rect.y..rect.bottom()).step_by(rect.height.div_ceil(SAMPLED_ROWS).max(1) as usize) {
        for span in spans(rect).filter(|&span| bit(wanted.row(y), span)) {
            let Some(pixels) = picture.row(y)[(span * SPAN) as usize..].first_chunk::<{ SPAN as usize }>() else {
                continue;
            };
            for x in 2..pixels.len() {
                let (pixel, left) = (pixels[x].to_le_bytes(), pixels[x - 1].to_le_bytes());
                let step = (0..3).fold(0, |step, channel| pixel[channel].abs_diff(left[channel]).max(step));
                total += 1;
                soft += u32::from(step > 0 && step <= SOFT_STEP);
                // A stipple has nothing but edges, and is no photograph.
                hard += u32::from(step > SOFT_STEP && pixels[x] != pixels[x - 2]);
            }
        }
    }
    let busy = soft + hard;
    if busy * 100 > total * 70 || (soft > hard * 2 && soft * 100 > total * 10) {
        Kind::Photo
    } else if hard * 100 > total * 2 && soft <= hard * 2 {
        Kind::Sharp
    } else {
        Kind::Flat
    }
}
