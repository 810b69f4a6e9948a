//! FFmpeg's H.264 decoder, in software or on a device, held to one size and format.

use ffmpeg_next::ffi::{self, AVPixelFormat};
use ffmpeg_next::format::Pixel;
use ffmpeg_next::{codec, decoder, frame, packet};
use wayray_codec::video::{VideoDecoder, VideoError};
use wayray_codec::{Picture, Rect};

use crate::colour;
use crate::ffmpeg::{self, Size, failed};
use crate::vaapi::{self, Access, Device};

pub struct Decoder {
    decoder: decoder::Opened,
    frame: frame::Video,
    size: Size,
}

impl Decoder {
    pub fn open(size: Size, device: Option<&Device>) -> Result<Self, VideoError> {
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
        context.hw_device_ctx = device.map_or(std::ptr::null_mut(), Device::share);
        let decoder = decoder.open_as(codec).map_err(failed("the H.264 decoder does not start"))?;
        Ok(Self { decoder, frame: frame::Video::empty(), size })
    }

    /// Decodes one access unit and paints nothing.
    pub fn advance(&mut self, data: &[u8]) -> Result<(), VideoError> {
        i32::try_from(data.len()).map_err(failed("the video is too long"))?;
        self.decoder.send_packet(&packet::Borrow::new(data)).map_err(failed("the video does not decode"))?;
        self.decoder.receive_frame(&mut self.frame).map_err(failed("the video holds no picture"))?;
        let known = matches!(self.frame.format(), Pixel::YUV420P | Pixel::YUVJ420P | Pixel::VAAPI);
        if !known || (self.frame.width(), self.frame.height()) != self.size.even() {
            return Err(VideoError("the video has another size or format than was announced".into()));
        }
        Ok(())
    }
}

/// FFmpeg asks this whenever the size or format changes, before it allocates for them. It would check `max_pixels`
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

impl VideoDecoder for Decoder {
    fn decode(&mut self, data: &[u8], target: &mut Picture, place: Rect, clips: &[Rect]) -> Result<(), VideoError> {
        self.advance(data)?;
        let mapped = (self.frame.format() == Pixel::VAAPI).then(|| vaapi::map(&self.frame, Access::Read));
        let mapped = mapped.transpose().map_err(failed("a picture cannot be read from the device"))?;
        clips.iter().for_each(|clip| colour::paint(mapped.as_ref().unwrap_or(&self.frame), target, place, *clip));
        Ok(())
    }
}
