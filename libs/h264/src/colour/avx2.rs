//! The conversions of [`super::portable`] in AVX2, 32 pixels at a time. Their results are the same, bit for bit.

use std::arch::x86_64::*;
use std::mem::transmute;

use super::portable::{BLUE_FROM_U, CHROMA_BIAS, GREEN_FROM_U, GREEN_FROM_V, LUMA_BIAS, RED_FROM_V, U, V, Y};

/// Eight pixels, with each channel in a 16-bit lane.
#[derive(Clone, Copy)]
struct PixelLanes {
    blue_red: __m256i,
    /// Each pixel's green channel and unused top byte.
    green_top: __m256i,
}

/// Spreads 32 pixels into 16-bit lanes.
#[inline]
#[target_feature(enable = "avx2")]
fn split(pixels: &[u32; 32]) -> [PixelLanes; 4] {
    // SAFETY: both are 128 bytes of plain integers.
    let [a, b, c, d] = unsafe { transmute::<[u32; 32], [__m256i; 4]>(*pixels) };
    let low = _mm256_set1_epi16(0xff);
    let one = |eight| PixelLanes { blue_red: _mm256_and_si256(eight, low), green_top: _mm256_srli_epi16::<8>(eight) };
    [one(a), one(b), one(c), one(d)]
}

/// Returns for each of eight pixels the weighted sum of its channels, plus `bias`, shifted right by `SHIFT`.
#[inline]
#[target_feature(enable = "avx2")]
fn weigh<const SHIFT: i32>(pixels: PixelLanes, [blue, green, red]: [i16; 3], bias: i32) -> __m256i {
    let lanes = |low: i16, high: i16| _mm256_set1_epi32(i32::from(low as u16) | i32::from(high) << 16);
    let outer = _mm256_madd_epi16(pixels.blue_red, lanes(blue, red));
    let inner = _mm256_madd_epi16(pixels.green_top, lanes(green, 0));
    _mm256_srai_epi32::<SHIFT>(_mm256_add_epi32(_mm256_add_epi32(outer, inner), _mm256_set1_epi32(bias)))
}

/// Narrows 32 values to bytes, in order.
#[inline]
#[target_feature(enable = "avx2")]
fn narrow([a, b, c, d]: [__m256i; 4]) -> __m256i {
    let bytes = _mm256_packus_epi16(_mm256_packs_epi32(a, b), _mm256_packs_epi32(c, d));
    _mm256_permutevar8x32_epi32(bytes, _mm256_setr_epi32(0, 4, 1, 5, 2, 6, 3, 7))
}

/// Returns the luma of 32 pixels.
#[inline]
#[target_feature(enable = "avx2")]
fn luma_of([a, b, c, d]: [PixelLanes; 4]) -> [u8; 32] {
    let one = |eight| weigh::<15>(eight, Y, LUMA_BIAS);
    // SAFETY: both are 32 bytes of plain integers.
    unsafe { transmute(narrow([one(a), one(b), one(c), one(d)])) }
}

/// Returns the U and the V samples of two rows of 32 pixels.
#[inline]
#[target_feature(enable = "avx2")]
fn chroma_of(top: [PixelLanes; 4], bottom: [PixelLanes; 4]) -> [[u8; 16]; 2] {
    let sum = |a, b, c, d| _mm256_hadd_epi32(_mm256_add_epi16(a, b), _mm256_add_epi16(c, d));
    let squares = |at: usize| PixelLanes {
        blue_red: sum(top[at].blue_red, bottom[at].blue_red, top[at + 1].blue_red, bottom[at + 1].blue_red),
        green_top: sum(top[at].green_top, bottom[at].green_top, top[at + 1].green_top, bottom[at + 1].green_top),
    };
    let left = squares(0);
    let right = squares(2);
    let one = |squares, weights| weigh::<17>(squares, weights, CHROMA_BIAS);
    let bytes = narrow([one(left, U), one(right, U), one(left, V), one(right, V)]);
    // The horizontal sums left the middle pairs of every eight samples swapped.
    let order = _mm_setr_epi8(0, 1, 4, 5, 2, 3, 6, 7, 8, 9, 12, 13, 10, 11, 14, 15);
    // SAFETY: both are 32 bytes of plain integers.
    unsafe { transmute(_mm256_shuffle_epi8(bytes, _mm256_broadcastsi128_si256(order))) }
}

/// Converts the whole blocks of 32 pixels in two rows, and returns how many pixels of each row that was.
#[target_feature(enable = "avx2")]
pub fn to_yuv(pixels: [&[u32]; 2], [upper, lower]: &mut [&mut [u8]; 2], u: &mut [u8], v: &mut [u8]) -> usize {
    let pixels = pixels[0].as_chunks().0.iter().zip(pixels[1].as_chunks().0);
    let luma = upper.as_chunks_mut().0.iter_mut().zip(lower.as_chunks_mut().0);
    let chroma = u.as_chunks_mut().0.iter_mut().zip(v.as_chunks_mut().0);
    let mut done = 0;
    for (((top, bottom), (upper, lower)), (u, v)) in pixels.zip(luma).zip(chroma) {
        let top = split(top);
        let bottom = split(bottom);
        *upper = luma_of(top);
        *lower = luma_of(bottom);
        [*u, *v] = chroma_of(top, bottom);
        done += 32;
    }
    done
}

/// Returns the 32 pixels that these samples stand for.
#[inline]
#[target_feature(enable = "avx2")]
fn pixels_of(luma: [u8; 32], u: [u8; 16], v: [u8; 16]) -> [u32; 32] {
    // SAFETY: both are 32 bytes of plain integers.
    let luma = unsafe { transmute::<[u8; 32], __m256i>(luma) };
    // SAFETY: both are 32 bytes of plain integers.
    let [u, v] = unsafe { transmute::<[[u8; 16]; 2], [__m128i; 2]>([u, v]) };
    let centre = |samples| _mm256_sub_epi16(_mm256_cvtepu8_epi16(samples), _mm256_set1_epi16(128));
    let scale = |value, factor| _mm256_mulhrs_epi16(value, _mm256_set1_epi16(factor));
    let (u, v) = (centre(u), centre(v));
    let green = _mm256_add_epi16(
        scale(_mm256_slli_epi16::<8>(u), GREEN_FROM_U),
        scale(_mm256_slli_epi16::<8>(v), GREEN_FROM_V),
    );

    let even = _mm256_and_si256(luma, _mm256_set1_epi16(0xff));
    let odd = _mm256_srli_epi16::<8>(luma);
    let order = _mm256_broadcastsi128_si256(_mm_setr_epi8(0, 8, 1, 9, 2, 10, 3, 11, 4, 12, 5, 13, 6, 14, 7, 15));
    let channel = |offset| {
        _mm256_shuffle_epi8(_mm256_packus_epi16(_mm256_add_epi16(even, offset), _mm256_add_epi16(odd, offset)), order)
    };
    let blue = channel(scale(_mm256_slli_epi16::<1>(u), BLUE_FROM_U));
    let green = channel(_mm256_srai_epi16::<7>(_mm256_add_epi16(green, _mm256_set1_epi16(64))));
    let red = channel(scale(_mm256_slli_epi16::<1>(v), RED_FROM_V));

    let zero = _mm256_setzero_si256();
    let join = |low, high| (_mm256_unpacklo_epi16(low, high), _mm256_unpackhi_epi16(low, high));
    let (a, b) = join(_mm256_unpacklo_epi8(blue, green), _mm256_unpacklo_epi8(red, zero));
    let (c, d) = join(_mm256_unpackhi_epi8(blue, green), _mm256_unpackhi_epi8(red, zero));
    let lower = |a, b| _mm256_permute2x128_si256::<0x20>(a, b);
    let upper = |a, b| _mm256_permute2x128_si256::<0x31>(a, b);
    // SAFETY: both are 128 bytes of plain integers.
    unsafe { transmute([lower(a, b), lower(c, d), upper(a, b), upper(c, d)]) }
}

/// Converts the whole blocks of 32 pixels in a row, and returns how many pixels that was.
#[target_feature(enable = "avx2")]
pub fn to_rgb(luma: &[u8], u: &[u8], v: &[u8], pixels: &mut [u32]) -> usize {
    let chroma = u.as_chunks().0.iter().zip(v.as_chunks().0);
    let mut done = 0;
    for ((pixels, luma), (u, v)) in pixels.as_chunks_mut().0.iter_mut().zip(luma.as_chunks().0).zip(chroma) {
        *pixels = pixels_of(*luma, *u, *v);
        done += 32;
    }
    done
}
