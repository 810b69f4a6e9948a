use serde::{Deserialize, Serialize};

use super::{Invalid, Nothing};

pub const MAX_CURSOR_SIDE: u32 = 256;
const MAX_NAME_BYTES: usize = 64;

/// What the terminal draws at the pointer. A look that it does not know means the default arrow.
#[derive(Clone, PartialEq, Eq, prost::Message, Serialize, Deserialize)]
pub struct Cursor {
    #[prost(oneof = "CursorLook", tags = "1, 2, 3")]
    pub look: Option<CursorLook>,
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
        sound.then_some(()).ok_or_else(|| Invalid("the cursor is malformed or too large".into()))
    }
}
