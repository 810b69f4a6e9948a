//! Holds just enough sound to ride out the network, and plays at the speed that keeps it so.

mod steering;
#[cfg(test)]
mod tests;

use std::collections::VecDeque;

use wayray_protocol::sound::{FRAME_SAMPLES, Frame, Sample};

use self::steering::Steering;
use crate::resampler::Resampler;
use crate::{MILLISECOND, is_silent};

const CAPACITY: usize = 500 * MILLISECOND;
const MOST_CONCEALED_FRAMES: usize = 4;
/// A jump in the sound dies away by this factor for each sample, instead of clicking.
const JUMP_DECAY: f32 = 0.98;

#[derive(Clone, Copy, PartialEq)]
enum Stage {
    /// For this many samples since something was queued.
    Waiting(usize),
    Playing,
}

pub struct JitterBuffer {
    queue: VecDeque<Sample>,
    stage: Stage,
    steering: Steering,
    /// Both count back from the newest frame.
    silent_samples: usize,
    concealed_frames: usize,
    resampler: Resampler,
    last: [f32; 2],
    jump: [f32; 2],
    jumped: bool,
}

impl Default for JitterBuffer {
    fn default() -> Self {
        Self {
            queue: VecDeque::with_capacity(CAPACITY + FRAME_SAMPLES),
            stage: Stage::Waiting(0),
            steering: Steering::default(),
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
    pub fn push(&mut self, frame: &Frame) {
        self.silent_samples = if is_silent(frame) { self.silent_samples.saturating_add(FRAME_SAMPLES) } else { 0 };
        self.concealed_frames = 0;
        self.queue.extend(frame);
        self.skip(self.queue.len().saturating_sub(CAPACITY));
    }

    /// Fills all of `output`. When sound is late, `conceal` is asked for a frame to stand in.
    pub fn fill(&mut self, output: &mut [Sample], mut conceal: impl FnMut() -> Option<Frame>) {
        if self.silent_samples >= self.queue.len() + FRAME_SAMPLES {
            // In a pause, the delay can start afresh unheard.
            self.queue.clear();
            self.stop();
        }
        self.wait(output.len());
        for sample in &mut *output {
            let value = self.next(&mut conceal);
            *sample = self.smooth(value);
        }
        if self.stage == Stage::Playing {
            let skip = self.steering.observe(output.len(), self.queue.len());
            self.skip(skip);
        }
    }

    /// How many samples wait to be played.
    pub fn level(&self) -> usize {
        self.queue.len()
    }

    fn wait(&mut self, wanted: usize) {
        if let Stage::Waiting(waited) = self.stage
            && !self.queue.is_empty()
        {
            // The first test is for a sound so short that it never passes the second.
            let enough = self.steering.head_start() + FRAME_SAMPLES;
            let ready = waited >= enough || self.queue.len() >= enough + wanted;
            self.stage = if ready { Stage::Playing } else { Stage::Waiting(waited + wanted) };
            if ready {
                self.resampler.refill(&mut self.queue);
                self.jumped = true;
            }
        }
    }

    fn next(&mut self, conceal: &mut impl FnMut() -> Option<Frame>) -> [f32; 2] {
        while self.stage == Stage::Playing {
            if let Some(value) = self.resampler.next(&mut self.queue, self.steering.speed) {
                return value;
            }
            let is_missed = self.silent_samples == 0;
            if is_missed {
                self.steering.ran_dry();
            }
            match (is_missed && self.concealed_frames < MOST_CONCEALED_FRAMES).then(&mut *conceal).flatten() {
                Some(frame) => self.queue.extend(frame),
                None => self.stop(),
            }
            self.concealed_frames += 1;
        }
        [0.0; 2]
    }

    fn stop(&mut self) {
        (self.stage, self.jumped) = (Stage::Waiting(0), true);
    }

    fn skip(&mut self, count: usize) {
        if count > 0 {
            self.queue.drain(..count.min(self.queue.len()));
            self.resampler.refill(&mut self.queue);
            self.jumped = true;
        }
    }

    fn smooth(&mut self, value: [f32; 2]) -> Sample {
        if std::mem::take(&mut self.jumped) {
            self.jump = [self.last[0] - value[0], self.last[1] - value[1]];
        }
        self.jump = self.jump.map(|jump| if jump.abs() < 0.5 { 0.0 } else { jump * JUMP_DECAY });
        self.last = [value[0] + self.jump[0], value[1] + self.jump[1]];
        self.last.map(|value| (value + 0.5f32.copysign(value)) as i16)
    }
}
