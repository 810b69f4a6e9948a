//! One zstd stream that runs through every frame, so that a glyph or an icon is paid for once.

use zstd::zstd_safe::zstd_sys::ZSTD_EndDirective::{self, ZSTD_e_continue, ZSTD_e_flush};
use zstd::zstd_safe::{CCtx, CParameter, DCtx, DParameter, InBuffer, OutBuffer, get_error_name};

use crate::format::DecodeError;

/// The zstd level. On text it is as quick as level 1, and 6% smaller.
const LEVEL: i32 = 3;
/// The length in bytes of the shortest match, which is two pixels.
const MIN_MATCH: u32 = 6;
/// The base-2 logarithm of the encoder's window. Its 2 MiB hold several screens of text.
const WINDOW_LOG: u32 = 21;
/// The base-2 logarithm of the largest window that is decoded, which leaves later encoders room to remember more.
const MAX_WINDOW_LOG: u32 = 24;

/// The encoder's end of the history stream. Its errors are zstd's messages.
pub struct Compressor(CCtx<'static>);

impl Compressor {
    pub fn new() -> Result<Self, &'static str> {
        let mut context = CCtx::create();
        context.set_parameter(CParameter::CompressionLevel(LEVEL)).map_err(get_error_name)?;
        context.set_parameter(CParameter::WindowLog(WINDOW_LOG)).map_err(get_error_name)?;
        context.set_parameter(CParameter::MinMatch(MIN_MATCH)).map_err(get_error_name)?;
        Ok(Self(context))
    }

    /// Compresses `bytes` and appends to `out`. zstd may hold some of them back until [`Self::flush`].
    pub fn write(&mut self, bytes: &[u8], out: &mut Vec<u8>) -> Result<(), &'static str> {
        self.run(bytes, out, ZSTD_e_continue)
    }

    /// Appends to `out` all that a decoder still needs to read everything written so far.
    pub fn flush(&mut self, out: &mut Vec<u8>) -> Result<(), &'static str> {
        self.run(&[], out, ZSTD_e_flush)
    }

    fn run(&mut self, bytes: &[u8], out: &mut Vec<u8>, directive: ZSTD_EndDirective) -> Result<(), &'static str> {
        let mut input = InBuffer::around(bytes);
        loop {
            out.reserve(1024);
            let mut output = OutBuffer::around_pos(out, out.len());
            let unflushed = self.0.compress_stream2(&mut output, &mut input, directive).map_err(get_error_name)?;
            if input.pos() == bytes.len() && (unflushed == 0 || directive == ZSTD_e_continue) {
                return Ok(());
            }
        }
    }
}

/// The decoder's end of the history stream.
pub struct Decompressor(DCtx<'static>);

impl Decompressor {
    pub fn new() -> Result<Self, DecodeError> {
        let mut context = DCtx::create();
        context.set_parameter(DParameter::WindowLogMax(MAX_WINDOW_LOG)).map_err(decode_error)?;
        Ok(Self(context))
    }

    /// Fills `bytes` from `input`. It inflates no more than that, so a decompression bomb gets no further than the
    /// commands that it must satisfy.
    pub fn read(&mut self, input: &mut InBuffer<'_>, bytes: &mut [u8]) -> Result<(), DecodeError> {
        let mut output = OutBuffer::around(bytes);
        while output.pos() < output.capacity() {
            let before = (input.pos(), output.pos());
            self.0.decompress_stream(&mut output, input).map_err(decode_error)?;
            if before == (input.pos(), output.pos()) {
                return Err(DecodeError::Truncated);
            }
        }
        Ok(())
    }

    /// Checks that the frame's part of the stream is used up.
    pub fn finish(&mut self, input: &mut InBuffer<'_>) -> Result<(), DecodeError> {
        let mut spare = [0];
        let mut output = OutBuffer::around(&mut spare[..]);
        self.0.decompress_stream(&mut output, input).map_err(decode_error)?;
        if output.pos() == 0 && input.pos() == input.src.len() { Ok(()) } else { Err(DecodeError::Excess) }
    }
}

/// Converts one of zstd's error codes.
pub fn decode_error(code: usize) -> DecodeError {
    DecodeError::Compression(get_error_name(code))
}
