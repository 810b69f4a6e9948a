use wayray_protocol::sound::{FRAME_SAMPLES, Frame, SILENCE, Sample};

use crate::is_silent;

/// A pause shorter than this many frames is sent. It also lets the codec and the far buffer come to rest.
const TRAILING_FRAMES: usize = 10;
/// These come all at once, so more would delay a sound that follows closely.
const FINAL_FRAMES: usize = 4;

/// Cuts samples into frames, and gives none while they are silent.
pub struct Framer {
    frame: Frame,
    filled: usize,
    silent_frames: usize,
}

impl Default for Framer {
    fn default() -> Self {
        Self { frame: SILENCE, filled: 0, silent_frames: TRAILING_FRAMES }
    }
}

impl Framer {
    pub fn push(&mut self, mut samples: &[Sample], mut send: impl FnMut(&Frame)) {
        while !samples.is_empty() {
            let (taken, rest) = samples.split_at(samples.len().min(FRAME_SAMPLES - self.filled));
            self.frame[self.filled..][..taken.len()].copy_from_slice(taken);
            (self.filled, samples) = ((self.filled + taken.len()) % FRAME_SAMPLES, rest);
            if self.filled == 0 {
                self.silent_frames = if is_silent(&self.frame) { self.silent_frames.saturating_add(1) } else { 0 };
                if self.silent_frames <= TRAILING_FRAMES {
                    send(&self.frame);
                }
            }
        }
    }

    /// The device has stopped. Gives the rest, and the silence that tells the far end that nothing is missing.
    pub fn finish(&mut self, mut send: impl FnMut(&Frame)) {
        (0..FINAL_FRAMES).for_each(|_| self.push(&SILENCE[self.filled..], &mut send));
        self.silent_frames = TRAILING_FRAMES;
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn sound_is_sent_whole_and_silence_only_just_after_it() {
        let (mut framer, mut sent) = (Framer::default(), Vec::new());
        framer.push(&[[1, -1]; 10 * FRAME_SAMPLES], |frame| sent.extend(*frame));
        assert!(sent.is_empty());
        let sound: Vec<Sample> = (2..1002).map(|value| [value, 0]).collect();
        sound.chunks(256).for_each(|chunk| framer.push(chunk, |frame| sent.extend(*frame)));
        framer.finish(|frame| sent.extend(*frame));
        framer.push(&[[0; 2]; 100 * FRAME_SAMPLES], |frame| sent.extend(*frame));
        assert_eq!((&sent[..1000], sent.len()), (&sound[..], (2 + FINAL_FRAMES) * FRAME_SAMPLES));
        assert!(is_silent(&sent[1000..]));
    }
}
