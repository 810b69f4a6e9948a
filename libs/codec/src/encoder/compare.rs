//! Which spans of two pictures differ: the codec's hottest loop.

use super::mask::{Mask, SPAN};
use crate::format::RGB;
use crate::{Rect, View};

type Span = [u32; SPAN as usize];

/// Sets in `mask` each span of `rect` where `new` differs from `old`, which is the size of `rect`.
///
/// `rect` is whole spans.
pub fn mark_differences(new: View<'_>, rect: Rect, old: View<'_>, mask: &mut Mask) {
    let (mark_row, stride) = (fastest(), new.stride());
    for ((y, new), old) in (rect.y..).zip(new.crop(rect).rows()).zip(old.rows()) {
        mark_row(new, old, stride, rect.x / SPAN, mask.row_mut(y));
    }
}

pub fn same(a: &[u32], b: &[u32]) -> bool {
    a.iter().zip(b).fold(0, |any, (a, b)| any | a ^ b) & RGB == 0
}

/// Takes two rows, how many pixels on the next ones lie, the number of the first span, and the row of the mask.
type MarkRow = fn(&[u32], &[u32], usize, u32, &mut [u64]);

fn fastest() -> MarkRow {
    #[cfg(target_arch = "x86_64")]
    if is_x86_feature_detected!("avx2") {
        // SAFETY: the processor has AVX2.
        return |a, b, stride, first, bits| unsafe { avx2::mark_row(a, b, stride, first, bits) };
    }
    portable
}

/// The compiler turns this into SSE2 or NEON.
fn portable(a: &[u32], b: &[u32], _stride: usize, first: u32, bits: &mut [u64]) {
    mark_row_with(a, b, first, bits, |a, b| !same(a, b));
}

#[inline(always)]
fn mark_row_with(a: &[u32], b: &[u32], first: u32, bits: &mut [u64], differs: impl Fn(&Span, &Span) -> bool) {
    let ((mut a_spans, a_rest), (mut b_spans, b_rest)) = (a.as_chunks(), b.as_chunks());
    let mut span = first as usize;
    while !a_spans.is_empty() {
        let count = a_spans.len().min(64 - span % 64);
        let mut word = 0;
        for (index, (a, b)) in a_spans[..count].iter().zip(&b_spans[..count]).enumerate() {
            word |= u64::from(differs(a, b)) << index;
        }
        bits[span / 64] |= word << (span % 64);
        (a_spans, b_spans, span) = (&a_spans[count..], &b_spans[count..], span + count);
    }
    if !same(a_rest, b_rest) {
        bits[span / 64] |= 1 << (span % 64);
    }
}

#[cfg(target_arch = "x86_64")]
mod avx2 {
    use std::arch::x86_64::{
        __m256i, _MM_HINT_T1, _mm_prefetch, _mm256_or_si256, _mm256_set1_epi32, _mm256_testz_si256, _mm256_xor_si256,
    };

    use super::{RGB, Span, mark_row_with};

    #[target_feature(enable = "avx2")]
    pub fn mark_row(a: &[u32], b: &[u32], stride: usize, first: u32, bits: &mut [u64]) {
        let meaningful = _mm256_set1_epi32(RGB as i32);
        // SAFETY: both types are 64 bytes, and any bits are valid in either.
        let halves = |span: &Span| unsafe { std::mem::transmute::<Span, [__m256i; 2]>(*span) };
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
            let (first, length) = (rng.u32(..70), rng.usize(1..2100));
            let a: Vec<u32> = (0..length).map(|_| rng.u32(..)).collect();
            let b: Vec<u32> = a.iter().map(|pixel| pixel ^ u32::from(rng.u8(..20) == 0) << rng.u32(..32)).collect();
            let mut expected = [0u64; 4];
            for x in (0..length).filter(|&x| a[x] << 8 != b[x] << 8) {
                let span = first as usize + x / 16;
                expected[span / 64] |= 1 << (span % 64);
            }
            for mark_row in [portable, fastest()] {
                let mut bits = [0; 4];
                mark_row(&a, &b, length, first, &mut bits);
                assert_eq!(bits, expected);
            }
        }
    }
}
