//! Writes a frame's commands and pixels.

use zstd::zstd_safe::{CCtx, compress_bound, get_error_name};

use super::{EncodeError, Encoded, Tally, layout};
use crate::format::{Command, Header};
use crate::history::Compressor;
use crate::packing::{self, packed_bytes, scratch};
use crate::strokes::StrokeIndex;
use crate::{Rect, View, photo};

/// Prediction errors have few matches, so the quickest level that still has Huffman coding does as well as any.
const PHOTO_LEVEL: i32 = 1;

pub struct Writer {
    history: Compressor,
    photos: CCtx<'static>,
    strokes: StrokeIndex,
    scratch: Vec<u8>,
    line: Vec<u8>,
    /// The size to announce in the next frame, if it is the first.
    reset: Option<Rect>,
    stretch: Vec<u8>,
    attachments: Vec<u8>,
    tally: Tally,
    commands: usize,
}

impl Writer {
    pub fn new(picture: Rect) -> Result<Self, EncodeError> {
        Ok(Self {
            history: Compressor::new().map_err(EncodeError)?,
            photos: CCtx::create(),
            strokes: StrokeIndex::new(),
            scratch: Vec::new(),
            line: Vec::new(),
            reset: Some(picture),
            stretch: Vec::new(),
            attachments: Vec::new(),
            tally: Tally::default(),
            commands: 0,
        })
    }

    /// Of this frame so far, but for what zstd is still holding back.
    pub fn bytes(&self) -> usize {
        self.stretch.len() + self.attachments.len()
    }

    pub fn command(&mut self, command: Command) -> Result<(), EncodeError> {
        self.commands += 1;
        match command {
            Command::Copy { to, .. } => self.tally.copied += to.area(),
            Command::Load { to, .. } => self.tally.cached += to.area(),
            Command::Fill { to, .. } | Command::Rows { to } | Command::Columns { to } | Command::Line { to } => {
                self.tally.text += to.area()
            }
            Command::Photo { to, .. } => self.tally.photo += to.area(),
            Command::Clip { to } => self.tally.video += to.area(),
            _ => {}
        }
        self.history.write(&command.to_bytes(), &mut self.stretch).map_err(EncodeError)
    }

    pub fn video(&mut self, stream: u8, place: Rect, clips: &[Rect], unit: &[u8]) -> Result<(), EncodeError> {
        clips.iter().try_for_each(|&to| self.command(Command::Clip { to }))?;
        self.attachments.extend_from_slice(unit);
        self.command(Command::Video { stream, place, bytes: unit.len() as u32 })
    }

    /// `to` is no higher than a tile.
    pub fn photo(&mut self, picture: View<'_>, to: Rect) -> Result<(), EncodeError> {
        let errors = scratch(&mut self.scratch, packed_bytes(to));
        photo::to_errors(picture.crop(to), errors);
        let start = self.attachments.len();
        self.attachments.resize(start + compress_bound(errors.len()), 0);
        let bytes = self.photos.compress(&mut self.attachments[start..], errors, PHOTO_LEVEL);
        let bytes = bytes.map_err(|code| EncodeError(get_error_name(code)))?;
        self.attachments.truncate(start + bytes);
        self.command(Command::Photo { to, bytes: bytes as u32 })
    }

    pub fn text(&mut self, picture: View<'_>, rect: Rect) -> Result<(), EncodeError> {
        layout::cut(picture, layout::whole_lines(picture, rect)).into_iter().try_for_each(|command| match command {
            Command::Rows { to } => self.pixels(command, picture.crop(to), packing::pack_rows),
            Command::Columns { to } => self.pixels(command, picture.crop(to), packing::pack_columns),
            Command::Line { to } => self.line(picture, to),
            _ => self.command(command),
        })
    }

    fn line(&mut self, picture: View<'_>, to: Rect) -> Result<(), EncodeError> {
        self.command(Command::Line { to })?;
        let columns = scratch(&mut self.scratch, packed_bytes(to));
        packing::pack_columns(picture.crop(to), columns);
        self.line.clear();
        self.strokes.encode(columns, to.height, &mut self.line);
        self.history.write(&self.line, &mut self.stretch).map_err(EncodeError)
    }

    fn pixels(&mut self, command: Command, source: View<'_>, pack: fn(View<'_>, &mut [u8])) -> Result<(), EncodeError> {
        self.command(command)?;
        let bytes = scratch(&mut self.scratch, packed_bytes(source.bounds()));
        pack(source, bytes);
        self.history.write(bytes, &mut self.stretch).map_err(EncodeError)
    }

    /// `None` if nothing was written.
    pub fn finish(&mut self) -> Result<Option<Encoded>, EncodeError> {
        if self.commands == 0 {
            return Ok(None);
        }
        self.command(Command::End)?;
        self.commands = 0;
        self.history.flush(&mut self.stretch).map_err(EncodeError)?;
        let mut data = Vec::with_capacity(self.bytes() + 16);
        Header { reset: self.reset.take(), history_bytes: self.stretch.len() }.write(&mut data);
        // Taken, not cleared, so that one large frame does not cost memory for good.
        data.extend(std::mem::take(&mut self.stretch));
        data.extend(std::mem::take(&mut self.attachments));
        Ok(Some(Encoded { data, tally: std::mem::take(&mut self.tally) }))
    }
}
