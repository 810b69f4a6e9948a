//! What each release sent and stored, from `tests/frozen`. If one of these tests fails, fix the product, never the
//! files.

// Helpers fail their test by panicking.
#![allow(clippy::expect_used, clippy::panic, clippy::unwrap_used)]

mod local_links;
mod pictures;
mod replay;
mod stored_state;
mod wayland_xml;
mod wire_messages;

use std::path::{Path, PathBuf};

use wayray_protocol::wire::{Deframer, MAX_PICTURE_BYTES};

fn path(name: &str) -> PathBuf {
    Path::new(env!("CARGO_MANIFEST_DIR")).join("frozen/0.1").join(name)
}

fn bytes(name: &str) -> Vec<u8> {
    std::fs::read(path(name)).unwrap()
}

fn text(name: &str) -> String {
    String::from_utf8(bytes(name)).unwrap()
}

/// Returns the framed messages in a frozen file.
fn stream<M: prost::Message + Default>(name: &str) -> Vec<M> {
    let mut deframer = Deframer::default();
    deframer.push(&bytes(name));
    std::iter::from_fn(|| deframer.take(MAX_PICTURE_BYTES).unwrap()).collect()
}
