//! All that the root server exchanges: with greeters, `wayrayctl`, its workers, the gateway and the directory.

#![no_main]

mod packets;

use packets::{assert_round_trip, packets};
use serde::de::DeserializeOwned;
use wayray_protocol::login::directory::{FromDirectory, ToDirectory};
use wayray_protocol::login::frame::{FrameError, FrameReader};
use wayray_protocol::login::link::{GatewayToServer, ServerToGateway};
use wayray_protocol::login::{control, greetd};

libfuzzer_sys::fuzz_target!(|input: &[u8]| {
    for packet in packets(input) {
        assert_round_trip::<GatewayToServer>(&packet);
        assert_round_trip::<ServerToGateway>(&packet);
        assert_round_trip::<FromDirectory>(&packet);
        assert_round_trip::<ToDirectory>(&packet);
    }
    // Each line is also `SENDER JSON`, which is what a frame holds.
    let mut stream = Vec::new();
    for json in input.split(|&byte| byte == b'\n').filter_map(|line| line.splitn(2, |&byte| byte == b' ').nth(1)) {
        _ = serde_json::from_slice::<greetd::Response>(json);
        _ = serde_json::from_slice::<control::Request>(json);
        _ = serde_json::from_slice::<control::Response>(json);
        wayray_server::fuzzing::parse_worker_message(json);
        stream.extend((json.len() as u32).to_ne_bytes().iter().chain(json));
    }
    read_frames::<greetd::Request>(&[&stream, input].concat());
});

/// Feeds `stream` to an inbox in pieces, and takes every frame. The inbox must always have room.
fn read_frames<M: DeserializeOwned>(mut stream: &[u8]) {
    let mut inbox = FrameReader::default();
    while !stream.is_empty() {
        let count = inbox.space().len().min(stream.len()).min(1000);
        assert!(count > 0, "the inbox is stuck");
        inbox.space()[..count].copy_from_slice(&stream[..count]);
        inbox.filled(count);
        stream = &stream[count..];
        loop {
            match inbox.take::<M>() {
                Ok(None) => break,
                Err(FrameError::TooLarge) => return,
                Ok(Some(_)) | Err(FrameError::Malformed) => {}
            }
        }
    }
}
