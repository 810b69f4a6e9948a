//! Row conversions for any processor, in loops that the compiler can vectorise.

/// The weights of blue, green and red in luma, with 15 fractional bits.
pub const Y: [i16; 3] = [2366, 23436, 6966];
/// The weights of blue, green and red in U, with 15 fractional bits.
pub const U: [i16; 3] = [16384, -12630, -3754];
/// The weights of blue, green and red in V, with 15 fractional bits.
pub const V: [i16; 3] = [-1502, -14882, 16384];
/// The term that rounds luma to the nearest value.
pub const LUMA_BIAS: i32 = 1 << 14;
/// The term that adds chroma's zero of 128 to a weighted sum of four pixels, and rounds it.
pub const CHROMA_BIAS: i32 = (128 << 17) + (1 << 16);

// These four factors convert back to RGB, and have 14 fractional bits.
pub const BLUE_FROM_U: i16 = 30402;
pub const GREEN_FROM_U: i16 = -3069;
pub const GREEN_FROM_V: i16 = -7670;
pub const RED_FROM_V: i16 = 25802;

/// Returns the blue, green and red of a pixel.
fn channels(pixel: u32) -> [i32; 3] {
    [pixel & 0xff, pixel >> 8 & 0xff, pixel >> 16 & 0xff].map(|channel| channel as i32)
}

fn weigh([blue, green, red]: [i32; 3], weights: [i16; 3]) -> i32 {
    blue * i32::from(weights[0]) + green * i32::from(weights[1]) + red * i32::from(weights[2])
}

/// Returns the U and the V sample of a square of four pixels.
fn chroma(four: [u32; 4]) -> (u8, u8) {
    let [a, b, c, d] = four.map(channels);
    let sum = [0, 1, 2].map(|channel| a[channel] + b[channel] + c[channel] + d[channel]);
    let sample = |weights| ((weigh(sum, weights) + CHROMA_BIAS) >> 17).min(255) as u8;
    (sample(U), sample(V))
}

/// Converts two rows of pixels. The last pixel of a row of odd length counts twice.
pub fn to_yuv(pixels: [&[u32]; 2], luma: [&mut [u8]; 2], u: &mut [u8], v: &mut [u8]) {
    let width = pixels[0].len();
    for (pixels, luma) in pixels.into_iter().zip(luma) {
        for (luma, pixel) in luma.iter_mut().zip(pixels) {
            *luma = ((weigh(channels(*pixel), Y) + LUMA_BIAS) >> 15) as u8;
        }
        if width % 2 == 1 {
            luma[width] = luma[width - 1];
        }
    }
    let (top, top_rest) = pixels[0].as_chunks::<2>();
    let (bottom, bottom_rest) = pixels[1].as_chunks::<2>();
    for ((top, bottom), (u, v)) in top.iter().zip(bottom).zip(u.iter_mut().zip(v.iter_mut())) {
        (*u, *v) = chroma([top[0], top[1], bottom[0], bottom[1]]);
    }
    if let (&[top], &[bottom]) = (top_rest, bottom_rest) {
        (u[width / 2], v[width / 2]) = chroma([top, top, bottom, bottom]);
    }
}

/// Returns a product that is rounded and has 15 bits dropped, as vector units compute it.
fn scale(value: i16, factor: i16) -> i16 {
    ((i32::from(value) * i32::from(factor) + (1 << 14)) >> 15) as i16
}

/// Returns what chroma adds to luma for blue, green and red.
fn offsets(u: u8, v: u8) -> [i16; 3] {
    let (u, v) = (i16::from(u) - 128, i16::from(v) - 128);
    let green = (scale(u << 8, GREEN_FROM_U) + scale(v << 8, GREEN_FROM_V) + 64) >> 7;
    [scale(u << 1, BLUE_FROM_U), green, scale(v << 1, RED_FROM_V)]
}

fn pixel(luma: u8, offsets: [i16; 3]) -> u32 {
    let [blue, green, red] = offsets.map(|offset| (i16::from(luma) + offset).clamp(0, 255) as u32);
    blue | green << 8 | red << 16
}

/// Converts one row, whose first pixel is the first of a pair.
pub fn to_rgb(luma: &[u8], u: &[u8], v: &[u8], pixels: &mut [u32]) {
    let (pairs, rest) = pixels.as_chunks_mut::<2>();
    for ((pair, luma), (u, v)) in pairs.iter_mut().zip(luma.as_chunks::<2>().0).zip(u.iter().zip(v)) {
        let offsets = offsets(*u, *v);
        *pair = [pixel(luma[0], offsets), pixel(luma[1], offsets)];
    }
    if let [last] = rest {
        *last = pixel(luma[pairs.len() * 2], offsets(u[pairs.len()], v[pairs.len()]));
    }
}
