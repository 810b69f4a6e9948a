//! Cuts a device's samples into frames, and leaves out silence.

use wayray_protocol::sound::{AudioFrame, FRAME_SAMPLES, SILENCE, Sample};

use crate::is_silent;

/// The number of silent frames that are sent after a sound. A shorter pause is sent whole, and they let the codec and
/// the far end's buffer come to rest.
const TRAILING_FRAMES: usize = 10;
/// The number of frames that end a sound whose device has stopped. They come all at once, so more would delay a sound
/// that follows closely.
const FINAL_FRAMES: usize = 4;

/// Cuts samples into frames, and passes on none while they are silent.
pub struct Framer {
    /// The frame that is being filled.
    frame: AudioFrame,
    /// The number of samples in `frame` so far.
    filled: usize,
    /// The number of silent frames since the last sound.
    silent_frames: usize,
}

impl Default for Framer {
    fn default() -> Self {
        Self { frame: SILENCE, filled: 0, silent_frames: TRAILING_FRAMES }
    }
}

impl Framer {
    /// Adds `samples`, and calls `send` with each frame that they complete, unless that is part of a long silence.
    pub fn push(&mut self, mut samples: &[Sample], mut send: impl FnMut(&AudioFrame)) {
        while !samples.is_empty() {
            let (taken, rest) = samples.split_at(samples.len().min(FRAME_SAMPLES - self.filled));
            self.frame[self.filled..][..taken.len()].copy_from_slice(taken);
            self.filled = (self.filled + taken.len()) % FRAME_SAMPLES;
            samples = rest;
            if self.filled == 0 {
                self.silent_frames = if is_silent(&self.frame) { self.silent_frames.saturating_add(1) } else { 0 };
                if self.silent_frames <= TRAILING_FRAMES {
                    send(&self.frame);
                }
            }
        }
    }

    /// Ends the sound because the device has stopped.
    ///
    /// It calls `send` with the remaining samples, and with the silence that shows the far end that nothing is missing.
    pub fn finish(&mut self, mut send: impl FnMut(&AudioFrame)) {
        for _ in 0..FINAL_FRAMES {
            self.push(&SILENCE[self.filled..], &mut send);
        }
        self.silent_frames = TRAILING_FRAMES;
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn sound_is_sent_whole_and_silence_only_just_after_it() {
        let mut framer = Framer::default();
        let mut sent = Vec::new();
        framer.push(&[[1, -1]; 10 * FRAME_SAMPLES], |frame| sent.extend(*frame));
        assert!(sent.is_empty());
        let sound: Vec<Sample> = (2..1002).map(|value| [value, 0]).collect();
        for chunk in sound.chunks(256) {
            framer.push(chunk, |frame| sent.extend(*frame));
        }
        framer.finish(|frame| sent.extend(*frame));
        framer.push(&[[0; 2]; 100 * FRAME_SAMPLES], |frame| sent.extend(*frame));
        assert_eq!((&sent[..1000], sent.len()), (&sound[..], (2 + FINAL_FRAMES) * FRAME_SAMPLES));
        assert!(is_silent(&sent[1000..]));
    }
}
