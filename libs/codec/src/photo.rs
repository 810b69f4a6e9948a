//! Lossless photographs. Nothing in them repeats, so each pixel is predicted from its neighbours instead.
//!
//! The result is three planes of errors: green, then blue and red less green's.

use crate::{Picture, PictureView, Rect};

/// Predicts a pixel. Each channel is the median of left, above, and left + above - corner.
#[inline(always)]
fn predict(left: [u8; 4], above: [u8; 4], corner: [u8; 4]) -> [u8; 4] {
    std::array::from_fn(|channel| {
        let (low, high) = (left[channel].min(above[channel]), left[channel].max(above[channel]));
        low.wrapping_add(high).wrapping_sub(corner[channel].max(low).min(high))
    })
}

/// Writes the three planes of prediction errors for `source` into `out`.
///
/// What lies outside `source` counts as black, which makes an edge predict from its one real neighbour.
pub fn to_errors(source: PictureView<'_>, out: &mut [u8]) {
    let width = source.width() as usize;
    let area = out.len() / 3;
    let (green, rest) = out.split_at_mut(area);
    let (blue, red) = rest.split_at_mut(area);
    let planes = green.chunks_exact_mut(width).zip(blue.chunks_exact_mut(width)).zip(red.chunks_exact_mut(width));
    // Each of these rows starts with a black pixel, the left neighbour of the first real one.
    let mut above = vec![0u32; width + 1];
    let mut current = vec![0u32; width + 1];
    for (row, ((green, blue), red)) in source.rows().zip(planes) {
        current[1..].copy_from_slice(row);
        // With slices that are all `width` long, the compiler drops the bounds checks and vectorises the loop.
        let lefts = &current[..width];
        let pixels = &current[1..=width];
        let corners = &above[..width];
        let aboves = &above[1..=width];
        for x in 0..width {
            let guess = predict(lefts[x].to_le_bytes(), aboves[x].to_le_bytes(), corners[x].to_le_bytes());
            let pixel = pixels[x].to_le_bytes();
            let error = |channel: usize| pixel[channel].wrapping_sub(guess[channel]);
            green[x] = error(1);
            blue[x] = error(0).wrapping_sub(error(1));
            red[x] = error(2).wrapping_sub(error(1));
        }
        std::mem::swap(&mut above, &mut current);
    }
}

/// Paints the rectangle `to` of `target` from the three planes of prediction errors in `bytes`.
pub fn from_errors(bytes: &[u8], target: &mut Picture, to: Rect) {
    let width = to.width as usize;
    let area = bytes.len() / 3;
    let plane = |index: usize| bytes[index * area..][..area].chunks_exact(width);
    let mut above: &[u32] = &vec![0; width];
    for (row, ((green, blue), red)) in target.rows_mut(to).zip(plane(0).zip(plane(1)).zip(plane(2))) {
        let mut left = [0; 4];
        let mut corner = [0; 4];
        for x in 0..width {
            let guess = predict(left, above[x].to_le_bytes(), corner);
            let error = [blue[x].wrapping_add(green[x]), green[x], red[x].wrapping_add(green[x]), 0];
            left = std::array::from_fn(|channel| guess[channel].wrapping_add(error[channel]));
            corner = above[x].to_le_bytes();
            row[x] = u32::from_le_bytes(left);
        }
        above = row;
    }
}
