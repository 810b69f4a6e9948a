//! A congestion controller that tells a full link from a noisy one.
//!
//! Cubic reads every loss as congestion, so 1% of random loss on a 30 ms path holds it to about 4 Mbit/s. Here a loss
//! shrinks the window only if a queue has built up, or if losses are too many to be noise; and a window stops growing
//! once there is a queue, since that only adds delay.

use std::any::Any;
use std::sync::Arc;
use std::time::{Duration, Instant};

use quinn::congestion::{Controller, ControllerFactory};
use quinn_proto::RttEstimator;
use wayray_protocol::wire::UDP_PAYLOAD_BYTES;

const PACKET: u64 = UDP_PAYLOAD_BYTES as u64;
/// A screen of text in one round trip.
const INITIAL_WINDOW: u64 = 64 * PACKET;
const MIN_WINDOW: u64 = 4 * PACKET;
const MAX_WINDOW: u64 = 8 << 20;
/// A queue this long means that the link is full.
const FULL_QUEUE: Duration = Duration::from_millis(15);
/// A longer one is drained even with no loss, so that a deep buffer does not hold up input and control.
const BLOATED_QUEUE: Duration = Duration::from_millis(80);
/// A higher share of loss is congestion, in a buffer too shallow to show as delay.
const NOISE_PERCENT: u64 = 5;
/// The share of loss is taken over about this many bytes.
const LOSS_MEMORY: u64 = 400 * PACKET;

pub struct Factory;

impl ControllerFactory for Factory {
    fn build(self: Arc<Self>, now: Instant, _mtu: u16) -> Box<dyn Controller> {
        Box::new(Window::new(now))
    }
}

#[derive(Clone)]
struct Window {
    bytes: u64,
    /// Doubling each round trip, until the link first proves full.
    starting: bool,
    queue: Duration,
    /// Only what was sent after the last cut can tell whether another is needed.
    cut_at: Instant,
    delivered: u64,
    lost: u64,
}

impl Window {
    fn new(now: Instant) -> Self {
        Self {
            bytes: INITIAL_WINDOW,
            starting: true,
            queue: Duration::ZERO,
            cut_at: now,
            delivered: LOSS_MEMORY / 4,
            lost: 0,
        }
    }

    fn handle_ack(&mut self, now: Instant, sent: Instant, bytes: u64, app_limited: bool, queue: Duration) {
        self.queue = queue;
        self.delivered += bytes;
        if self.delivered > LOSS_MEMORY {
            (self.delivered, self.lost) = (self.delivered / 2, self.lost / 2);
        }
        if app_limited || sent <= self.cut_at {
            return;
        }
        if queue >= BLOATED_QUEUE && self.bytes > INITIAL_WINDOW / 4 {
            self.cut(now);
        } else if queue >= FULL_QUEUE {
            self.starting = false;
        } else if !self.loses_much() {
            self.bytes = MAX_WINDOW.min(self.bytes + if self.starting { bytes } else { bytes / 16 });
        }
    }

    fn loses_much(&self) -> bool {
        self.lost * 100 > self.delivered * NOISE_PERCENT
    }

    fn cut(&mut self, now: Instant) {
        (self.bytes, self.starting, self.cut_at) = (MIN_WINDOW.max(self.bytes * 3 / 4), false, now);
    }
}

impl Controller for Window {
    fn on_ack(&mut self, now: Instant, sent: Instant, bytes: u64, app_limited: bool, rtt: &RttEstimator) {
        self.handle_ack(now, sent, bytes, app_limited, rtt.get().saturating_sub(rtt.min()));
    }

    fn on_congestion_event(&mut self, now: Instant, sent: Instant, persistent: bool, lost_bytes: u64) {
        if persistent {
            *self = Self { bytes: MIN_WINDOW, ..Self::new(now) };
        } else if sent > self.cut_at {
            self.lost += lost_bytes;
            let marked_by_a_router = lost_bytes == 0;
            if marked_by_a_router || self.queue >= FULL_QUEUE || self.loses_much() {
                self.cut(now);
                self.lost = self.lost.min(self.delivered * NOISE_PERCENT / 100);
            }
        }
    }

    fn on_mtu_update(&mut self, _mtu: u16) {}

    fn window(&self) -> u64 {
        self.bytes
    }

    fn clone_box(&self) -> Box<dyn Controller> {
        Box::new(self.clone())
    }

    fn initial_window(&self) -> u64 {
        INITIAL_WINDOW
    }

    fn into_any(self: Box<Self>) -> Box<dyn Any> {
        self
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    const TRIP: Duration = Duration::from_millis(30);
    /// What 20 Mbit/s carries in one round trip.
    const PIPE: u64 = 75_000;

    /// The mean window of a sender that never rests, as a multiple of what the path holds.
    fn settled_window(pipe: u64, buffer: u64, loss_percent: u32) -> f64 {
        let (mut now, mut rng) = (Instant::now(), fastrand::Rng::with_seed(1));
        let (mut window, mut sum) = (Window::new(now), 0);
        for round in 0..400 {
            let (sent, flight) = (now + Duration::from_micros(1), window.bytes);
            let queue = TRIP.mul_f64(flight.saturating_sub(pipe).min(buffer) as f64 / pipe as f64);
            now += TRIP + queue;
            for _ in 0..flight / PACKET {
                if rng.u64(..flight) >= pipe + buffer || rng.u32(..100) < loss_percent {
                    window.on_congestion_event(now, sent, false, PACKET);
                } else {
                    window.handle_ack(now, sent, PACKET, false, queue);
                }
            }
            sum += if round >= 200 { flight } else { 0 };
        }
        sum as f64 / 200.0 / pipe as f64
    }

    #[test]
    fn random_loss_does_not_starve_it() {
        for pipe in [PIPE, 10 * PIPE] {
            assert!(settled_window(pipe, 3 * pipe, 1) > 1.0);
        }
    }

    #[test]
    fn it_does_not_fill_a_deep_buffer() {
        assert!(settled_window(PIPE, 100 * PIPE, 0) < 2.5);
        assert!(settled_window(PIPE / 10, 100 * PIPE, 0) < 4.0);
    }

    #[test]
    fn it_backs_off_from_a_shallow_buffer() {
        assert!((0.7..1.25).contains(&settled_window(PIPE, PIPE / 20, 0)));
    }
}
