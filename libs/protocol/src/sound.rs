//! Sound: Opus datagrams between terminal and gateway, and plain samples between gateway and session.
//!
//! Samples have a socket of their own for each view, which the Tab link hands over, so that they never wait for the
//! compositor. It has the Tab link's framing.

use bytes::Bytes;

pub use crate::deprecated::sound::*;
pub use crate::generated::{Datagram, Devices};
use crate::tab::packet::{json, lines};
use crate::tab::{Message, Packet, ParseError};

pub const SAMPLES_PER_SECOND: usize = 48_000;
/// The number of samples in one frame of 10 ms.
pub const FRAME_SAMPLES: usize = 480;
/// QUIC may hold this much of datagrams in each direction, and drops the oldest: about half a second.
pub const DATAGRAM_BUFFER_BYTES: usize = 16 << 10;
const SAMPLES_HEADER: &[u8] = b"samples\n";

/// One sample of the left channel and one of the right.
pub type Sample = [i16; 2];
/// The samples of 10 ms.
pub type AudioFrame = [Sample; FRAME_SAMPLES];
pub const SILENCE: AudioFrame = [[0; 2]; FRAME_SAMPLES];

impl Datagram {
    pub fn to_bytes(&self) -> Bytes {
        prost::Message::encode_to_vec(self).into()
    }

    /// Decodes a datagram. Returns `None` if it is malformed, or not of the view with this epoch.
    pub fn read(bytes: Bytes, epoch: u64) -> Option<Self> {
        prost::Message::decode(bytes).ok().filter(|datagram: &Self| datagram.epoch == epoch && datagram.sequence > 0)
    }
}

/// A message on the socket that [`ToSession::Sound`](crate::tab::ToSession::Sound) hands over.
#[derive(Debug, PartialEq)]
pub enum SoundMessage {
    /// A frame from the session for the speaker, or to it from the microphone. The payload is the samples, lowest byte
    /// first.
    Samples(Box<AudioFrame>),
    /// The session says whether a program records. None does at the start.
    Recording(bool),
}

impl<Fd> Message<Fd> for SoundMessage {
    fn encode(self) -> Packet<Fd> {
        match self {
            Self::Samples(frame) => {
                let values: Vec<_> = frame.as_flattened().iter().map(|value| value.to_le_bytes()).collect();
                Packet { bytes: [SAMPLES_HEADER, values.as_flattened(), b"\n"].concat(), descriptors: Vec::new() }
            }
            Self::Recording(recording) => Packet::json("recording", &recording),
        }
    }

    fn decode(Packet { bytes, .. }: Packet<Fd>) -> Result<Option<Self>, ParseError> {
        if let Some(rest) = bytes.strip_prefix(SAMPLES_HEADER) {
            let payload = rest.strip_suffix(b"\n").filter(|payload| payload.len() == size_of::<AudioFrame>());
            let mut frame = Box::new(SILENCE);
            for (value, &bytes) in
                frame.as_flattened_mut().iter_mut().zip(payload.ok_or(ParseError::Payload)?.as_chunks().0)
            {
                *value = i16::from_le_bytes(bytes);
            }
            return Ok(Some(Self::Samples(frame)));
        }
        match lines(&bytes) {
            Ok(("recording", payload)) => Ok(Some(Self::Recording(json(payload)?))),
            _ => Ok(None),
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn decode(bytes: &[u8]) -> Result<Option<SoundMessage>, ParseError> {
        SoundMessage::decode(Packet::<()> { bytes: bytes.into(), descriptors: Vec::new() })
    }

    #[test]
    fn samples_come_whole_or_not_at_all() {
        let samples = || SoundMessage::Samples(Box::new(std::array::from_fn(|at| [at as i16, -1 - at as i16])));
        let packet: Packet<()> = samples().encode();
        assert_eq!(decode(&packet.bytes), Ok(Some(samples())));
        assert_eq!(decode(b"samples\n\0\0\0\0\n"), Err(ParseError::Payload));
        assert_eq!(decode(b"of_a_later_release\n\xff\n"), Ok(None));
    }

    #[test]
    fn a_datagram_counts_only_in_its_own_view() {
        let datagram = Datagram { epoch: 2, sequence: 1, opus: "x".into(), previous: Bytes::new() };
        assert_eq!(Datagram::read(datagram.to_bytes(), 3), None);
        assert_eq!(Datagram::read(datagram.to_bytes(), 2), Some(datagram));
        assert_eq!(Datagram::read(Bytes::from_static(&[0xff; 9]), 2), None);
    }
}
