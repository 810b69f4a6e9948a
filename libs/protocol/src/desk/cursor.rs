use serde::{Deserialize, Serialize};

use super::{Invalid, MAX_MONITORS, MAX_SIDE, Nothing};

pub const MAX_CURSOR_SIDE: u32 = 256;
const MAX_NAME_BYTES: usize = 64;

/// What the terminal draws at the pointer. A look that it does not know means the default arrow.
#[derive(Clone, PartialEq, Eq, prost::Message, Serialize, Deserialize)]
pub struct Cursor {
    #[prost(oneof = "CursorLook", tags = "1, 2, 3")]
    pub look: Option<CursorLook>,
    #[prost(message, optional, tag = "4")]
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub hold: Option<Hold>,
}

/// A program keeps the pointer within this area of a monitor, in physical pixels, and the terminal should too.
#[derive(Clone, Copy, PartialEq, Eq, prost::Message, Serialize, Deserialize)]
pub struct Hold {
    /// The pointer stays at the area's corner, and the terminal sends [`Relative`](super::Relative) motion.
    #[prost(bool, tag = "1")]
    pub locked: bool,
    #[prost(uint32, tag = "2")]
    pub monitor: u32,
    #[prost(uint32, tag = "3")]
    pub x: u32,
    #[prost(uint32, tag = "4")]
    pub y: u32,
    #[prost(uint32, tag = "5")]
    pub width: u32,
    #[prost(uint32, tag = "6")]
    pub height: u32,
}

impl Hold {
    fn is_sound(&self) -> bool {
        let sides = [self.width, self.height].iter().all(|side| (1..=MAX_SIDE).contains(side));
        sides && (self.monitor as usize) < MAX_MONITORS && self.x.max(self.y) <= MAX_SIDE
    }
}

#[derive(Clone, PartialEq, Eq, prost::Oneof, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub enum CursorLook {
    #[prost(message, tag = "1")]
    Hidden(Nothing),
    /// A CSS cursor name, such as `text` or `nwse-resize`.
    #[prost(string, tag = "2")]
    Named(String),
    #[prost(message, tag = "3")]
    Image(CursorImage),
}

/// In physical pixels.
#[derive(Clone, PartialEq, Eq, prost::Message, Serialize, Deserialize)]
pub struct CursorImage {
    #[prost(uint32, tag = "1")]
    pub width: u32,
    #[prost(uint32, tag = "2")]
    pub height: u32,
    #[prost(uint32, tag = "3")]
    pub hotspot_x: u32,
    #[prost(uint32, tag = "4")]
    pub hotspot_y: u32,
    /// Rows from the top, four bytes a pixel: blue, green, red, alpha; premultiplied.
    #[prost(bytes = "vec", tag = "5")]
    #[serde(with = "hex")]
    pub pixels: Vec<u8>,
}

impl Cursor {
    pub fn validate(&self) -> Result<(), Invalid> {
        let sound = match &self.look {
            None | Some(CursorLook::Hidden(_)) => true,
            Some(CursorLook::Named(name)) => name.len() <= MAX_NAME_BYTES,
            Some(CursorLook::Image(image)) => {
                image.width.max(image.height) <= MAX_CURSOR_SIDE
                    && image.hotspot_x < image.width
                    && image.hotspot_y < image.height
                    && image.pixels.len() == (image.width * image.height * 4) as usize
            }
        };
        let sound = sound && self.hold.as_ref().is_none_or(Hold::is_sound);
        sound.then_some(()).ok_or_else(|| Invalid("the cursor is malformed or too large".into()))
    }
}
