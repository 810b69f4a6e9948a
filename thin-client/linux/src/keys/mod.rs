//! Keyboards: layouts, finding the keys for a text, and repeat.

pub mod hot;
mod layout;
mod repeat;
mod typist;

pub use layout::Layout;
pub use repeat::Repeat;
pub use typist::Typist;

/// XKB's keycodes are Linux's plus this.
const XKB_OFFSET: u32 = 8;
