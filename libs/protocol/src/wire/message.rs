//! Conversions into the wire's outer messages, and `Debug` for the messages that hold secrets.

use std::fmt;

use super::{
    FromGateway, FromTerminal, GatewayMessage, Hello, PictureBody, PictureMessage, StreamHeader, TerminalMessage, View,
};
use crate::seat::{Input, InputEvent};

impl fmt::Debug for Hello {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Hello").field("version", &self.version).finish_non_exhaustive()
    }
}

impl fmt::Debug for View {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("View").field("epoch", &self.epoch).field("kind", &self.kind()).finish_non_exhaustive()
    }
}

impl StreamHeader {
    /// The kind of a stream on which [`PictureMessage`]s follow. A new one replaces the last, and all decoding starts
    /// afresh.
    pub const PICTURES: u32 = 1;
}

impl From<InputEvent> for FromTerminal {
    fn from(event: InputEvent) -> Self {
        Self::Input(Input { event: Some(event) })
    }
}

impl From<FromTerminal> for TerminalMessage {
    fn from(body: FromTerminal) -> Self {
        Self { body: Some(body) }
    }
}

impl From<FromGateway> for GatewayMessage {
    fn from(body: FromGateway) -> Self {
        Self { body: Some(body) }
    }
}

impl From<PictureBody> for PictureMessage {
    fn from(body: PictureBody) -> Self {
        Self { body: Some(body) }
    }
}
