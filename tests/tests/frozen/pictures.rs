//! Streams of the real encoder, which between them use every command.

use std::sync::Arc;

use wayray_codec::Decoder;
use wayray_h264::{BackendChoice, H264};
use wayray_protocol::wire::{PictureBody, PictureMessage};

use crate::{stream, text};

/// Returns the picture's size and its FNV-1a hash, taken a pixel at a time.
fn hash(picture: &wayray_codec::Picture) -> String {
    let mut hash: u64 = 0xcbf2_9ce4_8422_2325;
    for pixel in picture.pixels() {
        hash = (hash ^ u64::from(pixel & 0xff_ffff)).wrapping_mul(0x100_0000_01b3);
    }
    format!("{}x{} {hash:016x}", picture.width(), picture.height())
}

#[test]
fn each_frame_still_gives_the_same_pixels() {
    for name in ["text", "photo", "video"] {
        let mut decoder = Decoder::new(Some(Arc::new(H264::for_decoding(BackendChoice::Software, None))));
        let shown = stream::<PictureMessage>(&format!("pictures/{name}.bin")).into_iter().map(|message| {
            let Some(PictureBody::Frame(frame)) = message.body else { panic!("not a frame") };
            decoder.decode(&frame.data).unwrap();
            hash(decoder.picture())
        });
        assert_eq!(
            shown.collect::<Vec<_>>(),
            Vec::from_iter(text(&format!("pictures/{name}.hashes")).lines()),
            "{name}"
        );
    }
}
