//! Streams that start on a device and carry on in software when it fails, with no picture lost.

use std::sync::Arc;

use wayray_codec::video::{VideoDecoder, VideoEncoder, VideoError};
use wayray_codec::{Picture, Rect, View};

use crate::decoder;
use crate::ffmpeg::Size;
use crate::run::{Run, is_key_frame};
use crate::vaapi::{self, Device};
use crate::x264::X264;

pub struct Encoder {
    current: Box<dyn VideoEncoder>,
    /// While the device is what encodes.
    device: Option<Arc<Device>>,
    size: Size,
}

impl Encoder {
    pub fn new(device: &Arc<Device>, size: Size) -> Self {
        Self { current: Box::new(vaapi::Encoder::new(device, size)), device: Some(device.clone()), size }
    }
}

impl VideoEncoder for Encoder {
    fn encode(&mut self, picture: View<'_>, quantizer: u8, out: &mut Vec<u8>) -> Result<(), VideoError> {
        self.size.check(picture)?;
        match (self.current.encode(picture, quantizer, out), &self.device) {
            (Err(error), Some(device)) => {
                device.report_failure("x264 takes over", &error);
                // A new encoder starts with a key frame, which every decoder follows.
                self.current = Box::new(X264::open(self.size)?);
                self.device = None;
                self.current.encode(picture, quantizer, out)
            }
            (result, _) => result,
        }
    }

    fn name(&self) -> &'static str {
        self.current.name()
    }
}

pub struct Decoder {
    current: decoder::Decoder,
    /// While the device is what decodes.
    device: Option<Arc<Device>>,
    size: Size,
    run: Run,
    kept: Vec<Box<[u8]>>,
}

impl Decoder {
    pub fn open(device: &Arc<Device>, size: Size) -> Result<Self, VideoError> {
        let current = decoder::Decoder::open(size, Some(device))?;
        Ok(Self { current, device: Some(device.clone()), size, run: Run::default(), kept: Vec::new() })
    }

    fn catch_up_in_software(&mut self) -> Result<(), VideoError> {
        self.current = decoder::Decoder::open(self.size, None)?;
        self.device = None;
        std::mem::take(&mut self.kept).iter().try_for_each(|unit| self.current.advance(unit))
    }
}

impl VideoDecoder for Decoder {
    fn decode(&mut self, data: &[u8], target: &mut Picture, place: Rect, clips: &[Rect]) -> Result<(), VideoError> {
        let Some(device) = self.device.clone() else { return self.current.decode(data, target, place, clips) };
        let key_frame = is_key_frame(data);
        if key_frame {
            self.kept.clear();
        }
        let result = if self.run.is_full() && !key_frame {
            Err(VideoError("the video has gone too long without a key frame".into()))
        } else {
            self.current.decode(data, target, place, clips)
        };
        let Err(error) = result else {
            self.run.add(data);
            self.kept.push(data.into());
            return Ok(());
        };
        self.catch_up_in_software()?;
        self.current.decode(data, target, place, clips)?;
        // Only now is it clear that the data was not to blame.
        device.report_failure("software takes over", &error);
        Ok(())
    }
}
