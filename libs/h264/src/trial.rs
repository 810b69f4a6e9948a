//! Round trips of a generated moving picture through exactly one encoder and one decoder, with no fall-back.

use std::path::Path;
use std::sync::Arc;
use std::time::{Duration, Instant};

use wayray_codec::video::{VideoDecoder, VideoEncoder, VideoError};
use wayray_codec::{Picture, View};

use crate::decoder::Decoder;
use crate::ffmpeg::Size;
use crate::scene;
use crate::vaapi::{self, Device};
use crate::x264::X264;

const QUANTIZER: u8 = 23;

/// Working codecs give about 40 dB; a stale picture or the wrong range gives under 30.
const LEAST_PSNR: f64 = 32.0;

/// Means for each picture, but for the quality.
#[derive(Clone, Copy, Debug)]
pub struct Figures {
    /// Of the worst picture.
    pub psnr: f64,
    pub bytes: usize,
    pub encode: Duration,
    pub decode: Duration,
}

/// Each message names the cause and the cure.
#[derive(Clone, Debug)]
pub enum Failure {
    /// It is missing, or says that it cannot do the work.
    Unavailable(VideoError),
    /// It claims to work, but its output is wrong.
    Garbage(VideoError),
}

impl From<VideoError> for Failure {
    fn from(error: VideoError) -> Self {
        Self::Unavailable(error)
    }
}

impl From<Failure> for VideoError {
    fn from((Failure::Unavailable(error) | Failure::Garbage(error)): Failure) -> Self {
        error
    }
}

pub type Outcome = Result<Figures, Failure>;

/// What is on trial; the other half of the round trip is software.
#[derive(Clone, Copy, Debug)]
pub enum Subject<'a> {
    X264,
    VaapiEncode(&'a Path),
    VaapiDecode(&'a Path),
}

#[derive(Clone, Copy, Debug)]
pub struct Trial {
    size: Size,
    pictures: u32,
}

/// Where a round trip stopped.
enum Stop {
    Encoder(VideoError),
    Decoder(VideoError),
    Quality(f64),
}

impl Trial {
    /// Brief enough for every start, and large enough for every device.
    pub(crate) const PROBE: Self = Self { size: Size { width: 320, height: 180 }, pictures: 3 };
    /// A second of ordinary video.
    pub const FULL: Self = Self { size: Size { width: 1280, height: 720 }, pictures: 30 };

    pub fn run(self, subject: Subject<'_>) -> Outcome {
        match subject {
            Subject::X264 => self.software(),
            Subject::VaapiEncode(node) => self.vaapi_encode(&Device::open(node)?),
            Subject::VaapiDecode(node) => self.vaapi_decode(&Device::open(node)?),
        }
    }

    fn software(self) -> Outcome {
        let result = self.round_trip(&mut X264::open(self.size)?, &mut Decoder::open(self.size, None)?);
        result.map_err(|stop| garbage("x264", stop, "reinstall libavcodec and libx264"))
    }

    pub(crate) fn vaapi_encode(self, device: &Arc<Device>) -> Outcome {
        let result = self.round_trip(&mut vaapi::Encoder::new(device, self.size), &mut Decoder::open(self.size, None)?);
        result.map_err(|stop| match stop {
            Stop::Encoder(error) => unable(device, "encode", &error),
            stop => garbage(device, stop, "update its VA-API driver"),
        })
    }

    pub(crate) fn vaapi_decode(self, device: &Arc<Device>) -> Outcome {
        let result = self.round_trip(&mut X264::open(self.size)?, &mut Decoder::open(self.size, Some(device))?);
        result.map_err(|stop| match stop {
            Stop::Encoder(error) => error.into(),
            Stop::Decoder(error) => unable(device, "decode", &error),
            stop => garbage(device, stop, "update its VA-API driver"),
        })
    }

    fn round_trip(self, encoder: &mut dyn VideoEncoder, decoder: &mut dyn VideoDecoder) -> Result<Figures, Stop> {
        let [mut source, mut target] = [(); 2].map(|()| Picture::black(self.size.width, self.size.height));
        let (place, mut unit) = (source.bounds(), Vec::new());
        let mut figures = Figures { psnr: f64::INFINITY, bytes: 0, encode: Duration::ZERO, decode: Duration::ZERO };
        for step in 0..self.pictures {
            scene::draw(&mut source, step);
            unit.clear();
            let start = Instant::now();
            encoder.encode(source.view(), QUANTIZER, &mut unit).map_err(Stop::Encoder)?;
            let encoded = Instant::now();
            decoder.decode(&unit, &mut target, place, &[place]).map_err(Stop::Decoder)?;
            figures.decode += encoded.elapsed() / self.pictures;
            figures.encode += (encoded - start) / self.pictures;
            figures.bytes += unit.len();
            figures.psnr = figures.psnr.min(psnr(source.view(), target.view()));
            if figures.psnr < LEAST_PSNR {
                return Err(Stop::Quality(figures.psnr));
            }
        }
        Ok(Figures { bytes: figures.bytes / self.pictures as usize, ..figures })
    }
}

fn unable(device: &Device, verb: &str, error: &VideoError) -> Failure {
    let cure = "install a VA-API driver that can (`vainfo` lists what this one does)";
    Failure::Unavailable(VideoError(format!("{device} cannot {verb} H.264: {error}; {cure}")))
}

fn garbage(culprit: impl std::fmt::Display, stop: Stop, cure: &str) -> Failure {
    let sign = match stop {
        Stop::Encoder(error) | Stop::Decoder(error) => error.0,
        Stop::Quality(psnr) => format!("a picture came back at {psnr:.1} dB"),
    };
    Failure::Garbage(VideoError(format!("{culprit} returns garbage: {sign}; {cure}")))
}

/// RGB PSNR in decibels of two pictures of one size; 99 means identical.
pub fn psnr(a: View<'_>, b: View<'_>) -> f64 {
    let distance = |(a, b): (&u32, &u32)| {
        let channel = |shift: u32| (a >> shift & 0xff).abs_diff(b >> shift & 0xff).pow(2);
        u64::from(channel(0) + channel(8) + channel(16))
    };
    let error: u64 = a.rows().zip(b.rows()).map(|(a, b)| a.iter().zip(b).map(distance).sum::<u64>()).sum();
    (10.0 * (255.0 * 255.0 * 3.0 * a.bounds().area() as f64 / error as f64).log10()).min(99.0)
}
