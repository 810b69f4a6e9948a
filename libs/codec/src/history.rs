//! One zstd stream that runs through every frame, so that a glyph or an icon is paid for once.

use zstd::zstd_safe::zstd_sys::ZSTD_EndDirective::{self, ZSTD_e_continue, ZSTD_e_flush};
use zstd::zstd_safe::{CCtx, CParameter, DCtx, DParameter, InBuffer, OutBuffer, get_error_name};

use crate::format::DecodeError;

/// On text this is as quick as level 1, and 6% smaller.
const LEVEL: i32 = 3;
/// Two pixels.
const MIN_MATCH: u32 = 6;
/// 2 MiB: several screens of text.
const WINDOW_LOG: u32 = 21;
/// Leaves later encoders room to remember more.
const MAX_WINDOW_LOG: u32 = 24;

pub struct Compressor(CCtx<'static>);

impl Compressor {
    pub fn new() -> Result<Self, &'static str> {
        let mut context = CCtx::create();
        for parameter in
            [CParameter::CompressionLevel(LEVEL), CParameter::WindowLog(WINDOW_LOG), CParameter::MinMatch(MIN_MATCH)]
        {
            context.set_parameter(parameter).map_err(get_error_name)?;
        }
        Ok(Self(context))
    }

    pub fn write(&mut self, bytes: &[u8], out: &mut Vec<u8>) -> Result<(), &'static str> {
        self.run(bytes, out, ZSTD_e_continue)
    }

    /// After this, `out` holds all that a decoder needs to read everything written.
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

pub struct Decompressor(DCtx<'static>);

impl Decompressor {
    pub fn new() -> Result<Self, DecodeError> {
        let mut context = DCtx::create();
        context.set_parameter(DParameter::WindowLogMax(MAX_WINDOW_LOG)).map_err(failure)?;
        Ok(Self(context))
    }

    /// Inflates no more than is asked for, so a bomb gets no further than the commands that it must satisfy.
    pub fn read(&mut self, input: &mut InBuffer<'_>, bytes: &mut [u8]) -> Result<(), DecodeError> {
        let mut output = OutBuffer::around(bytes);
        while output.pos() < output.capacity() {
            let before = (input.pos(), output.pos());
            self.0.decompress_stream(&mut output, input).map_err(failure)?;
            if before == (input.pos(), output.pos()) {
                return Err(DecodeError::Truncated);
            }
        }
        Ok(())
    }

    /// Checks that the frame's stretch is used up.
    pub fn finish(&mut self, input: &mut InBuffer<'_>) -> Result<(), DecodeError> {
        let mut spare = [0];
        let mut output = OutBuffer::around(&mut spare[..]);
        self.0.decompress_stream(&mut output, input).map_err(failure)?;
        if output.pos() == 0 && input.pos() == input.src.len() { Ok(()) } else { Err(DecodeError::Excess) }
    }
}

pub fn failure(code: usize) -> DecodeError {
    DecodeError::Compression(get_error_name(code))
}
