//! How much may be on its way to a terminal, judged by its acknowledgements. No I/O, no clock.
//!
//! Link and terminal are treated as one pipe that serves a frame at a time. A frame goes only if the pipe is expected
//! to be nearly free when it arrives, so a slow pipe lowers the frame rate and never raises the delay.

use std::collections::VecDeque;
use std::ops::RangeInclusive;
use std::time::{Duration, Instant};

use wayray_codec::Budget;

pub const MAX_FRAMES_IN_FLIGHT: usize = 24;
/// How long a frame may be expected to wait behind others.
const SLACK: Duration = Duration::from_millis(20);
/// A smaller frame's time says more about the terminal than about the link.
const MEASURABLE_BYTES: usize = 10_000;
const MIN_FRAME_TIME: Duration = Duration::from_millis(2);
/// A still photograph that would take longer goes lossy first.
const LOSSLESS_PATIENCE: Duration = Duration::from_millis(150);
/// A repair goes in pieces of this length, so that a new frame never waits long behind one.
const REPAIR_PIECE: Duration = Duration::from_millis(12);

const QUANTIZERS: RangeInclusive<u8> = 24..=40;
/// Video quality is steered to keep a frame's time within this, which leaves room at 30 frames a second.
const VIDEO_TIME: RangeInclusive<Duration> = Duration::from_millis(15)..=Duration::from_millis(24);
/// With a shorter queue in the network it is the terminal that is slow, and fewer bytes would not help.
const NETWORK_QUEUE: Duration = Duration::from_millis(5);
const QUANTIZER_STEP_TIME: Duration = Duration::from_millis(100);

/// QUIC's view of the network alone.
#[derive(Clone, Copy)]
pub struct Path {
    pub round_trip: Duration,
    pub least_round_trip: Duration,
}

struct Flight {
    sequence: u64,
    bytes: usize,
    video: bool,
    taken_at: Instant,
    sent_at: Instant,
}

pub struct Pacer {
    flights: VecDeque<Flight>,
    last_sequence: u64,
    last_presented_at: Instant,
    least_round_trip: Duration,
    /// Fading sums over the measurable frames.
    measured_bytes: f64,
    measured_seconds: f64,
    /// The last measurable frame met neither distance nor a queue, so its time was the terminal's.
    fast_network: bool,
    small_frame_time: Duration,
    video_frame_time: Duration,
    delay: Duration,
    quantizer: u8,
    quantizer_set_at: Instant,
}

fn blend(mean: Duration, sample: Duration) -> Duration {
    (mean * 7 + sample) / 8
}

impl Pacer {
    /// Until it knows better, it assumes 100 Mbit/s.
    pub fn new(path: Path, now: Instant) -> Self {
        Self {
            flights: VecDeque::new(),
            last_sequence: 0,
            last_presented_at: now,
            least_round_trip: path.least_round_trip,
            measured_bytes: 25_000.0,
            measured_seconds: 0.002,
            fast_network: false,
            small_frame_time: MIN_FRAME_TIME,
            video_frame_time: Duration::ZERO,
            delay: Duration::ZERO,
            quantizer: *QUANTIZERS.start(),
            quantizer_set_at: now,
        }
    }

    pub fn has_room(&self) -> bool {
        let time = |flight: &Flight| {
            Duration::from_secs_f64(flight.bytes as f64 / self.bytes_per_second())
                .max(self.small_frame_time)
                .max(MIN_FRAME_TIME)
        };
        self.flights.len() < MAX_FRAMES_IN_FLIGHT
            && self.flights.iter().map(time).sum::<Duration>() < self.least_round_trip + SLACK
    }

    pub fn budget(&self) -> Budget {
        let lossless_bytes = if self.fast_network { usize::MAX } else { self.bytes_in(LOSSLESS_PATIENCE) };
        Budget { quantizer: self.quantizer, lossless_bytes }
    }

    pub fn repair_bytes(&self) -> usize {
        self.bytes_in(REPAIR_PIECE).max(2 * MEASURABLE_BYTES)
    }

    /// From a frame's being taken to its showing, smoothed.
    pub fn delay(&self) -> Duration {
        self.delay
    }

    /// Gives the frame's sequence number.
    pub fn sent(&mut self, bytes: usize, video: bool, taken_at: Instant, now: Instant) -> u64 {
        self.last_sequence += 1;
        self.flights.push_back(Flight { sequence: self.last_sequence, bytes, video, taken_at, sent_at: now });
        self.last_sequence
    }

    /// Gives the frame's delay, unless it was acknowledged before.
    pub fn presented(&mut self, sequence: u64, path: Path, now: Instant) -> Option<Duration> {
        let count = self.flights.iter().take_while(|flight| flight.sequence <= sequence).count();
        let landed: Vec<Flight> = self.flights.drain(..count).collect();
        let (first, last) = (landed.first()?, landed.last()?);
        self.least_round_trip = path.least_round_trip;
        let pipe_free_at = self.last_presented_at.max(first.sent_at + path.least_round_trip);
        let (busy, bytes) =
            (now.saturating_duration_since(pipe_free_at), landed.iter().map(|f| f.bytes).sum::<usize>());
        self.last_presented_at = now;

        if bytes >= MEASURABLE_BYTES * count {
            self.fast_network = path.round_trip < NETWORK_QUEUE;
            self.measured_bytes = self.measured_bytes * 0.85 + bytes as f64;
            self.measured_seconds = self.measured_seconds * 0.85 + busy.as_secs_f64().max(1e-4);
        } else {
            // An outage is not the terminal's pace.
            self.small_frame_time = blend(self.small_frame_time, (busy / count as u32).min(SLACK * 10));
        }
        let delay = now.saturating_duration_since(last.taken_at).saturating_sub(path.least_round_trip / 2);
        self.delay = if self.delay.is_zero() { delay } else { blend(self.delay, delay) };
        if last.video {
            self.video_frame_time = blend(self.video_frame_time, busy / count as u32);
            self.steer_quality(path, now);
        }
        Some(delay)
    }

    fn steer_quality(&mut self, path: Path, now: Instant) {
        if now < self.quantizer_set_at + QUANTIZER_STEP_TIME {
            return;
        }
        let (time, queued) = (self.video_frame_time, path.round_trip > path.least_round_trip + NETWORK_QUEUE);
        let wanted = if queued && time > *VIDEO_TIME.end() {
            // Six steps halve the bytes.
            self.quantizer + if time > *VIDEO_TIME.end() * 2 { 3 } else { 1 }
        } else if !queued || time < *VIDEO_TIME.start() {
            self.quantizer - 1
        } else {
            self.quantizer
        };
        (self.quantizer, self.quantizer_set_at) = (wanted.clamp(*QUANTIZERS.start(), *QUANTIZERS.end()), now);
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

    struct Outcome {
        fps: u32,
        worst_age_ms: u128,
        quantizer: u8,
    }

    /// A 60 Hz source for ten seconds of virtual time; the figures are of the last five.
    fn simulate(megabits: f64, trip_ms: u64, terminal_ms: u64, video: bool, frame_bytes: f64) -> Outcome {
        let (start, trip) = (Instant::now(), Duration::from_millis(trip_ms));
        let mut pacer = Pacer::new(Path { round_trip: trip, least_round_trip: trip }, start);
        let (mut link_free, mut terminal_free, mut next_frame) = (start, start, start);
        let (mut acks, mut ages) = (VecDeque::<(Instant, u64, Path)>::new(), Vec::new());
        for now in (0..10_000).map(|ms| start + Duration::from_millis(ms)) {
            while let Some((_, sequence, path)) = acks.pop_front_if(|ack| ack.0 <= now) {
                pacer.presented(sequence, path, now);
            }
            if now < next_frame || !pacer.has_room() {
                continue;
            }
            next_frame = now + Duration::from_millis(16);
            let bytes = frame_bytes * 0.5f64.powf(f64::from(pacer.quantizer - QUANTIZERS.start()) / 6.0);
            link_free = link_free.max(now) + Duration::from_secs_f64(bytes * 8e-6 / megabits);
            terminal_free = terminal_free.max(link_free + trip / 2) + Duration::from_millis(terminal_ms);
            let path = Path { round_trip: trip + (link_free - now) / 2, least_round_trip: trip };
            acks.push_back((terminal_free + trip / 2, pacer.sent(bytes as usize, video, now, now), path));
            ages.extend((now - start > Duration::from_secs(5)).then(|| (terminal_free - now).as_millis()));
        }
        Outcome {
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
        let outcome = simulate(8.0, 30, 2, false, 100_000.0);
        assert!(outcome.fps >= 7 && outcome.worst_age_ms <= 120);
    }

    #[test]
    fn a_slow_terminal_gets_fresh_frames_at_full_quality() {
        for frame_bytes in [2_000.0, 50_000.0] {
            let outcome = simulate(1000.0, 1, 50, true, frame_bytes);
            assert!(outcome.fps >= 18 && outcome.worst_age_ms <= 70);
            assert_eq!(outcome.quantizer, *QUANTIZERS.start());
        }
    }

    #[test]
    fn video_gives_up_quality_to_keep_its_rate_on_a_slow_link() {
        let outcome = simulate(3.0, 30, 2, true, 30_000.0);
        assert!(outcome.fps >= 30 && outcome.worst_age_ms <= 100 && outcome.quantizer > 28);
    }

    #[test]
    fn only_a_slow_network_makes_photographs_go_lossy_first() {
        for (round_trip_ms, lossy_first) in [(1, false), (40, true)] {
            let (now, least_round_trip) = (Instant::now(), Duration::from_millis(1));
            let path = Path { round_trip: Duration::from_millis(round_trip_ms), least_round_trip };
            let mut pacer = Pacer::new(path, now);
            let sequence = pacer.sent(50_000, false, now, now);
            pacer.presented(sequence, path, now + Duration::from_millis(80));
            assert_eq!(pacer.budget().lossless_bytes < 1_000_000, lossy_first);
        }
    }

    #[test]
    fn a_frozen_terminal_is_sent_a_bounded_amount() {
        let (now, trip) = (Instant::now(), Duration::from_secs(1));
        let mut pacer = Pacer::new(Path { round_trip: trip, least_round_trip: trip }, now);
        let sent = (0..1000).take_while(|_| pacer.has_room() && pacer.sent(100, false, now, now) > 0).count();
        assert_eq!(sent, MAX_FRAMES_IN_FLIGHT);
    }
}
