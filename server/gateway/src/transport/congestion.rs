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

const PACKET_BYTES: u64 = UDP_PAYLOAD_BYTES as u64;
/// The first window, which carries a screen of text in one round trip.
const INITIAL_WINDOW: u64 = 64 * PACKET_BYTES;
const MIN_WINDOW: u64 = 4 * PACKET_BYTES;
const MAX_WINDOW: u64 = 8 << 20;
/// A queue this long means that the link is full.
const FULL_QUEUE: Duration = Duration::from_millis(15);
/// A queue this long is drained even with no loss, so that a deep buffer does not hold up input and control.
const BLOATED_QUEUE: Duration = Duration::from_millis(80);
/// The share of loss that counts as noise. A higher one is congestion, in a buffer too shallow to show as delay.
const NOISE_PERCENT: u64 = 5;
/// The share of loss is taken over about this many bytes.
const LOSS_MEMORY: u64 = 400 * PACKET_BYTES;

/// Makes a [`DelayController`] for each connection.
pub struct DelayControllerFactory;

impl ControllerFactory for DelayControllerFactory {
    fn build(self: Arc<Self>, now: Instant, _mtu: u16) -> Box<dyn Controller> {
        Box::new(DelayController::new(now))
    }
}

/// The congestion window of one connection.
#[derive(Clone)]
struct DelayController {
    window: u64,
    /// The window doubles each round trip, until the link first proves full.
    in_slow_start: bool,
    /// The queueing delay at the last acknowledgement.
    queue: Duration,
    /// The time of the last cut of the window. Only what was sent after it can show whether another is needed.
    cut_at: Instant,
    /// A decaying count of the bytes delivered.
    delivered: u64,
    /// A decaying count of the bytes lost.
    lost: u64,
}

impl DelayController {
    fn new(now: Instant) -> Self {
        Self {
            window: INITIAL_WINDOW,
            in_slow_start: true,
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
            self.delivered /= 2;
            self.lost /= 2;
        }
        if app_limited || sent <= self.cut_at {
            return;
        }
        if queue >= BLOATED_QUEUE && self.window > INITIAL_WINDOW / 4 {
            self.cut(now);
        } else if queue >= FULL_QUEUE {
            self.in_slow_start = false;
        } else if !self.loss_exceeds_noise() {
            self.window = MAX_WINDOW.min(self.window + if self.in_slow_start { bytes } else { bytes / 16 });
        }
    }

    fn loss_exceeds_noise(&self) -> bool {
        self.lost * 100 > self.delivered * NOISE_PERCENT
    }

    fn cut(&mut self, now: Instant) {
        self.window = MIN_WINDOW.max(self.window * 3 / 4);
        self.in_slow_start = false;
        self.cut_at = now;
    }
}

impl Controller for DelayController {
    fn on_ack(&mut self, now: Instant, sent: Instant, bytes: u64, app_limited: bool, rtt: &RttEstimator) {
        self.handle_ack(now, sent, bytes, app_limited, rtt.get().saturating_sub(rtt.min()));
    }

    fn on_congestion_event(&mut self, now: Instant, sent: Instant, persistent: bool, lost_bytes: u64) {
        if persistent {
            *self = Self { window: MIN_WINDOW, ..Self::new(now) };
        } else if sent > self.cut_at {
            self.lost += lost_bytes;
            let is_ecn_mark = lost_bytes == 0;
            if is_ecn_mark || self.queue >= FULL_QUEUE || self.loss_exceeds_noise() {
                self.cut(now);
                self.lost = self.lost.min(self.delivered * NOISE_PERCENT / 100);
            }
        }
    }

    fn on_mtu_update(&mut self, _mtu: u16) {}

    fn window(&self) -> u64 {
        self.window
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

    const ROUND_TRIP: Duration = Duration::from_millis(30);
    /// The bytes that 20 Mbit/s carries in one round trip.
    const PATH_BYTES: u64 = 75_000;

    /// Returns the mean window of a sender that never rests, as a multiple of what the path holds.
    fn settled_window(path_bytes: u64, buffer: u64, loss_percent: u32) -> f64 {
        let mut now = Instant::now();
        let mut rng = fastrand::Rng::with_seed(1);
        let mut controller = DelayController::new(now);
        let mut sum = 0;
        for round in 0..400 {
            let sent = now + Duration::from_micros(1);
            let flight = controller.window;
            let queue = ROUND_TRIP.mul_f64(flight.saturating_sub(path_bytes).min(buffer) as f64 / path_bytes as f64);
            now += ROUND_TRIP + queue;
            for _ in 0..flight / PACKET_BYTES {
                if rng.u64(..flight) >= path_bytes + buffer || rng.u32(..100) < loss_percent {
                    controller.on_congestion_event(now, sent, false, PACKET_BYTES);
                } else {
                    controller.handle_ack(now, sent, PACKET_BYTES, false, queue);
                }
            }
            if round >= 200 {
                sum += flight;
            }
        }
        sum as f64 / 200.0 / path_bytes as f64
    }

    #[test]
    fn random_loss_does_not_starve_it() {
        for path_bytes in [PATH_BYTES, 10 * PATH_BYTES] {
            assert!(settled_window(path_bytes, 3 * path_bytes, 1) > 1.0);
        }
    }

    #[test]
    fn it_does_not_fill_a_deep_buffer() {
        assert!(settled_window(PATH_BYTES, 100 * PATH_BYTES, 0) < 2.5);
        assert!(settled_window(PATH_BYTES / 10, 100 * PATH_BYTES, 0) < 4.0);
    }

    #[test]
    fn it_backs_off_from_a_shallow_buffer() {
        assert!((0.7..1.25).contains(&settled_window(PATH_BYTES, PATH_BYTES / 20, 0)));
    }
}
