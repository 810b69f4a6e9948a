//! H.264 for WayRay's codec, through FFmpeg. It encodes with x264 or VA-API, and decodes in software or with VA-API.

#![warn(missing_docs)]

mod choice;
pub mod colour;
mod decoder;
mod deprecated;
mod fallback;
mod ffmpeg;
mod gop;
pub mod scene;
pub mod trial;
mod vaapi;
mod x264;

use std::path::PathBuf;
use std::sync::{Arc, OnceLock};

use tracing::{info, warn};
use wayray_codec::video::{VideoBackend, VideoDecoder, VideoEncoder, VideoError};

pub use choice::BackendChoice;
pub use deprecated::root::*;
pub use vaapi::render_nodes;

use ffmpeg::VideoSize;
use trial::Trial;
use vaapi::VaapiDevice;

/// The [`VideoBackend`] that opens H.264 streams through FFmpeg.
pub struct H264 {
    choice: BackendChoice,
    /// The only render node to try, if one was chosen.
    render_node: Option<PathBuf>,
    /// The device that encodes. With none, x264 does.
    encode_device: Option<Arc<VaapiDevice>>,
    /// The device that decodes, which is chosen when the first decoder opens. With none, software does.
    decode_device: OnceLock<Option<Arc<VaapiDevice>>>,
}

impl H264 {
    /// Creates a backend whose encoder has passed a trial, and logs which was chosen and why.
    ///
    /// With no `render_node`, each of this machine's is tried in turn.
    pub fn for_encoding(choice: BackendChoice, render_node: Option<PathBuf>) -> Result<Self, VideoError> {
        let mut video = Self::for_decoding(choice, render_node);
        let reason = match choice {
            BackendChoice::Software => "the encoder `software` was chosen".into(),
            BackendChoice::Auto | BackendChoice::Vaapi => match video.first_device(Trial::vaapi_encode) {
                Ok(device) => {
                    info!("video is encoded by VA-API: {device} passed a probe encode");
                    video.encode_device = Some(device);
                    return Ok(video);
                }
                Err(error) if choice == BackendChoice::Vaapi => {
                    return Err(VideoError(format!("cannot encode by VA-API: {error}, or choose the encoder `auto`")));
                }
                Err(error) => error.0,
            },
        };
        x264::probe()?;
        info!("video is encoded by x264: {reason}");
        Ok(video)
    }

    /// Creates a backend that touches no device until the first decoder opens. Where VA-API does not work, streams
    /// decode in software.
    pub fn for_decoding(choice: BackendChoice, render_node: Option<PathBuf>) -> Self {
        Self { choice, render_node, encode_device: None, decode_device: OnceLock::new() }
    }

    /// Returns the first device that passes `probe`, or else an error that says what is wrong with each.
    fn first_device(
        &self,
        probe: fn(Trial, &Arc<VaapiDevice>) -> trial::TrialResult,
    ) -> Result<Arc<VaapiDevice>, VideoError> {
        let mut reasons = Vec::new();
        for node in render_nodes(self.render_node.as_deref())? {
            let device = match VaapiDevice::open(&node) {
                Ok(device) => device,
                Err(error) => {
                    reasons.push(error.0);
                    continue;
                }
            };
            match probe(Trial::PROBE, &device) {
                Ok(_) => return Ok(device),
                Err(error) => reasons.push(VideoError::from(error).0),
            }
        }
        Err(VideoError(reasons.join("; ")))
    }

    /// Returns the device to decode on, or `None` for software. Unless software was chosen, it logs which and why.
    fn choose_decode_device(&self) -> Option<Arc<VaapiDevice>> {
        if self.choice == BackendChoice::Software {
            return None;
        }
        let found = self.first_device(Trial::vaapi_decode);
        match &found {
            Ok(device) => info!("video is decoded by VA-API: {device} passed a probe decode"),
            Err(error) if self.choice == BackendChoice::Vaapi => warn!("video is decoded in software: {error}"),
            Err(error) => info!("video is decoded in software: {error}"),
        }
        found.ok()
    }
}

impl VideoBackend for H264 {
    fn encoder(&self, width: u32, height: u32) -> Result<Box<dyn VideoEncoder>, VideoError> {
        let size = VideoSize::new(width, height)?;
        Ok(match &self.encode_device {
            Some(device) => Box::new(fallback::FallbackEncoder::new(device, size)),
            None => Box::new(x264::X264Encoder::open(size)?),
        })
    }

    fn decoder(&self, width: u32, height: u32) -> Result<Box<dyn VideoDecoder>, VideoError> {
        let size = VideoSize::new(width, height)?;
        Ok(match self.decode_device.get_or_init(|| self.choose_decode_device()) {
            Some(device) => Box::new(fallback::FallbackDecoder::open(device, size)?),
            None => Box::new(decoder::FfmpegDecoder::open(size, None)?),
        })
    }
}
