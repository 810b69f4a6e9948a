use quinn::{ReadError, RecvStream};
use wayray_protocol::desk::Invalid;
use wayray_protocol::wire::{Deframer, FromTerminal, MAX_CARD_ID_BYTES, TerminalMessage};

use super::Parting;

const CHUNK_BYTES: usize = 4096;

/// Reads the control stream. Only messages with sound values come out.
pub struct ControlReader {
    stream: RecvStream,
    deframer: Deframer,
    /// Read since the last call of [`Self::take_byte_count`].
    bytes: usize,
}

impl ControlReader {
    pub fn new(stream: RecvStream) -> Self {
        Self { stream, deframer: Deframer::default(), bytes: 0 }
    }

    pub fn take_byte_count(&mut self) -> usize {
        std::mem::take(&mut self.bytes)
    }

    /// `None` is a message of a later release.
    pub async fn read(&mut self, limit: usize) -> Result<Option<FromTerminal>, Parting> {
        loop {
            // A terminal that never pauses must not keep the thread from the others.
            tokio::task::coop::consume_budget().await;
            if let Some(TerminalMessage { body }) = self.deframer.take(limit).map_err(Parting::protocol)? {
                return body.iter().try_for_each(validate).map(|()| body).map_err(Parting::protocol);
            }
            match self.stream.read_chunk(CHUNK_BYTES, true).await {
                Ok(Some(chunk)) => {
                    self.bytes += chunk.bytes.len();
                    self.deframer.push(&chunk.bytes);
                }
                Ok(None) => return Err(Parting::goodbye()),
                Err(ReadError::ConnectionLost(cause)) => return Err(Parting::lost(cause)),
                Err(error) => return Err(Parting::protocol(error)),
            }
        }
    }
}

fn validate(message: &FromTerminal) -> Result<(), Invalid> {
    match message {
        FromTerminal::Input(input) => input.event.iter().try_for_each(|event| event.validate()),
        FromTerminal::Monitors(monitors) => monitors.validate(),
        FromTerminal::Keyboard(keyboard) => keyboard.validate(),
        FromTerminal::Card(card) => card.validate(),
        FromTerminal::Hello(hello) if hello.card.len() > MAX_CARD_ID_BYTES => {
            Err(Invalid("the card's id is too long".into()))
        }
        _ => Ok(()),
    }
}
