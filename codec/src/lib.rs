//! WayRay's picture codec, both directions, with no I/O and no clock. `docs/pictures.md` gives the format.

mod picture;
pub mod video;

pub use picture::{Picture, View};
pub use wayray_protocol::Rect;
