//! H.264 for WayRay's codec, through FFmpeg.

mod choice;
mod colour;
mod decoder;
mod ffmpeg;
mod x264;

use std::path::PathBuf;

use wayray_codec::video::{Video, VideoDecoder, VideoEncoder, VideoError};

pub use choice::Choice;

/// Opens H.264 streams.
pub struct H264 {}

impl H264 {
    /// Chooses the encoder, and logs which and why.
    pub fn for_encoding(choice: Choice, _render_node: Option<PathBuf>) -> Result<Self, VideoError> {
        if choice == Choice::Vaapi {
            return Err(VideoError("this build has no VA-API encoder; choose the encoder `software`".into()));
        }
        x264::X264::open(ffmpeg::Size::new(64, 64)?)?;
        tracing::info!("video is encoded by x264: this build has no VA-API encoder");
        Ok(Self {})
    }

    /// Touches no device until the first stream opens.
    pub fn for_decoding(_choice: Choice, _render_node: Option<PathBuf>) -> Self {
        Self {}
    }
}

impl Video for H264 {
    fn encoder(&self, width: u32, height: u32) -> Result<Box<dyn VideoEncoder>, VideoError> {
        Ok(Box::new(x264::X264::open(ffmpeg::Size::new(width, height)?)?))
    }

    fn decoder(&self, width: u32, height: u32) -> Result<Box<dyn VideoDecoder>, VideoError> {
        Ok(Box::new(decoder::Decoder::open(ffmpeg::Size::new(width, height)?)?))
    }
}
