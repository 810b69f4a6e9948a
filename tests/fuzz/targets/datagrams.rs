//! What comes a packet at a time: DNS and mDNS, sound, and a smart card's answers. Nothing here opens a socket.

#![no_main]
#![allow(dead_code, reason = "the programs' files are compiled here, and only their parsers called")]

#[path = "../../../thin-client/linux/src/cards/identity.rs"]
mod card;
#[path = "../../../libs/discovery/src/message.rs"]
mod mdns;
#[path = "../../../libs/discovery/src/srv.rs"]
mod srv;

use std::net::IpAddr;

use wayray_protocol::sound::{Datagram, SILENCE};
use wayray_protocol::wire::MAX_CARD_ID_BYTES;
use wayray_sound::JitterBuffer;

const SENDER: [u8; 4] = [192, 0, 2, 1];
/// The most that PC/SC gives.
const MAX_ATR_BYTES: usize = 33;

libfuzzer_sys::fuzz_target!(|input: &[u8]| {
    discover(input);
    play(input);
    let mut answers = pieces(input);
    let atr = answers.next().filter(|atr| atr.len() <= MAX_ATR_BYTES).unwrap_or_default();
    if let Ok(identity) = card::read(atr, |_| answers.next().map(<[u8]>::to_vec).ok_or(())) {
        assert!(identity.id.len() <= MAX_CARD_ID_BYTES);
    }
});

fn discover(packet: &[u8]) {
    let service = mdns::Service::new("lab", 4772, vec![IpAddr::from(SENDER)]);
    for direct in [true, false] {
        // A large answer would make the server an amplifier.
        assert!(service.answer(packet, direct).is_none_or(|answer| answer.len() < 512));
    }
    for server in mdns::servers(packet, SENDER.into(), 1) {
        let address = server.ip().to_canonical();
        assert!(!address.is_loopback() && !address.is_multicast() && !address.is_unspecified(), "{server}");
    }
    srv::targets(packet, &mut fastrand::Rng::with_seed(1));
}

fn play(input: &[u8]) {
    let mut datagrams = pieces(input).filter_map(|piece| Datagram::read(piece.to_vec().into(), 1)).peekable();
    let Some(Ok(mut decoder)) = datagrams.peek().map(|_| wayray_opus::Decoder::new()) else { return };
    let (mut buffer, mut output) = (JitterBuffer::default(), SILENCE);
    for datagram in datagrams.take(16) {
        decoder.decode(&datagram, |frame| buffer.push(frame));
        buffer.fill(&mut output, || Some(decoder.conceal()));
    }
}

/// Each stands behind its length in two bytes, the lowest first.
fn pieces(mut input: &[u8]) -> impl Iterator<Item = &[u8]> {
    std::iter::from_fn(move || {
        let (length, rest) = input.split_first_chunk()?;
        let piece;
        (piece, input) = rest.split_at_checked(u16::from_le_bytes(*length).into())?;
        Some(piece)
    })
}
