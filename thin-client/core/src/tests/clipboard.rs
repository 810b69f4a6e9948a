//! The clipboard's transfers in both directions.

use std::task::Poll;

use wayray_protocol::clipboard::{CHUNK_BYTES, Format, MAX_BYTES, Offer, Request, TransferError};

use super::*;

const TEXT_OFFER: Offer = Offer { serial: 1, text: true, html: false, png: false };
const STALL_TIMEOUT: Duration = Duration::from_secs(12);

fn request(epoch: u64) -> Bytes {
    frame(&Request { epoch, serial: 1, format: Format::Text.into() }).into()
}

fn aborted(stream: StreamId, refusal: TransferError) -> [Transmit; 2] {
    [Transmit::Stop(stream), Transmit::Reset(stream, refusal as u32)]
}

/// Returns a terminal that has asked for the desktop's copy.
fn pasting() -> (Harness, StreamId, TransferId) {
    let mut harness = Harness::showing(ViewKind::Session);
    harness.receive(FromGateway::Clipboard(TEXT_OFFER));
    assert_eq!(harness.take_events(), [TerminalEvent::DesktopOffer(TEXT_OFFER)]);
    let stream = harness.new_stream();
    let transfer = harness.terminal.start_paste(harness.now, Format::Text, || Some(stream)).unwrap();
    assert!(harness.take_transmits() == [Transmit::Data(stream, request(1))]);
    (harness, stream, transfer)
}

/// Returns a terminal that has copied some text, and a stream that the gateway has opened to ask for it.
fn asked(config: TerminalConfig) -> (Harness, StreamId) {
    let mut harness = Harness::showing_with(config, ViewKind::Session);
    harness.terminal.handle_local_copy(&["text/plain".into()]);
    assert_eq!(harness.take_messages(), [FromTerminal::Clipboard(TEXT_OFFER)]);
    let stream = harness.new_stream();
    harness.terminal.handle_bi_stream(harness.now, stream);
    (harness, stream)
}

/// Returns a terminal that is to supply its copy.
fn copying() -> (Harness, StreamId, TransferId) {
    let (mut harness, stream) = asked(config());
    harness.receive_bytes(stream, request(1));
    let [TerminalEvent::CopyRequested(transfer, Format::Text)] = harness.take_events()[..] else { panic!() };
    (harness, stream, transfer)
}

#[test]
fn a_paste_is_read_no_faster_than_it_is_polled_and_each_piece_earns_a_receipt() {
    let (mut harness, stream, transfer) = pasting();
    assert_eq!(harness.terminal.poll_paste(harness.now, transfer), Poll::Pending);
    let data = Bytes::from(vec![7; 2 * CHUNK_BYTES + 1]);
    harness.receive_bytes(stream, data.clone());
    assert!(!harness.terminal.wants_data(stream) && harness.take_transmits().is_empty());
    assert_eq!(harness.terminal.poll_paste(harness.now, transfer), Poll::Ready(Ok(Some(data))));
    assert!(harness.terminal.wants_data(stream));
    assert!(harness.take_transmits() == [Transmit::Data(stream, vec![0; 2].into())]);
    harness.terminal.handle_stream_stopped(stream);
    harness.terminal.handle_stream_end(stream, None);
    assert_eq!(harness.terminal.poll_paste(harness.now, transfer), Poll::Ready(Ok(None)));
    assert_eq!(harness.terminal.poll_timeout(), None);
}

#[test]
fn a_paste_needs_an_offer_of_its_format_and_a_stream() {
    let (mut harness, ..) = pasting();
    assert_eq!(harness.terminal.start_paste(harness.now, Format::Png, || panic!()), Err(TransferError::Gone));
    assert_eq!(harness.terminal.start_paste(harness.now, Format::Text, || None), Err(TransferError::Busy));
}

#[test]
fn a_paste_that_fails_gives_its_reason_and_none_of_the_data_that_it_still_holds() {
    type Interruption = fn(&mut Harness, StreamId);
    let interruptions: [(Interruption, TransferError); 5] = [
        (
            |harness, stream| harness.terminal.handle_stream_end(stream, Some(TransferError::Busy as u64)),
            TransferError::Busy,
        ),
        (|harness, stream| harness.receive_bytes(stream, vec![0; MAX_BYTES]), TransferError::TooLarge),
        (|harness, _| harness.advance(STALL_TIMEOUT), TransferError::Stalled),
        (|harness, _| harness.receive(view(2, ViewKind::Session)), TransferError::Gone),
        (|harness, _| harness.terminal.lock(), TransferError::Gone),
    ];
    for (interrupt, refusal) in interruptions {
        let (mut harness, stream, transfer) = pasting();
        harness.receive_bytes(stream, "x");
        interrupt(&mut harness, stream);
        assert_eq!(harness.terminal.poll_paste(harness.now, transfer), Poll::Ready(Err(refusal)));
        assert!(harness.take_transmits() == aborted(stream, TransferError::Gone));
    }
}

#[test]
fn a_copy_is_finished_only_after_its_last_byte() {
    let (mut harness, stream, transfer) = copying();
    harness.terminal.send_copy(harness.now, transfer, "abc".into());
    assert!(harness.terminal.poll_transmit(harness.now) == Some(Transmit::Data(stream, "abc".into())));
    harness.terminal.handle_stream_blocked(stream, "bc".into());
    assert_eq!(harness.terminal.poll_copy(transfer), Poll::Pending);
    harness.terminal.finish_copy(transfer, Ok(()));
    assert!(harness.take_transmits().is_empty());
    harness.terminal.handle_writable();
    let expected = [Transmit::Data(stream, "bc".into()), Transmit::Stop(stream), Transmit::Finish(stream)];
    assert!(harness.take_transmits() == expected);
}

#[test]
fn only_progress_puts_off_the_timeout_of_a_copy() {
    let (mut harness, stream, transfer) = copying();
    harness.terminal.send_copy(harness.now, transfer, "abc".into());
    for (rest, seconds_left) in [("abc", 7), ("bc", 12), ("bc", 7)] {
        harness.advance(Duration::from_secs(5));
        harness.terminal.handle_writable();
        assert!(matches!(harness.terminal.poll_transmit(harness.now), Some(Transmit::Data(..))));
        harness.terminal.handle_stream_blocked(stream, rest.into());
        assert_eq!(harness.terminal.poll_timeout(), Some(harness.now + Duration::from_secs(seconds_left)));
    }
    harness.advance(Duration::from_secs(7));
    assert_eq!(harness.terminal.poll_copy(transfer), Poll::Ready(Err(TransferError::Gone)));
    assert!(harness.take_transmits() == aborted(stream, TransferError::Stalled));
}

#[test]
fn a_copy_may_reach_the_limit_and_not_pass_it() {
    let (mut harness, stream, transfer) = copying();
    harness.terminal.send_copy(harness.now, transfer, vec![0; MAX_BYTES].into());
    assert_eq!(harness.take_transmits().len(), 1);
    assert_eq!(harness.terminal.poll_copy(transfer), Poll::Ready(Ok(())));
    harness.terminal.send_copy(harness.now, transfer, "x".into());
    assert!(harness.take_transmits() == aborted(stream, TransferError::TooLarge));
}

#[test]
fn a_request_that_is_wrong_or_late_is_refused() {
    let (mut harness, stream) = asked(config());
    harness.receive_bytes(stream, request(2));
    assert!(harness.take_transmits() == aborted(stream, TransferError::Gone));

    let (mut harness, stream) = asked(config());
    harness.advance(STALL_TIMEOUT);
    assert!(harness.take_transmits() == aborted(stream, TransferError::Stalled));

    let (mut harness, stream) = asked(TerminalConfig { shares_clipboard: false, ..config() });
    harness.receive_bytes(stream, request(1));
    assert!(harness.take_transmits() == aborted(stream, TransferError::Busy));
    assert_eq!(harness.take_events(), []);
}
