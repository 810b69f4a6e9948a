//! Encodes in software, with x264.

use ffmpeg_next::format::Pixel;
use ffmpeg_next::{ffi, frame};
use wayray_codec::video::{VideoEncoder, VideoError};
use wayray_codec::{Picture, PictureView};

use crate::colour;
use crate::ffmpeg::{self, OpenEncoder, VideoSize, with_context};

/// The settings that make x264 use the rate factor as the quantizer of every block, and add no key frames of its own.
const RATE_PARAMS: &str = "qcomp=1:aq-mode=0:ipratio=1:qpmax=51:keyint=infinite:scenecut=0";

/// The additions to `ultrafast` that gain the most quality for their time; docs/video.md has the figures.
const TOOL_PARAMS: &str = "deblock=1,1:8x8dct=1:partitions=i8x8:chroma-qp-offset=-2:mvrange=128";

/// Encodes one tiny picture, so that a missing or broken x264 shows at start.
pub fn probe() -> Result<(), VideoError> {
    X264Encoder::open(VideoSize::new(32, 32)?)?.encode(Picture::black(32, 32).view(), 23, &mut Vec::new())
}

/// The way in which x264 is given its quantizer.
///
/// x264 cannot change a constant quantizer in mid-stream. It can change the rate factor, which with [`RATE_PARAMS`] is
/// the quantizer, but that mode costs a sixth more time. So a stream starts constant, and restarts at its first change.
#[derive(Clone, Copy, PartialEq)]
enum RateControl {
    ConstantQuantizer(u8),
    RateFactor,
}

/// The encoder of one stream in software.
pub struct X264Encoder {
    /// The open encoder and its mode. The first picture opens it.
    stream: Option<(RateControl, OpenEncoder)>,
    /// The frame into which each picture is converted.
    frame: frame::Video,
    size: VideoSize,
}

impl X264Encoder {
    pub fn open(size: VideoSize) -> Result<Self, VideoError> {
        Ok(Self { stream: None, frame: ffmpeg::new_frame(Pixel::YUV420P, size)?, size })
    }

    /// Opens x264 in `mode`. Its first picture will be a key frame.
    fn start(size: VideoSize, mode: RateControl) -> Result<(RateControl, OpenEncoder), VideoError> {
        let (rate, level) = match mode {
            RateControl::ConstantQuantizer(quantizer) => ("qp", quantizer.to_string()),
            RateControl::RateFactor => ("crf", "23".into()),
        };
        let settings = format!("{RATE_PARAMS}:{TOOL_PARAMS}:threads={}:sliced-threads=1", size.threads());
        let options = [
            ("preset", "ultrafast"),
            ("tune", "zerolatency"),
            (rate, &level),
            ("forced-idr", "1"),
            ("x264-params", &settings),
        ];
        let encoder = ffmpeg::new_encoder("libx264", Pixel::YUV420P, size)?
            .open_with(ffmpeg::options(&options))
            .map_err(with_context("x264 does not start"))?;
        Ok((mode, OpenEncoder::new(encoder)))
    }
}

impl VideoEncoder for X264Encoder {
    fn encode(&mut self, picture: PictureView<'_>, quantizer: u8, out: &mut Vec<u8>) -> Result<(), VideoError> {
        self.size.check(picture)?;
        let quantizer = ffmpeg::limit_quantizer(quantizer);
        let running = match self.stream.take() {
            None => Self::start(self.size, RateControl::ConstantQuantizer(quantizer))?,
            Some((RateControl::ConstantQuantizer(constant), _)) if constant != quantizer => {
                Self::start(self.size, RateControl::RateFactor)?
            }
            Some(running) => running,
        };
        let (mode, stream) = self.stream.insert(running);
        if *mode == RateControl::RateFactor {
            // SAFETY: the context is open, so its private data is x264's options; the name ends in a zero.
            let set = unsafe {
                ffi::av_opt_set_double((*stream.encoder.as_mut_ptr()).priv_data, c"crf".as_ptr(), quantizer.into(), 0)
            };
            ffmpeg::check_status(set).map_err(with_context("x264 refuses the quantizer"))?;
        }
        colour::fill(&mut self.frame, picture);
        stream.encode(&mut self.frame, out).map_err(with_context("x264 failed"))
    }

    fn name(&self) -> &'static str {
        "x264"
    }
}
