//! The framing of the streams: each message stands behind its length, which is a varint.

use bytes::{Buf, BytesMut};
use prost::Message;

/// The longest length prefix, which is enough for any length under 32 GiB.
const MAX_PREFIX_BYTES: usize = 5;

/// The reason why a stream cannot be read any further.
#[derive(Debug, thiserror::Error)]
pub enum FramingError {
    #[error("a message is larger than the limit of {limit} bytes")]
    TooLarge { limit: usize },
    #[error("a message is malformed: {0}")]
    Malformed(#[from] prost::DecodeError),
}

/// Returns the bytes of a message as it goes on a stream.
pub fn frame(message: &impl Message) -> Vec<u8> {
    message.encode_length_delimited_to_vec()
}

/// Cuts a stream into messages. It holds only bytes that have arrived, whatever length was announced.
#[derive(Debug, Default)]
pub struct Deframer {
    buffer: BytesMut,
}

impl Deframer {
    /// Adds bytes that have arrived. The buffer stays bounded if [`Self::take`] is called between two pushes until it
    /// gives `None`.
    pub fn push(&mut self, bytes: &[u8]) {
        self.buffer.extend_from_slice(bytes);
    }

    /// Returns the next message, if all of it has arrived.
    pub fn take<M: Message + Default>(&mut self, limit: usize) -> Result<Option<M>, FramingError> {
        let Some(last) = self.buffer.iter().take(MAX_PREFIX_BYTES).position(|byte| byte & 0x80 == 0) else {
            return if self.buffer.len() < MAX_PREFIX_BYTES { Ok(None) } else { Err(FramingError::TooLarge { limit }) };
        };
        let length = prost::decode_length_delimiter(&self.buffer[..=last])?;
        if length > limit {
            return Err(FramingError::TooLarge { limit });
        }
        if self.buffer.len() <= last + length {
            return Ok(None);
        }
        self.buffer.advance(last + 1);
        Ok(Some(M::decode(self.buffer.split_to(length).freeze())?))
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::wire::{Barrier, FromTerminal, Hello, TerminalMessage};

    fn take(bytes: &[u8], limit: usize) -> Result<Option<TerminalMessage>, FramingError> {
        let mut deframer = Deframer::default();
        deframer.push(bytes);
        deframer.take(limit)
    }

    #[test]
    fn messages_come_whole_however_the_stream_is_cut() {
        let hello = FromTerminal::Hello(Hello { secret: vec![7; 300], ..Hello::default() });
        let sent: Vec<TerminalMessage> =
            vec![hello.into(), TerminalMessage::default(), FromTerminal::Sync(Barrier { id: 9 }).into()];
        let mut deframer = Deframer::default();
        let mut received = Vec::new();
        for byte in sent.iter().flat_map(frame) {
            deframer.push(&[byte]);
            received.extend(deframer.take::<TerminalMessage>(1000).unwrap());
        }
        assert_eq!(received, sent);
    }

    #[test]
    fn a_length_is_refused_before_its_bytes_arrive() {
        assert!(matches!(take(&[100], 100), Ok(None)));
        assert!(matches!(take(&[101], 100), Err(FramingError::TooLarge { .. })));
        assert!(matches!(take(&[0xff; 5], 100), Err(FramingError::TooLarge { .. })));
    }

    #[test]
    fn unknown_messages_and_fields_are_skipped() {
        assert_eq!(take(&[4, 0x9a, 0x06, 1, 0], 100).unwrap(), Some(TerminalMessage { body: None }));
        let sync_with_field_15 = [6, 0x32, 4, 0x08, 9, 0x78, 1];
        assert_eq!(take(&sync_with_field_15, 100).unwrap(), Some(FromTerminal::Sync(Barrier { id: 9 }).into()));
    }

    #[test]
    fn noise_never_panics() {
        let mut rng = fastrand::Rng::with_seed(1);
        let refused =
            (0..20_000).filter(|_| take(&[&[20], &[(); 20].map(|()| rng.u8(..64))[..]].concat(), 100).is_err());
        assert!(refused.count() > 0);
    }
}
