//! One direction of a simulated link, with no I/O and no clock.

use std::collections::VecDeque;
use std::time::Duration;

/// A packet that would wait longer than this for the wire is dropped, as by a router's buffer.
const MAX_QUEUE_DELAY: Duration = Duration::from_millis(200);
const MAX_PACKETS: usize = 1 << 16;

/// The properties of one direction of a link. The default is a perfect link.
#[derive(Clone, Copy, Debug, Default)]
pub struct LinkConditions {
    /// The link's rate, if it has a limit.
    pub bits_per_second: Option<u64>,
    /// The one-way delay.
    pub delay: Duration,
    /// The most extra delay that a packet gets at random, which lets packets overtake each other.
    pub jitter: Duration,
    /// The probability that a packet is lost, from 0 to 1.
    pub loss: f64,
    /// The largest payload that passes. Larger ones are dropped.
    pub max_payload: Option<usize>,
    /// The link keeps every packet, and delivers them once this is cleared.
    pub held: bool,
    /// The link drops every packet.
    pub cut: bool,
}

/// The counts of the packets that were sent in one direction of a link.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct PacketCounters {
    /// The number of packets that were sent, including those that were dropped.
    pub packets: u64,
    pub bytes: u64,
    pub dropped: u64,
    /// The length of the largest payload.
    pub largest: usize,
}

/// One direction of a link. Its times count from any fixed start.
pub struct Lane<Packet> {
    pub conditions: LinkConditions,
    pub counters: PacketCounters,
    rng: fastrand::Rng,
    /// The time at which the last queued packet has been put on the wire.
    wire_free_at: Duration,
    /// The packets on their way, each with its time of arrival.
    in_flight: VecDeque<(Duration, Packet)>,
}

impl<Packet> Lane<Packet> {
    pub fn new(seed: u64) -> Self {
        Self {
            conditions: LinkConditions::default(),
            counters: PacketCounters::default(),
            rng: fastrand::Rng::with_seed(seed),
            wire_free_at: Duration::ZERO,
            in_flight: VecDeque::new(),
        }
    }

    /// Queues a packet of `length` bytes, or drops it, as the conditions demand.
    pub fn push(&mut self, now: Duration, packet: Packet, length: usize) {
        let LinkConditions { bits_per_second, delay, jitter, loss, max_payload, cut, .. } = self.conditions;
        self.counters.packets += 1;
        self.counters.bytes += length as u64;
        self.counters.largest = self.counters.largest.max(length);
        let full = self.wire_free_at > now + MAX_QUEUE_DELAY || self.in_flight.len() >= MAX_PACKETS;
        if self.rng.f64() < loss || cut || full || max_payload.is_some_and(|max| length > max) {
            self.counters.dropped += 1;
            return;
        }
        let nanoseconds = bits_per_second.map_or(0, |rate| length as u64 * 8_000_000_000 / rate);
        self.wire_free_at = self.wire_free_at.max(now) + Duration::from_nanos(nanoseconds);
        if jitter.is_zero() {
            self.in_flight.push_back((self.wire_free_at + delay, packet));
            return;
        }
        let arrival = self.wire_free_at + delay + jitter.mul_f64(self.rng.f64());
        let index = self.in_flight.partition_point(|(other, _)| *other <= arrival);
        self.in_flight.insert(index, (arrival, packet));
    }

    /// Returns the time at which the next packet arrives, unless there is none or the link is held.
    pub fn next_arrival(&self) -> Option<Duration> {
        self.in_flight.front().filter(|_| !self.conditions.held).map(|(at, _)| *at)
    }

    /// Returns the next packet, if it has arrived by `now`.
    pub fn pop(&mut self, now: Duration) -> Option<Packet> {
        if self.next_arrival()? > now {
            return None;
        }
        self.in_flight.pop_front().map(|(_, packet)| packet)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn survivors(seed: u64, conditions: LinkConditions) -> Vec<usize> {
        let mut lane = Lane { conditions, ..Lane::new(seed) };
        for length in 0..2000 {
            lane.push(Duration::ZERO, length, length);
        }
        std::iter::from_fn(|| lane.pop(Duration::MAX)).collect()
    }

    #[test]
    fn packets_take_their_turn_on_the_wire_and_then_the_delay() {
        let ms = Duration::from_millis;
        let conditions = LinkConditions { bits_per_second: Some(800_000), delay: ms(30), ..LinkConditions::default() };
        let mut lane = Lane { conditions, ..Lane::new(1) };
        for packet in 0..30 {
            lane.push(ms(0), packet, 1000);
        }
        assert_eq!([39, 40, 49, 50].map(|now| lane.pop(ms(now))), [None, Some(0), None, Some(1)]);
        assert_eq!(lane.counters, PacketCounters { packets: 30, bytes: 30_000, dropped: 9, largest: 1000 });
    }

    #[test]
    fn loss_follows_its_rate_and_its_seed() {
        let lossy = LinkConditions { loss: 0.1, ..LinkConditions::default() };
        assert!((1750..1850).contains(&survivors(1, lossy).len()));
        assert_eq!(survivors(1, lossy), survivors(1, lossy));
        assert_ne!(survivors(1, lossy), survivors(2, lossy));
    }

    #[test]
    fn jitter_reorders_and_loses_nothing() {
        let mut packets =
            survivors(1, LinkConditions { jitter: Duration::from_millis(5), ..LinkConditions::default() });
        assert!(!packets.is_sorted());
        packets.sort_unstable();
        assert!(packets.into_iter().eq(0..2000));
    }

    #[test]
    fn large_packets_and_those_on_a_cut_link_vanish() {
        assert_eq!(
            survivors(1, LinkConditions { max_payload: Some(1232), ..LinkConditions::default() }).last(),
            Some(&1232)
        );
        assert!(survivors(1, LinkConditions { cut: true, ..LinkConditions::default() }).is_empty());
    }

    #[test]
    fn held_packets_come_once_released() {
        let mut lane = Lane { conditions: LinkConditions { held: true, ..LinkConditions::default() }, ..Lane::new(1) };
        lane.push(Duration::ZERO, 'a', 1);
        assert_eq!(lane.pop(Duration::MAX), None);
        lane.conditions.held = false;
        assert_eq!(lane.pop(Duration::ZERO), Some('a'));
    }
}
