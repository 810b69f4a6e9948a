//! Tests of the decoder with frames that no encoder of ours writes.

use super::*;
use crate::history::Compressor;

const BOUNDS: Rect = Rect::sized(200, 100);

/// Returns a first frame with this uncompressed history and these attachments.
fn frame_of(history: &[u8], attachments: &[u8]) -> Vec<u8> {
    let mut compressor = Compressor::new().unwrap();
    let mut compressed = Vec::new();
    compressor.write(history, &mut compressed).unwrap();
    compressor.flush(&mut compressed).unwrap();
    let mut frame = Vec::new();
    FrameHeader { reset: Some(BOUNDS), history_bytes: compressed.len() }.write(&mut frame);
    [&frame, &compressed, attachments].concat()
}

/// Returns the bytes of `commands`, followed by those of `End`.
fn bytes_of(commands: &[FrameCommand]) -> Vec<u8> {
    commands.iter().chain([&FrameCommand::End]).flat_map(|command| command.to_bytes()).collect()
}

fn error_of(frame: &[u8]) -> DecodeError {
    Decoder::new(None).decode(frame).unwrap_err()
}

#[test]
fn commands_that_reach_out_of_range_are_refused() {
    let tile = Rect::sized(TILE, TILE);
    for command in [
        FrameCommand::Fill { to: Rect { x: 1, ..BOUNDS }, colour: 0 },
        FrameCommand::Fill { to: Rect::new(65535, 65535, 65535, 65535), colour: 0 },
        FrameCommand::Columns { to: Rect::sized(10, 0) },
        FrameCommand::Rows { to: Rect::sized(10, TILE + 1) },
        FrameCommand::Line { to: Rect::sized(10, strokes::MAX_HEIGHT + 1) },
        FrameCommand::Copy { to: tile, x: 137, y: 0 },
        FrameCommand::Store { from: tile, slot: cache_slots(BOUNDS) as u32 },
        FrameCommand::Store { from: BOUNDS, slot: 0 },
        FrameCommand::Load { to: tile, slot: 0 },
        FrameCommand::OpenVideo { stream: 0, size: Rect::sized(TILE, SIDES.start() - 1) },
        FrameCommand::OpenVideo { stream: MAX_STREAMS as u8, size: tile },
        FrameCommand::CloseVideo { stream: MAX_STREAMS as u8 },
        FrameCommand::Video { stream: 0, rect: tile, bytes: 0 },
    ] {
        assert_eq!(error_of(&frame_of(&bytes_of(&[command]), &[])), DecodeError::OutOfRange, "{command:?}");
    }
    assert_eq!(error_of(&[1, 1, 32, 1, 0, 0, 0, 0, 0]), DecodeError::OutOfRange);
}

#[test]
fn a_copy_after_drawing_or_a_frame_before_any_reset_is_out_of_order() {
    let late_copy = [FrameCommand::Fill { to: BOUNDS, colour: 0 }, FrameCommand::Copy { to: BOUNDS, x: 0, y: 0 }];
    assert_eq!(error_of(&frame_of(&bytes_of(&late_copy), &[])), DecodeError::OutOfOrder);
    assert_eq!(error_of(&[0, 0, 0, 0, 0]), DecodeError::OutOfOrder);
}

#[test]
fn decompression_bombs_are_refused() {
    assert_eq!(error_of(&frame_of(&vec![0; 64 << 20], &[])), DecodeError::Excess);

    let endless = vec![FrameCommand::Fill { to: Rect::sized(1, 1), colour: 0 }; 100_000];
    assert_eq!(error_of(&frame_of(&bytes_of(&endless), &[])), DecodeError::TooMuchWork);

    let bomb = zstd::bulk::compress(&vec![0; 64 << 20], 1).unwrap();
    let photo = FrameCommand::Photo { to: Rect::sized(8, 8), bytes: bomb.len() as u32 };
    assert!(matches!(error_of(&frame_of(&bytes_of(&[photo]), &bomb)), DecodeError::Compression(_)));

    let window_of_1_gib = [0x28, 0xb5, 0x2f, 0xfd, 0, 20 << 3, 0, 0, 0];
    let frame = [&[1, 64, 0, 64, 0, 9, 0, 0, 0][..], &window_of_1_gib].concat();
    assert!(matches!(error_of(&frame), DecodeError::Compression(_)));
}

#[test]
fn copies_read_the_previous_frame_even_where_they_cross() {
    let mut picture = Picture::black(4, 1);
    picture.pixels_mut().copy_from_slice(&[1, 2, 3, 4]);
    let left = Rect::new(0, 0, 2, 1);
    let right = Rect::new(2, 0, 2, 1);
    copies::apply(&mut picture, &[RectCopy { from: left, to: right }, RectCopy { from: right, to: left }]);
    assert_eq!(picture.pixels(), [3, 4, 1, 2]);
}

#[test]
fn random_commands_and_damaged_frames_never_panic() {
    let mut rng = fastrand::Rng::with_seed(1);
    let mut accepted = 0;
    for _ in 0..3000 {
        let mut history = Vec::new();
        for _ in 0..rng.u8(1..4) {
            let mut command = [0; FrameCommand::BYTES];
            for byte in command.iter_mut().step_by(2) {
                *byte = rng.u8(..70);
            }
            command[0] = rng.u8(..14);
            command[1] = rng.u8(..5);
            history.extend(command);
            match FrameCommand::from_bytes(command) {
                Ok(FrameCommand::Rows { to } | FrameCommand::Columns { to }) => {
                    history.extend((0..packed_bytes(to)).map(|_| rng.u8(..4)))
                }
                Ok(FrameCommand::Line { to }) => history.extend((0..2 * to.width).map(|_| rng.u8(..))),
                _ => {}
            }
        }
        let mut frame = frame_of(&[history, bytes_of(&[])].concat(), &[]);
        if rng.bool() {
            let at = rng.usize(5..frame.len());
            frame[at] = rng.u8(..);
        }
        accepted += usize::from(Decoder::new(None).decode(&frame).is_ok());
    }
    assert!((100..2900).contains(&accepted), "{accepted}");
}
