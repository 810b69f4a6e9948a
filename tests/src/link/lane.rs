//! One direction of a simulated link, with no I/O and no clock.

use std::collections::VecDeque;
use std::time::Duration;

/// A packet that would wait longer than this for the wire is dropped, as by a router's buffer.
const LONGEST_QUEUE: Duration = Duration::from_millis(200);
const MAX_PACKETS: usize = 1 << 16;

/// The default is a perfect link.
#[derive(Clone, Copy, Debug, Default)]
pub struct Conditions {
    pub bits_per_second: Option<u64>,
    /// One way.
    pub delay: Duration,
    /// Each packet takes up to this much longer, so they overtake each other.
    pub jitter: Duration,
    /// From 0 to 1.
    pub loss: f64,
    /// Larger payloads vanish.
    pub max_payload: Option<usize>,
    /// Packets are kept, and delivered when this is cleared.
    pub held: bool,
    /// Packets vanish.
    pub cut: bool,
}

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct Counters {
    /// All that were offered, whatever became of them.
    pub packets: u64,
    pub bytes: u64,
    pub dropped: u64,
    pub largest: usize,
}

pub struct Lane<Packet> {
    pub conditions: Conditions,
    pub counters: Counters,
    rng: fastrand::Rng,
    wire_free: Duration,
    in_flight: VecDeque<(Duration, Packet)>,
}

impl<Packet> Lane<Packet> {
    pub fn new(seed: u64) -> Self {
        let (conditions, counters, wire_free, in_flight) = Default::default();
        Self { conditions, counters, rng: fastrand::Rng::with_seed(seed), wire_free, in_flight }
    }

    pub fn push(&mut self, now: Duration, packet: Packet, length: usize) {
        let Conditions { bits_per_second, delay, jitter, loss, max_payload, cut, .. } = self.conditions;
        self.counters.packets += 1;
        self.counters.bytes += length as u64;
        self.counters.largest = self.counters.largest.max(length);
        let full = self.wire_free > now + LONGEST_QUEUE || self.in_flight.len() >= MAX_PACKETS;
        if self.rng.f64() < loss || cut || full || max_payload.is_some_and(|most| length > most) {
            self.counters.dropped += 1;
            return;
        }
        let nanoseconds = bits_per_second.map_or(0, |rate| length as u64 * 8_000_000_000 / rate);
        self.wire_free = self.wire_free.max(now) + Duration::from_nanos(nanoseconds);
        if jitter.is_zero() {
            return self.in_flight.push_back((self.wire_free + delay, packet));
        }
        let arrival = self.wire_free + delay + jitter.mul_f64(self.rng.f64());
        self.in_flight.insert(self.in_flight.partition_point(|(other, _)| *other <= arrival), (arrival, packet));
    }

    pub fn next_arrival(&self) -> Option<Duration> {
        self.in_flight.front().filter(|_| !self.conditions.held).map(|(at, _)| *at)
    }

    pub fn pop(&mut self, now: Duration) -> Option<Packet> {
        self.next_arrival().filter(|at| *at <= now)?;
        self.in_flight.pop_front().map(|(_, packet)| packet)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn survivors(seed: u64, conditions: Conditions) -> Vec<usize> {
        let mut lane = Lane { conditions, ..Lane::new(seed) };
        (0..2000).for_each(|length| lane.push(Duration::ZERO, length, length));
        std::iter::from_fn(|| lane.pop(Duration::MAX)).collect()
    }

    #[test]
    fn packets_take_their_turn_on_the_wire_and_then_the_delay() {
        let ms = Duration::from_millis;
        let conditions = Conditions { bits_per_second: Some(800_000), delay: ms(30), ..Conditions::default() };
        let mut lane = Lane { conditions, ..Lane::new(1) };
        (0..30).for_each(|packet| lane.push(ms(0), packet, 1000));
        assert_eq!([39, 40, 49, 50].map(|now| lane.pop(ms(now))), [None, Some(0), None, Some(1)]);
        assert_eq!(lane.counters, Counters { packets: 30, bytes: 30_000, dropped: 9, largest: 1000 });
    }

    #[test]
    fn loss_follows_its_rate_and_its_seed() {
        let lossy = Conditions { loss: 0.1, ..Conditions::default() };
        assert!((1750..1850).contains(&survivors(1, lossy).len()));
        assert_eq!(survivors(1, lossy), survivors(1, lossy));
        assert_ne!(survivors(1, lossy), survivors(2, lossy));
    }

    #[test]
    fn jitter_reorders_and_loses_nothing() {
        let mut packets = survivors(1, Conditions { jitter: Duration::from_millis(5), ..Conditions::default() });
        assert!(!packets.is_sorted());
        packets.sort_unstable();
        assert!(packets.into_iter().eq(0..2000));
    }

    #[test]
    fn large_packets_and_those_on_a_cut_link_vanish() {
        assert_eq!(survivors(1, Conditions { max_payload: Some(1232), ..Conditions::default() }).last(), Some(&1232));
        assert!(survivors(1, Conditions { cut: true, ..Conditions::default() }).is_empty());
    }

    #[test]
    fn held_packets_come_once_let_go() {
        let mut lane = Lane { conditions: Conditions { held: true, ..Conditions::default() }, ..Lane::new(1) };
        lane.push(Duration::ZERO, 'a', 1);
        assert_eq!(lane.pop(Duration::MAX), None);
        lane.conditions.held = false;
        assert_eq!(lane.pop(Duration::ZERO), Some('a'));
    }
}
