//! A GPU's video engine, through FFmpeg's VA-API support.

mod device;
mod encoder;

use std::ptr::NonNull;

use ffmpeg_next::format::Pixel;
use ffmpeg_next::{ffi, frame};

pub use device::{Device, render_nodes};
pub use encoder::Encoder;

use crate::ffmpeg;

/// One counted reference to a device or to a pool of surfaces.
struct Reference(NonNull<ffi::AVBufferRef>);

// SAFETY: the count is atomic, and FFmpeg lets any thread use a device or a pool once it is initialised.
unsafe impl Send for Reference {}
// SAFETY: as above.
unsafe impl Sync for Reference {}

impl Reference {
    /// A further reference for FFmpeg to own; null when memory has run out.
    fn share(&self) -> *mut ffi::AVBufferRef {
        // SAFETY: our reference is valid.
        unsafe { ffi::av_buffer_ref(self.0.as_ptr()) }
    }
}

impl Drop for Reference {
    fn drop(&mut self) {
        // SAFETY: the reference is ours, and is not used again.
        unsafe { ffi::av_buffer_unref(&mut self.0.as_ptr()) }
    }
}

pub enum Access {
    Read,
    Overwrite,
}

/// The pixels of `surface` as NV12 in memory. What was written reaches the surface when the result is dropped.
pub fn map(surface: &frame::Video, access: Access) -> Result<frame::Video, ffmpeg_next::Error> {
    let flags = match access {
        Access::Read => ffi::AV_HWFRAME_MAP_READ as i32,
        Access::Overwrite => ffi::AV_HWFRAME_MAP_WRITE as i32 | ffi::AV_HWFRAME_MAP_OVERWRITE as i32,
    };
    let mut mapped = frame::Video::empty();
    mapped.set_format(Pixel::NV12);
    // SAFETY: both frames are valid, and the mapping holds a reference of its own to the surface.
    ffmpeg::status(unsafe { ffi::av_hwframe_map(mapped.as_mut_ptr(), surface.as_ptr(), flags) })?;
    Ok(mapped)
}
