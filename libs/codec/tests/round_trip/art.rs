//! Generated pictures that resemble text and photographs.

use fastrand::Rng;
use wayray_codec::{Picture, Rect};

const PAPER: u32 = 0xfafaf7;

/// Returns a page with lines of words, made of antialiased glyphs from one small alphabet.
pub fn page(width: u32, height: u32, seed: u64) -> Picture {
    let mut rng = Rng::with_seed(0);
    let shades = [PAPER, PAPER, PAPER, 0x1a1a1a, 0x606060, 0xb0b0b0];
    let mut glyph = || {
        let mut glyph = Picture::black(7, 12);
        glyph.pixels_mut().fill_with(|| shades[rng.usize(..shades.len())]);
        glyph
    };
    let alphabet: Vec<Picture> = (0..40).map(|_| glyph()).collect();
    let mut page = Picture::black(width, height);
    let mut rng = Rng::with_seed(seed);
    page.fill(page.bounds(), PAPER);
    for y in (3..height).step_by(19) {
        for x in (8..width.saturating_sub(8)).step_by(9) {
            // An index past the end of the alphabet is a space.
            if let Some(glyph) = alphabet.get(rng.usize(..48)) {
                page.paste(x, y, glyph.view());
            }
        }
    }
    page
}

/// Returns smooth shading with a little grain. Each `time` gives a different picture, and none is another one moved.
pub fn photo(width: u32, height: u32, time: u32) -> Picture {
    let mut photo = Picture::black(width, height);
    let mut rng = Rng::with_seed(time.into());
    let wave = |phase: u32| (phase % 400).abs_diff(200) + 20;
    for (y, row) in (0..).zip(photo.rows_mut(Rect::sized(width, height))) {
        for (x, pixel) in (0..).zip(row) {
            let grain = rng.u32(..3) * 0x010101;
            *pixel = (wave(x + time * 3) << 16 | wave(y + time * 5) << 8 | wave((x + y) / 2 + time * 7)) + grain;
        }
    }
    photo
}
