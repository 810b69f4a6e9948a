//! Writes a frame's commands and pixels.

use zstd::zstd_safe::{CCtx, compress_bound, get_error_name};

use super::{EncodeError, Encoded, PixelCounts, layout};
use crate::format::{FrameCommand, FrameHeader};
use crate::history::Compressor;
use crate::packing::{self, packed_bytes, scratch};
use crate::strokes::StrokeIndex;
use crate::{PictureView, Rect, photo};

/// The zstd level for photographs. Prediction errors have few matches, so the quickest level that still has Huffman
/// coding does as well as any.
const PHOTO_LEVEL: i32 = 1;

/// Builds one frame at a time, and holds the compression state that runs from one frame to the next.
pub struct FrameWriter {
    history: Compressor,
    /// The zstd context that compresses each photograph on its own.
    photos: CCtx<'static>,
    strokes: StrokeIndex,
    /// The buffer for the packed pixels of one command.
    scratch: Vec<u8>,
    /// The buffer for the strokes of one `Line` command.
    line: Vec<u8>,
    /// The size to announce in the next frame, if it is the first.
    reset: Option<Rect>,
    /// This frame's part of the history stream.
    compressed: Vec<u8>,
    /// This frame's photographs and access units.
    attachments: Vec<u8>,
    counts: PixelCounts,
    /// The number of commands in this frame so far.
    commands: usize,
}

impl FrameWriter {
    pub fn new(picture: Rect) -> Result<Self, EncodeError> {
        Ok(Self {
            history: Compressor::new().map_err(EncodeError)?,
            photos: CCtx::create(),
            strokes: StrokeIndex::new(),
            scratch: Vec::new(),
            line: Vec::new(),
            reset: Some(picture),
            compressed: Vec::new(),
            attachments: Vec::new(),
            counts: PixelCounts::default(),
            commands: 0,
        })
    }

    /// Returns the size of this frame so far, apart from what zstd is still holding back.
    pub fn bytes_written(&self) -> usize {
        self.compressed.len() + self.attachments.len()
    }

    /// Writes a command, without any pixels that follow it, and counts the area that it paints.
    pub fn write_command(&mut self, command: FrameCommand) -> Result<(), EncodeError> {
        self.commands += 1;
        match command {
            FrameCommand::Copy { to, .. } => self.counts.copied += to.area(),
            FrameCommand::Load { to, .. } => self.counts.cached += to.area(),
            FrameCommand::Fill { to, .. }
            | FrameCommand::Rows { to }
            | FrameCommand::Columns { to }
            | FrameCommand::Line { to } => self.counts.text += to.area(),
            FrameCommand::Photo { to, .. } => self.counts.photo += to.area(),
            FrameCommand::Clip { to } => self.counts.video += to.area(),
            _ => {}
        }
        self.history.write(&command.to_bytes(), &mut self.compressed).map_err(EncodeError)
    }

    /// Writes an access unit whose picture covers `rect`, and of which only `clips` are painted.
    pub fn write_video(
        &mut self,
        stream: u8,
        rect: Rect,
        clips: &[Rect],
        access_unit: &[u8],
    ) -> Result<(), EncodeError> {
        for &to in clips {
            self.write_command(FrameCommand::Clip { to })?;
        }
        self.attachments.extend_from_slice(access_unit);
        self.write_command(FrameCommand::Video { stream, rect, bytes: access_unit.len() as u32 })
    }

    /// Writes the pixels of `to` as a lossless photograph. `to` must be no higher than a tile.
    pub fn write_photo(&mut self, picture: PictureView<'_>, to: Rect) -> Result<(), EncodeError> {
        let errors = scratch(&mut self.scratch, packed_bytes(to));
        photo::to_errors(picture.crop(to), errors);
        let start = self.attachments.len();
        self.attachments.resize(start + compress_bound(errors.len()), 0);
        let bytes = self.photos.compress(&mut self.attachments[start..], errors, PHOTO_LEVEL);
        let bytes = bytes.map_err(|code| EncodeError(get_error_name(code)))?;
        self.attachments.truncate(start + bytes);
        self.write_command(FrameCommand::Photo { to, bytes: bytes as u32 })
    }

    /// Writes the pixels of `rect`, and of any line of text that it cuts, through the history stream.
    pub fn write_text(&mut self, picture: PictureView<'_>, rect: Rect) -> Result<(), EncodeError> {
        for command in layout::cut(picture, layout::whole_lines(picture, rect)) {
            match command {
                FrameCommand::Rows { to } => self.write_pixels(command, picture.crop(to), packing::pack_rows)?,
                FrameCommand::Columns { to } => self.write_pixels(command, picture.crop(to), packing::pack_columns)?,
                FrameCommand::Line { to } => self.write_line(picture, to)?,
                _ => self.write_command(command)?,
            }
        }
        Ok(())
    }

    /// Writes a `Line` command and its strokes.
    fn write_line(&mut self, picture: PictureView<'_>, to: Rect) -> Result<(), EncodeError> {
        self.write_command(FrameCommand::Line { to })?;
        let columns = scratch(&mut self.scratch, packed_bytes(to));
        packing::pack_columns(picture.crop(to), columns);
        self.line.clear();
        self.strokes.encode(columns, to.height, &mut self.line);
        self.history.write(&self.line, &mut self.compressed).map_err(EncodeError)
    }

    /// Writes `command`, followed by the pixels of `source` as `pack` lays them out.
    fn write_pixels(
        &mut self,
        command: FrameCommand,
        source: PictureView<'_>,
        pack: fn(PictureView<'_>, &mut [u8]),
    ) -> Result<(), EncodeError> {
        self.write_command(command)?;
        let bytes = scratch(&mut self.scratch, packed_bytes(source.bounds()));
        pack(source, bytes);
        self.history.write(bytes, &mut self.compressed).map_err(EncodeError)
    }

    /// Ends the frame and returns it, or returns `None` if nothing was written.
    pub fn finish(&mut self) -> Result<Option<Encoded>, EncodeError> {
        if self.commands == 0 {
            return Ok(None);
        }
        self.write_command(FrameCommand::End)?;
        self.commands = 0;
        self.history.flush(&mut self.compressed).map_err(EncodeError)?;
        let mut data = Vec::with_capacity(self.bytes_written() + 16);
        FrameHeader { reset: self.reset.take(), history_bytes: self.compressed.len() }.write(&mut data);
        // The buffers are taken and not cleared, so that one large frame does not cost memory for good.
        data.extend(std::mem::take(&mut self.compressed));
        data.extend(std::mem::take(&mut self.attachments));
        Ok(Some(Encoded { data, tally: std::mem::take(&mut self.counts) }))
    }
}
