//! Picture streams, views, and acknowledgements.

use wayray_codec::DecodeError;
use wayray_protocol::seat::MAX_MONITORS;
use wayray_protocol::ticket::Secret;
use wayray_protocol::wire::Barrier;

use super::*;
use crate::pictures::MAX_QUEUED_EVENTS;

#[test]
fn pictures_that_overtake_the_welcome_wait_for_it() {
    let mut harness = Harness::connected();
    let stream = harness.open_pictures(0);
    harness.receive_bytes(stream, picture_frame(1, 0, "x"));
    assert_eq!(harness.take_pictures(), []);
    harness.receive(welcome(VERSION));
    assert!(matches!(harness.take_pictures()[..], [PictureEvent::Begin(_), PictureEvent::Frame { .. }]));
}

#[test]
fn a_stream_that_overtakes_its_view_is_left_unread_until_that_comes() {
    let mut harness = Harness::showing(ViewKind::Greeter);
    let stream = harness.new_stream();
    harness.terminal.handle_uni_stream(stream);
    assert!(harness.terminal.wants_data(stream));
    harness.receive_bytes(stream, [picture_header(2), picture_frame(1, 0, "x")].concat());
    assert!(!harness.terminal.wants_data(stream));
    assert_eq!(harness.take_pictures(), []);
    harness.receive(view(2, ViewKind::Session));
    assert!(harness.terminal.wants_data(stream));
    let events = harness.take_pictures();
    assert!(matches!(events[..], [PictureEvent::Begin(ViewKind::Session), PictureEvent::Frame { .. }]));
}

#[test]
fn a_stream_of_an_older_view_or_an_unknown_kind_is_stopped() {
    let mut harness = Harness::showing(ViewKind::Greeter);
    harness.receive(view(2, ViewKind::Session));
    let old = harness.open_pictures(1);
    let unknown = harness.new_stream();
    harness.terminal.handle_uni_stream(unknown);
    harness.receive_bytes(unknown, frame(&StreamHeader { kind: 99, epoch: 2 }));
    let empty = harness.new_stream();
    harness.terminal.handle_uni_stream(empty);
    harness.terminal.handle_stream_end(empty, Some(0));
    assert!(harness.take_transmits() == [Transmit::Stop(old), Transmit::Stop(unknown)]);
    assert_eq!(harness.terminal.data_streams(), []);
}

#[test]
fn a_frame_out_of_order_or_for_no_monitor_is_refused() {
    for (sequence, monitor) in [(3, MAX_MONITORS as u32), (2, 0)] {
        let mut harness = Harness::showing(ViewKind::Session);
        let stream = harness.open_pictures(1);
        harness.receive_bytes(stream, picture_frame(2, 0, "x"));
        assert_eq!(harness.take_close(), None);
        harness.receive_bytes(stream, picture_frame(sequence, monitor, "x"));
        assert!(harness.has_refused());
        assert_eq!(harness.take_pictures(), []);
    }
}

#[test]
fn the_queue_is_bounded_and_a_new_stream_empties_it() {
    let mut harness = Harness::showing(ViewKind::Session);
    let stream = harness.open_pictures(1);
    for sequence in 1..=MAX_QUEUED_EVENTS as u64 {
        harness.receive_bytes(stream, picture_frame(sequence, 0, "x"));
    }
    assert!(!harness.terminal.wants_data(stream));
    harness.open_pictures(1);
    assert_eq!(harness.take_pictures(), [PictureEvent::Begin(ViewKind::Session)]);
    assert!(harness.take_transmits() == [Transmit::Stop(stream)]);
}

#[test]
fn no_frame_of_one_view_is_shown_in_the_next() {
    let mut harness = Harness::showing(ViewKind::Session);
    let stream = harness.open_pictures(1);
    harness.receive_bytes(stream, picture_frame(1, 0, "x"));
    harness.receive(view(2, ViewKind::Kiosk));
    harness.receive_bytes(stream, picture_frame(2, 0, "x"));
    assert_eq!(harness.take_pictures(), [PictureEvent::Begin(ViewKind::Kiosk)]);
    harness.receive(view(2, ViewKind::Kiosk));
    assert!(harness.has_refused());
}

#[test]
fn locking_drops_the_picture_at_once_unless_the_server_has_no_login() {
    for secret in [None, Some(Secret([1; 32]))] {
        let has_login = secret.is_none();
        let mut harness = Harness::showing_with(TerminalConfig { secret, ..config() }, ViewKind::Session);
        let stream = harness.open_pictures(1);
        harness.poll_frame(stream, 1);
        harness.terminal.lock();
        assert_eq!(harness.take_pictures() == [PictureEvent::Begin(ViewKind::Session)], has_login);
        assert_eq!(harness.terminal.wants_data(stream), !has_login);
    }
}

#[test]
fn a_frame_is_acknowledged_when_its_result_comes_and_only_once() {
    let mut harness = Harness::showing(ViewKind::Session);
    let stream = harness.open_pictures(1);
    let frames = [1, 2, 3].map(|sequence| harness.poll_frame(stream, sequence));
    harness.advance(Duration::from_secs(1));
    assert_eq!(harness.take_messages(), []);
    for index in [1, 0, 1, 2] {
        harness.terminal.handle_presented(frames[index]);
    }
    assert_eq!(harness.take_messages(), [FromTerminal::Presented(2), FromTerminal::Presented(3)]);
}

#[test]
fn a_late_result_for_an_older_stream_view_or_connection_is_ignored() {
    // Each returns the new picture stream, and the sequence number of its first frame.
    type Change = fn(&mut Harness) -> (StreamId, u64);
    let changes: [Change; 3] = [
        |harness| (harness.open_pictures(1), 2),
        |harness| {
            harness.receive(view(2, ViewKind::Session));
            (harness.open_pictures(2), 2)
        },
        |harness| {
            harness.disconnect();
            harness.connect();
            harness.receive(welcome(VERSION));
            harness.receive(view(1, ViewKind::Session));
            (harness.open_pictures(1), 1)
        },
    ];
    for change in changes {
        let mut harness = Harness::showing(ViewKind::Session);
        let stream = harness.open_pictures(1);
        let old = harness.poll_frame(stream, 1);
        let (stream, sequence) = change(&mut harness);
        let new = harness.poll_frame(stream, sequence);
        harness.take_messages();

        harness.terminal.handle_presented(old);
        harness.terminal.handle_decode_error(old, &DecodeError::Truncated);
        assert_eq!(harness.take_messages(), []);
        assert_eq!(harness.take_close(), None);
        harness.terminal.handle_presented(new);
        assert_eq!(harness.take_messages(), [FromTerminal::Presented(sequence)]);
        harness.terminal.handle_decode_error(new, &DecodeError::Truncated);
        assert!(harness.has_refused());
    }
}

#[test]
fn a_barrier_is_repeated_on_each_connection_until_its_answer_is_polled() {
    let request = FromTerminal::Sync(Barrier { id: 5 });
    for is_polled in [false, true] {
        let mut harness = Harness::showing(ViewKind::Session);
        let stream = harness.open_pictures(1);
        harness.terminal.request_sync(5);
        assert!(harness.take_messages().contains(&request));
        harness.receive_bytes(stream, frame(&PictureMessage::from(PictureBody::Synced(Barrier { id: 5 }))));
        if is_polled {
            assert_eq!(harness.take_pictures().last(), Some(&PictureEvent::Synced(5)));
        }
        harness.disconnect();
        assert_eq!(harness.take_pictures(), [PictureEvent::Clear]);
        harness.connect();
        assert_eq!(harness.take_messages().contains(&request), !is_polled);
    }
}
