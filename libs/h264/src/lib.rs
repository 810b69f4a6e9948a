//! H.264 for WayRay's codec, through FFmpeg: x264 or VA-API one way, software or VA-API the other.

mod choice;
pub mod colour;
mod decoder;
mod fallback;
mod ffmpeg;
mod run;
pub mod scene;
pub mod trial;
mod vaapi;
mod x264;

use std::path::PathBuf;
use std::sync::{Arc, OnceLock};

use tracing::{info, warn};
use wayray_codec::video::{Video, VideoDecoder, VideoEncoder, VideoError};

pub use choice::Choice;
pub use vaapi::render_nodes;

use ffmpeg::Size;
use trial::Trial;
use vaapi::Device;

/// Opens H.264 streams.
pub struct H264 {
    choice: Choice,
    render_node: Option<PathBuf>,
    encoding: Option<Arc<Device>>,
    decoding: OnceLock<Option<Arc<Device>>>,
}

impl H264 {
    /// Chooses the encoder by trying it, and logs which and why.
    pub fn for_encoding(choice: Choice, render_node: Option<PathBuf>) -> Result<Self, VideoError> {
        let mut video = Self::for_decoding(choice, render_node);
        let reason = match choice {
            Choice::Software => "the encoder `software` was chosen".into(),
            Choice::Auto | Choice::Vaapi => match video.first_device(Trial::vaapi_encode) {
                Ok(device) => {
                    info!("video is encoded by VA-API: {device} passed a probe encode");
                    video.encoding = Some(device);
                    return Ok(video);
                }
                Err(error) if choice == Choice::Vaapi => {
                    return Err(VideoError(format!("cannot encode by VA-API: {error}, or choose the encoder `auto`")));
                }
                Err(error) => error.0,
            },
        };
        x264::probe()?;
        info!("video is encoded by x264: {reason}");
        Ok(video)
    }

    /// Touches no device until the first stream opens. Where VA-API does not work, streams decode in software.
    pub fn for_decoding(choice: Choice, render_node: Option<PathBuf>) -> Self {
        Self { choice, render_node, encoding: None, decoding: OnceLock::new() }
    }

    /// The first device that passes, or else what is wrong with each.
    fn first_device(&self, probe: fn(Trial, &Arc<Device>) -> trial::Outcome) -> Result<Arc<Device>, VideoError> {
        let mut reasons = Vec::new();
        for node in render_nodes(self.render_node.as_deref())? {
            match Device::open(&node).and_then(|device| Ok(probe(Trial::PROBE, &device).map(|_| device)?)) {
                Ok(device) => return Ok(device),
                Err(error) => reasons.push(error.0),
            }
        }
        Err(VideoError(reasons.join("; ")))
    }

    fn choose_decoder(&self) -> Option<Arc<Device>> {
        if self.choice == Choice::Software {
            return None;
        }
        let found = self.first_device(Trial::vaapi_decode);
        match &found {
            Ok(device) => info!("video is decoded by VA-API: {device} passed a probe decode"),
            Err(error) if self.choice == Choice::Vaapi => warn!("video is decoded in software: {error}"),
            Err(error) => info!("video is decoded in software: {error}"),
        }
        found.ok()
    }
}

impl Video for H264 {
    fn encoder(&self, width: u32, height: u32) -> Result<Box<dyn VideoEncoder>, VideoError> {
        let size = Size::new(width, height)?;
        Ok(match &self.encoding {
            Some(device) => Box::new(fallback::Encoder::new(device, size)),
            None => Box::new(x264::X264::open(size)?),
        })
    }

    fn decoder(&self, width: u32, height: u32) -> Result<Box<dyn VideoDecoder>, VideoError> {
        let size = Size::new(width, height)?;
        Ok(match self.decoding.get_or_init(|| self.choose_decoder()) {
            Some(device) => Box::new(fallback::Decoder::open(device, size)?),
            None => Box::new(decoder::Decoder::open(size, None)?),
        })
    }
}
