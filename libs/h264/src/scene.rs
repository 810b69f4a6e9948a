//! A generated moving picture, for trying encoders and decoders.

use wayray_codec::{Picture, Rect};

/// Draws picture number `step`: waves of colour that drift apart, under a square that crosses them.
pub fn draw(picture: &mut Picture, step: u32) {
    let wave = |position: u32| (position % 510).abs_diff(255);
    let bounds = picture.bounds();
    for (row, y) in picture.rows_mut(bounds).zip(0..) {
        for (pixel, x) in row.iter_mut().zip(0..) {
            let ripple = wave((x + step * 3) * 23) * wave((y + step) * 17) / 2048;
            let channel = |position: u32| wave(position) * 7 / 8 + ripple;
            let red = channel(x + step * 9);
            let green = channel(y + step * 5);
            let blue = channel((x + y) / 2 + step * 2);
            *pixel = red << 16 | green << 8 | blue;
        }
    }
    let side = bounds.height / 8 * 2;
    picture.fill(Rect::new(step * 12 % bounds.width.max(1), side, side, side), 0xf0f0f0);
}
