use std::sync::Arc;

use ffmpeg_next::format::Pixel;
use ffmpeg_next::{ffi, frame};
use wayray_codec::View;
use wayray_codec::video::{VideoEncoder, VideoError};

use super::{Access, Device, Reference};
use crate::colour;
use crate::ffmpeg::{self, Size, Stream, failed};

/// FFmpeg fixes a device's quantizer as the encoder opens, so a change costs a key frame. It is made once the
/// differences between wanted and used add up to this: a step of 6 takes 10 pictures, and jitter cancels out.
const MOST_DRIFT: i32 = 60;

/// The longest distance between key frames that every driver can state; our own come sooner.
const DRIVER_KEY_INTERVAL: u32 = 1024;

pub struct Encoder {
    device: Arc<Device>,
    size: Size,
    /// Opened by the first picture, which brings the quantizer.
    context: Option<Context>,
}

struct Context {
    stream: Stream,
    pool: Reference,
    quantizer: u8,
    drift: i32,
}

impl Encoder {
    pub fn new(device: &Arc<Device>, size: Size) -> Self {
        Self { device: device.clone(), size, context: None }
    }

    fn open(&self, quantizer: u8) -> Result<Context, VideoError> {
        let pool = self.device.new_pool(self.size).map_err(failed("no surfaces of this size"))?;
        let mut encoder = ffmpeg::new_encoder("h264_vaapi", Pixel::VAAPI, self.size)?;
        encoder.set_gop(DRIVER_KEY_INTERVAL);
        // SAFETY: the context is ours and not yet open; it frees the reference that it is given.
        unsafe { (*encoder.as_mut_ptr()).hw_frames_ctx = pool.share() };
        let options = [("rc_mode", "CQP"), ("qp", &quantizer.to_string()), ("async_depth", "1"), ("sei", "0")];
        let encoder = encoder.open_with(ffmpeg::options(&options)).map_err(failed("no H.264 encoder is free"))?;
        Ok(Context { stream: Stream::new(encoder), pool, quantizer, drift: 0 })
    }
}

impl Context {
    fn encode(&mut self, picture: View<'_>, out: &mut Vec<u8>) -> Result<(), ffmpeg_next::Error> {
        let mut surface = frame::Video::empty();
        // SAFETY: the pool is initialised, and the frame is ours and empty.
        ffmpeg::status(unsafe { ffi::av_hwframe_get_buffer(self.pool.0.as_ptr(), surface.as_mut_ptr(), 0) })?;
        colour::fill(&mut super::map(&surface, Access::Overwrite)?, picture);
        self.stream.encode(&mut surface, out)
    }
}

impl VideoEncoder for Encoder {
    fn encode(&mut self, picture: View<'_>, quantizer: u8, out: &mut Vec<u8>) -> Result<(), VideoError> {
        self.size.check(picture)?;
        let quantizer = ffmpeg::limit_quantizer(quantizer);
        // The old context goes before a new one opens, as devices have few.
        let kept = self.context.take().and_then(|mut context| {
            context.drift += i32::from(quantizer) - i32::from(context.quantizer);
            (context.drift.abs() < MOST_DRIFT).then_some(context)
        });
        let context = kept.map_or_else(|| self.open(quantizer), Ok)?;
        self.context.insert(context).encode(picture, out).map_err(failed("a picture does not encode"))
    }

    fn name(&self) -> &'static str {
        "vaapi"
    }
}
