//! FFmpeg's H.264 decoder, in software or on a device, held to one size and format.

use ffmpeg_next::ffi::{self, AVPixelFormat};
use ffmpeg_next::format::Pixel;
use ffmpeg_next::{codec, decoder, frame, packet};
use wayray_codec::video::{VideoDecoder, VideoError};
use wayray_codec::{Picture, Rect};

use crate::colour;
use crate::ffmpeg::{self, VideoSize, with_context};
use crate::vaapi::{self, MapAccess, VaapiDevice};

/// The decoder of one stream, with no fallback.
pub struct FfmpegDecoder {
    decoder: decoder::Opened,
    /// The picture that was decoded last.
    frame: frame::Video,
    size: VideoSize,
}

impl FfmpegDecoder {
    /// Opens a decoder for pictures of `size`, on `device` or else in software.
    pub fn open(size: VideoSize, device: Option<&VaapiDevice>) -> Result<Self, VideoError> {
        ffmpeg::prepare();
        let codec = decoder::find_by_name("h264")
            .ok_or_else(|| VideoError("this FFmpeg has no H.264 decoder; install a libavcodec built with it".into()))?;
        let mut decoder = codec::Context::new_with_codec(codec).decoder();
        decoder.set_flags(codec::Flags::LOW_DELAY);
        // SAFETY: the context is ours and not yet open; it frees the device reference that it is given.
        let context = unsafe { &mut *decoder.as_mut_ptr() };
        context.thread_type = ffi::FF_THREAD_SLICE;
        context.thread_count = if device.is_some() { 1 } else { size.threads() as i32 };
        // The transport is reliable, so damage is an error and nothing to paint over.
        context.err_recognition = ffi::AV_EF_EXPLODE;
        // FFmpeg counts its padding of rows against the limit.
        context.max_pixels = i64::from(size.width.next_multiple_of(64) * size.height.next_multiple_of(16));
        context.get_format = Some(choose_format);
        context.hw_device_ctx = device.map_or(std::ptr::null_mut(), VaapiDevice::share);
        let decoder = decoder.open_as(codec).map_err(with_context("the H.264 decoder does not start"))?;
        Ok(Self { decoder, frame: frame::Video::empty(), size })
    }

    /// Decodes one access unit and paints nothing.
    pub fn advance(&mut self, data: &[u8]) -> Result<(), VideoError> {
        i32::try_from(data.len()).map_err(with_context("the video is too long"))?;
        self.decoder.send_packet(&packet::Borrow::new(data)).map_err(with_context("the video does not decode"))?;
        self.decoder.receive_frame(&mut self.frame).map_err(with_context("the video holds no picture"))?;
        let is_known_format = matches!(self.frame.format(), Pixel::YUV420P | Pixel::YUVJ420P | Pixel::VAAPI);
        if !is_known_format || (self.frame.width(), self.frame.height()) != self.size.even() {
            return Err(VideoError("the video has another size or format than was announced".into()));
        }
        Ok(())
    }
}

/// Chooses the pixel format from FFmpeg's `offers`, and refuses a picture that is too large or is not 8-bit 4:2:0.
///
/// FFmpeg calls this whenever the size or format changes, before it allocates for them. It would check `max_pixels`
/// itself only after making its tables, which for a hostile size take hundreds of megabytes.
unsafe extern "C" fn choose_format(context: *mut ffi::AVCodecContext, offers: *const AVPixelFormat) -> AVPixelFormat {
    use AVPixelFormat::{AV_PIX_FMT_NONE, AV_PIX_FMT_VAAPI, AV_PIX_FMT_YUV420P, AV_PIX_FMT_YUVJ420P};
    // SAFETY: FFmpeg passes the context that it is decoding with.
    let context = unsafe { &*context };
    let fits = i64::from(context.coded_width) * i64::from(context.coded_height) <= context.max_pixels;
    if !fits || !matches!(context.sw_pix_fmt, AV_PIX_FMT_YUV420P | AV_PIX_FMT_YUVJ420P) {
        return AV_PIX_FMT_NONE;
    }
    let wanted = if context.hw_device_ctx.is_null() { context.sw_pix_fmt } else { AV_PIX_FMT_VAAPI };
    // SAFETY: the list ends with NONE, where the search stops.
    let mut offers = (0..).map(|index| unsafe { *offers.add(index) });
    offers.find(|offer| [wanted, AV_PIX_FMT_NONE].contains(offer)).unwrap_or(AV_PIX_FMT_NONE)
}

impl VideoDecoder for FfmpegDecoder {
    fn decode(&mut self, data: &[u8], target: &mut Picture, rect: Rect, clips: &[Rect]) -> Result<(), VideoError> {
        self.advance(data)?;
        let mapped;
        let frame = if self.frame.format() == Pixel::VAAPI {
            mapped = vaapi::map(&self.frame, MapAccess::Read)
                .map_err(with_context("a picture cannot be read from the device"))?;
            &mapped
        } else {
            &self.frame
        };
        for &clip in clips {
            colour::paint(frame, target, rect, clip);
        }
        Ok(())
    }
}
