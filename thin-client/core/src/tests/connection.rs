//! The control stream, resuming, groups, and input.

use wayray_protocol::seat::{Cursor, CursorImage, CursorShape, Empty, InputEvent, KeyState};
use wayray_protocol::ticket::Fingerprint;
use wayray_protocol::wire::{Card, CardAction, CloseCode, Group, HandOver, Report};

use super::*;

/// Something that the user does at the terminal.
type UserAction = fn(&mut TerminalCore);

fn key(code: u32, state: KeyState) -> InputEvent {
    InputEvent::key(code, state)
}

#[test]
fn the_welcome_comes_first_and_once() {
    let mut harness = Harness::connected();
    harness.receive(FromGateway::Cursor(Cursor::default()));
    assert!(harness.has_refused());

    let mut harness = Harness::connected();
    harness.receive(welcome(VERSION + 1));
    assert!(matches!(harness.take_close(), Some(DisconnectReason::Closed(CloseCode::Version, _))));

    let mut harness = Harness::connected();
    harness.receive(welcome(VERSION));
    assert_eq!(harness.take_close(), None);
    assert_eq!(harness.terminal.status(), &ConnectionStatus::Online);
    harness.receive(welcome(VERSION));
    assert!(harness.has_refused());
}

#[test]
fn a_gateway_has_ten_seconds_to_send_its_welcome() {
    let mut harness = Harness::connected();
    assert_eq!(harness.terminal.poll_timeout(), Some(harness.now + Duration::from_secs(10)));
    harness.advance(Duration::from_millis(9999));
    assert_eq!(harness.take_close(), None);
    harness.advance(Duration::from_millis(1));
    assert_eq!(harness.take_close(), Some(DisconnectReason::TimedOut));
}

#[test]
fn an_idle_terminal_sets_no_timer() {
    assert_eq!(Harness::showing(ViewKind::Session).terminal.poll_timeout(), None);
}

#[test]
fn a_cursor_out_of_range_is_refused_and_nothing_after_it_is_read() {
    let mut harness = Harness::showing(ViewKind::Session);
    let no_pixels = CursorImage { width: 8, height: 8, ..CursorImage::default() };
    harness.receive(FromGateway::Cursor(Cursor { look: Some(CursorShape::Image(no_pixels)), hold: None }));
    assert!(harness.has_refused());
    assert!(!harness.terminal.wants_data(CONTROL));
    harness.receive(FromGateway::Cursor(Cursor::default()));
    assert_eq!(harness.take_events(), []);
}

#[test]
fn a_blocked_control_stream_keeps_its_order() {
    let mut harness = Harness::showing(ViewKind::Session);
    harness.terminal.handle_input(key(30, KeyState::Pressed));
    let Some(Transmit::Data(CONTROL, bytes)) = harness.terminal.poll_transmit(harness.now) else { panic!() };
    harness.terminal.handle_stream_blocked(CONTROL, bytes);
    harness.terminal.handle_input(key(30, KeyState::Released));
    assert_eq!(harness.take_messages(), []);
    harness.terminal.handle_writable();
    assert_eq!(harness.take_messages(), [key(30, KeyState::Pressed).into(), key(30, KeyState::Released).into()]);
}

#[test]
fn a_gateway_that_reads_nothing_is_given_up() {
    let mut harness = Harness::showing(ViewKind::Session);
    for round in 0..=64 {
        let keymap = ["a", "b"][round % 2].repeat(64 << 10);
        harness.terminal.set_keyboard(Keyboard { keymap, ..Keyboard::default() });
    }
    assert_eq!(harness.take_close(), Some(DisconnectReason::failed("the server takes no input")));
}

#[test]
fn leaving_voids_the_resume_secret_even_with_no_connection() {
    let ways: [(UserAction, &str); 4] = [
        (TerminalCore::lock, "a"),
        (|terminal| terminal.handle_card(Card::new(CardAction::Removed, "")), ""),
        (|terminal| terminal.handle_card(Card::new(CardAction::Inserted, "b")), "b"),
        (|terminal| terminal.handle_card(Card::new(CardAction::Tapped, "c")), "a"),
    ];
    for (leave, in_reader) in ways {
        let mut harness = Harness::showing(ViewKind::Greeter);
        harness.terminal.handle_card(Card::new(CardAction::Inserted, "a"));
        harness.receive(view(2, ViewKind::Session));
        harness.take_messages();
        harness.terminal.handle_card(Card::new(CardAction::Inserted, "a"));
        assert_eq!(harness.take_messages(), []);
        harness.disconnect();
        let hello = harness.connect();
        assert_eq!((hello.resume, hello.reconnecting), (b"secret".into(), true));

        harness.disconnect();
        leave(&mut harness.terminal);
        let hello = harness.connect();
        assert_eq!((hello.resume, hello.card), (vec![], in_reader.into()));

        let mut harness = Harness::showing(ViewKind::Session);
        harness.terminal.handle_card(Card::new(CardAction::Inserted, "a"));
        leave(&mut harness.terminal);
        assert_eq!(harness.take_messages().len(), 2);
    }
}

#[test]
fn leaving_on_the_way_to_another_server_voids_the_pass() {
    let ways: [(UserAction, bool); 3] = [
        (TerminalCore::lock, false),
        (|terminal| terminal.handle_card(Card::new(CardAction::Removed, "")), false),
        (|terminal| terminal.set_visible(false), true),
    ];
    for (act, keeps_pass) in ways {
        let mut harness = Harness::showing(ViewKind::Greeter);
        harness.terminal.handle_card(Card::new(CardAction::Inserted, "a"));
        let hand_over = HandOver { address: "two:4772".into(), pass: vec![1], ..HandOver::default() };
        harness.receive(FromGateway::HandOver(hand_over));
        let reason = harness.take_close().unwrap();
        harness.terminal.handle_disconnected(harness.now, reason);
        assert_eq!(harness.terminal.status(), &ConnectionStatus::Connecting);
        act(&mut harness.terminal);
        assert_eq!(harness.terminal.poll_connect(harness.now).unwrap().hand_over, Some("two".parse().unwrap()));
        let hello = harness.accept();
        assert_eq!((hello.reconnecting, hello.hand_over.is_some()), (true, keeps_pass));
    }
}

#[test]
fn a_server_of_a_group_that_says_goodbye_gets_longer_to_come_back() {
    let closed = DisconnectReason::Closed(CloseCode::Unavailable, String::new());
    for (reason, seconds) in [(DisconnectReason::TimedOut, 1), (closed, 3)] {
        let mut harness = Harness::showing(ViewKind::Session);
        harness.receive(FromGateway::Group(Group { servers: vec!["home".into(), "two".into()] }));
        harness.terminal.handle_disconnected(harness.now, reason);
        assert_eq!(harness.terminal.poll_connect(harness.now), None);
        let due = harness.terminal.poll_timeout().unwrap();
        let plan = harness.terminal.poll_connect(due).unwrap();
        assert_eq!((plan.home, plan.others), (Some("home".parse().unwrap()), vec!["two".parse().unwrap()]));
        assert_eq!(plan.home_grace_period, Duration::from_secs(seconds));
    }
}

#[test]
fn an_unknown_server_waits_for_the_users_trust() {
    let mut harness = Harness::new(config());
    let shown = Fingerprint([1; 32]);
    assert_eq!(harness.terminal.poll_connect(harness.now).unwrap().trusted, None);
    harness.terminal.handle_disconnected(harness.now, DisconnectReason::UnknownServer(shown));
    let statuses = [ConnectionStatus::Connecting, ConnectionStatus::AwaitingTrust(shown)];
    assert_eq!(harness.take_events(), statuses.map(TerminalEvent::Status));
    assert_eq!(harness.terminal.poll_timeout(), None);
    harness.terminal.trust(harness.now, shown);
    assert_eq!(harness.terminal.poll_connect(harness.now).unwrap().trusted, Some(shown));
}

#[test]
fn the_hot_key_locks_and_is_not_typed() {
    let mut harness = Harness::showing(ViewKind::Session);
    for code in [29, 56, 42, hot_keys::LOCK] {
        harness.terminal.handle_input(key(code, KeyState::Pressed));
    }
    harness.terminal.handle_input(key(hot_keys::LOCK, KeyState::Released));
    assert_eq!(harness.take_messages()[3..], [FromTerminal::Lock(Empty {})]);
}

#[test]
fn a_held_key_repeats_until_the_view_changes() {
    let mut harness = Harness::showing(ViewKind::Greeter);
    harness.terminal.handle_input(key(30, KeyState::Pressed));
    harness.terminal.start_repeat(harness.now, 30);
    harness.advance(harness.terminal.poll_timeout().unwrap() - harness.now);
    assert_eq!(harness.take_messages(), [key(30, KeyState::Pressed).into(), key(30, KeyState::Repeated).into()]);
    harness.receive(view(2, ViewKind::Session));
    assert_eq!(harness.terminal.poll_timeout(), None);
}

#[test]
fn a_report_is_awaited_only_on_the_connection_that_was_asked() {
    let mut harness = Harness::showing(ViewKind::Session);
    harness.terminal.request_report();
    assert!(harness.terminal.is_report_pending());
    harness.receive(FromGateway::Report(Report { video_encoder: "x\n264".into(), ..Report::default() }));
    assert!(!harness.terminal.is_report_pending());
    assert_eq!(harness.terminal.stats(TransportStats::default()).report.video_encoder, "x 264");
    harness.terminal.request_report();
    harness.disconnect();
    harness.terminal.request_report();
    assert!(!harness.terminal.is_report_pending());
}
