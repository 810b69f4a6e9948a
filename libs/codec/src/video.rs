//! The interface through which the codec uses H.264.
//!
//! A stream is Annex B, 8-bit 4:2:0, BT.709 in full range, with no delay: each picture in gives one access unit out,
//! and each access unit gives one picture. An odd side is coded one pixel larger, with its edge repeated.

pub use crate::deprecated::video::*;
use crate::{Picture, PictureView, Rect};

/// The range in which the width and the height of every stream lie.
pub const SIDES: std::ops::RangeInclusive<u32> = 32..=8192;

/// A failure to open, encode or decode a video stream, as a message for people.
#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error)]
#[error("{0}")]
pub struct VideoError(pub String);

/// An implementation of H.264, which opens streams of a fixed size.
pub trait VideoBackend: Send + Sync {
    /// Opens a stream that encodes pictures of this size.
    fn encoder(&self, width: u32, height: u32) -> Result<Box<dyn VideoEncoder>, VideoError>;

    /// Opens a stream that decodes pictures of this size.
    fn decoder(&self, width: u32, height: u32) -> Result<Box<dyn VideoDecoder>, VideoError>;
}

/// The encoding end of one stream.
pub trait VideoEncoder: Send {
    /// Encodes `picture`, and appends its access unit to `out`.
    ///
    /// `quantizer` is H.264's quantization parameter (QP), and may change with every picture.
    fn encode(&mut self, picture: PictureView<'_>, quantizer: u8, out: &mut Vec<u8>) -> Result<(), VideoError>;

    /// Returns the name of the encoder that is in use, for people: `x264` or `vaapi`.
    fn name(&self) -> &'static str;
}

/// The decoding end of one stream.
pub trait VideoDecoder: Send {
    /// Decodes one access unit, whose picture covers `rect` on `target`, and paints only `clips`.
    ///
    /// `rect` has the stream's size. Each clip lies inside it, in the target's coordinates, and may start anywhere.
    fn decode(&mut self, data: &[u8], target: &mut Picture, rect: Rect, clips: &[Rect]) -> Result<(), VideoError>;
}
