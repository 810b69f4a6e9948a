//! Tests of the colour conversions against BT.709's formulas, and against each other.

use super::*;
use crate::ffmpeg::{VideoSize, new_frame};

/// BT.709's weight of red in luma.
const KR: f64 = 0.2126;
/// BT.709's weight of blue in luma.
const KB: f64 = 0.0722;

fn reference_yuv(pixel: u32) -> [f64; 3] {
    let [blue, green, red, _] = pixel.to_le_bytes().map(f64::from);
    let luma = KR * red + (1.0 - KR - KB) * green + KB * blue;
    [luma, 128.0 + (blue - luma) / (2.0 - 2.0 * KB), 128.0 + (red - luma) / (2.0 - 2.0 * KR)]
}

fn reference_bgr(luma: u8, u: u8, v: u8) -> [f64; 3] {
    let [luma, u, v] = [luma, u, v].map(f64::from);
    let blue = luma + (u - 128.0) * (2.0 - 2.0 * KB);
    let red = luma + (v - 128.0) * (2.0 - 2.0 * KR);
    [blue, (luma - KR * red - KB * blue) / (1.0 - KR - KB), red]
}

fn assert_rounds_to(exact: f64, got: u8) {
    assert!((exact.clamp(0.0, 255.0) - f64::from(got)).abs() < 0.52, "{exact} became {got}");
}

/// Returns a random channel. Half of them are at an extreme, where overflows hide.
fn random_byte(random: &mut fastrand::Rng) -> u8 {
    [0, 255, random.u8(..), random.u8(..)][random.usize(..4)]
}

fn noise(random: &mut fastrand::Rng, width: u32, height: u32) -> Picture {
    let mut picture = Picture::black(width, height);
    picture.pixels_mut().fill_with(|| u32::from_le_bytes(std::array::from_fn(|_| random_byte(random))));
    picture
}

#[test]
fn rows_to_yuv_match_the_reference_on_both_paths() {
    let mut random = fastrand::Rng::with_seed(1);
    for width in 1..300 {
        let mut picture = noise(&mut random, width, 2);
        picture.fill(Rect::sized(2, 2), [0xff, 0xff0000, 0xffff00][width as usize % 3]);
        let pixels = [picture.view().row(0), picture.view().row(1)];
        let width = width as usize;
        let [chosen, portable] = [to_yuv, portable::to_yuv].map(|convert| {
            let mut planes = [[0; 300]; 4];
            let [top, bottom, u, v] = &mut planes;
            convert(pixels, [top, bottom], u, v);
            planes
        });
        assert_eq!(chosen, portable);
        let exact = |x: usize, y: usize| reference_yuv(pixels[y][x.min(width - 1)]);
        for x in 0..width.next_multiple_of(2) {
            for y in 0..2 {
                assert_rounds_to(exact(x, y)[0], portable[y][x]);
                let square = [(x & !1, 0), (x | 1, 0), (x & !1, 1), (x | 1, 1)];
                assert_rounds_to(
                    square.map(|(x, row)| exact(x, row)[1 + y] / 4.0).iter().sum(),
                    portable[2 + y][x / 2],
                );
            }
        }
    }
}

#[test]
fn rows_to_rgb_match_the_reference_on_both_paths() {
    let mut random = fastrand::Rng::with_seed(2);
    for width in 1..300 {
        let mut random_row = || (0..width).map(|_| random_byte(&mut random)).collect::<Vec<_>>();
        let luma = random_row();
        let u = random_row();
        let v = random_row();
        let mut chosen = vec![0; width];
        let mut portable = vec![0; width];
        to_rgb(0, &luma, &u, &v, &mut chosen);
        portable::to_rgb(&luma, &u, &v, &mut portable);
        assert_eq!(chosen, portable);
        for (x, pixel) in portable.iter().enumerate() {
            let exact = reference_bgr(luma[x], u[x / 2], v[x / 2]);
            for (exact, got) in exact.into_iter().zip(pixel.to_le_bytes()) {
                assert_rounds_to(exact, got);
            }
        }
    }
}

#[test]
fn a_clip_is_its_part_of_the_whole_in_either_layout() {
    let mut random = fastrand::Rng::with_seed(3);
    for _ in 0..200 {
        let rect = Rect::new(random.u32(..4), random.u32(..4), random.u32(32..140), random.u32(32..40));
        let source = noise(&mut random, 150, 50);
        let [planar, interleaved] = [Pixel::YUV420P, Pixel::NV12].map(|format| {
            let mut frame = new_frame(format, VideoSize::new(rect.width, rect.height).unwrap()).unwrap();
            fill(&mut frame, source.view().crop(rect));
            frame
        });
        let mut whole = source.clone();
        paint(&planar, &mut whole, rect, rect);
        let clip = Rect::new(random.u32(..60), random.u32(..30), random.u32(1..140), random.u32(1..40));
        let mut expected = source.clone();
        let inside = clip.intersection(rect);
        expected.paste(inside.x, inside.y, whole.view().crop(inside));
        for frame in [planar, interleaved] {
            let mut target = source.clone();
            paint(&frame, &mut target, rect, clip);
            assert!(target.pixels() == expected.pixels(), "{clip:?} of {rect:?}");
        }
    }
}
