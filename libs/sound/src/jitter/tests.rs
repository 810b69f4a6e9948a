//! Tests of the jitter buffer between two clocks and over an uneven network, in virtual time.

use super::*;

const SECOND: usize = 1000 * MILLISECOND;
const LOUD: AudioFrame = [[9000; 2]; FRAME_SAMPLES];

/// A sender of loud frames and a player, in virtual time that is counted in the sender's samples.
struct Simulation {
    buffer: JitterBuffer,
    now: f64,
    /// The number of frames that have arrived.
    sent: usize,
    /// The speed of the player's clock, as a multiple of the sender's.
    clock_ratio: f64,
}

impl Simulation {
    fn new(clock_ratio: f64) -> Self {
        Self { buffer: JitterBuffer::default(), now: 0.0, sent: 0, clock_ratio }
    }

    /// Runs for `length` samples. `delay` gives the delay of each frame by its number, and frames stay in order.
    ///
    /// Returns the number of samples played that were not loud, and the highest level.
    fn run(&mut self, length: usize, delay: impl Fn(usize) -> usize) -> (usize, usize) {
        let end = self.now + length as f64;
        let mut output = [[0; 2]; 256];
        let mut missing = 0;
        let mut highest = 0;
        while self.now < end {
            while (self.sent * FRAME_SAMPLES + delay(self.sent)) as f64 <= self.now {
                self.buffer.push(&LOUD);
                self.sent += 1;
            }
            highest = highest.max(self.buffer.level());
            self.buffer.fill(&mut output, || None);
            missing += output.iter().filter(|sample| sample[0] < 8900).count();
            self.now += output.len() as f64 / self.clock_ratio;
        }
        (missing, highest)
    }
}

#[test]
fn delay_stays_bounded_for_an_hour_with_a_slow_clock_and_a_stall() {
    let mut simulation = Simulation::new(0.999);
    simulation.run(SECOND, |_| 0);
    let (missing, highest) = simulation.run(1800 * SECOND, |_| 0);
    assert!(missing == 0 && highest < 45 * MILLISECOND, "{missing} {highest}");

    let resumed = simulation.now as usize + 2 * SECOND;
    let (_, highest) =
        simulation.run(3 * SECOND + 100 * MILLISECOND, |frame| resumed.saturating_sub(frame * FRAME_SAMPLES));
    assert!(highest <= CAPACITY && simulation.buffer.level() < 220 * MILLISECOND);
    simulation.run(6 * SECOND, |_| 0);
    let (missing, highest) = simulation.run(1800 * SECOND, |_| 0);
    assert!(missing == 0 && highest < 60 * MILLISECOND, "{missing} {highest}");
}

#[test]
fn a_fast_clock_and_frames_that_come_with_the_next_leave_no_gap() {
    let mut simulation = Simulation::new(1.001);
    simulation.run(SECOND, |_| 0);
    let one_in_a_hundred = |frame| usize::from(fastrand::Rng::with_seed(frame as u64).u8(..100) == 0) * FRAME_SAMPLES;
    let (missing, highest) = simulation.run(120 * SECOND, one_in_a_hundred);
    assert!(missing == 0 && highest < 65 * MILLISECOND, "{missing} {highest}");
}

#[test]
fn the_delay_grows_on_an_uneven_link_and_shrinks_after_it() {
    let mut simulation = Simulation::new(1.0);
    let uneven = |frame| if frame % 70 == 69 { 90 * MILLISECOND } else { 0 };
    assert!(simulation.run(10 * SECOND, uneven).0 > 0);
    assert_eq!(simulation.run(30 * SECOND, uneven).0, 0);
    simulation.run(60 * SECOND, |_| 0);
    assert!(simulation.run(SECOND, |_| 0).1 < 45 * MILLISECOND);
}

#[test]
fn late_sound_is_concealed_briefly_and_ends_with_no_click() {
    let mut buffer = JitterBuffer::default();
    let mut output = vec![[0; 2]; SECOND];
    let mut concealed = 0;
    buffer.push(&LOUD);
    for chunk in output.chunks_mut(256) {
        buffer.fill(chunk, || {
            concealed += 1;
            Some(LOUD)
        });
    }
    assert_eq!((concealed, output[SECOND - 1]), (MAX_CONCEALED_FRAMES, [0; 2]));
    assert!(output.windows(2).all(|pair| pair[0][0].abs_diff(pair[1][0]) < 200));
}

#[test]
fn the_end_of_a_sound_is_not_taken_for_a_fault() {
    let mut buffer = JitterBuffer::default();
    buffer.push(&LOUD);
    buffer.push(&[[0; 2]; FRAME_SAMPLES]);
    for _ in 0..100 {
        buffer.fill(&mut [[0; 2]; 256], || unreachable!());
    }
    assert_eq!(buffer.level(), 0);
}
