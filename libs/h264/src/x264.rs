//! Encoding in software.

use ffmpeg_next::format::Pixel;
use ffmpeg_next::{ffi, frame};
use wayray_codec::video::{VideoEncoder, VideoError};
use wayray_codec::{Picture, View};

use crate::colour;
use crate::ffmpeg::{self, Size, Stream, failed};

const RATE: &str = "qcomp=1:aq-mode=0:ipratio=1:qpmax=51:keyint=infinite:scenecut=0";

/// The additions to `ultrafast` that gain the most quality for their time; docs/video.md has the figures.
const TOOLS: &str = "deblock=1,1:8x8dct=1:partitions=i8x8:chroma-qp-offset=-2:mvrange=128";

/// Encodes one tiny picture, so that a missing or broken x264 shows at start.
pub fn probe() -> Result<(), VideoError> {
    X264::open(Size::new(32, 32)?)?.encode(Picture::black(32, 32).view(), 23, &mut Vec::new())
}

/// x264 cannot change a constant quantizer in mid-stream. It can change the rate factor, which with [`RATE`] is the
/// quantizer, but that mode costs a sixth more time. So a stream starts constant, and restarts at its first change.
#[derive(Clone, Copy, PartialEq)]
enum Mode {
    Constant(u8),
    Steered,
}

pub struct X264 {
    /// From the first picture on.
    stream: Option<(Mode, Stream)>,
    frame: frame::Video,
    size: Size,
}

impl X264 {
    pub fn open(size: Size) -> Result<Self, VideoError> {
        Ok(Self { stream: None, frame: ffmpeg::new_frame(Pixel::YUV420P, size)?, size })
    }

    fn start(size: Size, mode: Mode) -> Result<(Mode, Stream), VideoError> {
        let (rate, level) = match mode {
            Mode::Constant(quantizer) => ("qp", quantizer.to_string()),
            Mode::Steered => ("crf", "23".into()),
        };
        let settings = format!("{RATE}:{TOOLS}:threads={}:sliced-threads=1", size.threads());
        let options = [
            ("preset", "ultrafast"),
            ("tune", "zerolatency"),
            (rate, &level),
            ("forced-idr", "1"),
            ("x264-params", &settings),
        ];
        let encoder = ffmpeg::new_encoder("libx264", Pixel::YUV420P, size)?
            .open_with(ffmpeg::options(&options))
            .map_err(failed("x264 does not start"))?;
        Ok((mode, Stream::new(encoder)))
    }
}

impl VideoEncoder for X264 {
    fn encode(&mut self, picture: View<'_>, quantizer: u8, out: &mut Vec<u8>) -> Result<(), VideoError> {
        self.size.check(picture)?;
        let quantizer = ffmpeg::limit_quantizer(quantizer);
        let running = match self.stream.take() {
            None => Self::start(self.size, Mode::Constant(quantizer))?,
            Some((Mode::Constant(constant), _)) if constant != quantizer => Self::start(self.size, Mode::Steered)?,
            Some(running) => running,
        };
        let (mode, stream) = self.stream.insert(running);
        if *mode == Mode::Steered {
            // SAFETY: the context is open, so its private data is x264's options; the name ends in a zero.
            let set = unsafe {
                ffi::av_opt_set_double((*stream.encoder.as_mut_ptr()).priv_data, c"crf".as_ptr(), quantizer.into(), 0)
            };
            ffmpeg::status(set).map_err(failed("x264 refuses the quantizer"))?;
        }
        colour::fill(&mut self.frame, picture);
        stream.encode(&mut self.frame, out).map_err(failed("x264 failed"))
    }

    fn name(&self) -> &'static str {
        "x264"
    }
}
