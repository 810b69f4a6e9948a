//! Reads a queue of samples a little faster or slower than it was written.

use std::collections::VecDeque;
use std::f32::consts::PI;
use std::sync::LazyLock;

use wayray_protocol::sound::Sample;

/// The number of queued samples that each resampled one is made from. Fewer would dull the treble.
const TAPS: usize = 16;
/// The number of positions between two samples that have a kernel of their own.
const PHASES: usize = 512;

/// A Lanczos kernel for each position between the two middle taps.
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

/// Interpolates between the samples that it takes from a queue.
pub struct Resampler {
    kernels: &'static [[f32; TAPS]],
    /// The latest samples of each channel. Each ring is written twice over, so that the taps lie in a row from `oldest`
    /// on.
    recent: [[f32; 2 * TAPS]; 2],
    /// The index of the oldest sample in each ring.
    oldest: usize,
    /// The position of the next output, in samples past the middle of the taps.
    position: f64,
}

impl Default for Resampler {
    fn default() -> Self {
        Self { kernels: &KERNELS, recent: [[0.0; 2 * TAPS]; 2], oldest: 0, position: 0.0 }
    }
}

impl Resampler {
    /// Replaces all of the taps from `queue`, so that nothing is left of the sound before a jump.
    pub fn refill(&mut self, queue: &mut VecDeque<Sample>) {
        for _ in 0..TAPS {
            self.shift(queue.pop_front().unwrap_or_default());
        }
    }

    /// Returns the next output, and moves on by `speed` samples. Returns `None` if the queue has too few.
    #[inline]
    pub fn next(&mut self, queue: &mut VecDeque<Sample>, speed: f64) -> Option<[f32; 2]> {
        while self.position >= 1.0 {
            self.shift(queue.pop_front()?);
            self.position -= 1.0;
        }
        let kernel = &self.kernels[(self.position * PHASES as f64) as u32 as usize];
        self.position += speed;
        Some([convolve(kernel, &self.recent[0][self.oldest..]), convolve(kernel, &self.recent[1][self.oldest..])])
    }

    /// Replaces the oldest tap with `sample`.
    fn shift(&mut self, sample: Sample) {
        for (ring, value) in self.recent.iter_mut().zip(sample) {
            ring[self.oldest] = value.into();
            ring[self.oldest + TAPS] = value.into();
        }
        self.oldest = (self.oldest + 1) % TAPS;
    }
}

/// Returns the sum of the taps, weighted by `kernel`. It keeps four partial sums, so that the compiler vectorises it.
fn convolve(kernel: &[f32; TAPS], taps: &[f32]) -> f32 {
    let taps = &taps[..TAPS];
    let mut sums = [0.0; 4];
    for tap in 0..TAPS {
        sums[tap % 4] += kernel[tap] * taps[tap];
    }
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
