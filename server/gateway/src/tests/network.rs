//! One direction of a simulated connection. Each stream keeps its order, but streams overtake one another.

use std::collections::{BTreeMap, HashMap};
use std::time::Duration;

use bytes::Bytes;
use fastrand::Rng;
use wayray_client_core::StreamId;

use crate::close_reason::CloseReason;

pub const CONTROL: StreamId = StreamId(0);
pub const LEAST_DELAY: Duration = Duration::from_millis(10);
const MAX_JITTER_MICROS: u64 = 20_000;

pub enum Packet {
    Data(StreamId, Bytes),
    /// The sender has abandoned this stream.
    Reset(StreamId),
    Close(CloseReason),
}

/// The packets that are on their way.
pub struct Path {
    rng: Rng,
    /// Each packet under its time of arrival and its number, which orders those that arrive together.
    in_flight: BTreeMap<(Duration, u64), Packet>,
    sent: u64,
    last_arrivals: HashMap<StreamId, Duration>,
}

impl Path {
    pub fn new(rng: Rng) -> Self {
        Self { rng, in_flight: BTreeMap::new(), sent: 0, last_arrivals: HashMap::new() }
    }

    /// Sends a packet. Data is cut in two at a random point, and each part has a delay of its own.
    pub fn send(&mut self, now: Duration, packet: Packet) {
        match packet {
            Packet::Data(stream, mut bytes) => {
                let first = bytes.split_to(self.rng.usize(..=bytes.len()));
                self.delay(now, stream, Packet::Data(stream, first));
                self.delay(now, stream, Packet::Data(stream, bytes));
            }
            Packet::Reset(stream) => self.delay(now, stream, packet),
            Packet::Close(_) => self.delay(now, CONTROL, packet),
        }
    }

    fn delay(&mut self, now: Duration, stream: StreamId, packet: Packet) {
        let earliest = now + LEAST_DELAY + Duration::from_micros(self.rng.u64(..MAX_JITTER_MICROS));
        let arrival = self.last_arrivals.entry(stream).or_default();
        *arrival = earliest.max(*arrival);
        self.sent += 1;
        self.in_flight.insert((*arrival, self.sent), packet);
    }

    pub fn next_arrival(&self) -> Option<Duration> {
        self.in_flight.keys().next().map(|&(arrival, _)| arrival)
    }

    /// Returns the next packet that has arrived by `now`.
    pub fn receive(&mut self, now: Duration) -> Option<Packet> {
        self.in_flight.first_entry().filter(|entry| entry.key().0 <= now).map(|entry| entry.remove())
    }
}
