mod copies;
#[cfg(test)]
mod tests;

use std::sync::Arc;

use zstd::zstd_safe::{DCtx, InBuffer};

use crate::format::{Command, DecodeError, Header, MAX_COPIES, MAX_STREAMS, RGB, TILE, cache_slots};
use crate::history::{self, Decompressor};
use crate::packing::{self, packed_bytes, scratch};
use crate::strokes::{self, Strokes};
use crate::video::{SIDES, Video, VideoDecoder, VideoError};
use crate::{Picture, Rect, photo};
use copies::Move;

/// A frame may work on this many times the picture's pixels, each command counting for [`COMMAND_WORK`] more.
const MAX_WORK_FACTOR: u64 = 64;
const COMMAND_WORK: u64 = 256;
/// Past this many rectangles, damage is given as their bounds.
const MAX_DAMAGE_RECTS: usize = 32;

/// What a frame did.
#[derive(Debug, Default)]
pub struct Decoded {
    /// All of the picture if its size changed.
    pub damage: Vec<Rect>,
    /// Some of it was H.264.
    pub video: bool,
}

/// Makes a black picture of a width and a height.
pub type NewPicture = Arc<dyn Fn(u32, u32) -> Picture + Send + Sync>;

/// The picture that a terminal holds for one monitor. Dropping it forgets everything.
pub struct Decoder {
    video: Option<Arc<dyn Video>>,
    new_picture: NewPicture,
    picture: Picture,
    /// `None` until a frame resets it: at the start, and after an error.
    memory: Option<Memory>,
}

struct Memory {
    history: Decompressor,
    strokes: Strokes,
    photos: DCtx<'static>,
    cache: Vec<Picture>,
    streams: [Option<(Rect, Box<dyn VideoDecoder>)>; MAX_STREAMS],
    scratch: Vec<u8>,
}

/// One frame on its way through.
struct Reading<'a> {
    history: InBuffer<'a>,
    attachments: &'a [u8],
    clips: Vec<Rect>,
    work_left: u64,
    decoded: Decoded,
}

impl Decoder {
    /// With no `video`, a frame that has some is an error.
    pub fn new(video: Option<Arc<dyn Video>>) -> Self {
        Self::with_pictures(video, Arc::new(Picture::black))
    }

    /// Decodes into pictures that the caller makes, such as in a display's own memory.
    pub fn with_pictures(video: Option<Arc<dyn Video>>, new_picture: NewPicture) -> Self {
        Self { video, new_picture, picture: Picture::default(), memory: None }
    }

    pub fn picture(&self) -> &Picture {
        &self.picture
    }

    /// After an error the picture may be half drawn, and must not be shown.
    pub fn decode(&mut self, frame: &[u8]) -> Result<Decoded, DecodeError> {
        let memory = self.memory.take();
        let (header, rest) = Header::read(frame)?;
        let (history, attachments) = rest.split_at_checked(header.history_bytes).ok_or(DecodeError::Truncated)?;
        let mut memory = match header.reset {
            Some(bounds) => {
                self.picture = (self.new_picture)(bounds.width, bounds.height);
                Memory::new(bounds)?
            }
            None => memory.ok_or(DecodeError::OutOfOrder)?,
        };
        let mut reading = Reading {
            history: InBuffer::around(history),
            attachments,
            clips: Vec::new(),
            work_left: MAX_WORK_FACTOR * self.picture.bounds().area().max((TILE * TILE).into()),
            decoded: Decoded { damage: header.reset.into_iter().collect(), video: false },
        };
        let mut command = self.use_previous_frame(&mut memory, &mut reading)?;
        while command != Command::End {
            self.draw(command, &mut memory, &mut reading)?;
            command = memory.next_command(&mut reading, self.picture.bounds())?;
        }
        memory.history.finish(&mut reading.history)?;
        if !reading.attachments.is_empty() || !reading.clips.is_empty() {
            return Err(DecodeError::Excess);
        }
        self.memory = Some(memory);
        Ok(reading.decoded)
    }

    /// Runs the stores and copies with which a frame starts, and gives the first command of another kind.
    fn use_previous_frame(&mut self, memory: &mut Memory, reading: &mut Reading<'_>) -> Result<Command, DecodeError> {
        let (bounds, mut moves) = (self.picture.bounds(), Vec::new());
        loop {
            match memory.next_command(reading, bounds)? {
                Command::Store { from, slot } => {
                    let tile = memory.cache.get_mut(slot as usize).filter(|_| from.width.max(from.height) <= TILE);
                    let tile = tile.ok_or(DecodeError::OutOfRange)?;
                    *tile = self.picture.view().crop(from).to_picture();
                }
                Command::Copy { to, x, y } => {
                    let from = Rect { x, y, ..to };
                    if !bounds.contains(from) || moves.len() == MAX_COPIES {
                        return Err(DecodeError::OutOfRange);
                    }
                    moves.push(Move { from, to });
                    reading.decoded.add_damage(to);
                }
                other => {
                    copies::apply(&mut self.picture, &moves);
                    return Ok(other);
                }
            }
        }
    }

    fn draw(&mut self, command: Command, memory: &mut Memory, reading: &mut Reading<'_>) -> Result<(), DecodeError> {
        let painted = match command {
            Command::End | Command::Store { .. } | Command::Copy { .. } => return Err(DecodeError::OutOfOrder),
            Command::Load { to, slot } => {
                let tile =
                    memory.cache.get(slot as usize).filter(|tile| tile.bounds() == Rect::sized(to.width, to.height));
                self.picture.paste(to.x, to.y, tile.ok_or(DecodeError::OutOfRange)?.view());
                to
            }
            Command::Fill { to, colour } => {
                self.picture.fill(to, colour & RGB);
                to
            }
            Command::Rows { to } | Command::Columns { to } => {
                let bytes = band(&mut memory.scratch, to)?;
                memory.history.read(&mut reading.history, bytes)?;
                let by_rows = matches!(command, Command::Rows { .. });
                (if by_rows { packing::unpack_rows } else { packing::unpack_columns })(bytes, &mut self.picture, to);
                to
            }
            Command::Line { to } if to.height > strokes::MAX_HEIGHT => return Err(DecodeError::OutOfRange),
            Command::Line { to } => {
                let room = scratch(&mut memory.scratch, 2 * packed_bytes(to) + 2 * to.width as usize);
                let (columns, rest) = room.split_at_mut(packed_bytes(to));
                let (fresh, numbers) = rest.split_at_mut(packed_bytes(to));
                memory.history.read(&mut reading.history, numbers)?;
                let fresh = &mut fresh[..Strokes::new_bytes(numbers, to.height)];
                memory.history.read(&mut reading.history, fresh)?;
                memory.strokes.decode(numbers, fresh, to.height, columns);
                packing::unpack_columns(columns, &mut self.picture, to);
                to
            }
            Command::Photo { to, bytes } => {
                let errors = band(&mut memory.scratch, to)?;
                if memory.photos.decompress(errors, reading.attachment(bytes)?).map_err(history::failure)?
                    != errors.len()
                {
                    return Err(DecodeError::Truncated);
                }
                photo::from_errors(errors, &mut self.picture, to);
                to
            }
            Command::Clip { to } => {
                reading.clips.push(to);
                to
            }
            Command::OpenVideo { stream, size } => {
                let stream = memory.streams.get_mut(usize::from(stream));
                let stream = stream.filter(|_| SIDES.contains(&size.width) && SIDES.contains(&size.height));
                let stream = stream.ok_or(DecodeError::OutOfRange)?;
                let video = self.video.as_ref().ok_or_else(|| VideoError("this terminal has no H.264".into()))?;
                *stream = Some((size, video.decoder(size.width, size.height)?));
                return Ok(());
            }
            Command::CloseVideo { stream } => {
                *memory.streams.get_mut(usize::from(stream)).ok_or(DecodeError::OutOfRange)? = None;
                return Ok(());
            }
            Command::Video { stream, place, bytes } => {
                let clips = std::mem::take(&mut reading.clips);
                let stream = memory.streams.get_mut(usize::from(stream)).and_then(Option::as_mut);
                let (size, decoder) = stream.ok_or(DecodeError::OutOfRange)?;
                if (size.width, size.height) != (place.width, place.height) || !clips.iter().all(|&c| place.contains(c))
                {
                    return Err(DecodeError::OutOfRange);
                }
                reading.decoded.video = true;
                return Ok(decoder.decode(reading.attachment(bytes)?, &mut self.picture, place, &clips)?);
            }
        };
        reading.decoded.add_damage(painted);
        Ok(())
    }
}

/// Room for the pixels of one command.
fn band(buffer: &mut Vec<u8>, to: Rect) -> Result<&mut [u8], DecodeError> {
    if to.height > TILE { Err(DecodeError::OutOfRange) } else { Ok(scratch(buffer, packed_bytes(to))) }
}

impl Memory {
    fn new(bounds: Rect) -> Result<Self, DecodeError> {
        Ok(Self {
            history: Decompressor::new()?,
            strokes: Strokes::new(),
            photos: DCtx::create(),
            cache: vec![Picture::default(); cache_slots(bounds)],
            streams: Default::default(),
            scratch: Vec::new(),
        })
    }

    /// Whatever rectangle the command has is inside `bounds`, and not empty.
    fn next_command(&mut self, reading: &mut Reading<'_>, bounds: Rect) -> Result<Command, DecodeError> {
        let mut bytes = [0; Command::BYTES];
        self.history.read(&mut reading.history, &mut bytes)?;
        let command = Command::from_bytes(bytes)?;
        if command.rect().is_some_and(|rect| rect.is_empty() || !bounds.contains(rect)) {
            return Err(DecodeError::OutOfRange);
        }
        let work = match command {
            Command::OpenVideo { .. } => 2 * bounds.area(),
            _ => COMMAND_WORK + command.rect().map_or(0, Rect::area),
        };
        reading.work_left = reading.work_left.checked_sub(work).ok_or(DecodeError::TooMuchWork)?;
        Ok(command)
    }
}

impl<'a> Reading<'a> {
    fn attachment(&mut self, bytes: u32) -> Result<&'a [u8], DecodeError> {
        self.attachments.split_off(..bytes as usize).ok_or(DecodeError::Truncated)
    }
}

impl Decoded {
    /// Joins rectangles where that adds few pixels, since each costs the display a request.
    fn add_damage(&mut self, mut rect: Rect) {
        let wastes_little = |a: Rect, b: Rect| a.union(b).area() <= a.area() + b.area() + u64::from(TILE * TILE);
        while let Some(index) = self.damage.iter().rposition(|&other| wastes_little(rect, other)) {
            rect = rect.union(self.damage.swap_remove(index));
        }
        if self.damage.len() == MAX_DAMAGE_RECTS {
            rect = self.damage.drain(..).fold(rect, Rect::union);
        }
        self.damage.push(rect);
    }
}
