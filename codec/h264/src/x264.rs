//! Encoding in software.

use ffmpeg_next::format::Pixel;
use ffmpeg_next::{encoder, ffi, frame};
use wayray_codec::View;
use wayray_codec::video::{VideoEncoder, VideoError};

use crate::colour;
use crate::ffmpeg::{self, Size, failed};

/// x264 cannot change a constant quantizer in mid-stream, but it can change the rate factor, and with `qcomp=1` and
/// no adaptive quantization the rate factor is the quantizer.
const SETTINGS: &str = "qcomp=1:aq-mode=0:ipratio=1:keyint=infinite:scenecut=0";

/// What one core encodes at 30 pictures a second with time to spare.
const PIXELS_PER_THREAD: u32 = 2560 * 1600;

pub struct X264 {
    encoder: encoder::Video,
    frame: frame::Video,
    size: Size,
    pictures: i64,
}

impl X264 {
    pub fn open(size: Size) -> Result<Self, VideoError> {
        let cores = std::thread::available_parallelism().map_or(1, usize::from);
        let threads = cores.min((size.width * size.height).div_ceil(PIXELS_PER_THREAD) as usize);
        let settings = format!("{SETTINGS}:threads={threads}:sliced-threads=1");
        let options = [("preset", "ultrafast"), ("tune", "zerolatency"), ("crf", "23"), ("x264-params", &settings)];
        let encoder = ffmpeg::new_encoder("libx264", Pixel::YUV420P, size)?
            .open_with(ffmpeg::options(&options))
            .map_err(failed("x264 does not start"))?;
        Ok(Self { encoder, frame: ffmpeg::new_frame(Pixel::YUV420P, size)?, size, pictures: 0 })
    }
}

impl VideoEncoder for X264 {
    fn encode(&mut self, picture: View<'_>, quantizer: u8, out: &mut Vec<u8>) -> Result<(), VideoError> {
        self.size.check(picture)?;
        let quantizer = f64::from(quantizer.clamp(1, 51));
        // SAFETY: the context is open, so its private data is x264's options; the name ends in a zero.
        let set =
            unsafe { ffi::av_opt_set_double((*self.encoder.as_mut_ptr()).priv_data, c"crf".as_ptr(), quantizer, 0) };
        ffmpeg::status(set).map_err(failed("x264 refuses the quantizer"))?;
        colour::fill(&mut self.frame, picture);
        self.frame.set_pts(Some(self.pictures));
        self.pictures += 1;
        ffmpeg::encode(&mut self.encoder, &self.frame, out).map_err(failed("x264 failed"))
    }

    fn name(&self) -> &'static str {
        "x264"
    }
}
