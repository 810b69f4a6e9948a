//! Decodes frames into a picture, and refuses any frame that is malformed or asks for too much work.

mod copies;
#[cfg(test)]
mod tests;

use std::sync::Arc;

use zstd::zstd_safe::{DCtx, InBuffer};

use crate::format::{DecodeError, FrameCommand, FrameHeader, MAX_COPIES, MAX_STREAMS, RGB_MASK, TILE, cache_slots};
use crate::history::{self, Decompressor};
use crate::packing::{self, packed_bytes, scratch};
use crate::picture::bounding_rect;
use crate::strokes::{self, StrokeTable};
use crate::video::{SIDES, VideoBackend, VideoDecoder, VideoError};
use crate::{Picture, Rect, photo};
use copies::RectCopy;

/// The most work that a frame may ask for, as a multiple of the picture's pixels.
const MAX_WORK_FACTOR: u64 = 64;
/// The work that each command counts for, in pixels, beyond the area of its rectangle.
const COMMAND_WORK: u64 = 256;
/// The most rectangles of damage that a frame reports. More are merged into their bounds.
const MAX_DAMAGE_RECTS: usize = 32;

/// The changes that decoding a frame made to the picture.
#[derive(Debug, Default)]
pub struct Decoded {
    /// The rectangles that were painted. After a reset, such as for a change of size, they cover the whole picture.
    pub damage: Vec<Rect>,
    /// Whether any part of the frame was H.264.
    pub video: bool,
}

/// A function that makes a black picture of a given width and height.
pub type PictureAllocator = Arc<dyn Fn(u32, u32) -> Picture + Send + Sync>;

/// Decodes the frames of one monitor, and holds its picture. Dropping it forgets everything.
pub struct Decoder {
    video: Option<Arc<dyn VideoBackend>>,
    allocate: PictureAllocator,
    picture: Picture,
    /// The state that the next frame builds on. It is `None` at the start and after an error, until a frame resets it.
    state: Option<DecoderState>,
}

/// All that carries over from one frame to the next, apart from the picture. A reset discards it.
struct DecoderState {
    history: Decompressor,
    strokes: StrokeTable,
    /// The zstd context that decompresses each photograph on its own.
    photos: DCtx<'static>,
    /// The cached tiles, by slot.
    cache: Vec<Picture>,
    /// The size and the decoder of each open video stream, by stream number.
    streams: [Option<(Rect, Box<dyn VideoDecoder>)>; MAX_STREAMS],
    /// The buffer for the packed pixels of one command.
    scratch: Vec<u8>,
}

/// The progress through one frame.
struct FrameCursor<'a> {
    /// The frame's part of the history stream.
    history: InBuffer<'a>,
    /// The attachments that no command has taken yet.
    attachments: &'a [u8],
    /// The clips for the next `Video` command.
    clips: Vec<Rect>,
    /// The work, in pixels, that the frame may still ask for.
    work_left: u64,
    decoded: Decoded,
}

impl Decoder {
    /// Creates a decoder whose pictures are on the heap. With no `video`, a frame that holds video is an error.
    pub fn new(video: Option<Arc<dyn VideoBackend>>) -> Self {
        Self::with_pictures(video, Arc::new(Picture::black))
    }

    /// Creates a decoder whose pictures come from `allocate`, which may put them in a display's own memory.
    pub fn with_pictures(video: Option<Arc<dyn VideoBackend>>, allocate: PictureAllocator) -> Self {
        Self { video, allocate, picture: Picture::default(), state: None }
    }

    /// Returns the picture as the last frame left it. It is empty before the first frame.
    pub fn picture(&self) -> &Picture {
        &self.picture
    }

    /// Applies one frame to the picture.
    ///
    /// After an error the picture may be half drawn and must not be shown, and only a frame that resets it is accepted.
    pub fn decode(&mut self, frame: &[u8]) -> Result<Decoded, DecodeError> {
        let state = self.state.take();
        let (header, rest) = FrameHeader::read(frame)?;
        let (history, attachments) = rest.split_at_checked(header.history_bytes).ok_or(DecodeError::Truncated)?;
        let mut state = match header.reset {
            Some(bounds) => {
                self.picture = (self.allocate)(bounds.width, bounds.height);
                DecoderState::new(bounds)?
            }
            None => state.ok_or(DecodeError::OutOfOrder)?,
        };
        let mut cursor = FrameCursor {
            history: InBuffer::around(history),
            attachments,
            clips: Vec::new(),
            work_left: MAX_WORK_FACTOR * self.picture.bounds().area().max((TILE * TILE).into()),
            decoded: Decoded { damage: header.reset.map_or_else(Vec::new, |bounds| vec![bounds]), video: false },
        };
        let mut command = self.run_stores_and_copies(&mut state, &mut cursor)?;
        while command != FrameCommand::End {
            self.draw(command, &mut state, &mut cursor)?;
            command = state.next_command(&mut cursor, self.picture.bounds())?;
        }
        state.history.finish(&mut cursor.history)?;
        if !cursor.attachments.is_empty() || !cursor.clips.is_empty() {
            return Err(DecodeError::Excess);
        }
        self.state = Some(state);
        Ok(cursor.decoded)
    }

    /// Runs the stores and copies with which a frame starts, and returns the first command of another kind.
    fn run_stores_and_copies(
        &mut self,
        state: &mut DecoderState,
        cursor: &mut FrameCursor<'_>,
    ) -> Result<FrameCommand, DecodeError> {
        let bounds = self.picture.bounds();
        let mut pending_copies = Vec::new();
        loop {
            match state.next_command(cursor, bounds)? {
                FrameCommand::Store { from, slot } => {
                    if from.width.max(from.height) > TILE {
                        return Err(DecodeError::OutOfRange);
                    }
                    let tile = state.cache.get_mut(slot as usize).ok_or(DecodeError::OutOfRange)?;
                    *tile = self.picture.view().crop(from).to_picture();
                }
                FrameCommand::Copy { to, x, y } => {
                    let from = Rect { x, y, ..to };
                    if !bounds.contains(from) || pending_copies.len() == MAX_COPIES {
                        return Err(DecodeError::OutOfRange);
                    }
                    pending_copies.push(RectCopy { from, to });
                    cursor.decoded.add_damage(to);
                }
                other => {
                    copies::apply(&mut self.picture, &pending_copies);
                    return Ok(other);
                }
            }
        }
    }

    /// Runs one of the commands that follow a frame's stores and copies.
    fn draw(
        &mut self,
        command: FrameCommand,
        state: &mut DecoderState,
        cursor: &mut FrameCursor<'_>,
    ) -> Result<(), DecodeError> {
        let painted = match command {
            FrameCommand::End | FrameCommand::Store { .. } | FrameCommand::Copy { .. } => {
                return Err(DecodeError::OutOfOrder);
            }
            FrameCommand::Load { to, slot } => {
                let tile = state.cache.get(slot as usize).ok_or(DecodeError::OutOfRange)?;
                if tile.bounds() != Rect::sized(to.width, to.height) {
                    return Err(DecodeError::OutOfRange);
                }
                self.picture.paste(to.x, to.y, tile.view());
                to
            }
            FrameCommand::Fill { to, colour } => {
                self.picture.fill(to, colour & RGB_MASK);
                to
            }
            FrameCommand::Rows { to } => {
                packing::unpack_rows(state.read_pixels(cursor, to)?, &mut self.picture, to);
                to
            }
            FrameCommand::Columns { to } => {
                packing::unpack_columns(state.read_pixels(cursor, to)?, &mut self.picture, to);
                to
            }
            FrameCommand::Line { to } => {
                packing::unpack_columns(state.read_line(cursor, to)?, &mut self.picture, to);
                to
            }
            FrameCommand::Photo { to, bytes } => {
                photo::from_errors(state.read_photo(cursor, to, bytes)?, &mut self.picture, to);
                to
            }
            FrameCommand::Clip { to } => {
                cursor.clips.push(to);
                to
            }
            FrameCommand::OpenVideo { stream, size } => {
                let stream = state.streams.get_mut(usize::from(stream)).ok_or(DecodeError::OutOfRange)?;
                if !SIDES.contains(&size.width) || !SIDES.contains(&size.height) {
                    return Err(DecodeError::OutOfRange);
                }
                let video = self.video.as_ref().ok_or_else(|| VideoError("this terminal has no H.264".into()))?;
                *stream = Some((size, video.decoder(size.width, size.height)?));
                return Ok(());
            }
            FrameCommand::CloseVideo { stream } => {
                *state.streams.get_mut(usize::from(stream)).ok_or(DecodeError::OutOfRange)? = None;
                return Ok(());
            }
            FrameCommand::Video { stream, rect, bytes } => {
                let clips = std::mem::take(&mut cursor.clips);
                let stream = state.streams.get_mut(usize::from(stream)).and_then(Option::as_mut);
                let (size, decoder) = stream.ok_or(DecodeError::OutOfRange)?;
                let has_stream_size = (size.width, size.height) == (rect.width, rect.height);
                if !has_stream_size || !clips.iter().all(|&clip| rect.contains(clip)) {
                    return Err(DecodeError::OutOfRange);
                }
                cursor.decoded.video = true;
                decoder.decode(cursor.take_attachment(bytes)?, &mut self.picture, rect, &clips)?;
                return Ok(());
            }
        };
        cursor.decoded.add_damage(painted);
        Ok(())
    }
}

/// Returns room in `buffer` for the packed pixels of `to`, or an error if `to` is higher than a tile.
fn pixel_buffer(buffer: &mut Vec<u8>, to: Rect) -> Result<&mut [u8], DecodeError> {
    if to.height > TILE { Err(DecodeError::OutOfRange) } else { Ok(scratch(buffer, packed_bytes(to))) }
}

impl DecoderState {
    fn new(bounds: Rect) -> Result<Self, DecodeError> {
        Ok(Self {
            history: Decompressor::new()?,
            strokes: StrokeTable::new(),
            photos: DCtx::create(),
            cache: vec![Picture::default(); cache_slots(bounds)],
            streams: Default::default(),
            scratch: Vec::new(),
        })
    }

    /// Reads the next command, and charges the frame for its work.
    ///
    /// If the command that is returned has a rectangle, that is inside `bounds` and is not empty.
    fn next_command(&mut self, cursor: &mut FrameCursor<'_>, bounds: Rect) -> Result<FrameCommand, DecodeError> {
        let mut bytes = [0; FrameCommand::BYTES];
        self.history.read(&mut cursor.history, &mut bytes)?;
        let command = FrameCommand::from_bytes(bytes)?;
        if command.rect().is_some_and(|rect| rect.is_empty() || !bounds.contains(rect)) {
            return Err(DecodeError::OutOfRange);
        }
        let work = match command {
            FrameCommand::OpenVideo { .. } => 2 * bounds.area(),
            _ => COMMAND_WORK + command.rect().map_or(0, Rect::area),
        };
        cursor.work_left = cursor.work_left.checked_sub(work).ok_or(DecodeError::TooMuchWork)?;
        Ok(command)
    }

    /// Reads the packed pixels that follow a `Rows` or `Columns` command.
    fn read_pixels(&mut self, cursor: &mut FrameCursor<'_>, to: Rect) -> Result<&[u8], DecodeError> {
        let bytes = pixel_buffer(&mut self.scratch, to)?;
        self.history.read(&mut cursor.history, bytes)?;
        Ok(bytes)
    }

    /// Reads the strokes that follow a `Line` command, and returns their pixels, packed by columns.
    fn read_line(&mut self, cursor: &mut FrameCursor<'_>, to: Rect) -> Result<&[u8], DecodeError> {
        if to.height > strokes::MAX_HEIGHT {
            return Err(DecodeError::OutOfRange);
        }
        let room = scratch(&mut self.scratch, 2 * packed_bytes(to) + 2 * to.width as usize);
        let (columns, rest) = room.split_at_mut(packed_bytes(to));
        let (new_strokes, numbers) = rest.split_at_mut(packed_bytes(to));
        self.history.read(&mut cursor.history, numbers)?;
        let new_strokes = &mut new_strokes[..StrokeTable::new_bytes(numbers, to.height)];
        self.history.read(&mut cursor.history, new_strokes)?;
        self.strokes.decode(numbers, new_strokes, to.height, columns);
        Ok(columns)
    }

    /// Decompresses the attachment of a `Photo` command, which is `bytes` long, and returns its prediction errors.
    fn read_photo(&mut self, cursor: &mut FrameCursor<'_>, to: Rect, bytes: u32) -> Result<&[u8], DecodeError> {
        let errors = pixel_buffer(&mut self.scratch, to)?;
        let length = self.photos.decompress(errors, cursor.take_attachment(bytes)?).map_err(history::decode_error)?;
        if length != errors.len() {
            return Err(DecodeError::Truncated);
        }
        Ok(errors)
    }
}

impl<'a> FrameCursor<'a> {
    fn take_attachment(&mut self, bytes: u32) -> Result<&'a [u8], DecodeError> {
        self.attachments.split_off(..bytes as usize).ok_or(DecodeError::Truncated)
    }
}

impl Decoded {
    /// Adds `rect` to the damage. It joins rectangles where that adds few pixels, since each costs the display a
    /// request.
    fn add_damage(&mut self, mut rect: Rect) {
        let wastes_little = |a: Rect, b: Rect| a.union(b).area() <= a.area() + b.area() + u64::from(TILE * TILE);
        while let Some(index) = self.damage.iter().rposition(|&other| wastes_little(rect, other)) {
            rect = rect.union(self.damage.swap_remove(index));
        }
        if self.damage.len() == MAX_DAMAGE_RECTS {
            rect = rect.union(bounding_rect(self.damage.drain(..)));
        }
        self.damage.push(rect);
    }
}
