use quinn::{ReadError, RecvStream};
use wayray_protocol::desk::Invalid;
use wayray_protocol::wire::{Deframer, FromTerminal, TerminalMessage};

use super::Parting;

const CHUNK_BYTES: usize = 4096;

/// Reads the control stream. Only known messages with sound values come out.
pub struct ControlReader {
    stream: RecvStream,
    deframer: Deframer,
}

impl ControlReader {
    pub fn new(stream: RecvStream) -> Self {
        Self { stream, deframer: Deframer::default() }
    }

    /// Safe to cancel.
    pub async fn read(&mut self, limit: usize) -> Result<FromTerminal, Parting> {
        loop {
            // A terminal that never pauses must not keep the thread from the others.
            tokio::task::coop::consume_budget().await;
            match self.deframer.take::<TerminalMessage>(limit).map_err(Parting::protocol)? {
                Some(TerminalMessage { body: Some(body) }) => {
                    return validate(&body).map(|()| body).map_err(Parting::protocol);
                }
                Some(_) => continue,
                None => {}
            }
            match self.stream.read_chunk(CHUNK_BYTES, true).await {
                Ok(Some(chunk)) => self.deframer.push(&chunk.bytes),
                Ok(None) => return Err(Parting::lost("the terminal said goodbye")),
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
        _ => Ok(()),
    }
}
