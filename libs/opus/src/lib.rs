//! Frames of sound as Opus datagrams, and back again with their losses repaired.

#![forbid(unsafe_code)]

use bytes::Bytes;
pub use opus::Error;
use opus::{Application, Bitrate, Channels};
use wayray_protocol::sound::{Datagram, FRAME_SAMPLES, Frame, SAMPLES_PER_SECOND, SILENCE};
use wayray_sound::is_silent;

const BITS_PER_SECOND: i32 = 112_000;
/// Higher settings cost half as much again, for little at this bit rate.
const COMPLEXITY: i32 = 5;
/// Two fit in a datagram.
const MAX_PACKET_BYTES: usize = 500;
/// Past this many lost frames the player has stopped waiting for them.
const MAX_CONCEALED_FRAMES: u64 = 3;

pub struct Encoder {
    opus: opus::Encoder,
    last: Datagram,
    was_silent: bool,
}

impl Encoder {
    /// Carries on after the frame numbered `sequence` of this view.
    pub fn new(epoch: u64, sequence: u64) -> Result<Self, Error> {
        let mut opus = opus::Encoder::new(SAMPLES_PER_SECOND as u32, Channels::Stereo, Application::LowDelay)?;
        opus.set_bitrate(Bitrate::Bits(BITS_PER_SECOND))?;
        opus.set_complexity(COMPLEXITY)?;
        Ok(Self { opus, last: Datagram { epoch, sequence, ..Datagram::default() }, was_silent: true })
    }

    pub fn encode(&mut self, frame: &Frame) -> Result<&Datagram, Error> {
        // Opus holds back 2.5 ms, which the first silent frame brings out. Its filters would ring on for much longer.
        let packet = if std::mem::replace(&mut self.was_silent, is_silent(frame)) && self.was_silent {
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

pub struct Decoder {
    opus: opus::Decoder,
    last_sequence: Option<u64>,
    /// Frames that were made up since the last datagram, and so are not owed.
    concealed: u64,
}

impl Decoder {
    pub fn new() -> Result<Self, Error> {
        Ok(Self {
            opus: opus::Decoder::new(SAMPLES_PER_SECOND as u32, Channels::Stereo)?,
            last_sequence: None,
            concealed: 0,
        })
    }

    /// Gives the datagram's frame, after any that were lost before it. One that comes out of order gives nothing.
    pub fn decode(&mut self, datagram: &Datagram, mut play: impl FnMut(&Frame)) {
        let expected = self.last_sequence.map_or(datagram.sequence, |last| last.saturating_add(1));
        let Some(lost) = datagram.sequence.checked_sub(expected) else { return };
        let unrepaired = lost.saturating_sub(1 + std::mem::take(&mut self.concealed));
        if unrepaired <= MAX_CONCEALED_FRAMES {
            (0..unrepaired).for_each(|_| play(&self.opus_frame(&[]).unwrap_or(SILENCE)));
        }
        if lost > 0 {
            play(&self.frame(&datagram.previous));
        }
        play(&self.frame(&datagram.opus));
        self.last_sequence = Some(datagram.sequence);
    }

    /// Makes up a frame that continues the last.
    pub fn conceal(&mut self) -> Frame {
        self.concealed += 1;
        self.opus_frame(&[]).unwrap_or(SILENCE)
    }

    /// A packet that is not a frame of Opus counts as lost.
    fn frame(&mut self, packet: &[u8]) -> Frame {
        if packet.is_empty() {
            // It fails only for a decoder that was never made.
            let _ = self.opus.reset_state();
            return SILENCE;
        }
        self.opus_frame(packet).or_else(|| self.opus_frame(&[])).unwrap_or(SILENCE)
    }

    /// To Opus, an empty packet is a lost one.
    fn opus_frame(&mut self, packet: &[u8]) -> Option<Frame> {
        let mut frame = SILENCE;
        (self.opus.decode(packet, frame.as_flattened_mut(), false).ok()? == FRAME_SAMPLES).then_some(frame)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn tone() -> Vec<Datagram> {
        let mut encoder = Encoder::new(1, 0).unwrap();
        let frame = |number: usize| {
            std::array::from_fn(|at| [(8000.0 * ((number * FRAME_SAMPLES + at) as f32 / 16.0).sin()) as i16; 2])
        };
        (0..20).map(|number| encoder.encode(&frame(number)).unwrap().clone()).collect()
    }

    fn decode<'a>(datagrams: impl IntoIterator<Item = &'a Datagram>) -> Vec<Frame> {
        let (mut decoder, mut frames) = (Decoder::new().unwrap(), Vec::new());
        datagrams.into_iter().for_each(|datagram| decoder.decode(datagram, |frame| frames.push(*frame)));
        frames
    }

    #[test]
    fn one_lost_repeated_or_overtaken_datagram_changes_nothing() {
        let (whole, mut sent) = (decode(&tone()), tone());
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
        let (mut rng, mut decoder) = (fastrand::Rng::with_seed(1), Decoder::new().unwrap());
        for sequence in (1..2000).map(|number| number * number / 300).chain([u64::MAX; 2]) {
            let [opus, previous] = [(); 2].map(|()| (0..rng.usize(..600)).map(|_| rng.u8(..)).collect());
            let mut count = 0;
            decoder.decode(&Datagram { epoch: 1, sequence, opus, previous }, |_| count += 1);
            assert!(count <= MAX_CONCEALED_FRAMES + 2);
        }
    }
}
