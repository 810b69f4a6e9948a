//! The picture decoder. An input is a picture stream without its header.

#![no_main]

use std::sync::Arc;

use wayray_codec::video::{SIDES, VideoBackend, VideoDecoder, VideoEncoder, VideoError};
use wayray_codec::{Decoder, Picture, Rect};
use wayray_protocol::wire::{self, Deframer, Frame, PictureMessage};
use zstd::zstd_safe::{DCtx, InBuffer, OutBuffer};

/// The size of the largest picture to decode. Larger ones take no other path, and a frame may rightly spend seconds on
/// one.
const MAX_PIXELS: u32 = 1 << 18;
/// The header of a zstd frame with a window of 128 KiB.
const ZSTD_START: [u8; 6] = [0x28, 0xb5, 0x2f, 0xfd, 0, 7 << 3];
const MAX_BLOCK_BYTES: usize = 1 << 16;

libfuzzer_sys::fuzz_target!(|stream: &[u8]| {
    let mut decoder = Decoder::new(Some(Arc::new(FakeVideo)));
    for frame in frames(stream) {
        let side = |low, high| u32::from(u16::from_le_bytes([low, high]));
        let is_slow = |width: u32, height: u32| width * height > MAX_PIXELS && width.max(height) <= *SIDES.end();
        if matches!(frame[..], [1, a, b, c, d, ..] if is_slow(side(a, b), side(c, d))) {
            return;
        }
        let before = decoder.picture().clone();
        let Ok(decoded) = decoder.decode(&frame) else { continue };
        let after = decoder.picture();
        // A display that copies only the damage must show the same picture.
        let mut display =
            if before.bounds() == after.bounds() { before } else { Picture::black(after.width(), after.height()) };
        for rect in decoded.damage {
            assert!(after.bounds().contains(rect));
            display.paste(rect.x, rect.y, after.view().crop(rect));
        }
        assert!(display.pixels() == after.pixels(), "a pixel changed outside the damage");
    }
});

// A change to compressed bytes seldom gets past zstd, so most changes are made beneath it.
libfuzzer_sys::fuzz_mutator!(|data: &mut [u8], size: usize, max_size: usize, seed: u32| {
    let mut random = fastrand::Rng::with_seed(seed.into());
    let mut unpacked = unpack(&data[..size]);
    if !unpacked.is_empty() && random.u8(..4) > 0 {
        let frame = random.usize(..unpacked.len());
        // The history gets most of the changes.
        let part = [0, 1, 1, 1, 1, 1, 1, 2][random.usize(..8)];
        let part = &mut unpacked[frame][part];
        let length = part.len();
        part.resize(length + 64, 0);
        let length = libfuzzer_sys::fuzzer_mutate(part, length, length + 64);
        part.truncate(length);
        let stream = pack(&unpacked);
        if stream.len() <= max_size {
            data[..stream.len()].copy_from_slice(&stream);
            return stream.len();
        }
    }
    libfuzzer_sys::fuzzer_mutate(data, size, max_size)
});

/// Returns the data of each frame in a picture stream, up to its first fault.
fn frames(stream: &[u8]) -> impl Iterator<Item = bytes::Bytes> {
    let mut deframer = Deframer::default();
    deframer.push(stream);
    let messages = std::iter::from_fn(move || deframer.take::<PictureMessage>(wire::MAX_PICTURE_BYTES).ok()?);
    messages
        .filter_map(|message| if let wire::PictureBody::Frame(frame) = message.body? { Some(frame.data) } else { None })
}

/// Splits each frame into three parts: its flag and size, its inflated history, and its attachments.
fn unpack(stream: &[u8]) -> Vec<[Vec<u8>; 3]> {
    let mut zstd = DCtx::create();
    let split = |frame: bytes::Bytes| {
        let (head, rest) = frame.split_at_checked(if *frame.first()? == 1 { 5 } else { 1 })?;
        let (length, rest) = rest.split_first_chunk()?;
        let (compressed, attachments) = rest.split_at_checked(u32::from_le_bytes(*length) as usize)?;
        if head[0] == 1 {
            zstd = DCtx::create();
        }
        let mut history = Vec::with_capacity(MAX_BLOCK_BYTES);
        zstd.decompress_stream(&mut OutBuffer::around(&mut history), &mut InBuffer::around(compressed)).ok()?;
        Some([head.to_vec(), history, attachments.to_vec()])
    };
    frames(stream).map_while(split).collect()
}

/// Makes a stream of what [`unpack`] returns, with each history as one raw zstd block.
fn pack(unpacked: &[[Vec<u8>; 3]]) -> Vec<u8> {
    let frame = |[head, history, attachments]: &[Vec<u8>; 3]| {
        let start: &[u8] = if head.first() == Some(&1) { &ZSTD_START } else { &[] };
        let compressed = [start, &((history.len() as u32) << 3).to_le_bytes()[..3], history].concat();
        let data = [head, &(compressed.len() as u32).to_le_bytes()[..], &compressed, attachments].concat().into();
        wire::frame(&PictureMessage::from(wire::PictureBody::Frame(Frame { data, ..Frame::default() })))
    };
    unpacked.iter().flat_map(frame).collect()
}

/// A stand-in for FFmpeg, which asserts all that the picture decoder promises it.
struct FakeVideo;

impl VideoBackend for FakeVideo {
    fn encoder(&self, _: u32, _: u32) -> Result<Box<dyn VideoEncoder>, VideoError> {
        Err(VideoError("it only decodes".into()))
    }

    fn decoder(&self, width: u32, height: u32) -> Result<Box<dyn VideoDecoder>, VideoError> {
        assert!(SIDES.contains(&width) && SIDES.contains(&height));
        Ok(Box::new(FakeDecoder(Rect::sized(width, height))))
    }
}

/// The decoder of one video stream, with the bounds that it was opened for.
struct FakeDecoder(Rect);

impl VideoDecoder for FakeDecoder {
    fn decode(&mut self, data: &[u8], target: &mut Picture, area: Rect, clips: &[Rect]) -> Result<(), VideoError> {
        assert!(Rect::sized(area.width, area.height) == self.0 && target.bounds().contains(area));
        for &clip in clips {
            assert!(area.contains(clip) && !clip.is_empty());
            target.fill(clip, data.len() as u32);
        }
        Ok(())
    }
}
