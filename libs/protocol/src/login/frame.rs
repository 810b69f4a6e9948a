//! greetd's framing on a stream: a 32-bit length in the machine's byte order, then that many bytes of JSON.
//!
//! Frames carry passwords, so every buffer here is allocated once and wiped.

use serde::Serialize;
use serde::de::DeserializeOwned;
use zeroize::{Zeroize, Zeroizing};

pub use crate::deprecated::frame::*;

/// The most JSON in one frame.
pub const MAX_FRAME_BYTES: usize = 16 << 10;
const HEADER_BYTES: usize = 4;

#[derive(Clone, Copy, Debug, PartialEq, Eq, thiserror::Error)]
pub enum FrameError {
    /// The frame is over the limit, and the stream cannot be read any further.
    #[error("a message is longer than {MAX_FRAME_BYTES} bytes")]
    TooLarge,
    /// The frame does not parse. It is skipped, and the stream is still usable.
    #[error("a message is malformed, or of an unknown type")]
    Malformed,
}

/// Returns the bytes to write for `message`.
pub fn encode(message: &impl Serialize) -> Result<Zeroizing<Vec<u8>>, FrameError> {
    let mut bytes = Zeroizing::new(vec![0; HEADER_BYTES + MAX_FRAME_BYTES]);
    let mut space = &mut bytes[HEADER_BYTES..];
    serde_json::to_writer(&mut space, message).map_err(|_| FrameError::TooLarge)?;
    let length = MAX_FRAME_BYTES - space.len();
    bytes[..HEADER_BYTES].copy_from_slice(&(length as u32).to_ne_bytes());
    bytes.truncate(HEADER_BYTES + length);
    Ok(bytes)
}

/// Collects a stream into messages: read into [`Self::space`], call [`Self::filled`], then [`Self::take`] until it
/// gives `None`.
pub struct FrameReader {
    bytes: Zeroizing<Vec<u8>>,
    held: usize,
}

impl Default for FrameReader {
    fn default() -> Self {
        Self { bytes: Zeroizing::new(vec![0; HEADER_BYTES + MAX_FRAME_BYTES]), held: 0 }
    }
}

impl FrameReader {
    /// Returns the room to read into, which is never empty after [`Self::take`] has given `None`.
    pub fn space(&mut self) -> &mut [u8] {
        &mut self.bytes[self.held..]
    }

    /// Records that `count` bytes have been read into [`Self::space`].
    pub fn filled(&mut self, count: usize) {
        self.held = (self.held + count).min(self.bytes.len());
    }

    /// Returns the next message, if all of it has arrived, and wipes its bytes.
    pub fn take<M: DeserializeOwned>(&mut self) -> Result<Option<M>, FrameError> {
        let Some((header, rest)) = self.bytes[..self.held].split_first_chunk() else { return Ok(None) };
        let length = u32::from_ne_bytes(*header) as usize;
        if length > MAX_FRAME_BYTES {
            return Err(FrameError::TooLarge);
        }
        let Some(json) = rest.get(..length) else { return Ok(None) };
        // The parser's own error would quote the text.
        let message = serde_json::from_slice(json).map_err(|_| FrameError::Malformed);
        let used = HEADER_BYTES + length;
        let held = self.held;
        self.bytes.copy_within(used..held, 0);
        self.held -= used;
        self.bytes[held - used..held].zeroize();
        message.map(Some)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn feed(reader: &mut FrameReader, bytes: &[u8]) {
        reader.space()[..bytes.len()].copy_from_slice(bytes);
        reader.filled(bytes.len());
    }

    #[test]
    fn messages_arrive_whole_however_the_stream_is_cut_and_leave_no_trace() {
        let stream = [encode(&"one").unwrap().to_vec(), encode(&"two").unwrap().to_vec()].concat();
        for size in 1..=stream.len() {
            let mut reader = FrameReader::default();
            let mut taken = Vec::<String>::new();
            for chunk in stream.chunks(size) {
                feed(&mut reader, chunk);
                taken.extend(std::iter::from_fn(|| reader.take().unwrap()));
            }
            assert_eq!(taken, ["one", "two"]);
            assert!(reader.bytes.iter().all(|&byte| byte == 0));
        }
    }

    #[test]
    fn the_limit_holds_in_both_directions() {
        let largest = "a".repeat(MAX_FRAME_BYTES - 2);
        let mut reader = FrameReader::default();
        feed(&mut reader, &encode(&largest).unwrap());
        assert_eq!(reader.take(), Ok(Some(largest.clone())));
        assert_eq!(encode(&(largest + "a")), Err(FrameError::TooLarge));
        feed(&mut reader, &(MAX_FRAME_BYTES as u32 + 1).to_ne_bytes());
        assert_eq!(reader.take::<String>(), Err(FrameError::TooLarge));
    }

    #[test]
    fn a_malformed_frame_is_skipped() {
        let mut reader = FrameReader::default();
        feed(&mut reader, &encode(&1).unwrap());
        feed(&mut reader, &encode(&"next").unwrap());
        assert_eq!(reader.take::<String>(), Err(FrameError::Malformed));
        assert_eq!(reader.take(), Ok(Some("next".to_owned())));
    }
}
