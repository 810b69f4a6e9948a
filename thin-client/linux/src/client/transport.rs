//! Moves bytes between one QUIC connection's streams and datagrams and the terminal's core.

use std::time::Instant;

use bytes::Bytes;
use quinn_proto::{Dir, Event, ReadError, VarInt, WriteError};
use wayray_client_core::{DisconnectReason, StreamId, TerminalCore, Timestamp, Transmit};
use wayray_protocol::clipboard::TransferError;

use super::quic::{QuicConnection, disconnect_reason};
use crate::clock;

/// The clipboard's streams come after the control stream, so that input never waits behind a copy.
const TRANSFER_PRIORITY: i32 = -1;

pub struct QuicTransport {
    pub quic: QuicConnection,
    control: StreamId,
    /// The first reason why this connection is over.
    error: Option<DisconnectReason>,
}

impl QuicTransport {
    /// Opens the control stream on a connection whose handshake is done.
    pub fn open(mut quic: QuicConnection) -> Result<Self, DisconnectReason> {
        let control = quic.connection.streams().open(Dir::Bi);
        let control = control.ok_or_else(|| DisconnectReason::failed("no stream is allowed"))?;
        Ok(Self { quic, control: from_quic(control), error: None })
    }

    pub fn control_stream(&self) -> StreamId {
        self.control
    }

    pub fn error(&self) -> Option<&DisconnectReason> {
        self.error.as_ref()
    }

    pub fn fail(&mut self, reason: DisconnectReason) {
        self.error.get_or_insert(reason);
    }

    /// Opens a stream for a paste, unless the gateway allows no more.
    pub fn open_transfer_stream(&mut self) -> Option<StreamId> {
        let stream = self.quic.connection.streams().open(Dir::Bi)?;
        self.lower_priority(stream);
        Some(from_quic(stream))
    }

    /// Takes one batch from the socket, and passes to the core all of it that the core has room for.
    pub fn receive(&mut self, now: Instant, terminal: &mut TerminalCore) {
        self.quic.receive(now);
        while let Some(event) = self.quic.connection.poll() {
            if let Event::ConnectionLost { reason } = event {
                self.fail(disconnect_reason(reason));
            }
        }
        // What came before a close is still read, since a welcome or a hand-over changes what happens next.
        let now = clock::to_timestamp(now);
        self.read_stream(now, self.control, terminal);
        while let Some(stream) = self.quic.connection.streams().accept(Dir::Uni) {
            terminal.handle_uni_stream(from_quic(stream));
        }
        while let Some(stream) = self.quic.connection.streams().accept(Dir::Bi) {
            self.lower_priority(stream);
            terminal.handle_bi_stream(now, from_quic(stream));
        }
        self.read_data_streams(now, terminal);
        while let Some(datagram) = self.quic.connection.datagrams().recv() {
            terminal.handle_datagram(datagram);
        }
        terminal.handle_writable();
    }

    pub fn read_data_streams(&mut self, now: Timestamp, terminal: &mut TerminalCore) {
        for stream in terminal.data_streams() {
            self.read_stream(now, stream, terminal);
        }
    }

    /// Carries out the core's transmits, and puts on the wire all that may go now.
    pub fn transmit(&mut self, now: Instant, terminal: &mut TerminalCore) {
        let timestamp = clock::to_timestamp(now);
        while let Some(transmit) = terminal.poll_transmit(timestamp) {
            let connection = &mut self.quic.connection;
            match transmit {
                Transmit::Data(stream, bytes) => self.write_stream(stream, bytes, terminal),
                Transmit::Finish(stream) => {
                    let mut stream = connection.send_stream(to_quic(stream));
                    if stream.finish().is_err() {
                        let _ = stream.reset((TransferError::Gone as u32).into());
                    }
                }
                // Either half of a stream may have ended already.
                Transmit::Reset(stream, code) => _ = connection.send_stream(to_quic(stream)).reset(code.into()),
                Transmit::Stop(stream) => _ = connection.recv_stream(to_quic(stream)).stop(VarInt::from_u32(0)),
                // On a slow link the oldest are dropped, and a gateway that takes none has asked for none.
                Transmit::Datagram(bytes) => _ = connection.datagrams().send(bytes, true),
                Transmit::Close(reason) => self.fail(reason),
            }
        }
        self.quic.transmit(now);
    }

    fn read_stream(&mut self, now: Timestamp, stream: StreamId, terminal: &mut TerminalCore) {
        while terminal.wants_data(stream) {
            let mut receiver = self.quic.connection.recv_stream(to_quic(stream));
            // QUIC forgets a stream once its end has been read. A reset is never read without being returned.
            let Ok(mut chunks) = receiver.read(true) else { return terminal.handle_stream_end(stream, None) };
            match chunks.next(usize::MAX) {
                Ok(Some(chunk)) => terminal.handle_stream_data(now, stream, chunk.bytes),
                Ok(None) => return terminal.handle_stream_end(stream, None),
                Err(ReadError::Reset(code)) => return terminal.handle_stream_end(stream, Some(code.into())),
                Err(ReadError::Blocked) => return,
            }
        }
    }

    fn write_stream(&mut self, stream: StreamId, bytes: Bytes, terminal: &mut TerminalCore) {
        match self.quic.connection.send_stream(to_quic(stream)).write(&bytes) {
            Ok(count) if count == bytes.len() => {}
            Ok(count) => terminal.handle_stream_blocked(stream, bytes.slice(count..)),
            Err(WriteError::Blocked) => terminal.handle_stream_blocked(stream, bytes),
            // A gateway that stops the control stream goes on to close the connection.
            Err(_) if stream == self.control => terminal.handle_stream_blocked(stream, bytes),
            Err(_) => terminal.handle_stream_stopped(stream),
        }
    }

    fn lower_priority(&mut self, stream: quinn_proto::StreamId) {
        // It fails only for a stream that has ended already.
        let _ = self.quic.connection.send_stream(stream).set_priority(TRANSFER_PRIORITY);
    }
}

fn from_quic(stream: quinn_proto::StreamId) -> StreamId {
    StreamId(stream.into())
}

fn to_quic(stream: StreamId) -> quinn_proto::StreamId {
    // The core names only streams that came from `from_quic`, so the number always fits.
    VarInt::from_u64(stream.0).unwrap_or(VarInt::MAX).into()
}
