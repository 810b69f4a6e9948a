//! Tests of the whole core in virtual time, against a gateway that each test plays by hand.

mod any_order;
mod clipboard;
mod connection;
mod pictures;
mod presenter;
mod sound;

use std::time::Duration;
use std::{iter, mem};

use bytes::Bytes;
use wayray_protocol::seat::Keyboard;
use wayray_protocol::sound::Devices;
use wayray_protocol::wire::{
    Deframer, Frame, FromGateway, FromTerminal, GatewayMessage, Hello, MAX_CONTROL_BYTES, PictureBody, PictureMessage,
    StreamHeader, TerminalMessage, VERSION, View, ViewKind, Welcome, frame,
};

use crate::*;

const CONTROL: StreamId = StreamId(0);

fn config() -> TerminalConfig {
    let mut config = TerminalConfig::new(0, "800x600".parse().unwrap(), Keyboard::default());
    config.shares_clipboard = true;
    config.sound = Devices { speaker: true, microphone: true };
    config
}

fn welcome(version: u32) -> FromGateway {
    FromGateway::Welcome(Welcome { version, capabilities: None })
}

fn view(epoch: u64, kind: ViewKind) -> FromGateway {
    FromGateway::View(View { epoch, kind: kind.into(), resume: b"secret".into(), ..View::default() })
}

fn picture_header(epoch: u64) -> Vec<u8> {
    frame(&StreamHeader { kind: StreamHeader::PICTURES, epoch })
}

fn picture_frame(sequence: u64, monitor: u32, data: impl Into<Bytes>) -> Vec<u8> {
    frame(&PictureMessage::from(PictureBody::Frame(Frame { sequence, monitor, data: data.into() })))
}

/// A terminal, its clock, and a transport that takes everything at once.
struct Harness {
    terminal: TerminalCore,
    now: Timestamp,
    last_stream: u64,
    /// The control messages that the terminal has sent and the test has not taken.
    messages: Vec<FromTerminal>,
    /// Everything else that it has asked of the transport.
    transmits: Vec<Transmit>,
}

impl Harness {
    fn new(config: TerminalConfig) -> Self {
        let now = Timestamp::START;
        Self { terminal: TerminalCore::new(now, config), now, last_stream: 0, messages: vec![], transmits: vec![] }
    }

    /// Returns a terminal that has sent its hello, and has had no answer.
    fn connected() -> Self {
        let mut harness = Self::new(config());
        harness.connect();
        harness
    }

    /// Returns a terminal that shows the first view of its connection, with nothing left to poll.
    fn showing(kind: ViewKind) -> Self {
        Self::showing_with(config(), kind)
    }

    fn showing_with(config: TerminalConfig, kind: ViewKind) -> Self {
        let mut harness = Self::new(config);
        harness.connect();
        harness.receive(welcome(VERSION));
        harness.receive(view(1, kind));
        harness.take_messages();
        harness.take_events();
        harness.take_pictures();
        harness
    }

    /// Waits for the next attempt, lets it succeed, and returns the hello.
    fn connect(&mut self) -> Hello {
        self.now = self.terminal.poll_timeout().unwrap();
        self.terminal.poll_connect(self.now).unwrap();
        self.accept()
    }

    /// Lets an attempt that has begun succeed, and returns the hello.
    fn accept(&mut self) -> Hello {
        self.messages.clear();
        self.terminal.handle_connected(self.now, CONTROL, Some("home".parse().unwrap()));
        self.flush();
        let FromTerminal::Hello(hello) = self.messages.remove(0) else { panic!("the hello is not first") };
        hello
    }

    fn disconnect(&mut self) {
        self.terminal.handle_disconnected(self.now, DisconnectReason::TimedOut);
    }

    fn advance(&mut self, time: Duration) {
        self.now = self.now + time;
        self.terminal.handle_timeout(self.now);
    }

    fn receive(&mut self, message: FromGateway) {
        self.receive_bytes(CONTROL, frame(&GatewayMessage::from(message)));
    }

    fn receive_bytes(&mut self, stream: StreamId, bytes: impl Into<Bytes>) {
        self.terminal.handle_stream_data(self.now, stream, bytes.into());
    }

    fn new_stream(&mut self) -> StreamId {
        self.last_stream += 1;
        StreamId(self.last_stream)
    }

    fn open_pictures(&mut self, epoch: u64) -> StreamId {
        let stream = self.new_stream();
        self.terminal.handle_uni_stream(stream);
        self.receive_bytes(stream, picture_header(epoch));
        stream
    }

    /// Delivers a frame, and polls picture events up to it.
    fn poll_frame(&mut self, stream: StreamId, sequence: u64) -> FrameId {
        self.receive_bytes(stream, picture_frame(sequence, 0, "x"));
        let Some(PictureEvent::Frame { id, .. }) = self.take_pictures().pop() else { panic!("no frame came") };
        id
    }

    fn flush(&mut self) {
        let mut deframer = Deframer::default();
        while let Some(transmit) = self.terminal.poll_transmit(self.now) {
            match transmit {
                Transmit::Data(CONTROL, bytes) => deframer.push(&bytes),
                other => self.transmits.push(other),
            }
        }
        while let Some(TerminalMessage { body }) = deframer.take(MAX_CONTROL_BYTES).unwrap() {
            self.messages.push(body.unwrap());
        }
    }

    fn take_messages(&mut self) -> Vec<FromTerminal> {
        self.flush();
        mem::take(&mut self.messages)
    }

    fn take_transmits(&mut self) -> Vec<Transmit> {
        self.flush();
        mem::take(&mut self.transmits)
    }

    fn take_events(&mut self) -> Vec<TerminalEvent> {
        iter::from_fn(|| self.terminal.poll_event()).collect()
    }

    fn take_pictures(&mut self) -> Vec<PictureEvent> {
        iter::from_fn(|| self.terminal.poll_picture_event()).collect()
    }

    /// Returns the reason for which the terminal has asked to close the connection, if it has.
    fn take_close(&mut self) -> Option<DisconnectReason> {
        self.take_transmits().into_iter().find_map(|transmit| match transmit {
            Transmit::Close(reason) => Some(reason),
            _ => None,
        })
    }

    fn has_refused(&mut self) -> bool {
        matches!(self.take_close(), Some(DisconnectReason::Protocol(_)))
    }
}
