//! Encodes on a VA-API device.

use std::sync::Arc;

use ffmpeg_next::format::Pixel;
use ffmpeg_next::{ffi, frame};
use wayray_codec::PictureView;
use wayray_codec::video::{VideoEncoder, VideoError};

use super::{BufferRef, MapAccess, VaapiDevice};
use crate::colour;
use crate::ffmpeg::{self, OpenEncoder, VideoSize, with_context};

/// The drift at which the encoder is opened again with the wanted quantizer.
///
/// FFmpeg fixes a device's quantizer as the encoder opens, so a change costs a key frame. With this limit a step of 6
/// takes 10 pictures, and jitter cancels out.
const MAX_DRIFT: i32 = 60;

/// The longest distance between key frames that every driver can state. Our own key frames come sooner.
const DRIVER_KEY_INTERVAL: u32 = 1024;

/// The encoder of one stream on a device, with no fallback.
pub struct VaapiEncoder {
    device: Arc<VaapiDevice>,
    size: VideoSize,
    /// The open encoder. The first picture opens it, since that brings the quantizer.
    context: Option<VaapiContext>,
}

/// An encoder that is open with one quantizer, and its pool of surfaces.
struct VaapiContext {
    stream: OpenEncoder,
    pool: BufferRef,
    quantizer: u8,
    /// The sum, over the pictures so far, of the wanted quantizer less the one in use.
    drift: i32,
}

impl VaapiEncoder {
    pub fn new(device: &Arc<VaapiDevice>, size: VideoSize) -> Self {
        Self { device: device.clone(), size, context: None }
    }

    fn open(&self, quantizer: u8) -> Result<VaapiContext, VideoError> {
        let pool = self.device.new_pool(self.size).map_err(with_context("no surfaces of this size"))?;
        let mut encoder = ffmpeg::new_encoder("h264_vaapi", Pixel::VAAPI, self.size)?;
        encoder.set_gop(DRIVER_KEY_INTERVAL);
        // SAFETY: the context is ours and not yet open; it frees the reference that it is given.
        unsafe { (*encoder.as_mut_ptr()).hw_frames_ctx = pool.share() };
        let options = [("rc_mode", "CQP"), ("qp", &quantizer.to_string()), ("async_depth", "1"), ("sei", "0")];
        let encoder = encoder.open_with(ffmpeg::options(&options)).map_err(with_context("no H.264 encoder is free"))?;
        Ok(VaapiContext { stream: OpenEncoder::new(encoder), pool, quantizer, drift: 0 })
    }
}

impl VaapiContext {
    fn encode(&mut self, picture: PictureView<'_>, out: &mut Vec<u8>) -> Result<(), ffmpeg_next::Error> {
        let mut surface = frame::Video::empty();
        // SAFETY: the pool is initialised, and the frame is ours and empty.
        ffmpeg::check_status(unsafe { ffi::av_hwframe_get_buffer(self.pool.0.as_ptr(), surface.as_mut_ptr(), 0) })?;
        colour::fill(&mut super::map(&surface, MapAccess::Overwrite)?, picture);
        self.stream.encode(&mut surface, out)
    }
}

impl VideoEncoder for VaapiEncoder {
    fn encode(&mut self, picture: PictureView<'_>, quantizer: u8, out: &mut Vec<u8>) -> Result<(), VideoError> {
        self.size.check(picture)?;
        let quantizer = ffmpeg::limit_quantizer(quantizer);
        // The old context goes before a new one opens, as devices have few.
        if let Some(context) = &mut self.context {
            context.drift += i32::from(quantizer) - i32::from(context.quantizer);
            if context.drift.abs() >= MAX_DRIFT {
                self.context = None;
            }
        }
        let context = match self.context.take() {
            Some(context) => context,
            None => self.open(quantizer)?,
        };
        self.context.insert(context).encode(picture, out).map_err(with_context("a picture does not encode"))
    }

    fn name(&self) -> &'static str {
        "vaapi"
    }
}
