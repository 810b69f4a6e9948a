//! What comes a packet at a time: DNS and mDNS, sound, and a smart card's answers. Nothing here opens a socket.

#![no_main]

use wayray_protocol::sound::{Datagram, SILENCE};
use wayray_sound::JitterBuffer;

/// The length of the longest answer to reset that PC/SC returns.
const MAX_ATR_BYTES: usize = 33;

libfuzzer_sys::fuzz_target!(|input: &[u8]| {
    wayray_discovery::fuzzing::read_packet(input);
    play(input);
    let mut answers = pieces(input);
    let atr = answers.next().filter(|atr| atr.len() <= MAX_ATR_BYTES).unwrap_or_default();
    wayray_client::fuzzing::identify_card(atr, answers);
});

/// Plays the input's pieces as sound datagrams, through Opus and the jitter buffer.
fn play(input: &[u8]) {
    let mut datagrams = pieces(input).filter_map(|piece| Datagram::read(piece.to_vec().into(), 1)).peekable();
    if datagrams.peek().is_none() {
        return;
    }
    let Ok(mut decoder) = wayray_opus::Decoder::new() else { return };
    let mut buffer = JitterBuffer::default();
    let mut output = SILENCE;
    for datagram in datagrams.take(16) {
        decoder.decode(&datagram, |frame| buffer.push(frame));
        buffer.fill(&mut output, || Some(decoder.conceal()));
    }
}

/// Splits the input into pieces, each of which stands behind its length in two bytes, the lowest first.
fn pieces(mut input: &[u8]) -> impl Iterator<Item = &[u8]> {
    std::iter::from_fn(move || {
        let (length, rest) = input.split_first_chunk()?;
        let (piece, rest) = rest.split_at_checked(u16::from_le_bytes(*length).into())?;
        input = rest;
        Some(piece)
    })
}
