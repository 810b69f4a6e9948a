//! Streams that start on a device and carry on in software when it fails, with no picture lost.

use std::sync::Arc;

use wayray_codec::video::{VideoDecoder, VideoEncoder, VideoError};
use wayray_codec::{Picture, PictureView, Rect};

use crate::decoder::FfmpegDecoder;
use crate::ffmpeg::VideoSize;
use crate::gop::{GopSize, is_key_frame};
use crate::vaapi::{self, VaapiDevice};
use crate::x264::X264Encoder;

/// An encoder that uses VA-API until that fails, and x264 from then on.
pub struct FallbackEncoder {
    current: Box<dyn VideoEncoder>,
    /// The device, for as long as it is what encodes.
    device: Option<Arc<VaapiDevice>>,
    size: VideoSize,
}

impl FallbackEncoder {
    pub fn new(device: &Arc<VaapiDevice>, size: VideoSize) -> Self {
        Self { current: Box::new(vaapi::VaapiEncoder::new(device, size)), device: Some(device.clone()), size }
    }
}

impl VideoEncoder for FallbackEncoder {
    fn encode(&mut self, picture: PictureView<'_>, quantizer: u8, out: &mut Vec<u8>) -> Result<(), VideoError> {
        self.size.check(picture)?;
        let result = self.current.encode(picture, quantizer, out);
        if let Err(error) = &result
            && let Some(device) = &self.device
        {
            device.report_failure("x264 takes over", error);
            // A new encoder starts with a key frame, which every decoder follows.
            self.current = Box::new(X264Encoder::open(self.size)?);
            self.device = None;
            return self.current.encode(picture, quantizer, out);
        }
        result
    }

    fn name(&self) -> &'static str {
        self.current.name()
    }
}

/// A decoder that uses VA-API until that fails, and software from then on.
pub struct FallbackDecoder {
    current: FfmpegDecoder,
    /// The device, for as long as it is what decodes.
    device: Option<Arc<VaapiDevice>>,
    size: VideoSize,
    gop: GopSize,
    /// The access units since the last key frame, which software must decode again to take over.
    gop_units: Vec<Box<[u8]>>,
}

impl FallbackDecoder {
    pub fn open(device: &Arc<VaapiDevice>, size: VideoSize) -> Result<Self, VideoError> {
        let current = FfmpegDecoder::open(size, Some(device))?;
        Ok(Self { current, device: Some(device.clone()), size, gop: GopSize::default(), gop_units: Vec::new() })
    }

    /// Replaces the device's decoder with one in software, and feeds that the access units since the last key frame.
    fn catch_up_in_software(&mut self) -> Result<(), VideoError> {
        self.current = FfmpegDecoder::open(self.size, None)?;
        self.device = None;
        for unit in std::mem::take(&mut self.gop_units) {
            self.current.advance(&unit)?;
        }
        Ok(())
    }
}

impl VideoDecoder for FallbackDecoder {
    fn decode(&mut self, data: &[u8], target: &mut Picture, rect: Rect, clips: &[Rect]) -> Result<(), VideoError> {
        let Some(device) = self.device.clone() else { return self.current.decode(data, target, rect, clips) };
        let key_frame = is_key_frame(data);
        if key_frame {
            self.gop_units.clear();
        }
        let result = if self.gop.is_full() && !key_frame {
            Err(VideoError("the video has gone too long without a key frame".into()))
        } else {
            self.current.decode(data, target, rect, clips)
        };
        let Err(error) = result else {
            self.gop.add(data);
            self.gop_units.push(data.into());
            return Ok(());
        };
        self.catch_up_in_software()?;
        self.current.decode(data, target, rect, clips)?;
        // Software has decoded the same data, so the device was to blame.
        device.report_failure("software takes over", &error);
        Ok(())
    }
}
