//! Pictures for an [`App`](crate::App) to draw. Each is the same for the same arguments.

use wayray_protocol::Rect;

use crate::Image;

/// Draws smooth waves of colour with a little grain. No frame is a shifted copy of another, so they must go as video.
pub fn photograph(image: &mut Image, area: Rect, frame: u32) {
    let wave = |length: u32, period: f32, speed: f32| -> Vec<u32> {
        (0..length).map(|at| (56.0 + 54.0 * (at as f32 / period + frame as f32 * speed).sin()) as u32).collect()
    };
    let (width, height) = (area.width, area.height);
    let across = wave(width, 23.0, 0.11);
    let down = wave(height, 17.0, -0.07);
    let slant = wave(width + height, 31.0, -0.13);
    let broad = wave(height, 41.0, 0.05);
    let mut grain = frame.wrapping_mul(0x9e37_79b9);
    for (y, row) in image.rows_mut(area).enumerate() {
        for (x, pixel) in row.iter_mut().enumerate() {
            grain = grain.wrapping_mul(1_664_525).wrapping_add(1_013_904_223);
            let colour = (across[x] + down[y]) << 16 | (slant[x + y] + broad[y]) << 8 | (across[x] + slant[x + y]);
            *pixel = colour + (grain >> 8 & 0x03_0303);
        }
    }
}

/// Draws lines of small dark marks on white, like a page of text that has scrolled by `offset` pixels.
pub fn page(image: &mut Image, offset: u32) {
    let bounds = image.bounds();
    image.fill(bounds, 0xff_ffff);
    for (y, row) in (offset..).zip(image.rows_mut(bounds)).filter(|(y, _)| y % 16 < 10) {
        let mut rng = fastrand::Rng::with_seed(y.into());
        for _ in 0..row.len() / 8 {
            row[rng.usize(..row.len())] = 0x20_2020;
        }
    }
}

/// Draws random pixels, which nothing can compress.
pub fn noise(image: &mut Image, area: Rect, seed: u32) {
    let mut rng = fastrand::Rng::with_seed(seed.into());
    for pixel in image.rows_mut(area).flatten() {
        *pixel = rng.u32(..) & 0xff_ffff;
    }
}

/// Draws the outermost row or column on each side.
pub fn border(image: &mut Image, colour: u32) {
    let (width, height) = image.size();
    image.fill(Rect::new(0, 0, width, 1), colour);
    image.fill(Rect::new(0, height - 1, width, 1), colour);
    image.fill(Rect::new(0, 0, 1, height), colour);
    image.fill(Rect::new(width - 1, 0, 1, height), colour);
}
