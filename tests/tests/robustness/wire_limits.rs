//! The limits of `docs/wire.md`, in its own numbers: each is accepted, and one more is refused.

use prost::Message;
use wayray_protocol::seat::*;
use wayray_protocol::wire::{self, Card, CardAction, CloseCode, Deframer, FromGateway, FromTerminal, Group, HandOver};
use wayray_protocol::wire::{PictureMessage, TerminalMessage};
use wayray_tests::{Peer, Server};

fn text(bytes: u32) -> String {
    "a".repeat(bytes as usize)
}

fn monitors(monitors: impl Into<Vec<Monitor>>) -> bool {
    Monitors { monitors: monitors.into() }.validate().is_ok()
}

fn cursor(look: Option<CursorShape>, hold: Option<PointerConstraint>) -> bool {
    Cursor { look, hold }.validate().is_ok()
}

fn windows(count: u32, title: u32, app_id: u32) -> bool {
    Windows { windows: vec![Window { title: text(title), app_id: text(app_id) }; count as usize] }.validate().is_ok()
}

#[test]
fn each_value_is_accepted_at_its_limit_and_refused_past_it() {
    const SMALL: Monitor = Monitor::new(64, 64);
    const HUGE: Monitor = Monitor::new(8192, 4320);
    type IsAccepted = fn(u32) -> bool;
    let upper_limits: &[(&str, u32, IsAccepted)] = &[
        ("monitors", 8, |count| monitors(vec![SMALL; count as usize])),
        ("width", 8192, |width| monitors([Monitor { width, ..SMALL }])),
        ("height", 8192, |height| monitors([Monitor { height, ..SMALL }])),
        ("scale", 480, |scale| monitors([Monitor { scale, ..SMALL }])),
        ("refresh", 500_000, |refresh_millihertz| monitors([Monitor { refresh_millihertz, ..SMALL }])),
        ("pixels", 4320, |height| monitors([HUGE, HUGE, HUGE, Monitor { height, ..HUGE }])),
        ("layout", 256, |bytes| Keyboard { layout: text(bytes), ..Keyboard::default() }.validate().is_ok()),
        ("keymap", 256 << 10, |bytes| Keyboard { keymap: text(bytes), ..Keyboard::default() }.validate().is_ok()),
        ("code", 0x2ff, |code| InputEvent::key(code, KeyState::Pressed).validate().is_ok()),
        ("distance", 1_000_000, |x| InputEvent::Relative(Relative { x: -(x as f32), y: 0.0 }).validate().is_ok()),
        ("group", 31, |group| InputEvent::Locks(Locks { group, ..Locks::default() }).validate().is_ok()),
        ("card", 256, |bytes| Card::new(CardAction::Tapped, text(bytes)).validate().is_ok()),
        ("servers", 8, |count| Group { servers: vec![text(1); count as usize] }.is_within_limits()),
        ("address", 261, |bytes| Group { servers: vec![text(bytes)] }.is_within_limits()),
        ("pass", 2048, |bytes| HandOver { pass: text(bytes).into(), ..HandOver::default() }.is_within_limits()),
        ("cursor", 256, |width| {
            let image = CursorImage { width, height: 256, pixels: text(width * 1024).into(), ..Default::default() };
            cursor(Some(CursorShape::Image(image)), None)
        }),
        ("cursor's name", 64, |bytes| cursor(Some(CursorShape::Named(text(bytes))), None)),
        ("hold", 8192, |width| {
            cursor(None, Some(PointerConstraint { width, height: 1, ..PointerConstraint::default() }))
        }),
        ("windows", 256, |count| windows(count, 1, 1)),
        ("title", 256, |bytes| windows(1, bytes, 1)),
        ("app id", 256, |bytes| windows(1, 1, bytes)),
        ("picture", 256 << 20, |bytes| {
            let mut deframer = Deframer::default();
            let mut length = Vec::new();
            prost::encode_length_delimiter(bytes as usize, &mut length).unwrap();
            deframer.push(&length);
            deframer.take::<PictureMessage>(wire::MAX_PICTURE_BYTES).is_ok()
        }),
    ];
    let lower_limits: &[(&str, u32, IsAccepted)] = &[
        ("monitors", 1, |count| monitors(vec![SMALL; count as usize])),
        ("width", 64, |width| monitors([Monitor { width, ..SMALL }])),
        ("scale", 60, |scale| monitors([Monitor { scale, ..SMALL }])),
        ("refresh", 1000, |refresh_millihertz| monitors([Monitor { refresh_millihertz, ..SMALL }])),
        ("hold", 1, |width| cursor(None, Some(PointerConstraint { width, height: 1, ..PointerConstraint::default() }))),
    ];
    for &(what, limit, is_accepted) in upper_limits {
        assert!(is_accepted(limit) && !is_accepted(limit + 1), "{what}");
    }
    for &(what, limit, is_accepted) in lower_limits {
        assert!(is_accepted(limit) && !is_accepted(limit - 1), "{what}");
    }
}

/// Returns `message` framed, and padded to `length` bytes with a field that no release has.
fn padded_to(length: usize, message: FromTerminal) -> Vec<u8> {
    let body = TerminalMessage::from(message).encode_to_vec();
    let mut bytes = Vec::new();
    prost::encode_length_delimiter(length, &mut bytes).unwrap();
    let padding = length - body.len() - 6;
    let field_1000 = [0xc2, 0x3e, padding as u8 | 0x80, (padding >> 7) as u8 | 0x80, (padding >> 14) as u8 | 0x80, 0];
    [&bytes[..], &body, &field_1000, &vec![0; padding]].concat()
}

#[test]
fn a_hello_may_have_4_kib_and_any_other_message_512() {
    let server = Server::start();
    server.gateway().limit_memory(512 << 20);
    let hello = |length| {
        let mut peer = Peer::connect(&server);
        peer.send_bytes(&padded_to(length, FromTerminal::Hello(Peer::hello(&server))));
        peer
    };
    assert_eq!(hello((4 << 10) + 1).await_close().0, CloseCode::Protocol);
    let mut peer = hello(4 << 10);
    assert!(matches!(peer.receive(), FromGateway::Welcome(_)));
    peer.send_bytes(&padded_to(512 << 10, FromTerminal::Visible(true)));
    peer.sync(1);
    peer.send_bytes(&padded_to((512 << 10) + 1, FromTerminal::Visible(true)));
    assert_eq!(peer.await_close().0, CloseCode::Protocol);
}
