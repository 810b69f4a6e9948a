//! The bytes of a frame: a header, a part of the history stream with the commands in it, and attachments.

use wayray_protocol::seat::MAX_SIDE;

use crate::Rect;
use crate::video::VideoError;

/// The side of a cached tile, and the most rows that one command carries pixels for.
pub const TILE: u32 = 64;
/// The most `Copy` commands in one frame.
pub const MAX_COPIES: usize = 8;
/// The most video streams that are open at once.
pub const MAX_STREAMS: usize = 4;
/// The bits of a pixel that hold its colour. The top byte is unused.
pub const RGB_MASK: u32 = 0x00ff_ffff;

/// Returns the number of slots in the tile cache for a picture: four screens' worth, up to 128 MiB.
pub fn cache_slots(bounds: Rect) -> usize {
    (4 * bounds.width.div_ceil(TILE) * bounds.height.div_ceil(TILE)).min(8192) as usize
}

/// The reason why a frame was refused.
#[derive(Debug, PartialEq, Eq, thiserror::Error)]
pub enum DecodeError {
    /// The frame ends before its header, a command or a command's data does.
    #[error("a frame is cut short")]
    Truncated,
    /// The frame holds data or clips that no command uses.
    #[error("a frame holds more data than its commands use")]
    Excess,
    /// The frame has a command or a header flag that this release does not know.
    #[error("a frame has an unknown command or flag")]
    Unknown,
    /// A size, a rectangle, a cache slot, a video stream or the number of copies is out of range.
    #[error("a frame reaches outside the picture, the cache or the video streams")]
    OutOfRange,
    /// A store or a copy follows drawing, or the frame builds on state that the decoder does not have.
    #[error("a frame's commands are out of order")]
    OutOfOrder,
    /// The frame's commands work on many more pixels than the picture has.
    #[error("a frame asks for more work than any picture needs")]
    TooMuchWork,
    /// zstd refused the frame's data, with this message.
    #[error("a frame does not decompress: {0}")]
    Compression(&'static str),
    /// The frame's H.264 could not be decoded.
    #[error("a frame's video does not decode: {0}")]
    Video(#[from] VideoError),
}

/// The start of a frame.
pub struct FrameHeader {
    /// The size of the black picture with which the decoder is to start afresh, if it is to.
    pub reset: Option<Rect>,
    /// The length of the frame's part of the history stream.
    pub history_bytes: usize,
}

impl FrameHeader {
    /// Appends the header to `out`.
    pub fn write(&self, out: &mut Vec<u8>) {
        out.push(self.reset.is_some().into());
        if let Some(bounds) = self.reset {
            out.extend((bounds.width as u16).to_le_bytes());
            out.extend((bounds.height as u16).to_le_bytes());
        }
        out.extend((self.history_bytes as u32).to_le_bytes());
    }

    /// Parses the header of `frame`, and returns it with the rest of the frame.
    pub fn read(frame: &[u8]) -> Result<(Self, &[u8]), DecodeError> {
        let (reset, rest) = match frame {
            [0, rest @ ..] => (None, rest),
            [1, a, b, c, d, rest @ ..] => (Some(Rect::sized(read_u16(*a, *b), read_u16(*c, *d))), rest),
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

/// Returns the little-endian number that two bytes make.
fn read_u16(low: u8, high: u8) -> u32 {
    u16::from_le_bytes([low, high]).into()
}

/// One command of a frame.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum FrameCommand {
    /// Ends the frame.
    End,
    /// Stores a part of the previous picture in a slot of the tile cache.
    Store { from: Rect, slot: u32 },
    /// Paints a rectangle from the previous picture at (`x`, `y`).
    Copy { to: Rect, x: u32, y: u32 },
    /// Paints a rectangle from a slot of the tile cache.
    Load { to: Rect, slot: u32 },
    /// Paints a rectangle in one colour.
    Fill { to: Rect, colour: u32 },
    /// Paints a rectangle whose pixels follow in the history stream, row by row.
    Rows { to: Rect },
    /// Paints a rectangle whose pixels follow in the history stream, column by column.
    Columns { to: Rect },
    /// Paints a line of text. A stroke's number for each column follows in the history stream, and then the new
    /// strokes.
    Line { to: Rect },
    /// Paints a rectangle from an attachment of `bytes`, which holds prediction errors that are compressed on their
    /// own.
    Photo { to: Rect, bytes: u32 },
    /// Opens a video stream for pictures of `size`.
    OpenVideo { stream: u8, size: Rect },
    /// Closes a video stream.
    CloseVideo { stream: u8 },
    /// Names a part of the next `Video` command's picture to paint.
    Clip { to: Rect },
    /// Decodes an attachment of `bytes`, an H.264 access unit whose picture covers `rect`, and paints its clips.
    Video { stream: u8, rect: Rect, bytes: u32 },
}

impl FrameCommand {
    /// The size of every command: a code, a stream number, a rectangle and a value.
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
            Self::Video { stream, rect, bytes } => (11, stream, rect, bytes),
        };
        let mut bytes = [0; Self::BYTES];
        bytes[0] = code;
        bytes[1] = stream;
        bytes[2..4].copy_from_slice(&(rect.x as u16).to_le_bytes());
        bytes[4..6].copy_from_slice(&(rect.y as u16).to_le_bytes());
        bytes[6..8].copy_from_slice(&(rect.width as u16).to_le_bytes());
        bytes[8..10].copy_from_slice(&(rect.height as u16).to_le_bytes());
        bytes[10..].copy_from_slice(&value.to_le_bytes());
        bytes
    }

    pub fn from_bytes(bytes: [u8; Self::BYTES]) -> Result<Self, DecodeError> {
        let at = |index: usize| read_u16(bytes[index], bytes[index + 1]);
        let stream = bytes[1];
        let to = Rect::new(at(2), at(4), at(6), at(8));
        let value = at(10) | at(12) << 16;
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
            11 => Self::Video { stream, rect: to, bytes: value },
            12 => Self::Line { to },
            _ => return Err(DecodeError::Unknown),
        })
    }

    /// Returns the part of the picture that the command works on, if any.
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
            | Self::Video { rect, .. } => Some(rect),
        }
    }
}
