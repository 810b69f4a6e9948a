//! The bytes of a frame: a header, a stretch of the history stream with the commands in it, and attachments.

use wayray_protocol::desk::MAX_SIDE;

use crate::Rect;
use crate::video::VideoError;

/// The side of a cached tile, and the most rows that one command carries pixels for.
pub const TILE: u32 = 64;
pub const MAX_COPIES: usize = 8;
pub const MAX_STREAMS: usize = 4;
/// The bits of a pixel that mean something.
pub const RGB: u32 = 0x00ff_ffff;

/// Four screens' worth, up to 128 MiB.
pub fn cache_slots(bounds: Rect) -> usize {
    (4 * bounds.width.div_ceil(TILE) * bounds.height.div_ceil(TILE)).min(8192) as usize
}

#[derive(Debug, PartialEq, Eq, thiserror::Error)]
pub enum DecodeError {
    #[error("a frame is cut short")]
    Truncated,
    #[error("a frame holds more data than its commands use")]
    Excess,
    #[error("a frame has an unknown command or flag")]
    Unknown,
    #[error("a frame reaches outside the picture, the cache or the video streams")]
    OutOfRange,
    #[error("a frame's commands are out of order")]
    OutOfOrder,
    #[error("a frame asks for more work than any picture needs")]
    TooMuchWork,
    #[error("a frame does not decompress: {0}")]
    Compression(&'static str),
    #[error("a frame's video does not decode: {0}")]
    Video(#[from] VideoError),
}

pub struct Header {
    /// Start afresh, with a black picture of this size.
    pub reset: Option<Rect>,
    pub history_bytes: usize,
}

impl Header {
    pub fn write(&self, out: &mut Vec<u8>) {
        out.push(self.reset.is_some().into());
        if let Some(bounds) = self.reset {
            out.extend([bounds.width, bounds.height].iter().flat_map(|&side| (side as u16).to_le_bytes()));
        }
        out.extend((self.history_bytes as u32).to_le_bytes());
    }

    /// Also gives the rest of the frame.
    pub fn read(frame: &[u8]) -> Result<(Self, &[u8]), DecodeError> {
        let (reset, rest) = match frame {
            [0, rest @ ..] => (None, rest),
            [1, a, b, c, d, rest @ ..] => (Some(Rect::sized(pair(*a, *b), pair(*c, *d))), rest),
            [] | [1, ..] => return Err(DecodeError::Truncated),
            _ => return Err(DecodeError::Unknown),
        };
        if reset.is_some_and(|bounds| bounds.is_empty() || bounds.width.max(bounds.height) > MAX_SIDE) {
            return Err(DecodeError::OutOfRange);
        }
        let (length, rest) = rest.split_first_chunk().ok_or(DecodeError::Truncated)?;
        Ok((Self { reset, history_bytes: u32::from_le_bytes(*length) as usize }, rest))
    }
}

fn pair(low: u8, high: u8) -> u32 {
    u16::from_le_bytes([low, high]).into()
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Command {
    End,
    /// Keeps a part of the previous frame.
    Store {
        from: Rect,
        slot: u32,
    },
    /// Reads the previous frame at (`x`, `y`).
    Copy {
        to: Rect,
        x: u32,
        y: u32,
    },
    Load {
        to: Rect,
        slot: u32,
    },
    Fill {
        to: Rect,
        colour: u32,
    },
    /// Its pixels follow in the history stream, row by row.
    Rows {
        to: Rect,
    },
    /// Its pixels follow in the history stream, column by column.
    Columns {
        to: Rect,
    },
    /// A line of text: a stroke's number for each column follows in the history stream, and then the new strokes.
    Line {
        to: Rect,
    },
    /// Takes an attachment: predicted pixels, compressed on their own.
    Photo {
        to: Rect,
        bytes: u32,
    },
    OpenVideo {
        stream: u8,
        size: Rect,
    },
    CloseVideo {
        stream: u8,
    },
    /// A part of the next `Video` to paint.
    Clip {
        to: Rect,
    },
    /// Takes an attachment: an H.264 access unit.
    Video {
        stream: u8,
        place: Rect,
        bytes: u32,
    },
}

impl Command {
    pub const BYTES: usize = 14;

    pub fn to_bytes(self) -> [u8; Self::BYTES] {
        let (code, stream, rect, value) = match self {
            Self::End => (0, 0, Rect::default(), 0),
            Self::Store { from, slot } => (1, 0, from, slot),
            Self::Copy { to, x, y } => (2, 0, to, x | y << 16),
            Self::Load { to, slot } => (3, 0, to, slot),
            Self::Fill { to, colour } => (4, 0, to, colour),
            Self::Rows { to } => (5, 0, to, 0),
            Self::Columns { to } => (6, 0, to, 0),
            Self::Line { to } => (12, 0, to, 0),
            Self::Photo { to, bytes } => (7, 0, to, bytes),
            Self::OpenVideo { stream, size } => (8, stream, size, 0),
            Self::CloseVideo { stream } => (9, stream, Rect::default(), 0),
            Self::Clip { to } => (10, 0, to, 0),
            Self::Video { stream, place, bytes } => (11, stream, place, bytes),
        };
        let mut bytes = [0; Self::BYTES];
        bytes[..2].copy_from_slice(&[code, stream]);
        bytes[2..10].copy_from_slice(
            [rect.x, rect.y, rect.width, rect.height].map(|n| (n as u16).to_le_bytes()).as_flattened(),
        );
        bytes[10..].copy_from_slice(&value.to_le_bytes());
        bytes
    }

    pub fn from_bytes(bytes: [u8; Self::BYTES]) -> Result<Self, DecodeError> {
        let at = |index: usize| pair(bytes[index], bytes[index + 1]);
        let (stream, to, value) = (bytes[1], Rect::new(at(2), at(4), at(6), at(8)), at(10) | at(12) << 16);
        Ok(match bytes[0] {
            0 => Self::End,
            1 => Self::Store { from: to, slot: value },
            2 => Self::Copy { to, x: at(10), y: at(12) },
            3 => Self::Load { to, slot: value },
            4 => Self::Fill { to, colour: value },
            5 => Self::Rows { to },
            6 => Self::Columns { to },
            7 => Self::Photo { to, bytes: value },
            8 => Self::OpenVideo { stream, size: to },
            9 => Self::CloseVideo { stream },
            10 => Self::Clip { to },
            11 => Self::Video { stream, place: to, bytes: value },
            12 => Self::Line { to },
            _ => return Err(DecodeError::Unknown),
        })
    }

    /// The part of the picture that it works on, if any.
    pub fn rect(self) -> Option<Rect> {
        match self {
            Self::End | Self::CloseVideo { .. } => None,
            Self::Store { from: rect, .. }
            | Self::Copy { to: rect, .. }
            | Self::Load { to: rect, .. }
            | Self::Fill { to: rect, .. }
            | Self::Rows { to: rect }
            | Self::Columns { to: rect }
            | Self::Line { to: rect }
            | Self::Photo { to: rect, .. }
            | Self::OpenVideo { size: rect, .. }
            | Self::Clip { to: rect }
            | Self::Video { place: rect, .. } => Some(rect),
        }
    }
}
