//! Sound: Opus datagrams between terminal and gateway, and plain samples between gateway and session.
//!
//! Samples have a socket of their own for each view, which the Tab link hands over, so that they never wait for the
//! compositor. It has the Tab link's framing.

use bytes::Bytes;

use crate::tab::packet::{json, lines};
use crate::tab::{Message, Packet, ParseError};

pub const SAMPLES_PER_SECOND: usize = 48_000;
/// 10 ms.
pub const FRAME_SAMPLES: usize = 480;
/// QUIC may hold this much of datagrams in each direction, and drops the oldest: about half a second.
pub const DATAGRAM_BUFFER_BYTES: usize = 16 << 10;
const SAMPLES_HEADER: &[u8] = b"samples\n";

/// Left and right.
pub type Sample = [i16; 2];
pub type Frame = [Sample; FRAME_SAMPLES];
pub const SILENCE: Frame = [[0; 2]; FRAME_SAMPLES];

/// What a terminal offers to a desktop.
#[derive(Clone, Copy, PartialEq, Eq, prost::Message)]
pub struct Devices {
    #[prost(bool, tag = "1")]
    pub speaker: bool,
    #[prost(bool, tag = "2")]
    pub microphone: bool,
}

/// One QUIC datagram, in either direction.
#[derive(Clone, PartialEq, Eq, prost::Message)]
pub struct Datagram {
    /// The view that it belongs to. One of any other view is dropped.
    #[prost(uint64, tag = "1")]
    pub epoch: u64,
    /// Counts the frames that were sent, from 1 in each view. Silence is not sent, and not counted.
    #[prost(uint64, tag = "2")]
    pub sequence: u64,
    /// One frame as an Opus packet. Empty for silence, at which both ends reset their codec.
    #[prost(bytes = "bytes", tag = "3")]
    pub opus: Bytes,
    /// The frame before, again, so that one lost datagram loses nothing.
    #[prost(bytes = "bytes", tag = "4")]
    pub previous: Bytes,
}

impl Datagram {
    pub fn to_bytes(&self) -> Bytes {
        prost::Message::encode_to_vec(self).into()
    }

    /// `None` unless it is sound of this view.
    pub fn read(bytes: Bytes, epoch: u64) -> Option<Self> {
        prost::Message::decode(bytes).ok().filter(|datagram: &Self| datagram.epoch == epoch && datagram.sequence > 0)
    }
}

/// On the socket of [`ToSession::Sound`](crate::tab::ToSession::Sound).
#[derive(Debug, PartialEq)]
pub enum SoundMessage {
    /// From the session for the speaker, and to it from the microphone. The payload is the samples, lowest byte first.
    Samples(Box<Frame>),
    /// From the session: whether a program records. False at the start.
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
            let payload = rest.strip_suffix(b"\n").filter(|payload| payload.len() == size_of::<Frame>());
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
