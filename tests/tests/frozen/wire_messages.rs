//! Every message of the wire. No two numbers in one are the same, so that two fields cannot trade tags unseen.

#![allow(clippy::needless_update, reason = "later releases add fields")]

use wayray_protocol::clipboard::{Format, Offer, Request};
use wayray_protocol::seat::*;
use wayray_protocol::sound::{Datagram, Devices};
use wayray_protocol::wire::*;

use crate::{bytes, stream};

fn monitors() -> Monitors {
    Monitors { monitors: vec![Monitor { scale: 180, ..Monitor::new(3840, 2160) }, Monitor::new(800, 600)] }
}

fn keyboard() -> Keyboard {
    Keyboard {
        layout: "de".into(),
        variant: "neo".into(),
        options: "compose:menu".into(),
        model: "pc105".into(),
        keymap: "{}".into(),
        ..Keyboard::default()
    }
}

fn hand_over() -> HandOver {
    HandOver { address: "192.0.2.11:4772".into(), pass: vec![3; 4], tapped: "04a1".into(), ..HandOver::default() }
}

fn offers() -> [Offer; 3] {
    let offer = Offer { serial: 7, ..Offer::default() };
    [Offer { text: true, ..offer }, Offer { html: true, ..offer }, Offer { png: true, ..offer }]
}

fn from_terminal() -> Vec<TerminalMessage> {
    let hello = Hello {
        version: 1,
        capabilities: Some(Capabilities { h264: true, ..Capabilities::default() }),
        secret: vec![1; 32],
        monitors: Some(monitors()),
        instance: 0x0102_0304_0506_0708,
        reconnecting: true,
        resume: vec![2; 32],
        card: "uid:04a1".into(),
        hand_over: Some(hand_over()),
        sound: Some(Devices { speaker: true, ..Devices::default() }),
        ..Hello::default()
    };
    let other = Hello {
        capabilities: Some(Capabilities { windows: true, ..Capabilities::default() }),
        follows: true,
        sound: Some(Devices { microphone: true, ..Devices::default() }),
        ..Hello::default()
    };
    let position = Motion { monitor: 1, x: 2.5, y: -3.0 };
    let mut all = vec![
        FromTerminal::Hello(hello),
        FromTerminal::Hello(other),
        InputEvent::Motion(position).into(),
        InputEvent::Button(Button { code: 0x110, pressed: true }).into(),
        InputEvent::Scroll(Scroll { x: 120.0, y: -7.5, smooth: true, ..Scroll::default() }).into(),
        InputEvent::Locks(Locks { caps: true, group: 2, ..Locks::default() }).into(),
        InputEvent::Locks(Locks { num: true, ..Locks::default() }).into(),
        InputEvent::ReleaseAll(Empty {}).into(),
        InputEvent::Relative(Relative { x: 4.0, y: -5.0 }).into(),
        FromTerminal::Monitors(monitors()),
        FromTerminal::Keyboard(keyboard()),
        FromTerminal::Presented(8),
        FromTerminal::Sync(Barrier { id: 9 }),
        FromTerminal::Visible(false),
        FromTerminal::Report(Empty {}),
        FromTerminal::Viewing(10),
        FromTerminal::Lock(Empty {}),
    ];
    let states = [KeyState::Released, KeyState::Pressed, KeyState::Repeated];
    all.extend(states.map(|state| FromTerminal::from(InputEvent::key(30, state))));
    let phases = [TouchPhase::Up, TouchPhase::Down, TouchPhase::Moved, TouchPhase::Cancelled];
    all.extend(phases.map(|phase| FromTerminal::from(InputEvent::touch(6, phase, position))));
    let actions = [CardAction::Removed, CardAction::Inserted, CardAction::Tapped];
    all.extend(actions.map(|action| FromTerminal::Card(Card::new(action, "04a1"))));
    all.extend(offers().map(FromTerminal::Clipboard));
    all.into_iter().map(Into::into).collect()
}

fn from_gateway() -> Vec<GatewayMessage> {
    let capabilities = Some(Capabilities { h264: true, ..Capabilities::default() });
    let image = CursorImage { width: 3, height: 4, hotspot_x: 1, hotspot_y: 2, pixels: (0..48).collect() };
    let hold = Some(PointerConstraint { locked: true, monitor: 2, x: 3, y: 4, width: 5, height: 6 });
    let mut all = vec![
        FromGateway::Welcome(Welcome { version: 1, capabilities, ..Welcome::default() }),
        FromGateway::Windows(Windows {
            windows: vec![Window { title: "Café".into(), app_id: "foot".into(), ..Window::default() }],
        }),
        FromGateway::Report(Report {
            frame_delay_micros: 900,
            packets_sent: 80,
            packets_lost: 7,
            video_encoder: "x264".into(),
            ..Report::default()
        }),
        FromGateway::Keyboard(keyboard()),
        FromGateway::Group(Group { servers: vec!["one:4772".into(), "two:4772".into()] }),
        FromGateway::HandOver(hand_over()),
        FromGateway::Clipboard(offers()[0]),
        FromGateway::Recording(true),
    ];
    let looks = [CursorShape::Hidden(Empty {}), CursorShape::Named("text".into()), CursorShape::Image(image)];
    all.extend(looks.map(|look| FromGateway::Cursor(Cursor { look: Some(look), hold, ..Cursor::default() })));
    all.extend([ViewKind::Greeter, ViewKind::Session, ViewKind::Kiosk].map(|kind| {
        FromGateway::View(View {
            epoch: 3,
            kind: kind.into(),
            resume: vec![2; 32],
            resume_seconds: 60,
            ..View::default()
        })
    }));
    all.into_iter().map(Into::into).collect()
}

fn on_a_picture_stream() -> Vec<PictureMessage> {
    let frame = Frame { sequence: 3, monitor: 2, data: "data".into(), ..Frame::default() };
    vec![PictureBody::Frame(frame).into(), PictureBody::Synced(Barrier { id: 4 }).into()]
}

fn pastes() -> [Request; 3] {
    [Format::Text, Format::Html, Format::Png].map(|format| Request { epoch: 3, serial: 7, format: format.into() })
}

fn datagram() -> Datagram {
    Datagram { epoch: 3, sequence: 4, opus: "now".into(), previous: "before".into(), ..Datagram::default() }
}

#[test]
fn every_message_still_means_the_same() {
    assert_eq!(stream::<TerminalMessage>("wire/all-from-terminal.bin"), from_terminal());
    assert_eq!(stream::<GatewayMessage>("wire/all-from-gateway.bin"), from_gateway());
    assert_eq!(stream::<PictureMessage>("wire/all-pictures.bin"), on_a_picture_stream());
    assert_eq!(stream::<Request>("wire/all-pastes.bin"), pastes());
    assert_eq!(Datagram::read(bytes("wire/datagram.bin").into(), 3), Some(datagram()));
}

#[test]
fn the_numbers_of_the_transport_stay() {
    use CloseCode::*;
    let codes = [Goodbye, Protocol, Version, Denied, Moved, Ended, Unavailable, Full].map(CloseCode::to_wire);
    assert_eq!(codes, [0, 1, 2, 3, 4, 5, 6, 7]);
    assert_eq!((DEFAULT_PORT, ALPN, SERVER_NAME, OLDEST_VERSION), (4772, &b"wayray"[..], "wayray", 1));
}
