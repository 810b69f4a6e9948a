//! Things for an [`App`](crate::App) to draw. Each is the same for the same arguments.

use wayray_protocol::Rect;

use crate::Image;

/// Smooth waves of colour with a little grain. No frame is a shifted copy of another, so it has to go as video.
pub fn photograph(image: &mut Image, area: Rect, frame: u32) {
    let wave = |length: u32, period: f32, speed: f32| -> Vec<u32> {
        (0..length).map(|at| (56.0 + 54.0 * (at as f32 / period + frame as f32 * speed).sin()) as u32).collect()
    };
    let (width, height) = (area.width, area.height);
    let (across, down) = (wave(width, 23.0, 0.11), wave(height, 17.0, -0.07));
    let (slant, broad) = (wave(width + height, 31.0, -0.13), wave(height, 41.0, 0.05));
    let mut grain = frame.wrapping_mul(0x9e37_79b9);
    for (y, row) in image.rows_mut(area).enumerate() {
        for (x, pixel) in row.iter_mut().enumerate() {
            grain = grain.wrapping_mul(1_664_525).wrapping_add(1_013_904_223);
            let colour = (across[x] + down[y]) << 16 | (slant[x + y] + broad[y]) << 8 | (across[x] + slant[x + y]);
            *pixel = colour + (grain >> 8 & 0x03_0303);
        }
    }
}

/// Lines of small dark marks on white, like a page of text that has scrolled by `offset` pixels.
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

/// Pixels that nothing can compress.
pub fn noise(image: &mut Image, area: Rect, seed: u32) {
    let mut rng = fastrand::Rng::with_seed(seed.into());
    image.rows_mut(area).flatten().for_each(|pixel| *pixel = rng.u32(..) & 0xff_ffff);
}

/// The outermost row or column on each side.
pub fn border(image: &mut Image, colour: u32) {
    let (width, height) = image.size();
    for (x, y, width, height) in
        [(0, 0, width, 1), (0, height - 1, width, 1), (0, 0, 1, height), (width - 1, 0, 1, height)]
    {
        image.fill(Rect::new(x, y, width, height), colour);
    }
}
