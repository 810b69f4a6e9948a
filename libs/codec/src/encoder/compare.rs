//! Finds the spans in which two pictures differ. This is the codec's hottest loop.

use super::mask::{SPAN, SpanMask};
use crate::format::RGB_MASK;
use crate::{PictureView, Rect};

type SpanPixels = [u32; SPAN as usize];

/// Sets in `mask` each span of `rect` where `new` differs from `old`, which is the size of `rect`.
///
/// `rect` must consist of whole spans.
pub fn mark_differences(new: PictureView<'_>, rect: Rect, old: PictureView<'_>, mask: &mut SpanMask) {
    let mark_row = fastest_mark_row();
    let stride = new.stride();
    for ((y, new), old) in (rect.y..).zip(new.crop(rect).rows()).zip(old.rows()) {
        mark_row(new, old, stride, rect.x / SPAN, mask.row_mut(y));
    }
}

/// Returns whether two runs of pixels are equal, apart from their unused top bytes.
pub fn same_pixels(a: &[u32], b: &[u32]) -> bool {
    // The compiler vectorises this fold, because it has no early exit.
    a.iter().zip(b).fold(0, |any, (a, b)| any | a ^ b) & RGB_MASK == 0
}

/// A function that marks the spans in which two rows differ.
///
/// Its arguments are the two rows, the stride in pixels to the rows below them, the index of their first span, and the
/// row of the mask.
type MarkRow = fn(&[u32], &[u32], usize, u32, &mut [u64]);

/// Returns the fastest [`MarkRow`] that this processor can run.
fn fastest_mark_row() -> MarkRow {
    #[cfg(target_arch = "x86_64")]
    if is_x86_feature_detected!("avx2") {
        // SAFETY: the processor has AVX2.
        return |a, b, stride, first, bits| unsafe { avx2::mark_row(a, b, stride, first, bits) };
    }
    portable_mark_row
}

/// Marks a row on any processor. The compiler turns this into SSE2 or NEON.
fn portable_mark_row(a: &[u32], b: &[u32], _stride: usize, first: u32, bits: &mut [u64]) {
    mark_row_with(a, b, first, bits, |a, b| !same_pixels(a, b));
}

/// Marks a row one word of the mask at a time, comparing each whole span with `differs`.
#[inline(always)]
fn mark_row_with(
    a: &[u32],
    b: &[u32],
    first: u32,
    bits: &mut [u64],
    differs: impl Fn(&SpanPixels, &SpanPixels) -> bool,
) {
    let (mut a_spans, a_rest) = a.as_chunks();
    let (mut b_spans, b_rest) = b.as_chunks();
    let mut span = first as usize;
    while !a_spans.is_empty() {
        let count = a_spans.len().min(64 - span % 64);
        let mut word = 0;
        for (index, (a, b)) in a_spans[..count].iter().zip(&b_spans[..count]).enumerate() {
            word |= u64::from(differs(a, b)) << index;
        }
        bits[span / 64] |= word << (span % 64);
        a_spans = &a_spans[count..];
        b_spans = &b_spans[count..];
        span += count;
    }
    if !same_pixels(a_rest, b_rest) {
        bits[span / 64] |= 1 << (span % 64);
    }
}

#[cfg(target_arch = "x86_64")]
mod avx2 {
    use std::arch::x86_64::{
        __m256i, _MM_HINT_T1, _mm_prefetch, _mm256_or_si256, _mm256_set1_epi32, _mm256_testz_si256, _mm256_xor_si256,
    };

    use super::{RGB_MASK, SpanPixels, mark_row_with};

    /// Marks a row with AVX2.
    #[target_feature(enable = "avx2")]
    pub fn mark_row(a: &[u32], b: &[u32], stride: usize, first: u32, bits: &mut [u64]) {
        let meaningful = _mm256_set1_epi32(RGB_MASK as i32);
        // SAFETY: both types are 64 bytes, and any bits are valid in either.
        let halves = |span: &SpanPixels| unsafe { std::mem::transmute::<SpanPixels, [__m256i; 2]>(*span) };
        mark_row_with(a, b, first, bits, |a, b| {
            // Fetching the next row into the second-level cache keeps more reads in flight, and saves a third.
            _mm_prefetch::<_MM_HINT_T1>(a.as_ptr().wrapping_add(stride).cast());
            _mm_prefetch::<_MM_HINT_T1>(b.as_ptr().wrapping_add(stride).cast());
            let (a, b) = (halves(a), halves(b));
            let difference = _mm256_or_si256(_mm256_xor_si256(a[0], b[0]), _mm256_xor_si256(a[1], b[1]));
            _mm256_testz_si256(difference, meaningful) == 0
        });
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn vector_and_portable_code_agree_with_a_plain_loop() {
        let mut rng = fastrand::Rng::with_seed(1);
        for _ in 0..2000 {
            let first = rng.u32(..70);
            let length = rng.usize(1..2100);
            let a: Vec<u32> = (0..length).map(|_| rng.u32(..)).collect();
            let b: Vec<u32> = a.iter().map(|pixel| pixel ^ u32::from(rng.u8(..20) == 0) << rng.u32(..32)).collect();
            let mut expected = [0u64; 4];
            for x in (0..length).filter(|&x| a[x] << 8 != b[x] << 8) {
                let span = first as usize + x / 16;
                expected[span / 64] |= 1 << (span % 64);
            }
            for mark_row in [portable_mark_row, fastest_mark_row()] {
                let mut bits = [0; 4];
                mark_row(&a, &b, length, first, &mut bits);
                assert_eq!(bits, expected);
            }
        }
    }
}
