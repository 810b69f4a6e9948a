//! The Tab link's framing: one message in each packet of a `SOCK_SEQPACKET` socket.

use serde::Serialize;
use serde::de::DeserializeOwned;

/// The size of the largest packet, which is above that of any keymap or cursor as JSON.
pub const MAX_PACKET_BYTES: usize = 2 << 20;
pub const MAX_DESCRIPTORS: usize = 2;
/// The payload with which Tab v2 marks a message that has none.
const NO_PAYLOAD: &str = "\0\0\0\0";

/// A header line, a payload line, and the descriptors that travel with them.
#[derive(Debug, PartialEq, Eq)]
pub struct Packet<Fd> {
    pub bytes: Vec<u8>,
    pub descriptors: Vec<Fd>,
}

#[derive(Debug, PartialEq, Eq, thiserror::Error)]
pub enum ParseError {
    #[error("a packet is not a header line and a payload line")]
    Framing,
    #[error("the payload of a message is malformed")]
    Payload,
    #[error("a message has the wrong number of descriptors")]
    Descriptors,
}

/// The messages of one direction of a link.
pub trait Message<Fd>: Sized {
    fn encode(self) -> Packet<Fd>;
    /// Decodes a packet. Returns `None` for a message from a later release, which is to be skipped.
    fn decode(packet: Packet<Fd>) -> Result<Option<Self>, ParseError>;
}

impl<Fd> Packet<Fd> {
    pub(super) fn raw(header: &str, payload: &str) -> Self {
        Self { bytes: format!("{header}\n{payload}\n").into_bytes(), descriptors: Vec::new() }
    }

    pub(crate) fn json(header: &str, payload: &impl Serialize) -> Self {
        // Our payloads are plain structs, which always serialise.
        Self::raw(header, serde_json::to_string(payload).as_deref().unwrap_or(NO_PAYLOAD))
    }

    pub(super) fn with(mut self, descriptors: impl IntoIterator<Item = Fd>) -> Self {
        self.descriptors.extend(descriptors);
        self
    }
}

/// Splits a packet's bytes into header and payload.
pub(crate) fn lines(bytes: &[u8]) -> Result<(&str, &str), ParseError> {
    let text = std::str::from_utf8(bytes).ok().and_then(|text| text.strip_suffix('\n'));
    text.and_then(|text| text.split_once('\n')).ok_or(ParseError::Framing)
}

pub(crate) fn json<T: DeserializeOwned>(payload: &str) -> Result<T, ParseError> {
    serde_json::from_str(payload).map_err(|_| ParseError::Payload)
}

/// Returns a packet's one descriptor, if it has any. More than one is an error.
pub(super) fn optional_descriptor<Fd>(mut descriptors: Vec<Fd>) -> Result<Option<Fd>, ParseError> {
    let descriptor = descriptors.pop();
    if descriptors.is_empty() { Ok(descriptor) } else { Err(ParseError::Descriptors) }
}
