//! Counts since the gateway started. Only the thread that serves the sockets touches them.

use std::cell::RefCell;
use std::time::Duration;

use quinn::Connection;

/// The upper edges of every histogram's buckets, in seconds.
pub const EDGES: [f64; 11] = [0.001, 0.002, 0.005, 0.01, 0.02, 0.03, 0.05, 0.1, 0.2, 0.5, 1.0];

#[derive(Clone, Copy, Default)]
pub struct Histogram {
    /// The last has all that is past the edges.
    pub buckets: [u64; EDGES.len() + 1],
    pub seconds: f64,
}

impl Histogram {
    pub fn observe(&mut self, time: Duration) {
        let seconds = time.as_secs_f64();
        self.buckets[EDGES.partition_point(|&edge| edge < seconds)] += 1;
        self.seconds += seconds;
    }
}

#[derive(Clone, Copy, Default)]
pub struct Traffic {
    pub bytes_sent: u64,
    pub bytes_received: u64,
    pub packets_sent: u64,
    pub packets_lost: u64,
}

impl Traffic {
    pub fn add(&mut self, connection: &Connection) {
        let stats = connection.stats();
        self.bytes_sent += stats.udp_tx.bytes;
        self.bytes_received += stats.udp_rx.bytes;
        self.packets_sent += stats.path.sent_packets;
        self.packets_lost += stats.path.lost_packets;
    }
}

#[derive(Clone, Copy, Default)]
pub struct Meters {
    pub lossless_frames: u64,
    pub video_frames: u64,
    pub encoding: Histogram,
    pub frame_delay: Histogram,
    pub round_trip: Histogram,
    /// Of connections that have ended. Those that are open keep their own.
    pub traffic: Traffic,
}

thread_local! {
    static METERS: RefCell<Meters> = RefCell::default();
}

pub fn with_meters<T>(act: impl FnOnce(&mut Meters) -> T) -> T {
    METERS.with_borrow_mut(act)
}
