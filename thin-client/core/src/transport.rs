//! What the terminal asks of a transport: ordered streams, and datagrams.

use std::mem;

use bytes::{Bytes, BytesMut};

use crate::DisconnectReason;

/// The transport's number for one stream of the current connection.
///
/// No two streams of a connection share a number, and of two one-way streams the later has the higher.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct StreamId(pub u64);

/// Something that the transport is to do. It has no `Debug` form, since its bytes hold keys and secrets.
#[derive(Clone, PartialEq, Eq)]
pub enum Transmit {
    /// Write these bytes to a stream. Any that do not fit go back to
    /// [`TerminalCore::handle_stream_blocked`](crate::TerminalCore::handle_stream_blocked).
    Data(StreamId, Bytes),
    /// End the terminal's half of a two-way stream, after all that was written.
    Finish(StreamId),
    /// Abandon the terminal's half of a two-way stream, with this error code.
    Reset(StreamId, u32),
    /// Tell the gateway that the terminal reads no more of a stream.
    Stop(StreamId),
    /// Send a datagram. It may be lost.
    Datagram(Bytes),
    /// Close the connection with [`DisconnectReason::close_code`], and then call
    /// [`TerminalCore::handle_disconnected`](crate::TerminalCore::handle_disconnected).
    Close(DisconnectReason),
}

/// The bytes of one stream that the transport has not taken yet.
#[derive(Default)]
pub struct SendBuffer {
    /// The oldest bytes, which are held without a copy.
    front: Bytes,
    back: BytesMut,
    is_blocked: bool,
}

impl SendBuffer {
    pub fn len(&self) -> usize {
        self.front.len() + self.back.len()
    }

    pub fn is_empty(&self) -> bool {
        self.len() == 0
    }

    pub fn push(&mut self, bytes: Bytes) {
        if self.is_empty() {
            self.front = bytes;
        } else {
            self.back.extend_from_slice(&bytes);
        }
    }

    /// Takes the next bytes to write, unless the stream is blocked.
    pub fn pop(&mut self) -> Option<Bytes> {
        if self.is_blocked || self.is_empty() {
            None
        } else if self.front.is_empty() {
            Some(mem::take(&mut self.back).freeze())
        } else {
            Some(mem::take(&mut self.front))
        }
    }

    /// Puts back the part of the last [`Self::pop`] that the transport did not take, and holds everything until
    /// [`Self::unblock`].
    pub fn block(&mut self, rest: Bytes) {
        self.front = rest;
        self.is_blocked = true;
    }

    pub fn unblock(&mut self) {
        self.is_blocked = false;
    }
}
