//! Antialiased text and shapes on borrowed `u32` pixels, for the terminal, the greeter and the window manager.
//!
//! Lengths are physical pixels: to draw at a scale, multiply. The fonts are read in place from the executable, so
//! there is nothing to load and a bare machine needs no fonts.

#![warn(missing_docs)]

mod area;
mod canvas;
mod colour;
mod glyphs;
mod shapes;
mod text;

pub use area::Area;
pub use canvas::Canvas;
pub use colour::{Colour, palette};
pub use text::{Face, Style};
