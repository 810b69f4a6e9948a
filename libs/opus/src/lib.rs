//! Encodes frames of sound as Opus datagrams, and decodes them again with their losses repaired.

#![forbid(unsafe_code)]
#![warn(missing_docs)]

use bytes::Bytes;
pub use opus::Error;
use opus::{Application, Bitrate, Channels};
use wayray_protocol::sound::{AudioFrame, Datagram, FRAME_SAMPLES, SAMPLES_PER_SECOND, SILENCE};
use wayray_sound::is_silent;

const BITS_PER_SECOND: i32 = 112_000;
/// Opus's complexity setting. Higher ones cost half as much again, for little at this bit rate.
const COMPLEXITY: i32 = 5;
/// The size of the largest Opus packet. Two fit in a datagram.
const MAX_PACKET_BYTES: usize = 500;
/// The most lost frames that are made up. After a longer loss the player has stopped waiting for them.
const MAX_CONCEALED_FRAMES: u64 = 3;

/// Encodes one direction of one view's sound.
pub struct Encoder {
    opus: opus::Encoder,
    /// The datagram that was made last.
    last: Datagram,
    /// Whether the last frame was silent.
    was_silent: bool,
}

impl Encoder {
    /// Creates an encoder for the view `epoch`. Its first datagram follows the one numbered `sequence`.
    pub fn new(epoch: u64, sequence: u64) -> Result<Self, Error> {
        let mut opus = opus::Encoder::new(SAMPLES_PER_SECOND as u32, Channels::Stereo, Application::LowDelay)?;
        opus.set_bitrate(Bitrate::Bits(BITS_PER_SECOND))?;
        opus.set_complexity(COMPLEXITY)?;
        Ok(Self { opus, last: Datagram { epoch, sequence, ..Datagram::default() }, was_silent: true })
    }

    /// Encodes a frame, and returns the next datagram, which also repeats the frame before.
    pub fn encode(&mut self, frame: &AudioFrame) -> Result<&Datagram, Error> {
        let follows_silence = self.was_silent;
        self.was_silent = is_silent(frame);
        // Opus holds back 2.5 ms, which the first silent frame brings out. Its filters would ring on for much longer.
        let packet = if follows_silence && self.was_silent {
            self.opus.reset_state()?;
            Bytes::new()
        } else {
            self.opus.encode_vec(frame.as_flattened(), MAX_PACKET_BYTES)?.into()
        };
        self.last.previous = std::mem::replace(&mut self.last.opus, packet);
        self.last.sequence += 1;
        Ok(&self.last)
    }
}

/// Decodes one direction of one view's sound, and makes up for lost datagrams.
pub struct Decoder {
    opus: opus::Decoder,
    /// The number of the last datagram that was decoded.
    last_sequence: Option<u64>,
    /// The number of frames that [`Self::conceal`] has made up since the last datagram. They are not made up again.
    concealed: u64,
}

impl Decoder {
    /// Creates a decoder, which accepts any sequence number in its first datagram.
    pub fn new() -> Result<Self, Error> {
        Ok(Self {
            opus: opus::Decoder::new(SAMPLES_PER_SECOND as u32, Channels::Stereo)?,
            last_sequence: None,
            concealed: 0,
        })
    }

    /// Calls `play` with the datagram's frame, after the frames that stand in for any lost before it.
    ///
    /// A datagram that is repeated, or has been overtaken, gives no frame.
    pub fn decode(&mut self, datagram: &Datagram, mut play: impl FnMut(&AudioFrame)) {
        let expected = self.last_sequence.map_or(datagram.sequence, |last| last.saturating_add(1));
        let Some(lost) = datagram.sequence.checked_sub(expected) else { return };
        // The datagram repeats the last of the lost frames.
        let unrepaired = lost.saturating_sub(1 + std::mem::take(&mut self.concealed));
        if unrepaired <= MAX_CONCEALED_FRAMES {
            for _ in 0..unrepaired {
                play(&self.decode_packet(&[]).unwrap_or(SILENCE));
            }
        }
        if lost > 0 {
            play(&self.decode_or_conceal(&datagram.previous));
        }
        play(&self.decode_or_conceal(&datagram.opus));
        self.last_sequence = Some(datagram.sequence);
    }

    /// Makes up a frame that continues the last, for when the next datagram is late.
    pub fn conceal(&mut self) -> AudioFrame {
        self.concealed += 1;
        self.decode_packet(&[]).unwrap_or(SILENCE)
    }

    /// Returns the frame for one of a datagram's packets. An empty packet is silence, and one that is not a frame of
    /// Opus counts as lost.
    fn decode_or_conceal(&mut self, packet: &[u8]) -> AudioFrame {
        if packet.is_empty() {
            // The reset fails only for a decoder that was never made.
            let _ = self.opus.reset_state();
            return SILENCE;
        }
        self.decode_packet(packet).or_else(|| self.decode_packet(&[])).unwrap_or(SILENCE)
    }

    /// Passes a packet to Opus, which takes an empty one as lost and makes up a frame. Returns `None` unless one whole
    /// frame results.
    fn decode_packet(&mut self, packet: &[u8]) -> Option<AudioFrame> {
        let mut frame = SILENCE;
        let samples = self.opus.decode(packet, frame.as_flattened_mut(), false).ok()?;
        (samples == FRAME_SAMPLES).then_some(frame)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    /// Returns 20 datagrams of a sine wave.
    fn tone() -> Vec<Datagram> {
        let mut encoder = Encoder::new(1, 0).unwrap();
        let frame = |number: usize| {
            std::array::from_fn(|at| [(8000.0 * ((number * FRAME_SAMPLES + at) as f32 / 16.0).sin()) as i16; 2])
        };
        (0..20).map(|number| encoder.encode(&frame(number)).unwrap().clone()).collect()
    }

    fn decode<'a>(datagrams: impl IntoIterator<Item = &'a Datagram>) -> Vec<AudioFrame> {
        let mut decoder = Decoder::new().unwrap();
        let mut frames = Vec::new();
        for datagram in datagrams {
            decoder.decode(datagram, |frame| frames.push(*frame));
        }
        frames
    }

    #[test]
    fn one_lost_repeated_or_overtaken_datagram_changes_nothing() {
        let whole = decode(&tone());
        let mut sent = tone();
        sent.swap(12, 13);
        sent.insert(9, sent[8].clone());
        sent.remove(5);
        assert!(decode(&sent) == whole);
    }

    #[test]
    fn a_few_lost_in_a_row_are_concealed() {
        let frames = decode(tone().iter().filter(|datagram| !(10..13).contains(&datagram.sequence)));
        assert_eq!(frames.len(), 20);
        assert!(frames.iter().all(|frame| frame.iter().any(|sample| sample[0] > 2000)));
    }

    #[test]
    fn noise_gives_a_bounded_number_of_frames() {
        let mut rng = fastrand::Rng::with_seed(1);
        let mut decoder = Decoder::new().unwrap();
        for sequence in (1..2000).map(|number| number * number / 300).chain([u64::MAX; 2]) {
            let mut noise = || (0..rng.usize(..600)).map(|_| rng.u8(..)).collect();
            let datagram = Datagram { epoch: 1, sequence, opus: noise(), previous: noise() };
            let mut count = 0;
            decoder.decode(&datagram, |_| count += 1);
            assert!(count <= MAX_CONCEALED_FRAMES + 2);
        }
    }
}
