//! A GPU's video engine, through FFmpeg's VA-API support.

mod device;
mod encoder;

use std::ptr::NonNull;

use ffmpeg_next::format::Pixel;
use ffmpeg_next::{ffi, frame};

pub use device::{VaapiDevice, render_nodes};
pub use encoder::VaapiEncoder;

use crate::ffmpeg;

/// One counted reference to a device or to a pool of surfaces.
struct BufferRef(NonNull<ffi::AVBufferRef>);

// SAFETY: the count is atomic, and FFmpeg lets any thread use a device or a pool once it is initialised.
unsafe impl Send for BufferRef {}
// SAFETY: a shared reference only lets the atomic count be raised, and an initialised device or pool be used.
unsafe impl Sync for BufferRef {}

impl BufferRef {
    /// Returns a further reference for FFmpeg to own, or null if memory has run out.
    fn share(&self) -> *mut ffi::AVBufferRef {
        // SAFETY: our reference is valid.
        unsafe { ffi::av_buffer_ref(self.0.as_ptr()) }
    }
}

impl Drop for BufferRef {
    fn drop(&mut self) {
        // SAFETY: the reference is ours, and is not used again.
        unsafe { ffi::av_buffer_unref(&mut self.0.as_ptr()) }
    }
}

/// The purpose for which a surface is mapped.
pub enum MapAccess {
    Read,
    Overwrite,
}

/// Maps the pixels of `surface` into memory as NV12. What is written reaches the surface when the result is dropped.
pub fn map(surface: &frame::Video, access: MapAccess) -> Result<frame::Video, ffmpeg_next::Error> {
    let flags = match access {
        MapAccess::Read => ffi::AV_HWFRAME_MAP_READ as i32,
        MapAccess::Overwrite => ffi::AV_HWFRAME_MAP_WRITE as i32 | ffi::AV_HWFRAME_MAP_OVERWRITE as i32,
    };
    let mut mapped = frame::Video::empty();
    mapped.set_format(Pixel::NV12);
    // SAFETY: both frames are valid, and the mapping holds a reference of its own to the surface.
    ffmpeg::check_status(unsafe { ffi::av_hwframe_map(mapped.as_mut_ptr(), surface.as_ptr(), flags) })?;
    Ok(mapped)
}
