//! WayRay's picture codec, both directions, with no I/O and no clock. `docs/pictures.md` gives the format.

#![warn(missing_docs)]

mod decoder;
mod deprecated;
mod encoder;
mod format;
mod history;
mod packing;
mod photo;
mod picture;
mod strokes;
pub mod video;

pub use decoder::{Decoded, Decoder, PictureAllocator};
pub use deprecated::*;
pub use encoder::{Budget, EncodeError, EncodeInput, Encoded, Encoder, PixelCounts};
pub use format::DecodeError;
pub use picture::{DisplayMemory, Picture, PictureView};
pub use wayray_protocol::Rect;
