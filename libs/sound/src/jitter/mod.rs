//! Holds just enough sound to ride out the network, and plays at the speed that keeps it so.

mod speed;
#[cfg(test)]
mod tests;

use std::collections::VecDeque;

use wayray_protocol::sound::{AudioFrame, FRAME_SAMPLES, Sample};

use self::speed::SpeedControl;
use crate::resampler::Resampler;
use crate::{MILLISECOND, is_silent};

/// The most samples that are queued. Beyond that, the oldest are dropped.
const CAPACITY: usize = 500 * MILLISECOND;
/// The most frames in a row that are made up for sound that is late.
const MAX_CONCEALED_FRAMES: usize = 4;
/// The factor by which a jump in the sound dies away with each sample, instead of clicking.
const JUMP_DECAY: f32 = 0.98;

/// Whether the queue is being played.
#[derive(Clone, Copy, PartialEq)]
enum PlaybackPhase {
    /// The queue is filling. This many samples of silence have been played since something was queued.
    Buffering(usize),
    Playing,
}

/// Turns frames that arrive unevenly into the steady samples that a device asks for.
pub struct JitterBuffer {
    queue: VecDeque<Sample>,
    phase: PlaybackPhase,
    control: SpeedControl,
    /// The number of samples in the run of silent frames that ends with the newest.
    silent_samples: usize,
    /// The number of times that the queue has run out since the newest frame arrived.
    concealed_frames: usize,
    resampler: Resampler,
    /// The sample that was played last.
    last: [f32; 2],
    /// The fading offset that is added to each sample to hide the last jump.
    jump: [f32; 2],
    /// Whether the next sample does not continue from the last.
    jumped: bool,
}

impl Default for JitterBuffer {
    fn default() -> Self {
        Self {
            queue: VecDeque::with_capacity(CAPACITY + FRAME_SAMPLES),
            phase: PlaybackPhase::Buffering(0),
            control: SpeedControl::default(),
            silent_samples: 0,
            concealed_frames: 0,
            resampler: Resampler::default(),
            last: [0.0; 2],
            jump: [0.0; 2],
            jumped: false,
        }
    }
}

impl JitterBuffer {
    /// Queues a frame. If more than half a second is then waiting, the oldest samples are dropped.
    pub fn push(&mut self, frame: &AudioFrame) {
        self.silent_samples = if is_silent(frame) { self.silent_samples.saturating_add(FRAME_SAMPLES) } else { 0 };
        self.concealed_frames = 0;
        self.queue.extend(frame);
        self.skip(self.queue.len().saturating_sub(CAPACITY));
    }

    /// Fills all of `output`, with silence if there is nothing to play. When sound is late, `conceal` is asked for a
    /// frame to stand in.
    pub fn fill(&mut self, output: &mut [Sample], mut conceal: impl FnMut() -> Option<AudioFrame>) {
        if self.silent_samples >= self.queue.len() + FRAME_SAMPLES {
            // In a pause, the delay can start afresh unheard.
            self.queue.clear();
            self.stop();
        }
        self.start_if_ready(output.len());
        for sample in &mut *output {
            let value = self.next_sample(&mut conceal);
            *sample = self.smooth(value);
        }
        if self.phase == PlaybackPhase::Playing {
            let skip = self.control.observe(output.len(), self.queue.len());
            self.skip(skip);
        }
    }

    /// Returns how many samples are waiting to be played.
    pub fn level(&self) -> usize {
        self.queue.len()
    }

    /// Starts to play if enough is queued, or has waited long enough. The device is asking for `wanted` samples.
    fn start_if_ready(&mut self, wanted: usize) {
        let PlaybackPhase::Buffering(waited) = self.phase else { return };
        if self.queue.is_empty() {
            return;
        }
        let enough = self.control.start_level() + FRAME_SAMPLES;
        // The first condition is for a sound so short that it never meets the second.
        if waited >= enough || self.queue.len() >= enough + wanted {
            self.phase = PlaybackPhase::Playing;
            self.resampler.refill(&mut self.queue);
            self.jumped = true;
        } else {
            self.phase = PlaybackPhase::Buffering(waited + wanted);
        }
    }

    /// Returns the next sample to play, which is silence while the queue is filling.
    fn next_sample(&mut self, conceal: &mut impl FnMut() -> Option<AudioFrame>) -> [f32; 2] {
        while self.phase == PlaybackPhase::Playing {
            if let Some(value) = self.resampler.next(&mut self.queue, self.control.speed) {
                return value;
            }
            let is_underrun = self.silent_samples == 0;
            if is_underrun {
                self.control.record_underrun();
            }
            if is_underrun
                && self.concealed_frames < MAX_CONCEALED_FRAMES
                && let Some(frame) = conceal()
            {
                self.queue.extend(frame);
            } else {
                self.stop();
            }
            self.concealed_frames += 1;
        }
        [0.0; 2]
    }

    fn stop(&mut self) {
        self.phase = PlaybackPhase::Buffering(0);
        self.jumped = true;
    }

    /// Drops the oldest `count` samples.
    fn skip(&mut self, count: usize) {
        if count > 0 {
            self.queue.drain(..count.min(self.queue.len()));
            self.resampler.refill(&mut self.queue);
            self.jumped = true;
        }
    }

    /// Hides any jump before `value`, and rounds the result to a sample.
    fn smooth(&mut self, value: [f32; 2]) -> Sample {
        if std::mem::take(&mut self.jumped) {
            self.jump = [self.last[0] - value[0], self.last[1] - value[1]];
        }
        self.jump = self.jump.map(|jump| if jump.abs() < 0.5 { 0.0 } else { jump * JUMP_DECAY });
        self.last = [value[0] + self.jump[0], value[1] + self.jump[1]];
        self.last.map(|value| (value + 0.5f32.copysign(value)) as i16)
    }
}
