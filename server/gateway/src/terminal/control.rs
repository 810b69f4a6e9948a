//! The I/O of the two halves of a terminal's control stream.

use std::task::{Context, Poll, ready};

use bytes::{Buf, Bytes};
use tokio::task::coop;
use wayray_protocol::wire::FromTerminal;

use super::decoder::ControlDecoder;
use super::state::TerminalState;
use crate::close_reason::CloseReason;
use crate::transport::{RecvStream, SendStream};

const CHUNK_BYTES: usize = 4096;
/// The control stream's priority. It is above that of the pictures, so that control never waits behind pixels.
const PRIORITY: i32 = 1;

/// Feeds the control stream to a [`ControlDecoder`].
pub struct ControlReader {
    stream: RecvStream,
    decoder: ControlDecoder,
    /// The number of bytes read since the last call of [`Self::take_byte_count`].
    byte_count: usize,
}

impl ControlReader {
    pub fn new(stream: RecvStream) -> Self {
        Self { stream, decoder: ControlDecoder::default(), byte_count: 0 }
    }

    pub fn take_byte_count(&mut self) -> usize {
        std::mem::take(&mut self.byte_count)
    }

    /// Returns the next message, or `None` for a message of a later release.
    pub fn poll_message(
        &mut self,
        max_bytes: usize,
        context: &mut Context<'_>,
    ) -> Poll<Result<Option<FromTerminal>, CloseReason>> {
        loop {
            if let Some(message) = self.decoder.poll_message(max_bytes)? {
                return Poll::Ready(Ok(message.body));
            }
            // A message in many small chunks must not keep the thread from other terminals.
            let budget = ready!(coop::poll_proceed(context));
            let chunk = ready!(self.stream.poll_chunk(CHUNK_BYTES, context))?.ok_or_else(CloseReason::goodbye)?;
            budget.made_progress();
            self.byte_count += chunk.len();
            self.decoder.push(&chunk);
        }
    }
}

/// Writes what a [`TerminalState`] has to send to the control stream.
pub struct ControlWriter {
    /// The stream, until a write to it has failed.
    stream: Option<SendStream>,
    /// The bytes that have left the outbox, and that the stream has yet to take.
    unwritten: Bytes,
}

impl ControlWriter {
    pub fn new(stream: SendStream) -> Self {
        stream.set_priority(PRIORITY);
        Self { stream: Some(stream), unwritten: Bytes::new() }
    }

    /// Writes as much as the stream takes. If some is left, the task is woken when there is room.
    pub fn flush(&mut self, state: &mut TerminalState, context: &mut Context<'_>) {
        while let Some(stream) = &mut self.stream {
            if self.unwritten.is_empty() {
                let Some(bytes) = state.poll_transmit() else { return };
                self.unwritten = bytes.into();
            }
            match stream.poll_write(&self.unwritten, context) {
                Poll::Ready(Ok(count)) => self.unwritten.advance(count),
                // If the connection has gone, the reader reports why.
                Poll::Ready(Err(_)) => self.stream = None,
                Poll::Pending => return,
            }
        }
    }
}
