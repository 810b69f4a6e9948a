//! Converts between RGB and YUV 4:2:0 in BT.709, full range. Each chroma sample is the mean of its four pixels.

#[cfg(target_arch = "x86_64")]
mod avx2;
mod portable;
#[cfg(test)]
mod tests;

use ffmpeg_next::format::Pixel;
use ffmpeg_next::frame;
use wayray_codec::video::SIDES;
use wayray_codec::{Picture, PictureView, Rect};

/// The length of the longest row of chroma samples.
const CHROMA_ROW: usize = *SIDES.end() as usize / 2;

/// Converts `picture` into `frame`, which is YUV420P or NV12 and has the picture's size rounded up to even.
pub fn fill(frame: &mut frame::Video, picture: PictureView<'_>) {
    let width = frame.width() as usize;
    let last_row = picture.height() - 1;
    // An odd picture's last row is its own partner.
    let pair = |row: u32| [picture.row(row), picture.row(last_row.min(row + 1))];
    let interleaved = frame.format() == Pixel::NV12;
    let mut planes = rows_mut(frame);
    let Some(mut luma) = planes.next() else { return };
    let Some(chroma) = planes.next() else { return };
    let pairs = (0..=last_row).step_by(2).map_while(|row| Some((pair(row), [luma.next()?, luma.next()?])));
    if interleaved {
        let (mut u, mut v) = ([0; CHROMA_ROW], [0; CHROMA_ROW]);
        for ((pixels, luma), both) in pairs.zip(chroma) {
            to_yuv(pixels, luma, &mut u, &mut v);
            for ((both, u), v) in both[..width].as_chunks_mut().0.iter_mut().zip(&u).zip(&v) {
                *both = [*u, *v];
            }
        }
    } else if let Some(v) = planes.next() {
        for ((pixels, luma), (u, v)) in pairs.zip(chroma.zip(v)) {
            to_yuv(pixels, luma, u, v);
        }
    }
}

/// Paints `clip` of `target` from `frame`, which is YUV420P or NV12 and covers `rect` of the target.
pub fn paint(frame: &frame::Video, target: &mut Picture, rect: Rect, clip: Rect) {
    let covered = Rect::new(rect.x, rect.y, frame.width(), frame.height());
    let clip = clip.intersection(rect).intersection(covered).intersection(target.bounds());
    if clip.is_empty() {
        return;
    }
    // These are in the frame's coordinates.
    let left = (clip.x - rect.x) as usize;
    let right = (clip.right() - rect.x) as usize;
    let top = clip.y - rect.y;
    let chroma_start = left / 2;
    let chroma_end = right.div_ceil(2);
    let row = |plane: usize, y: usize| &frame.data(plane)[y * frame.stride(plane)..];
    let rows = target.rows_mut(clip).zip(top as usize..);
    if frame.format() == Pixel::NV12 {
        let (mut u, mut v) = ([0; CHROMA_ROW], [0; CHROMA_ROW]);
        for (pixels, y) in rows {
            for ((both, u), v) in
                row(1, y / 2)[chroma_start * 2..chroma_end * 2].as_chunks().0.iter().zip(&mut u).zip(&mut v)
            {
                [*u, *v] = *both;
            }
            to_rgb(left % 2, &row(0, y)[left..right], &u, &v, pixels);
        }
    } else {
        for (pixels, y) in rows {
            to_rgb(
                left % 2,
                &row(0, y)[left..right],
                &row(1, y / 2)[chroma_start..chroma_end],
                &row(2, y / 2)[chroma_start..chroma_end],
                pixels,
            );
        }
    }
}

/// Returns the rows of each plane, all borrowed at once.
fn rows_mut(frame: &mut frame::Video) -> impl Iterator<Item = std::slice::ChunksExactMut<'_, u8>> {
    (0..frame.planes()).map(move |plane| {
        let stride = frame.stride(plane);
        let data = std::ptr::from_mut(frame.data_mut(plane));
        // SAFETY: each plane is handed out once, planes do not overlap, and the frame stays borrowed.
        unsafe { &mut *data }.chunks_exact_mut(stride)
    })
}

/// Converts two rows of pixels, with AVX2 where it can. The last pixel of a row of odd length counts twice.
fn to_yuv(pixels: [&[u32]; 2], mut luma: [&mut [u8]; 2], u: &mut [u8], v: &mut [u8]) {
    #[cfg(target_arch = "x86_64")]
    let done = if is_x86_feature_detected!("avx2") {
        // SAFETY: the processor has AVX2.
        unsafe { avx2::to_yuv(pixels, &mut luma, u, v) }
    } else {
        0
    };
    #[cfg(not(target_arch = "x86_64"))]
    let done = 0;
    let [top, bottom] = &mut luma;
    let rest = [&mut top[done..], &mut bottom[done..]];
    portable::to_yuv(pixels.map(|row| &row[done..]), rest, &mut u[done / 2..], &mut v[done / 2..]);
}

/// Converts one row, with AVX2 where it can. `odd` is 1 if its first pixel is the second half of a pair, and otherwise
/// 0.
fn to_rgb(odd: usize, luma: &[u8], u: &[u8], v: &[u8], pixels: &mut [u32]) {
    portable::to_rgb(&luma[..odd], u, v, &mut pixels[..odd]);
    let luma = &luma[odd..];
    let u = &u[odd..];
    let v = &v[odd..];
    let pixels = &mut pixels[odd..];
    #[cfg(target_arch = "x86_64")]
    let done = if is_x86_feature_detected!("avx2") {
        // SAFETY: the processor has AVX2.
        unsafe { avx2::to_rgb(luma, u, v, pixels) }
    } else {
        0
    };
    #[cfg(not(target_arch = "x86_64"))]
    let done = 0;
    portable::to_rgb(&luma[done..], &u[done / 2..], &v[done / 2..], &mut pixels[done..]);
}
