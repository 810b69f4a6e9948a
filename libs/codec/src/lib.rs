//! WayRay's picture codec, both directions, with no I/O and no clock. `docs/pictures.md` gives the format.

mod decoder;
mod encoder;
mod format;
mod history;
mod packing;
mod photo;
mod picture;
mod strokes;
pub mod video;

pub use decoder::{Decoded, Decoder, NewPicture};
pub use encoder::{Budget, EncodeError, Encoded, Encoder, Source, Tally};
pub use format::DecodeError;
pub use picture::{DisplayMemory, Picture, View};
pub use wayray_protocol::Rect;
