//! Between RGB and 4:2:0 in BT.709, full range. Each chroma sample is the mean of its four pixels.

#[cfg(target_arch = "x86_64")]
mod avx2;
mod portable;
#[cfg(test)]
mod tests;

use ffmpeg_next::format::Pixel;
use ffmpeg_next::frame;
use wayray_codec::video::SIDES;
use wayray_codec::{Picture, Rect, View};

/// The longest row of chroma samples.
const CHROMA_ROW: usize = *SIDES.end() as usize / 2;

/// Converts `picture` into `frame`, which is YUV420P or NV12 and has the picture's size rounded up to even.
pub fn fill(frame: &mut frame::Video, picture: View<'_>) {
    let (width, last) = (frame.width() as usize, picture.height() - 1);
    let pair = |row: u32| [picture.row(row), picture.row(last.min(row + 1))];
    let interleaved = frame.format() == Pixel::NV12;
    let mut planes = rows_mut(frame);
    let (Some(mut luma), Some(chroma)) = (planes.next(), planes.next()) else { return };
    let pairs = (0..=last).step_by(2).map_while(|row| Some((pair(row), [luma.next()?, luma.next()?])));
    if interleaved {
        let (mut u, mut v) = ([0; CHROMA_ROW], [0; CHROMA_ROW]);
        for ((pixels, luma), both) in pairs.zip(chroma) {
            to_yuv(pixels, luma, &mut u, &mut v);
            for ((both, u), v) in both[..width].as_chunks_mut().0.iter_mut().zip(&u).zip(&v) {
                *both = [*u, *v];
            }
        }
    } else if let Some(v) = planes.next() {
        pairs.zip(chroma.zip(v)).for_each(|((pixels, luma), (u, v))| to_yuv(pixels, luma, u, v));
    }
}

/// Paints `clip` of `target` from `frame`, which is YUV420P or NV12 and lies at `place`.
pub fn paint(frame: &frame::Video, target: &mut Picture, place: Rect, clip: Rect) {
    let covered = Rect::new(place.x, place.y, frame.width(), frame.height());
    let clip = clip.intersection(place).intersection(covered).intersection(target.bounds());
    if clip.is_empty() {
        return;
    }
    let (left, right, top) = ((clip.x - place.x) as usize, (clip.right() - place.x) as usize, clip.y - place.y);
    let (first, end) = (left / 2, right.div_ceil(2));
    let row = |plane: usize, y: usize| &frame.data(plane)[y * frame.stride(plane)..];
    let rows = target.rows_mut(clip).zip(top as usize..);
    if frame.format() == Pixel::NV12 {
        let (mut u, mut v) = ([0; CHROMA_ROW], [0; CHROMA_ROW]);
        for (pixels, y) in rows {
            for ((both, u), v) in row(1, y / 2)[first * 2..end * 2].as_chunks().0.iter().zip(&mut u).zip(&mut v) {
                [*u, *v] = *both;
            }
            to_rgb(left % 2, &row(0, y)[left..right], &u, &v, pixels);
        }
    } else {
        for (pixels, y) in rows {
            to_rgb(left % 2, &row(0, y)[left..right], &row(1, y / 2)[first..end], &row(2, y / 2)[first..end], pixels);
        }
    }
}

/// The rows of each plane, all borrowed at once.
fn rows_mut(frame: &mut frame::Video) -> impl Iterator<Item = std::slice::ChunksExactMut<'_, u8>> {
    (0..frame.planes()).map(move |plane| {
        let (stride, data) = (frame.stride(plane), std::ptr::from_mut(frame.data_mut(plane)));
        // SAFETY: each plane is handed out once, planes do not overlap, and the frame stays borrowed.
        unsafe { &mut *data }.chunks_exact_mut(stride)
    })
}

/// Converts two rows of pixels; an odd row's last pixel counts twice.
fn to_yuv(pixels: [&[u32]; 2], mut luma: [&mut [u8]; 2], u: &mut [u8], v: &mut [u8]) {
    let done = match () {
        #[cfg(target_arch = "x86_64")]
        // SAFETY: the processor has AVX2.
        () if is_x86_feature_detected!("avx2") => unsafe { avx2::to_yuv(pixels, &mut luma, u, v) },
        () => 0,
    };
    let [top, bottom] = &mut luma;
    let rest = [&mut top[done..], &mut bottom[done..]];
    portable::to_yuv(pixels.map(|row| &row[done..]), rest, &mut u[done / 2..], &mut v[done / 2..]);
}

/// Converts one row, of which the first `odd` pixels (none or one) are the second half of a pair.
fn to_rgb(odd: usize, luma: &[u8], u: &[u8], v: &[u8], pixels: &mut [u32]) {
    portable::to_rgb(&luma[..odd], u, v, &mut pixels[..odd]);
    let (luma, u, v, pixels) = (&luma[odd..], &u[odd..], &v[odd..], &mut pixels[odd..]);
    let done = match () {
        #[cfg(target_arch = "x86_64")]
        // SAFETY: the processor has AVX2.
        () if is_x86_feature_detected!("avx2") => unsafe { avx2::to_rgb(luma, u, v, pixels) },
        () => 0,
    };
    portable::to_rgb(&luma[done..], &u[done / 2..], &v[done / 2..], &mut pixels[done..]);
}
