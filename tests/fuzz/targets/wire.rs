//! Every QUIC stream, in both directions.

#![no_main]

use std::fmt::Debug;

use prost::Message;
use wayray_protocol::clipboard::{self, Offer, Request};
use wayray_protocol::seat::{CursorShape, MAX_MONITORS, Monitors};
use wayray_protocol::wire::{self, Deframer, FromGateway, FromTerminal, GatewayMessage};
use wayray_protocol::wire::{PictureMessage, StreamHeader, TerminalMessage};

libfuzzer_sys::fuzz_target!(|stream: &[u8]| {
    for message in read::<TerminalMessage>(stream, wire::MAX_HELLO_BYTES) {
        if let Some(body) = message.body {
            check_terminal_message(body);
        }
    }
    for message in read::<GatewayMessage>(stream, wire::MAX_CONTROL_BYTES) {
        if let Some(body) = message.body {
            check_gateway_message(body);
        }
    }
    read::<StreamHeader>(stream, wire::MAX_CONTROL_BYTES);
    read::<PictureMessage>(stream, wire::MAX_PICTURE_BYTES);
    for request in read::<Request>(stream, clipboard::MAX_REQUEST_BYTES) {
        let offer = Offer { serial: request.serial, html: true, ..Offer::default() };
        assert!(request.within(1, offer).is_none_or(|format| offer.has(format)));
    }
});

/// Returns the messages up to the first fault. It asserts that they are the same however the stream is cut, and that
/// they survive being sent on.
fn read<M: Message + Default + Debug>(stream: &[u8], limit: usize) -> Vec<M> {
    let in_pieces = |size| {
        let mut deframer = Deframer::default();
        let mut messages = Vec::<M>::new();
        for piece in stream.chunks(size) {
            deframer.push(piece);
            loop {
                match deframer.take(limit) {
                    Ok(Some(message)) => messages.push(message),
                    Ok(None) => break,
                    Err(_) => return messages,
                }
            }
        }
        messages
    };
    // Messages are compared as bytes, since a NaN equals nothing.
    let framed = |messages: &[M]| messages.iter().map(wire::frame).collect::<Vec<_>>();
    let whole = in_pieces(usize::MAX);
    assert_eq!(framed(&whole), framed(&in_pieces(7)));
    for bytes in framed(&whole) {
        assert_eq!(M::decode_length_delimited(&bytes[..]).ok().map(|again| wire::frame(&again)), Some(bytes));
    }
    whole
}

fn check_terminal_message(message: FromTerminal) {
    match message {
        FromTerminal::Hello(hello) => {
            if let Some(monitors) = hello.monitors {
                check_monitors(monitors);
            }
            if let Some(hand_over) = hello.hand_over {
                _ = hand_over.is_within_limits();
            }
        }
        FromTerminal::Input(input) => {
            // What the gateway lets through, the session must be able to read.
            if let Some(event) = input.event.filter(|event| event.validate().is_ok()) {
                let relayed = serde_json::to_vec(&event).and_then(|json| serde_json::from_slice(&json));
                assert!(relayed.is_ok_and(|relayed: wayray_protocol::seat::InputEvent| relayed.validate().is_ok()));
            }
        }
        FromTerminal::Monitors(monitors) => check_monitors(monitors),
        FromTerminal::Keyboard(keyboard) => _ = keyboard.validate(),
        FromTerminal::Card(card) => _ = card.validate(),
        _ => {}
    }
}

fn check_monitors(list: Monitors) {
    if list.validate().is_ok() {
        assert!(list.monitors.len() <= MAX_MONITORS && list.monitors.iter().all(|monitor| monitor.scale > 0));
    }
}

fn check_gateway_message(message: FromGateway) {
    match message {
        FromGateway::Cursor(cursor) => {
            if let (Ok(()), Some(CursorShape::Image(image))) = (cursor.validate(), &cursor.look) {
                let hotspot = image.hotspot_y as usize * image.width as usize + image.hotspot_x as usize;
                assert!(4 * hotspot < image.pixels.len());
            }
        }
        FromGateway::Windows(windows) => _ = windows.validate(),
        FromGateway::Keyboard(keyboard) => _ = keyboard.validate(),
        FromGateway::Group(group) => _ = group.is_within_limits(),
        FromGateway::HandOver(hand_over) => _ = hand_over.is_within_limits(),
        _ => {}
    }
}
