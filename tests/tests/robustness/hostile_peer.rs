//! A malformed or oversized message ends that connection alone.

use wayray_protocol::seat::{InputEvent, KeyState, Keyboard, Monitor, Monitors, Motion};
use wayray_protocol::wire::{self, CloseCode, FromGateway, FromTerminal, Hello, TerminalMessage};
use wayray_tests::{Peer, Server};

const KEY_A: u32 = 30;
const NOT_PROTOBUF: &[u8] = &[3, 0xff, 0xff, 0xff];

fn framed(message: impl Into<FromTerminal>) -> Vec<u8> {
    wire::frame(&TerminalMessage::from(message.into()))
}

/// Returns only the length prefix of a message, as a varint of five bytes.
fn length_prefix(length: usize) -> Vec<u8> {
    (0..5).map(|index| (length >> (7 * index)) as u8 & 0x7f | if index < 4 { 0x80 } else { 0 }).collect()
}

fn absurd_monitors() -> Monitors {
    Monitors { monitors: vec![Monitor::new(u32::MAX, u32::MAX)] }
}

#[test]
fn a_bad_opening_gets_no_pixel_types_nothing_and_leaves_the_terminal_in_place() {
    let server = Server::start();
    let mut terminal = server.terminal();
    let app = server.app("app");
    let good = Peer::hello(&server);
    let press = framed(InputEvent::key(KEY_A, KeyState::Pressed));
    let hello = |hello| [framed(FromTerminal::Hello(hello)), press.clone()].concat();
    for (case, bytes, code) in [
        ("noise", NOT_PROTOBUF.into(), CloseCode::Protocol),
        ("a long hello", length_prefix(wire::MAX_HELLO_BYTES + 1), CloseCode::Protocol),
        ("an endless length", vec![0xff; 16], CloseCode::Protocol),
        ("input before the hello", press.clone(), CloseCode::Protocol),
        ("no secret", hello(Hello { secret: Vec::new(), ..good.clone() }), CloseCode::Denied),
        ("half the secret", hello(Hello { secret: good.secret[..16].into(), ..good.clone() }), CloseCode::Denied),
        ("too old a version", hello(Hello { version: 0, ..good.clone() }), CloseCode::Version),
        ("no monitors", hello(Hello { monitors: None, ..good.clone() }), CloseCode::Protocol),
        ("an absurd monitor", hello(Hello { monitors: Some(absurd_monitors()), ..good.clone() }), CloseCode::Protocol),
    ] {
        let mut peer = Peer::connect(&server);
        peer.send_bytes(&bytes);
        let (closed, reason) = peer.await_close();
        assert!(closed == code && !reason.is_empty(), "{case}: {closed:?}, {reason:?}");
        assert_eq!(peer.stream_frames_received(), 0, "{case}");
    }
    terminal.run("wait window app\ntype b").sync();
    assert_eq!((terminal.count("connections"), app.seen().text.as_str()), (1, "b"));
}

#[test]
fn a_bad_message_from_an_admitted_terminal_ends_its_connection_and_nothing_else() {
    let server = Server::start();
    let gateway = server.gateway();
    let app = server.app("app");
    let layout = Keyboard { layout: "../../etc/passwd".into(), ..Keyboard::default() };
    for (case, bytes) in [
        ("noise", NOT_PROTOBUF.into()),
        ("a long message", length_prefix(wire::MAX_CONTROL_BYTES + 1)),
        ("a second hello", framed(FromTerminal::Hello(Peer::hello(&server)))),
        ("an absurd monitor", framed(FromTerminal::Monitors(absurd_monitors()))),
        ("no such key", framed(InputEvent::key(u32::MAX, KeyState::Pressed))),
        ("no such position", framed(InputEvent::Motion(Motion { monitor: 0, x: f32::NAN, y: 0.0 }))),
        ("a path for a layout", framed(FromTerminal::Keyboard(layout))),
    ] {
        let mut peer = Peer::attach(&server);
        peer.send_bytes(&bytes);
        assert_eq!(peer.await_close().0, CloseCode::Protocol, "{case}");
    }
    let mut terminal = server.terminal();
    server.assert_exact(terminal.run("wait window app\ntype unharmed"));
    assert!(gateway.is_alive());
    assert_eq!(app.seen().text, "unharmed");
}

#[test]
fn a_keymap_that_does_not_compile_leaves_a_keyboard_that_works() {
    let server = Server::start();
    let mut peer = Peer::attach(&server);
    let app = server.app("app");
    peer.sync(1);
    peer.send(FromTerminal::Keyboard(Keyboard { keymap: "xkb_keymap { nonsense".into(), ..Keyboard::default() }));
    peer.send(InputEvent::key(KEY_A, KeyState::Pressed));
    peer.send(InputEvent::key(KEY_A, KeyState::Released));
    peer.sync(2);
    assert_eq!(app.seen().text, "a");
}

#[test]
fn a_terminal_of_a_later_release_is_served() {
    let server = Server::start();
    let mut peer = Peer::connect(&server);
    peer.send(FromTerminal::Hello(Hello { version: wire::VERSION + 1, ..Peer::hello(&server) }));
    let message_99 = [4, 0x9a, 0x06, 1, 0];
    peer.send_bytes(&message_99);
    assert!(matches!(peer.receive(), FromGateway::Welcome(welcome) if welcome.version == wire::VERSION));
    peer.sync(1);
    assert_eq!(peer.picture().size(), (800, 600));
}
