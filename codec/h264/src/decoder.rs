//! FFmpeg's H.264 decoder, held to one size and format.

use ffmpeg_next::ffi::{self, AVPixelFormat};
use ffmpeg_next::{codec, decoder, frame, packet};
use wayray_codec::video::{VideoDecoder, VideoError};
use wayray_codec::{Picture, Rect};

use crate::colour;
use crate::ffmpeg::{self, Size, failed};

pub struct Decoder {
    decoder: decoder::Opened,
    frame: frame::Video,
    size: Size,
}

impl Decoder {
    pub fn open(size: Size) -> Result<Self, VideoError> {
        ffmpeg::silence();
        let codec = decoder::find_by_name("h264")
            .ok_or_else(|| VideoError("this FFmpeg has no H.264 decoder; install a libavcodec built with it".into()))?;
        let mut decoder = codec::Context::new_with_codec(codec).decoder();
        decoder.set_flags(codec::Flags::LOW_DELAY);
        // SAFETY: the context is ours and not yet open.
        let context = unsafe { &mut *decoder.as_mut_ptr() };
        context.thread_count = 1;
        context.max_pixels = i64::from(size.width.next_multiple_of(64) * size.height.next_multiple_of(16));
        context.get_format = Some(choose_format);
        let decoder = decoder.open_as(codec).map_err(failed("the H.264 decoder does not start"))?;
        Ok(Self { decoder, frame: frame::Video::empty(), size })
    }
}

/// FFmpeg asks this whenever the size or format changes, before it allocates anything for them.
unsafe extern "C" fn choose_format(context: *mut ffi::AVCodecContext, _: *const AVPixelFormat) -> AVPixelFormat {
    // SAFETY: FFmpeg passes the context that it is decoding with.
    let context = unsafe { &*context };
    let fits = i64::from(context.coded_width) * i64::from(context.coded_height) <= context.max_pixels;
    match context.sw_pix_fmt {
        format @ (AVPixelFormat::AV_PIX_FMT_YUV420P | AVPixelFormat::AV_PIX_FMT_YUVJ420P) if fits => format,
        _ => AVPixelFormat::AV_PIX_FMT_NONE,
    }
}

impl VideoDecoder for Decoder {
    fn decode(&mut self, data: &[u8], target: &mut Picture, place: Rect, clips: &[Rect]) -> Result<(), VideoError> {
        self.decoder.send_packet(&packet::Borrow::new(data)).map_err(failed("the video does not decode"))?;
        self.decoder.receive_frame(&mut self.frame).map_err(failed("the video holds no picture"))?;
        if (self.frame.width(), self.frame.height()) != self.size.even() {
            return Err(VideoError("the video has another size than was announced".into()));
        }
        clips.iter().for_each(|clip| colour::paint(&self.frame, target, place, *clip));
        Ok(())
    }
}
