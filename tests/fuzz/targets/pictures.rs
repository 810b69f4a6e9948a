//! The picture decoder. An input is a picture stream without its header.

#![no_main]

use std::sync::Arc;

use wayray_codec::video::{SIDES, Video, VideoDecoder, VideoEncoder, VideoError};
use wayray_codec::{Decoder, Picture, Rect};
use wayray_protocol::wire::{self, Deframer, Frame, PictureMessage};
use zstd::zstd_safe::{DCtx, InBuffer, OutBuffer};

/// Larger pictures take no other path, and a frame may rightly spend seconds on one.
const MAX_PIXELS: u32 = 1 << 18;
/// Opens a zstd frame with a window of 128 KiB.
const ZSTD_START: [u8; 6] = [0x28, 0xb5, 0x2f, 0xfd, 0, 7 << 3];
const MAX_BLOCK_BYTES: usize = 1 << 16;

libfuzzer_sys::fuzz_target!(|stream: &[u8]| {
    let mut decoder = Decoder::new(Some(Arc::new(NoPixels)));
    for frame in frames(stream) {
        let side = |low, high| u32::from(u16::from_le_bytes([low, high]));
        let is_slow = |width: u32, height: u32| width * height > MAX_PIXELS && width.max(height) <= *SIDES.end();
        if matches!(frame[..], [1, a, b, c, d, ..] if is_slow(side(a, b), side(c, d))) {
            return;
        }
        let before = decoder.picture().clone();
        let Ok(decoded) = decoder.decode(&frame) else { continue };
        let after = decoder.picture();
        // A display that is told only of the damage shows the same.
        let mut glass =
            if before.bounds() == after.bounds() { before } else { Picture::black(after.width(), after.height()) };
        for rect in decoded.damage {
            assert!(after.bounds().contains(rect));
            glass.paste(rect.x, rect.y, after.view().crop(rect));
        }
        assert!(glass.pixels() == after.pixels(), "a pixel changed outside the damage");
    }
});

// A change to compressed bytes seldom gets past zstd, so most changes are made beneath it.
libfuzzer_sys::fuzz_mutator!(|data: &mut [u8], size: usize, max_size: usize, seed: u32| {
    let (mut random, mut all) = (fastrand::Rng::with_seed(seed.into()), unpack(&data[..size]));
    if !all.is_empty() && random.u8(..4) > 0 {
        let (frame, part) = (random.usize(..all.len()), [0, 1, 1, 1, 1, 1, 1, 2][random.usize(..8)]);
        let part = &mut all[frame][part];
        let length = part.len();
        part.resize(length + 64, 0);
        let length = libfuzzer_sys::fuzzer_mutate(part, length, length + 64);
        part.truncate(length);
        let stream = pack(&all);
        if stream.len() <= max_size {
            data[..stream.len()].copy_from_slice(&stream);
            return stream.len();
        }
    }
    libfuzzer_sys::fuzzer_mutate(data, size, max_size)
});

fn frames(stream: &[u8]) -> impl Iterator<Item = bytes::Bytes> {
    let mut deframer = Deframer::default();
    deframer.push(stream);
    let messages = std::iter::from_fn(move || deframer.take::<PictureMessage>(wire::MAX_PICTURE_BYTES).ok()?);
    messages.filter_map(|message| if let wire::Picture::Frame(frame) = message.body? { Some(frame.data) } else { None })
}

/// Each frame's flag and size, its inflated history, and its attachments.
fn unpack(stream: &[u8]) -> Vec<[Vec<u8>; 3]> {
    let mut zstd = DCtx::create();
    let split = |frame: bytes::Bytes| {
        let (head, rest) = frame.split_at_checked(if *frame.first()? == 1 { 5 } else { 1 })?;
        let (length, rest) = rest.split_first_chunk()?;
        let (stretch, attachments) = rest.split_at_checked(u32::from_le_bytes(*length) as usize)?;
        if head[0] == 1 {
            zstd = DCtx::create();
        }
        let mut history = Vec::with_capacity(MAX_BLOCK_BYTES);
        zstd.decompress_stream(&mut OutBuffer::around(&mut history), &mut InBuffer::around(stretch)).ok()?;
        Some([head.to_vec(), history, attachments.to_vec()])
    };
    frames(stream).map_while(split).collect()
}

/// With each history as one raw block.
fn pack(all: &[[Vec<u8>; 3]]) -> Vec<u8> {
    let frame = |[head, history, attachments]: &[Vec<u8>; 3]| {
        let start: &[u8] = if head.first() == Some(&1) { &ZSTD_START } else { &[] };
        let stretch = [start, &((history.len() as u32) << 3).to_le_bytes()[..3], history].concat();
        let data = [head, &(stretch.len() as u32).to_le_bytes()[..], &stretch, attachments].concat().into();
        wire::frame(&PictureMessage::from(wire::Picture::Frame(Frame { data, ..Frame::default() })))
    };
    all.iter().flat_map(frame).collect()
}

/// In FFmpeg's place. It checks all that the decoder promises it.
struct NoPixels;

impl Video for NoPixels {
    fn encoder(&self, _: u32, _: u32) -> Result<Box<dyn VideoEncoder>, VideoError> {
        Err(VideoError("it only decodes".into()))
    }

    fn decoder(&self, width: u32, height: u32) -> Result<Box<dyn VideoDecoder>, VideoError> {
        assert!(SIDES.contains(&width) && SIDES.contains(&height));
        Ok(Box::new(Stream(Rect::sized(width, height))))
    }
}

struct Stream(Rect);

impl VideoDecoder for Stream {
    fn decode(&mut self, data: &[u8], target: &mut Picture, place: Rect, clips: &[Rect]) -> Result<(), VideoError> {
        assert!(Rect::sized(place.width, place.height) == self.0 && target.bounds().contains(place));
        for &clip in clips {
            assert!(place.contains(clip) && !clip.is_empty());
            target.fill(clip, data.len() as u32);
        }
        Ok(())
    }
}
