//! Reads a queue of samples a little faster or slower than it was written.

use std::collections::VecDeque;
use std::f32::consts::PI;
use std::sync::LazyLock;

use wayray_protocol::sound::Sample;

const TAPS: usize = 16;
const PHASES: usize = 512;

/// A Lanczos kernel for each position between the two middle taps. Fewer taps would dull the treble.
static KERNELS: LazyLock<Vec<[f32; TAPS]>> = LazyLock::new(|| {
    let sinc = |x: f32| if x == 0.0 { 1.0 } else { (PI * x).sin() / (PI * x) };
    let kernel = |phase: usize| {
        let weights: [f32; TAPS] = std::array::from_fn(|tap| {
            let distance = tap as f32 - (TAPS / 2 - 1) as f32 - phase as f32 / PHASES as f32;
            sinc(distance) * sinc(distance / (TAPS / 2) as f32)
        });
        let sum: f32 = weights.iter().sum();
        weights.map(|weight| weight / sum)
    };
    (0..PHASES).map(kernel).collect()
});

pub struct Resampler {
    kernels: &'static [[f32; TAPS]],
    /// For each side, a ring that is written twice, so that the taps lie in a row from `oldest` on.
    recent: [[f32; 2 * TAPS]; 2],
    oldest: usize,
    /// Past the middle of `recent`, in samples.
    position: f64,
}

impl Default for Resampler {
    fn default() -> Self {
        Self { kernels: &KERNELS, recent: [[0.0; 2 * TAPS]; 2], oldest: 0, position: 0.0 }
    }
}

impl Resampler {
    /// Takes up the queue at a new place, with nothing left of the old.
    pub fn refill(&mut self, queue: &mut VecDeque<Sample>) {
        (0..TAPS).for_each(|_| self.shift(queue.pop_front().unwrap_or_default()));
    }

    /// Moves on by `speed` samples. `None` if the queue has too few.
    #[inline]
    pub fn next(&mut self, queue: &mut VecDeque<Sample>, speed: f64) -> Option<[f32; 2]> {
        while self.position >= 1.0 {
            self.shift(queue.pop_front()?);
            self.position -= 1.0;
        }
        let kernel = &self.kernels[(self.position * PHASES as f64) as u32 as usize];
        self.position += speed;
        Some([weigh(kernel, &self.recent[0][self.oldest..]), weigh(kernel, &self.recent[1][self.oldest..])])
    }

    fn shift(&mut self, sample: Sample) {
        for (ring, value) in self.recent.iter_mut().zip(sample) {
            (ring[self.oldest], ring[self.oldest + TAPS]) = (value.into(), value.into());
        }
        self.oldest = (self.oldest + 1) % TAPS;
    }
}

/// In four sums, which the processor keeps at once.
fn weigh(kernel: &[f32; TAPS], taps: &[f32]) -> f32 {
    let (taps, mut sums) = (&taps[..TAPS], [0.0; 4]);
    (0..TAPS).for_each(|tap| sums[tap % 4] += kernel[tap] * taps[tap]);
    (sums[0] + sums[2]) + (sums[1] + sums[3])
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_high_tone_stays_pure_at_another_speed() {
        let tone = |at: f64| 20_000.0 * (at * std::f64::consts::TAU * 12_100.0 / 48_000.0).sin();
        let mut queue = (0..5000).map(|at| [tone(f64::from(at)) as i16, 0]).collect();
        let mut resampler = Resampler::default();
        for step in 0..4000 {
            let [left, right] = resampler.next(&mut queue, 1.003).unwrap();
            let expected = tone(f64::from(step) * 1.003 - (TAPS / 2 + 1) as f64);
            assert!(step < 20 || ((f64::from(left) - expected).abs() < 200.0 && right == 0.0), "{step}");
        }
    }
}
