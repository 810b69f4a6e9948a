use super::*;
use crate::ffmpeg::{Size, new_frame};

const KR: f64 = 0.2126;
const KB: f64 = 0.0722;

fn reference_yuv(pixel: u32) -> [f64; 3] {
    let [blue, green, red, _] = pixel.to_le_bytes().map(f64::from);
    let luma = KR * red + (1.0 - KR - KB) * green + KB * blue;
    [luma, 128.0 + (blue - luma) / (2.0 - 2.0 * KB), 128.0 + (red - luma) / (2.0 - 2.0 * KR)]
}

fn reference_bgr(luma: u8, u: u8, v: u8) -> [f64; 3] {
    let [luma, u, v] = [luma, u, v].map(f64::from);
    let (blue, red) = (luma + (u - 128.0) * (2.0 - 2.0 * KB), luma + (v - 128.0) * (2.0 - 2.0 * KR));
    [blue, (luma - KR * red - KB * blue) / (1.0 - KR - KB), red]
}

fn assert_rounds_to(exact: f64, got: u8) {
    assert!((exact.clamp(0.0, 255.0) - f64::from(got)).abs() < 0.52, "{exact} became {got}");
}

/// Half of the channels are at an extreme, where overflows hide.
fn byte(random: &mut fastrand::Rng) -> u8 {
    [0, 255, random.u8(..), random.u8(..)][random.usize(..4)]
}

fn noise(random: &mut fastrand::Rng, width: u32, height: u32) -> Picture {
    let mut picture = Picture::black(width, height);
    picture.pixels_mut().fill_with(|| u32::from_le_bytes([(); 4].map(|()| byte(random))));
    picture
}

#[test]
fn rows_to_yuv_match_the_reference_on_both_paths() {
    let mut random = fastrand::Rng::with_seed(1);
    for width in 1..300 {
        let mut picture = noise(&mut random, width, 2);
        picture.fill(Rect::sized(2, 2), [0xff, 0xff0000, 0xffff00][width as usize % 3]);
        let (pixels, width) = ([picture.view().row(0), picture.view().row(1)], width as usize);
        let [chosen, plain] = [to_yuv, portable::to_yuv].map(|convert| {
            let [mut top, mut bottom, mut u, mut v] = [[0; 300]; 4];
            convert(pixels, [&mut top, &mut bottom], &mut u, &mut v);
            [top, bottom, u, v]
        });
        assert_eq!(chosen, plain);
        let exact = |x: usize, y: usize| reference_yuv(pixels[y][x.min(width - 1)]);
        for x in 0..width.next_multiple_of(2) {
            for y in 0..2 {
                assert_rounds_to(exact(x, y)[0], plain[y][x]);
                let square = [(x & !1, 0), (x | 1, 0), (x & !1, 1), (x | 1, 1)];
                assert_rounds_to(square.map(|(x, row)| exact(x, row)[1 + y] / 4.0).iter().sum(), plain[2 + y][x / 2]);
            }
        }
    }
}

#[test]
fn rows_to_rgb_match_the_reference_on_both_paths() {
    let mut random = fastrand::Rng::with_seed(2);
    for width in 1..300 {
        let [luma, u, v] = [(); 3].map(|()| (0..width).map(|_| byte(&mut random)).collect::<Vec<_>>());
        let (mut chosen, mut plain) = (vec![0; width], vec![0; width]);
        to_rgb(0, &luma, &u, &v, &mut chosen);
        portable::to_rgb(&luma, &u, &v, &mut plain);
        assert_eq!(chosen, plain);
        for (x, pixel) in plain.iter().enumerate() {
            let exact = reference_bgr(luma[x], u[x / 2], v[x / 2]);
            exact.into_iter().zip(pixel.to_le_bytes()).for_each(|(exact, got)| assert_rounds_to(exact, got));
        }
    }
}

#[test]
fn a_clip_is_its_part_of_the_whole_in_either_layout() {
    let mut random = fastrand::Rng::with_seed(3);
    for _ in 0..200 {
        let place = Rect::new(random.u32(..4), random.u32(..4), random.u32(32..140), random.u32(32..40));
        let source = noise(&mut random, 150, 50);
        let [planar, interleaved] = [Pixel::YUV420P, Pixel::NV12].map(|format| {
            let mut frame = new_frame(format, Size::new(place.width, place.height).unwrap()).unwrap();
            fill(&mut frame, source.view().crop(place));
            frame
        });
        let mut whole = source.clone();
        paint(&planar, &mut whole, place, place);
        let clip = Rect::new(random.u32(..60), random.u32(..30), random.u32(1..140), random.u32(1..40));
        let (mut expected, inside) = (source.clone(), clip.intersection(place));
        expected.paste(inside.x, inside.y, whole.view().crop(inside));
        for frame in [planar, interleaved] {
            let mut target = source.clone();
            paint(&frame, &mut target, place, clip);
            assert!(target.pixels() == expected.pixels(), "{clip:?} of {place:?}");
        }
    }
}
