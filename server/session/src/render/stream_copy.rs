//! A quicker way than pixman's to copy a large part of an opaque, unscaled window.
//!
//! Such a copy is bound by memory. Stores that pass the cache by need not read the target first, which halves its time.

use std::arch::x86_64::{__m128i, _MM_HINT_T1, _mm_loadu_si128, _mm_prefetch, _mm_sfence, _mm_stream_si128};

use smithay::backend::renderer::element::{Element, UnderlyingStorage};
use smithay::reexports::wayland_server::protocol::wl_shm::Format;
use smithay::utils::Transform;
use smithay::wayland::shm::with_buffer_contents;

use super::PixelRect;

/// A smaller area is better left in the cache, where the gateway will find it.
const MIN_PIXELS: i32 = 1 << 18;
/// The pixels of a cache line.
const LINE: usize = 16;

/// Copies `part` of the output from `element` to `target`, if it is that simple, and returns whether it has.
/// `part` lies within both.
pub fn try_copy(
    element: &impl Element,
    storage: Option<UnderlyingStorage<'_>>,
    scale: f64,
    part: PixelRect,
    target: &mut [u32],
    width: usize,
) -> bool {
    let area = element.geometry(scale.into());
    let source = element.src();
    let within = PixelRect::new(part.loc - area.loc, part.size);
    let simple = part.size.w * part.size.h >= MIN_PIXELS
        && element.transform() == Transform::Normal
        && (source.size.w, source.size.h) == (area.size.w.into(), area.size.h.into())
        && [source.loc.x, source.loc.y].iter().all(|at| *at >= 0.0 && at.fract() == 0.0)
        && element.opaque_regions(scale.into()).iter().any(|opaque| opaque.contains_rect(within));
    let Some(UnderlyingStorage::Wayland(buffer)) = storage.filter(|_| simple) else { return false };
    let (left, top) = (source.loc.x + f64::from(within.loc.x), source.loc.y + f64::from(within.loc.y));
    let copied = with_buffer_contents(buffer, |pool, pool_bytes, layout| {
        let stride = layout.stride as usize;
        let (across, down) = (part.size.w as usize, part.size.h as usize);
        let inside = left + across as f64 <= layout.width.into() && top + down as f64 <= layout.height.into();
        if !inside || !matches!(layout.format, Format::Xrgb8888 | Format::Argb8888) {
            return false;
        }
        let first = layout.offset as usize + top as usize * stride + left as usize * 4;
        if first + (down - 1) * stride + across * 4 > pool_bytes {
            return false;
        }
        for (y, row) in target.chunks_exact_mut(width).skip(part.loc.y as usize).take(down).enumerate() {
            // SAFETY: the last row ends within the pool, as checked above. If the application shrinks the pool
            // meanwhile, smithay catches the fault.
            unsafe { copy_row(pool.add(first + y * stride).cast(), &mut row[part.loc.x as usize..][..across], stride) };
        }
        true
    });
    // SAFETY: every x86-64 processor has SSE. The fence makes the streamed stores visible before the hand-over.
    unsafe { _mm_sfence() };
    copied.unwrap_or(false)
}

/// Copies one row past the cache, and meanwhile prefetches what lies `ahead` bytes on.
///
/// # Safety
///
/// `source` is readable for the length of `target`, aligned or not; and `_mm_sfence` follows before `target` is read.
unsafe fn copy_row(source: *const u32, target: &mut [u32], ahead: usize) {
    let head = target.as_ptr().align_offset(LINE * 4).min(target.len());
    let tail = head + (target.len() - head) / LINE * LINE;
    for x in (0..head).chain(tail..target.len()) {
        // SAFETY: `x` is within the length.
        target[x] = unsafe { source.add(x).read_unaligned() };
    }
    for x in (head..tail).step_by(LINE) {
        // SAFETY: the line is within both rows, and aligned in the target. A prefetch of any address is harmless.
        unsafe {
            let from = source.add(x).cast::<__m128i>();
            let to = target.as_mut_ptr().add(x).cast::<__m128i>();
            _mm_prefetch::<_MM_HINT_T1>(from.wrapping_byte_add(ahead).cast());
            for quarter in 0..4 {
                _mm_stream_si128(to.add(quarter), _mm_loadu_si128(from.add(quarter)));
            }
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_row_of_any_length_and_alignment_is_copied_exactly() {
        let source: Vec<u32> = (1..200).collect();
        for (start, length) in (0..20).flat_map(|start| (0..70).map(move |length| (start, length))) {
            let mut target = vec![0; 100];
            // SAFETY: the source is longer than the target, and the fence follows.
            unsafe {
                copy_row(source[3..].as_ptr(), &mut target[start..][..length], 1 << 40);
                _mm_sfence();
            }
            assert_eq!(target, [&vec![0; start], &source[3..][..length], &vec![0; 100 - start - length]].concat());
        }
    }
}
