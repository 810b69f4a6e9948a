//! Decides how much may be on its way to a terminal, judging by its acknowledgements. It has no I/O and no clock.
//!
//! Link and terminal are treated as one pipe that serves a frame at a time. A frame goes only if the pipe is expected
//! to be nearly free when it arrives, so a slow pipe lowers the frame rate and never raises the delay.

use std::collections::VecDeque;
use std::ops::RangeInclusive;
use std::time::{Duration, Instant};

use wayray_codec::Budget;

use crate::transport::RoundTripTime;

pub const MAX_FRAMES_IN_FLIGHT: usize = 24;
/// The longest that a frame may be expected to wait behind others.
const SLACK: Duration = Duration::from_millis(20);
/// The size from which a frame measures the link. A smaller frame's time says more about the terminal.
const MEASURABLE_BYTES: usize = 10_000;
const MIN_FRAME_TIME: Duration = Duration::from_millis(2);
/// The longest that a still photograph may take to send losslessly. One that would take longer goes lossy first.
const MAX_LOSSLESS_TIME: Duration = Duration::from_millis(150);
/// The time that one part of a repair may take, so that a new frame never waits long behind one.
const REPAIR_TIME: Duration = Duration::from_millis(12);

const QUANTIZERS: RangeInclusive<u8> = 24..=40;
/// The range in which video quality is steered to keep a frame's time, which leaves room at 30 frames a second.
const VIDEO_TIME: RangeInclusive<Duration> = Duration::from_millis(15)..=Duration::from_millis(24);
/// The queueing delay from which the network counts as slow. Below it the terminal is, and fewer bytes would not help.
const NETWORK_QUEUE: Duration = Duration::from_millis(5);
/// The least time between two changes of the quantizer.
const QUANTIZER_INTERVAL: Duration = Duration::from_millis(100);

/// A frame that has been sent and not yet acknowledged.
struct FrameInFlight {
    sequence: u64,
    bytes: usize,
    is_video: bool,
    /// The time at which the frame was taken from its source.
    taken_at: Instant,
    sent_at: Instant,
}

/// Estimates how fast one terminal and its link take frames, and so sets their rate and quality.
pub struct NetworkPacer {
    in_flight: VecDeque<FrameInFlight>,
    last_sequence: u64,
    last_presented_at: Instant,
    min_round_trip: Duration,
    /// A decaying sum of the sizes of the measurable frames.
    measured_bytes: f64,
    /// A decaying sum of the times that those frames took.
    measured_seconds: f64,
    /// The last measurable frame met neither distance nor a queue, so its time was the terminal's.
    is_network_fast: bool,
    /// The smoothed time of a frame that is too small to measure the link.
    small_frame_time: Duration,
    /// The smoothed time of a frame with video in it.
    video_frame_time: Duration,
    delay: Duration,
    quantizer: u8,
    quantizer_set_at: Instant,
}

/// Returns a moving average, updated with one more sample.
fn smooth(mean: Duration, sample: Duration) -> Duration {
    (mean * 7 + sample) / 8
}

impl NetworkPacer {
    /// Starts by assuming 100 Mbit/s.
    pub fn new(round_trip: RoundTripTime, now: Instant) -> Self {
        Self {
            in_flight: VecDeque::new(),
            last_sequence: 0,
            last_presented_at: now,
            min_round_trip: round_trip.minimum,
            measured_bytes: 25_000.0,
            measured_seconds: 0.002,
            is_network_fast: false,
            small_frame_time: MIN_FRAME_TIME,
            video_frame_time: Duration::ZERO,
            delay: Duration::ZERO,
            quantizer: *QUANTIZERS.start(),
            quantizer_set_at: now,
        }
    }

    /// Returns whether one more frame may be sent.
    pub fn has_room(&self) -> bool {
        let time = |frame: &FrameInFlight| {
            Duration::from_secs_f64(frame.bytes as f64 / self.bytes_per_second())
                .max(self.small_frame_time)
                .max(MIN_FRAME_TIME)
        };
        self.in_flight.len() < MAX_FRAMES_IN_FLIGHT
            && self.in_flight.iter().map(time).sum::<Duration>() < self.min_round_trip + SLACK
    }

    /// Returns what the link can afford for the next frame.
    pub fn budget(&self) -> Budget {
        let lossless_bytes = if self.is_network_fast { usize::MAX } else { self.bytes_in(MAX_LOSSLESS_TIME) };
        Budget { quantizer: self.quantizer, lossless_bytes }
    }

    /// Returns the size of one part of a repair.
    pub fn repair_bytes(&self) -> usize {
        self.bytes_in(REPAIR_TIME).max(2 * MEASURABLE_BYTES)
    }

    /// Returns the smoothed time from taking a frame to its being shown.
    pub fn delay(&self) -> Duration {
        self.delay
    }

    /// Notes that a frame has been sent, and returns its sequence number.
    pub fn handle_sent(&mut self, bytes: usize, is_video: bool, taken_at: Instant, now: Instant) -> u64 {
        self.last_sequence += 1;
        self.in_flight.push_back(FrameInFlight {
            sequence: self.last_sequence,
            bytes,
            is_video,
            taken_at,
            sent_at: now,
        });
        self.last_sequence
    }

    /// Applies the acknowledgement of every frame up to `sequence`. It returns the delay of the last of them, unless
    /// they were all acknowledged before.
    pub fn handle_presented(&mut self, sequence: u64, round_trip: RoundTripTime, now: Instant) -> Option<Duration> {
        let count = self.in_flight.iter().take_while(|frame| frame.sequence <= sequence).count();
        let presented: Vec<FrameInFlight> = self.in_flight.drain(..count).collect();
        let first = presented.first()?;
        let last = presented.last()?;
        self.min_round_trip = round_trip.minimum;
        let pipe_free_at = self.last_presented_at.max(first.sent_at + round_trip.minimum);
        let busy_time = now.saturating_duration_since(pipe_free_at);
        let bytes: usize = presented.iter().map(|frame| frame.bytes).sum();
        self.last_presented_at = now;

        if bytes >= MEASURABLE_BYTES * count {
            self.is_network_fast = round_trip.smoothed < NETWORK_QUEUE;
            self.measured_bytes = self.measured_bytes * 0.85 + bytes as f64;
            self.measured_seconds = self.measured_seconds * 0.85 + busy_time.as_secs_f64().max(1e-4);
        } else {
            // The sample is capped, because an outage is not the terminal's pace.
            self.small_frame_time = smooth(self.small_frame_time, (busy_time / count as u32).min(SLACK * 10));
        }
        let delay = now.saturating_duration_since(last.taken_at).saturating_sub(round_trip.minimum / 2);
        self.delay = if self.delay.is_zero() { delay } else { smooth(self.delay, delay) };
        if last.is_video {
            self.video_frame_time = smooth(self.video_frame_time, busy_time / count as u32);
            self.steer_quality(round_trip, now);
        }
        Some(delay)
    }

    fn steer_quality(&mut self, round_trip: RoundTripTime, now: Instant) {
        if now < self.quantizer_set_at + QUANTIZER_INTERVAL {
            return;
        }
        let time = self.video_frame_time;
        let is_queued = round_trip.smoothed > round_trip.minimum + NETWORK_QUEUE;
        let wanted = if is_queued && time > *VIDEO_TIME.end() {
            // Six steps halve the bytes.
            self.quantizer + if time > *VIDEO_TIME.end() * 2 { 3 } else { 1 }
        } else if !is_queued || time < *VIDEO_TIME.start() {
            self.quantizer - 1
        } else {
            self.quantizer
        };
        self.quantizer = wanted.clamp(*QUANTIZERS.start(), *QUANTIZERS.end());
        self.quantizer_set_at = now;
    }

    fn bytes_per_second(&self) -> f64 {
        self.measured_bytes / self.measured_seconds
    }

    fn bytes_in(&self, time: Duration) -> usize {
        (self.bytes_per_second() * time.as_secs_f64()) as usize
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    struct Figures {
        fps: u32,
        worst_age_ms: u128,
        quantizer: u8,
    }

    /// Runs a 60 Hz source for ten seconds of virtual time, and returns the figures of the last five.
    fn simulate(megabits: f64, trip_ms: u64, terminal_ms: u64, is_video: bool, frame_bytes: f64) -> Figures {
        let start = Instant::now();
        let trip = Duration::from_millis(trip_ms);
        let mut pacer = NetworkPacer::new(RoundTripTime { smoothed: trip, minimum: trip }, start);
        let mut link_free = start;
        let mut terminal_free = start;
        let mut next_frame = start;
        let mut acks = VecDeque::<(Instant, u64, RoundTripTime)>::new();
        let mut ages = Vec::new();
        for now in (0..10_000).map(|ms| start + Duration::from_millis(ms)) {
            while let Some((_, sequence, round_trip)) = acks.pop_front_if(|(arrival, ..)| *arrival <= now) {
                pacer.handle_presented(sequence, round_trip, now);
            }
            if now < next_frame || !pacer.has_room() {
                continue;
            }
            next_frame = now + Duration::from_millis(16);
            let bytes = frame_bytes * 0.5f64.powf(f64::from(pacer.quantizer - QUANTIZERS.start()) / 6.0);
            link_free = link_free.max(now) + Duration::from_secs_f64(bytes * 8e-6 / megabits);
            terminal_free = terminal_free.max(link_free + trip / 2) + Duration::from_millis(terminal_ms);
            let round_trip = RoundTripTime { smoothed: trip + (link_free - now) / 2, minimum: trip };
            let sequence = pacer.handle_sent(bytes as usize, is_video, now, now);
            acks.push_back((terminal_free + trip / 2, sequence, round_trip));
            if now - start > Duration::from_secs(5) {
                ages.push((terminal_free - now).as_millis());
            }
        }
        Figures {
            fps: ages.len() as u32 / 5,
            worst_age_ms: ages.into_iter().max().unwrap(),
            quantizer: pacer.quantizer,
        }
    }

    #[test]
    fn distance_alone_costs_no_frames() {
        for trip_ms in [0, 30, 200] {
            assert!(simulate(20.0, trip_ms, 2, false, 8_000.0).fps >= 60);
        }
    }

    #[test]
    fn a_slow_link_lowers_the_rate_and_not_the_freshness() {
        let figures = simulate(8.0, 30, 2, false, 100_000.0);
        assert!(figures.fps >= 7 && figures.worst_age_ms <= 120);
    }

    #[test]
    fn a_slow_terminal_gets_fresh_frames_at_full_quality() {
        for frame_bytes in [2_000.0, 50_000.0] {
            let figures = simulate(1000.0, 1, 50, true, frame_bytes);
            assert!(figures.fps >= 18 && figures.worst_age_ms <= 70);
            assert_eq!(figures.quantizer, *QUANTIZERS.start());
        }
    }

    #[test]
    fn video_gives_up_quality_to_keep_its_rate_on_a_slow_link() {
        let figures = simulate(3.0, 30, 2, true, 30_000.0);
        assert!(figures.fps >= 30 && figures.worst_age_ms <= 100 && figures.quantizer > 28);
    }

    #[test]
    fn only_a_slow_network_makes_photographs_go_lossy_first() {
        for (round_trip_ms, lossy_first) in [(1, false), (40, true)] {
            let now = Instant::now();
            let round_trip =
                RoundTripTime { smoothed: Duration::from_millis(round_trip_ms), minimum: Duration::from_millis(1) };
            let mut pacer = NetworkPacer::new(round_trip, now);
            let sequence = pacer.handle_sent(50_000, false, now, now);
            pacer.handle_presented(sequence, round_trip, now + Duration::from_millis(80));
            assert_eq!(pacer.budget().lossless_bytes < 1_000_000, lossy_first);
        }
    }

    #[test]
    fn a_frozen_terminal_is_sent_a_bounded_amount() {
        let now = Instant::now();
        let trip = Duration::from_secs(1);
        let mut pacer = NetworkPacer::new(RoundTripTime { smoothed: trip, minimum: trip }, now);
        let mut sent = 0;
        while sent < 1000 && pacer.has_room() {
            assert!(pacer.handle_sent(100, false, now, now) > 0);
            sent += 1;
        }
        assert_eq!(sent, MAX_FRAMES_IN_FLIGHT);
    }
}
