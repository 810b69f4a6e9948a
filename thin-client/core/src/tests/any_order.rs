//! A seeded property test: a gateway, a network, a user and a slow decoder act in any order.
//!
//! Whatever the gateway sends bears a tag that names its view, so that anything that crosses into another is seen.

use std::collections::{BTreeMap, BTreeSet, VecDeque};
use std::task::Poll;

use fastrand::Rng;
use wayray_codec::DecodeError;
use wayray_protocol::clipboard::{Format, Offer, Request};
use wayray_protocol::seat::{Cursor, CursorShape, InputEvent, KeyState};
use wayray_protocol::sound::Datagram;
use wayray_protocol::wire::{Card, CardAction, CloseCode, FIRST_EPOCH};

use super::*;

const SEEDS: u64 = 100;
const STEPS: usize = 2000;
const LONGEST_TIMEOUT: Duration = Duration::from_secs(12);

/// Names a view over the whole run: the number of its connection, and its epoch.
type ViewTag = (u64, u64);

fn tag_text((connection, epoch): ViewTag) -> String {
    format!("{connection}/{epoch}")
}

/// One connection, as the gateway and the network see it.
#[derive(Default)]
struct FakeGateway {
    /// The kind of each view that it has sent, from epoch 1.
    views: Vec<ViewKind>,
    /// The bytes on their way to the terminal.
    in_flight: BTreeMap<StreamId, VecDeque<u8>>,
    /// The newest picture stream, and the epoch that it belongs to.
    pictures: Option<(StreamId, u64)>,
    last_sequence: u64,
    /// The epoch that each stream of the clipboard belongs to.
    transfer_epochs: BTreeMap<StreamId, u64>,
    control: Deframer,
    has_hello: bool,
    /// The epoch that the terminal last said it was viewing.
    viewing: u64,
    held_keys: BTreeSet<u32>,
    last_presented: u64,
    /// The epoch of each frame that the terminal has handed to its decoder.
    arrived_frames: BTreeMap<u64, u64>,
}

struct World {
    rng: Rng,
    terminal: TerminalCore,
    now: Timestamp,
    is_dialling: bool,
    gateway: Option<FakeGateway>,
    last_stream: u64,
    /// The view that the terminal has reported last. Its epoch is 0 before a connection's first.
    shown: ViewTag,
    shown_kind: ViewKind,
    is_locked: bool,
    /// The tag of the frames that the decoder has had since it last started afresh.
    decoder_tag: Option<Bytes>,
    decoding: Vec<FrameId>,
    pastes: Vec<(TransferId, StreamId, ViewTag)>,
    copies: Vec<TransferId>,
    /// For each copy that the user has made, the desktop that was shown then, if any.
    copied_in: Vec<Option<ViewTag>>,
    /// The names of the checks that have had something to check.
    exercised: BTreeSet<&'static str>,
}

impl World {
    fn new(seed: u64) -> Self {
        let config = TerminalConfig { instance: seed, unattended: true, ..config() };
        Self {
            rng: Rng::with_seed(seed),
            terminal: TerminalCore::new(Timestamp::START, config),
            now: Timestamp::START,
            is_dialling: false,
            gateway: None,
            last_stream: 0,
            shown: (0, 0),
            shown_kind: ViewKind::Greeter,
            is_locked: false,
            decoder_tag: None,
            decoding: Vec::new(),
            pastes: Vec::new(),
            copies: Vec::new(),
            copied_in: Vec::new(),
            exercised: BTreeSet::new(),
        }
    }

    fn step(&mut self) {
        match self.rng.u8(..100) {
            0..4 => self.advance_time(),
            4..8 => self.change_connection(),
            8..28 => self.act_as_gateway(),
            28..55 => self.deliver_bytes(),
            55..70 => self.act_as_user(),
            70..80 => self.act_as_decoder(),
            80..88 => self.continue_transfers(),
            _ => self.transmit(),
        }
        self.check_events();
        self.check_deadlines();
    }

    fn new_stream(&mut self) -> StreamId {
        self.last_stream += 1;
        StreamId(self.last_stream)
    }

    fn advance_time(&mut self) {
        self.now = self.now + Duration::from_millis(self.rng.u64(..3000));
        self.terminal.handle_timeout(self.now);
        assert!(self.gateway.is_none() || self.terminal.poll_timeout().is_none_or(|at| at > self.now));
    }

    fn change_connection(&mut self) {
        let reasons = [DisconnectReason::TimedOut, DisconnectReason::Closed(CloseCode::Moved, String::new())];
        if self.gateway.is_none() && !self.is_dialling {
            self.terminal.reclaim(self.now);
            self.is_dialling = self.terminal.poll_connect(self.now).is_some();
        } else if self.rng.u8(..12) == 0 {
            let reason = self.rng.choice(reasons).unwrap();
            self.disconnect(reason);
        } else if mem::take(&mut self.is_dialling) {
            self.terminal.handle_connected(self.now, CONTROL, None);
            let mut gateway = FakeGateway { viewing: FIRST_EPOCH, ..FakeGateway::default() };
            gateway.in_flight.insert(CONTROL, frame(&GatewayMessage::from(welcome(VERSION))).into());
            self.gateway = Some(gateway);
        }
    }

    fn disconnect(&mut self, reason: DisconnectReason) {
        self.terminal.handle_disconnected(self.now, reason);
        self.is_dialling = false;
        self.gateway = None;
        self.last_stream = 0;
        self.shown = (self.shown.0 + 1, 0);
    }

    fn act_as_gateway(&mut self) {
        let new_stream = self.new_stream();
        let Some(gateway) = &mut self.gateway else { return };
        let epoch = gateway.views.len() as u64;
        let tag = tag_text((self.shown.0, epoch));
        let control = |message| (CONTROL, frame(&GatewayMessage::from(message)));
        let (stream, bytes) = match if epoch == 0 { 0 } else { self.rng.u8(..24) } {
            0 => {
                let kinds = [ViewKind::Greeter, ViewKind::Kiosk, ViewKind::Session, ViewKind::Session];
                let kind = self.rng.choice(kinds).unwrap();
                gateway.views.push(kind);
                control(view(epoch + 1, kind))
            }
            1..3 => control(FromGateway::Cursor(Cursor { look: Some(CursorShape::Named(tag)), hold: None })),
            3..5 => control(FromGateway::Clipboard(Offer { serial: epoch, text: true, ..Offer::default() })),
            5 => control(FromGateway::Recording(self.rng.bool())),
            6..9 => {
                gateway.pictures = Some((new_stream, epoch));
                self.terminal.handle_uni_stream(new_stream);
                (new_stream, picture_header(epoch))
            }
            9..12 => {
                gateway.transfer_epochs.insert(new_stream, epoch);
                self.terminal.handle_bi_stream(self.now, new_stream);
                let serial = self.copied_in.len() as u64;
                (new_stream, frame(&Request { epoch, serial, format: Format::Text.into() }))
            }
            12..14 => {
                // A datagram may be late by any number of views.
                let datagram = Datagram { epoch: self.rng.u64(1..=epoch), sequence: 1, ..Datagram::default() };
                return self.terminal.handle_datagram(datagram.to_bytes());
            }
            _ => {
                let Some((stream, epoch)) = gateway.pictures else { return };
                gateway.last_sequence += 1;
                (stream, picture_frame(gateway.last_sequence, 0, tag_text((self.shown.0, epoch))))
            }
        };
        gateway.in_flight.entry(stream).or_default().extend(bytes);
    }

    /// Delivers the next few bytes of any one stream, so that streams overtake each other and messages are cut.
    fn deliver_bytes(&mut self) {
        let Some(gateway) = &mut self.gateway else { return };
        let readable = gateway.in_flight.iter_mut().filter(|(stream, bytes)| {
            let is_listed = **stream == CONTROL || self.terminal.data_streams().contains(stream);
            assert!(is_listed || !self.terminal.wants_data(**stream));
            !bytes.is_empty() && self.terminal.wants_data(**stream)
        });
        let Some((&stream, bytes)) = self.rng.choice(readable.collect::<Vec<_>>()) else { return };
        let count = self.rng.usize(1..40).min(bytes.len());
        self.terminal.handle_stream_data(self.now, stream, bytes.drain(..count).collect());
    }

    fn act_as_user(&mut self) {
        let code = self.rng.u32(30..33);
        match self.rng.u8(..40) {
            0 => {
                self.terminal.lock();
                self.is_locked = true;
            }
            1 => self.terminal.handle_card(Card::new(CardAction::Tapped, "card")),
            2..8 => {
                self.terminal.handle_local_copy(&["text/plain".into()]);
                let is_desktop = self.shown.1 > 0 && self.shown_kind == ViewKind::Session;
                self.copied_in.push(is_desktop.then_some(self.shown));
            }
            8..14 => {
                let stream = self.new_stream();
                if let Ok(transfer) = self.terminal.start_paste(self.now, Format::Text, || Some(stream)) {
                    self.gateway.as_mut().unwrap().transfer_epochs.insert(stream, self.shown.1);
                    self.pastes.push((transfer, stream, self.shown));
                }
            }
            14..18 => self.terminal.start_repeat(self.now, code),
            _ => {
                let state = self.rng.choice([KeyState::Pressed, KeyState::Repeated, KeyState::Released]).unwrap();
                self.terminal.handle_input(InputEvent::key(code, state));
            }
        }
    }

    /// Takes a picture event, or finishes any of the frames that have been taken, however old.
    fn act_as_decoder(&mut self) {
        if !self.decoding.is_empty() && self.rng.u8(..3) == 0 {
            let frame = self.decoding.swap_remove(self.rng.usize(..self.decoding.len()));
            match self.rng.u8(..20) {
                0 => self.terminal.handle_decode_error(frame, &DecodeError::Truncated),
                _ => self.terminal.handle_presented(frame),
            }
            return;
        }
        match self.terminal.poll_picture_event() {
            Some(PictureEvent::Frame { id, data, .. }) => {
                assert_eq!(data, tag_text(self.shown), "a frame has crossed a change of view");
                assert_eq!(self.decoder_tag.get_or_insert(data.clone()), &data, "the decoder did not start afresh");
                self.gateway.as_mut().unwrap().arrived_frames.insert(id.sequence(), self.shown.1);
                self.decoding.push(id);
                self.exercised.insert("frame");
            }
            Some(PictureEvent::Begin(_) | PictureEvent::Clear) => self.decoder_tag = None,
            Some(PictureEvent::Synced(_)) | None => {}
        }
    }

    fn continue_transfers(&mut self) {
        // The driver may go on with a copy long after it has ended.
        if let Some(&copy) = self.rng.choice(self.copies.iter().rev().take(3)) {
            match self.rng.u8(..4) {
                0 => self.terminal.finish_copy(copy, Ok(())),
                _ => self.terminal.send_copy(self.now, copy, "copy".into()),
            }
        }
        let Some(index) = self.rng.choice(0..self.pastes.len()) else { return };
        let (transfer, stream, view) = self.pastes[index];
        if view.0 == self.shown.0 && self.rng.bool() {
            match self.rng.u8(..5) {
                0 => self.terminal.handle_stream_end(stream, None),
                _ => self.terminal.handle_stream_data(self.now, stream, tag_text(view).into()),
            }
            return;
        }
        match self.terminal.poll_paste(self.now, transfer) {
            Poll::Ready(Ok(Some(data))) => {
                assert!(data == tag_text(self.shown) && !self.is_locked, "a paste has outlived its view");
                self.exercised.insert("paste");
            }
            Poll::Ready(_) => _ = self.pastes.swap_remove(index),
            Poll::Pending => assert!(self.terminal.poll_timeout().is_some() || !self.terminal.wants_data(CONTROL)),
        }
    }

    /// Carries out the terminal's transmits over a transport that often has too little room.
    fn transmit(&mut self) {
        self.terminal.handle_writable();
        while let Some(transmit) = self.terminal.poll_transmit(self.now) {
            let gateway = self.gateway.as_mut().unwrap();
            match transmit {
                Transmit::Data(stream, mut bytes) => {
                    if self.rng.u8(..4) == 0 {
                        let rest = bytes.split_off(self.rng.usize(..bytes.len()));
                        self.terminal.handle_stream_blocked(stream, rest);
                    }
                    if stream == CONTROL {
                        gateway.control.push(&bytes);
                        self.check_control_messages();
                    } else {
                        let is_current = gateway.transfer_epochs[&stream] == self.shown.1;
                        assert!(is_current && !self.is_locked, "the clipboard's data has outlived its view");
                        if bytes == "copy" {
                            self.exercised.insert("copy");
                        }
                    }
                }
                Transmit::Close(reason) => {
                    let expected = [DisconnectReason::TimedOut, DisconnectReason::protocol(DecodeError::Truncated)];
                    assert!(expected.contains(&reason), "a gateway that keeps the rules was refused: {reason}");
                    self.disconnect(reason);
                }
                Transmit::Stop(stream) => _ = gateway.in_flight.remove(&stream),
                Transmit::Finish(_) | Transmit::Reset(..) | Transmit::Datagram(_) => {}
            }
        }
    }

    fn check_control_messages(&mut self) {
        let gateway = self.gateway.as_mut().unwrap();
        while let Some(TerminalMessage { body }) = gateway.control.take(MAX_CONTROL_BYTES).unwrap() {
            let message = body.unwrap();
            assert_ne!(mem::replace(&mut gateway.has_hello, true), matches!(message, FromTerminal::Hello(_)));
            match message {
                FromTerminal::Viewing(FIRST_EPOCH) => assert_eq!(gateway.viewing, FIRST_EPOCH),
                FromTerminal::Viewing(epoch) => {
                    assert_eq!(epoch, gateway.viewing + 1);
                    gateway.viewing = epoch;
                    gateway.held_keys.clear();
                }
                FromTerminal::Presented(sequence) => {
                    assert!(sequence > mem::replace(&mut gateway.last_presented, sequence));
                    assert_eq!(gateway.arrived_frames.get(&sequence), Some(&gateway.viewing));
                    self.exercised.insert("acknowledgement");
                }
                FromTerminal::Input(input) => {
                    let Some(InputEvent::Key(key)) = input.event else { continue };
                    let is_in_turn = match key.state() {
                        KeyState::Pressed => gateway.held_keys.insert(key.code),
                        KeyState::Repeated => gateway.held_keys.contains(&key.code),
                        KeyState::Released => gateway.held_keys.remove(&key.code),
                    };
                    assert!(is_in_turn, "a key has crossed a change of view");
                    self.exercised.insert("key");
                }
                FromTerminal::Clipboard(offer) if offer.exists() => {
                    assert_eq!(gateway.views[gateway.viewing as usize - 1], ViewKind::Session);
                    // Only a resumed desktop, which is the first view of its connection, gets an earlier one's copy.
                    if let Some(view) = self.copied_in[offer.serial as usize - 1] {
                        assert!(view == (self.shown.0, gateway.viewing) || gateway.viewing == FIRST_EPOCH);
                        self.exercised.insert("local offer");
                    }
                }
                _ => {}
            }
        }
    }

    fn check_events(&mut self) {
        while let Some(event) = self.terminal.poll_event() {
            let has_sound = self.shown_kind != ViewKind::Greeter && !self.is_locked;
            match event {
                TerminalEvent::ViewChanged(kind) => {
                    self.shown.1 += 1;
                    self.shown_kind = kind;
                    self.is_locked = false;
                }
                TerminalEvent::Cursor(cursor) => {
                    assert_eq!(cursor.look, Some(CursorShape::Named(tag_text(self.shown))));
                    self.exercised.insert("cursor");
                }
                TerminalEvent::Sound(Datagram { epoch, .. }) | TerminalEvent::MicrophoneOpened { epoch, .. } => {
                    assert!(epoch == self.shown.1 && has_sound);
                    self.exercised.insert("sound");
                }
                TerminalEvent::CopyRequested(transfer, _) => self.copies.push(transfer),
                _ => {}
            }
        }
        let offer = self.terminal.desktop_offer();
        if offer.exists() {
            assert!(offer.serial == self.shown.1 && self.shown_kind == ViewKind::Session && !self.is_locked);
            self.exercised.insert("desktop offer");
        }
    }

    /// Checks that the terminal has a deadline whenever it waits for anything but its user or its driver.
    fn check_deadlines(&self) {
        let deadline = self.terminal.poll_timeout();
        assert!(deadline.is_none_or(|at| at <= self.now + LONGEST_TIMEOUT));
        let is_closing = self.gateway.is_some() && !self.terminal.wants_data(CONTROL);
        if self.is_dialling || is_closing {
            return;
        }
        let has_transfer = self.gateway.as_ref().is_some_and(|gateway| {
            self.terminal.data_streams().iter().any(|stream| gateway.transfer_epochs.contains_key(stream))
        });
        let is_at_rest = matches!(self.terminal.status(), ConnectionStatus::Online | ConnectionStatus::Moved);
        assert!(deadline.is_some() || (is_at_rest && !has_transfer), "{:?} has no deadline", self.terminal.status());
    }
}

#[test]
fn nothing_crosses_a_view_acknowledgements_rise_and_every_wait_has_a_deadline() {
    let mut exercised = BTreeSet::new();
    for seed in 0..SEEDS {
        println!("seed {seed}");
        let mut world = World::new(seed);
        for _ in 0..STEPS {
            world.step();
        }
        exercised.append(&mut world.exercised);
    }
    let all = ["acknowledgement", "copy", "cursor", "desktop offer", "frame", "key", "local offer", "paste", "sound"];
    assert_eq!(exercised, all.into());
}
