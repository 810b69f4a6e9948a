//! Round trips of a generated moving picture through exactly one encoder and one decoder, with no fallback.

use std::path::Path;
use std::sync::Arc;
use std::time::{Duration, Instant};

use wayray_codec::video::{VideoDecoder, VideoEncoder, VideoError};
use wayray_codec::{Picture, PictureView};

use crate::decoder::FfmpegDecoder;
pub use crate::deprecated::trial::*;
use crate::ffmpeg::VideoSize;
use crate::scene;
use crate::vaapi::{self, VaapiDevice};
use crate::x264::X264Encoder;

const QUANTIZER: u8 = 23;

/// The lowest quality, in decibels, that passes. Working codecs give about 40; a stale picture or the wrong range gives
/// under 30.
const MIN_PSNR: f64 = 32.0;

/// The measurements of a trial that passed.
#[derive(Clone, Copy, Debug)]
pub struct Figures {
    /// The PSNR of the worst picture, in decibels.
    pub psnr: f64,
    /// The mean size of an encoded picture.
    pub bytes: usize,
    /// The mean time to encode a picture.
    pub encode: Duration,
    /// The mean time to decode a picture.
    pub decode: Duration,
}

/// The reason why a trial failed. Each message names the cause and the fix.
#[derive(Clone, Debug)]
pub enum TrialError {
    /// The subject is missing, or says that it cannot do the work.
    Unavailable(VideoError),
    /// The subject claims to work, but its output is wrong.
    Garbage(VideoError),
}

impl From<VideoError> for TrialError {
    fn from(error: VideoError) -> Self {
        Self::Unavailable(error)
    }
}

impl From<TrialError> for VideoError {
    fn from(error: TrialError) -> Self {
        match error {
            TrialError::Unavailable(error) | TrialError::Garbage(error) => error,
        }
    }
}

/// The measurements of a trial, or the reason why it failed.
pub type TrialResult = Result<Figures, TrialError>;

/// The encoder or decoder that a trial tests. The other half of the round trip is software.
#[derive(Clone, Copy, Debug)]
pub enum Subject<'a> {
    /// The software encoder.
    X264,
    /// The VA-API encoder of this render node.
    VaapiEncode(&'a Path),
    /// The VA-API decoder of this render node.
    VaapiDecode(&'a Path),
}

/// The size and the length of a round trip.
#[derive(Clone, Copy, Debug)]
pub struct Trial {
    size: VideoSize,
    pictures: u32,
}

/// The step at which a round trip failed.
enum RoundTripError {
    Encoder(VideoError),
    Decoder(VideoError),
    /// A picture came back with this PSNR, which is too low.
    Quality(f64),
}

impl Trial {
    /// A trial that is brief enough for every start, and large enough for every device.
    pub(crate) const PROBE: Self = Self { size: VideoSize { width: 320, height: 180 }, pictures: 3 };
    /// A trial of one second of ordinary video.
    pub const FULL: Self = Self { size: VideoSize { width: 1280, height: 720 }, pictures: 30 };

    /// Runs the trial on `subject`, and blocks until it is over.
    pub fn run(self, subject: Subject<'_>) -> TrialResult {
        match subject {
            Subject::X264 => self.software(),
            Subject::VaapiEncode(node) => self.vaapi_encode(&VaapiDevice::open(node)?),
            Subject::VaapiDecode(node) => self.vaapi_decode(&VaapiDevice::open(node)?),
        }
    }

    fn software(self) -> TrialResult {
        let result = self.round_trip(&mut X264Encoder::open(self.size)?, &mut FfmpegDecoder::open(self.size, None)?);
        result.map_err(|error| garbage("x264", error, "reinstall libavcodec and libx264"))
    }

    pub(crate) fn vaapi_encode(self, device: &Arc<VaapiDevice>) -> TrialResult {
        let result = self
            .round_trip(&mut vaapi::VaapiEncoder::new(device, self.size), &mut FfmpegDecoder::open(self.size, None)?);
        result.map_err(|error| match error {
            RoundTripError::Encoder(error) => unavailable(device, "encode", &error),
            error => garbage(device, error, "update its VA-API driver"),
        })
    }

    pub(crate) fn vaapi_decode(self, device: &Arc<VaapiDevice>) -> TrialResult {
        let result =
            self.round_trip(&mut X264Encoder::open(self.size)?, &mut FfmpegDecoder::open(self.size, Some(device))?);
        result.map_err(|error| match error {
            RoundTripError::Encoder(error) => error.into(),
            RoundTripError::Decoder(error) => unavailable(device, "decode", &error),
            error => garbage(device, error, "update its VA-API driver"),
        })
    }

    /// Encodes and decodes each picture of the scene, and stops at the first that fails or comes back too poor.
    fn round_trip(
        self,
        encoder: &mut dyn VideoEncoder,
        decoder: &mut dyn VideoDecoder,
    ) -> Result<Figures, RoundTripError> {
        let mut source = Picture::black(self.size.width, self.size.height);
        let mut target = Picture::black(self.size.width, self.size.height);
        let rect = source.bounds();
        let mut unit = Vec::new();
        let mut figures = Figures { psnr: f64::INFINITY, bytes: 0, encode: Duration::ZERO, decode: Duration::ZERO };
        for step in 0..self.pictures {
            scene::draw(&mut source, step);
            unit.clear();
            let start = Instant::now();
            encoder.encode(source.view(), QUANTIZER, &mut unit).map_err(RoundTripError::Encoder)?;
            let encoded = Instant::now();
            decoder.decode(&unit, &mut target, rect, &[rect]).map_err(RoundTripError::Decoder)?;
            figures.decode += encoded.elapsed() / self.pictures;
            figures.encode += (encoded - start) / self.pictures;
            figures.bytes += unit.len();
            figures.psnr = figures.psnr.min(psnr(source.view(), target.view()));
            if figures.psnr < MIN_PSNR {
                return Err(RoundTripError::Quality(figures.psnr));
            }
        }
        Ok(Figures { bytes: figures.bytes / self.pictures as usize, ..figures })
    }
}

/// Returns the error for a device that cannot `verb`, which is "encode" or "decode".
fn unavailable(device: &VaapiDevice, verb: &str, error: &VideoError) -> TrialError {
    let fix = "install a VA-API driver that can (`vainfo` lists what this one does)";
    TrialError::Unavailable(VideoError(format!("{device} cannot {verb} H.264: {error}; {fix}")))
}

/// Returns the error for a `culprit` whose output is wrong.
fn garbage(culprit: impl std::fmt::Display, error: RoundTripError, fix: &str) -> TrialError {
    let symptom = match error {
        RoundTripError::Encoder(error) | RoundTripError::Decoder(error) => error.0,
        RoundTripError::Quality(psnr) => format!("a picture came back at {psnr:.1} dB"),
    };
    TrialError::Garbage(VideoError(format!("{culprit} returns garbage: {symptom}; {fix}")))
}

/// Returns the RGB peak signal-to-noise ratio (PSNR) of two pictures of one size, in decibels. Identical ones give 99.
pub fn psnr(a: PictureView<'_>, b: PictureView<'_>) -> f64 {
    let distance = |(a, b): (&u32, &u32)| {
        let channel = |shift: u32| (a >> shift & 0xff).abs_diff(b >> shift & 0xff).pow(2);
        u64::from(channel(0) + channel(8) + channel(16))
    };
    let error: u64 = a.rows().zip(b.rows()).map(|(a, b)| a.iter().zip(b).map(distance).sum::<u64>()).sum();
    (10.0 * (255.0 * 255.0 * 3.0 * a.bounds().area() as f64 / error as f64).log10()).min(99.0)
}
