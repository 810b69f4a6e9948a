//! Turns the bytes of a terminal's control stream into validated messages. It has no I/O and no clock.

use wayray_protocol::seat::{Input, InvalidValue};
use wayray_protocol::wire::{Deframer, FromTerminal, MAX_CARD_ID_BYTES, TerminalMessage};

use crate::close_reason::CloseReason;

/// Cuts a control stream into messages, and lets only those with valid values out.
#[derive(Default)]
pub struct ControlDecoder {
    deframer: Deframer,
}

impl ControlDecoder {
    /// Adds bytes from the stream. Call [`Self::poll_message`] until it gives `None` first, so that the buffer stays
    /// bounded.
    pub fn push(&mut self, bytes: &[u8]) {
        self.deframer.push(bytes);
    }

    /// Returns the next message, if all of it has arrived. One with no body is a message of a later release.
    pub fn poll_message(&mut self, max_bytes: usize) -> Result<Option<TerminalMessage>, CloseReason> {
        let message = self.deframer.take(max_bytes).map_err(CloseReason::protocol)?;
        if let Some(TerminalMessage { body: Some(body) }) = &message {
            validate(body).map_err(CloseReason::protocol)?;
        }
        Ok(message)
    }
}

fn validate(message: &FromTerminal) -> Result<(), InvalidValue> {
    match message {
        FromTerminal::Input(Input { event: Some(event) }) => event.validate(),
        FromTerminal::Monitors(monitors) => monitors.validate(),
        FromTerminal::Keyboard(keyboard) => keyboard.validate(),
        FromTerminal::Card(card) => card.validate(),
        FromTerminal::Hello(hello) if hello.card.len() > MAX_CARD_ID_BYTES => {
            Err(InvalidValue("the card's id is too long".into()))
        }
        _ => Ok(()),
    }
}
