//! All that the codec needs of H.264.
//!
//! A stream is Annex B, 8-bit 4:2:0, BT.709 in full range, with no delay: each picture in gives one access unit out,
//! and each access unit gives one picture. An odd side is coded one pixel larger, with its edge repeated.

use crate::{Picture, Rect, View};

/// Neither side of a stream is outside this range.
pub const SIDES: std::ops::RangeInclusive<u32> = 32..=8192;

#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error)]
#[error("{0}")]
pub struct VideoError(pub String);

/// Opens streams of a fixed size.
pub trait Video: Send + Sync {
    fn encoder(&self, width: u32, height: u32) -> Result<Box<dyn VideoEncoder>, VideoError>;
    fn decoder(&self, width: u32, height: u32) -> Result<Box<dyn VideoDecoder>, VideoError>;
}

pub trait VideoEncoder: Send {
    /// Appends one access unit to `out`. `quantizer` is H.264's QP, and may change with every picture.
    fn encode(&mut self, picture: View<'_>, quantizer: u8, out: &mut Vec<u8>) -> Result<(), VideoError>;
    /// What is encoding now, for people: `x264` or `vaapi`.
    fn name(&self) -> &'static str;
}

pub trait VideoDecoder: Send {
    /// Decodes one access unit, whose picture covers `place` on `target`, and paints only `clips`.
    ///
    /// `place` has the stream's size. Each clip lies inside it, in the target's coordinates, and may start anywhere.
    fn decode(&mut self, data: &[u8], target: &mut Picture, place: Rect, clips: &[Rect]) -> Result<(), VideoError>;
}
