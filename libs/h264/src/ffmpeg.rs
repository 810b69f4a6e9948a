//! What every encoder and decoder needs of FFmpeg.

use std::fmt::Display;
use std::sync::Once;

use ffmpeg_next::format::Pixel;
use ffmpeg_next::{Dictionary, Packet, codec, color, encoder, ffi, frame, log, picture};
use wayray_codec::PictureView;
use wayray_codec::video::{SIDES, VideoError};

use crate::gop::GopSize;

/// The size of picture that one core codes at 30 pictures a second with time to spare.
const PIXELS_PER_THREAD: u32 = 2560 * 1440;

/// The size of a stream's pictures, within [`SIDES`].
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct VideoSize {
    pub width: u32,
    pub height: u32,
}

impl VideoSize {
    /// Returns the size, or an error if a side is outside [`SIDES`].
    pub fn new(width: u32, height: u32) -> Result<Self, VideoError> {
        if SIDES.contains(&width) && SIDES.contains(&height) {
            return Ok(Self { width, height });
        }
        let (min, max) = SIDES.into_inner();
        Err(VideoError(format!("a video cannot be {width}x{height}; each side must be from {min} to {max}")))
    }

    /// Returns the width and height as the stream states them, rounded up because 4:2:0 has no odd sides.
    pub fn even(self) -> (u32, u32) {
        (self.width.next_multiple_of(2), self.height.next_multiple_of(2))
    }

    /// Returns the number of threads to code with. They cost more processor time in all, so there are only as many as
    /// the size needs.
    pub fn threads(self) -> usize {
        match (self.width * self.height).div_ceil(PIXELS_PER_THREAD) as usize {
            1 => 1,
            wanted => wanted.min(std::thread::available_parallelism().map_or(1, usize::from)),
        }
    }

    /// Returns an error unless `picture` has this size.
    pub fn check(self, picture: PictureView<'_>) -> Result<(), VideoError> {
        let (width, height) = (picture.width(), picture.height());
        if (width, height) == (self.width, self.height) {
            return Ok(());
        }
        Err(VideoError(format!("a picture of {width}x{height} does not fit a video of {}x{}", self.width, self.height)))
    }
}

/// Loads FFmpeg's error texts and silences its log, through which x264 and libva also write.
pub fn prepare() {
    static ONCE: Once = Once::new();
    ONCE.call_once(|| {
        ffmpeg_next::util::error::register_all();
        log::set_level(log::Level::Quiet);
    });
}

/// Returns a function for `map_err`, which turns an error into a message that starts with `what`.
pub fn with_context<E: Display>(what: &str) -> impl Fn(E) -> VideoError {
    move |error| VideoError(format!("{what} ({error})"))
}

/// Turns one of FFmpeg's return values into a result.
pub fn check_status(code: i32) -> Result<(), ffmpeg_next::Error> {
    if code < 0 { Err(code.into()) } else { Ok(()) }
}

/// Allocates a frame in memory for pictures of `size`.
pub fn new_frame(format: Pixel, size: VideoSize) -> Result<frame::Video, VideoError> {
    let (width, height) = size.even();
    let mut frame = frame::Video::empty();
    frame.set_format(format);
    frame.set_width(width);
    frame.set_height(height);
    frame.set_color_range(color::Range::JPEG);
    // SAFETY: the frame is ours, and has a format and a size but no buffer yet.
    check_status(unsafe { ffi::av_frame_get_buffer(frame.as_mut_ptr(), 0) })
        .map_err(with_context("no memory for a picture"))?;
    Ok(frame)
}

/// Creates the encoder that FFmpeg calls `name`, not yet open, with the settings that all our streams share.
pub fn new_encoder(name: &str, format: Pixel, size: VideoSize) -> Result<encoder::video::Video, VideoError> {
    prepare();
    let codec = encoder::find_by_name(name)
        .ok_or_else(|| VideoError(format!("this FFmpeg has no {name} encoder; install a libavcodec built with it")))?;
    let mut encoder =
        codec::Context::new_with_codec(codec).encoder().video().map_err(with_context("no video encoder"))?;
    let (width, height) = size.even();
    encoder.set_width(width);
    encoder.set_height(height);
    encoder.set_format(format);
    encoder.set_time_base((1, 30));
    encoder.set_frame_rate(Some((30, 1)));
    encoder.set_max_b_frames(0);
    encoder.set_colorspace(color::Space::BT709);
    encoder.set_color_range(color::Range::JPEG);
    // SAFETY: the context is ours and not yet open.
    let context = unsafe { &mut *encoder.as_mut_ptr() };
    context.color_primaries = ffi::AVColorPrimaries::AVCOL_PRI_BT709;
    context.color_trc = ffi::AVColorTransferCharacteristic::AVCOL_TRC_IEC61966_2_1;
    context.chroma_sample_location = ffi::AVChromaLocation::AVCHROMA_LOC_CENTER;
    Ok(encoder)
}

/// Builds FFmpeg's dictionary of options from keys and values.
pub fn options(pairs: &[(&str, &str)]) -> Dictionary<'static> {
    let mut options = Dictionary::new();
    for (key, value) in pairs {
        options.set(key, value);
    }
    options
}

/// Clamps a quantizer to H.264's range, without 0. That would mean lossless, a profile that devices lack.
pub fn limit_quantizer(quantizer: u8) -> u8 {
    quantizer.clamp(1, 51)
}

/// An open encoder that returns one access unit for each frame.
pub struct OpenEncoder {
    pub encoder: encoder::Video,
    /// The number of frames so far, which is the next one's timestamp.
    pictures: i64,
    gop: GopSize,
}

impl OpenEncoder {
    pub fn new(encoder: encoder::Video) -> Self {
        Self { encoder, pictures: 0, gop: GopSize::default() }
    }

    /// Encodes `frame`, and appends its access unit to `out`. An error leaves `out` as it was.
    pub fn encode(&mut self, frame: &mut frame::Video, out: &mut Vec<u8>) -> Result<(), ffmpeg_next::Error> {
        frame.set_pts(Some(self.pictures));
        frame.set_kind(if self.gop.is_full() { picture::Type::I } else { picture::Type::None });
        self.pictures += 1;
        let mut packet = Packet::empty();
        self.encoder.send_frame(frame)?;
        self.encoder.receive_packet(&mut packet)?;
        let unit = packet.data().filter(|unit| !unit.is_empty()).ok_or(ffmpeg_next::Error::InvalidData)?;
        self.gop.add(unit);
        out.extend_from_slice(unit);
        Ok(())
    }
}
