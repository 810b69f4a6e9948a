//! What the gateway has counted since it started. Only the thread that serves the sockets touches the counts.

use std::cell::RefCell;
use std::time::Duration;

use crate::transport::PathStats;

/// The upper bounds of every histogram's buckets, in seconds.
pub const BUCKET_BOUNDS: [f64; 11] = [0.001, 0.002, 0.005, 0.01, 0.02, 0.03, 0.05, 0.1, 0.2, 0.5, 1.0];

/// A histogram of durations.
#[derive(Clone, Copy, Default)]
pub struct Histogram {
    /// The number of durations in each bucket alone. The last bucket has all that are past the bounds.
    pub buckets: [u64; BUCKET_BOUNDS.len() + 1],
    pub sum_seconds: f64,
}

impl Histogram {
    pub fn observe(&mut self, time: Duration) {
        let seconds = time.as_secs_f64();
        self.buckets[BUCKET_BOUNDS.partition_point(|&bound| bound < seconds)] += 1;
        self.sum_seconds += seconds;
    }
}

/// The traffic of several connections together.
#[derive(Clone, Copy, Default)]
pub struct TrafficTotals {
    pub bytes_sent: u64,
    pub bytes_received: u64,
    pub packets_sent: u64,
    pub packets_lost: u64,
}

impl TrafficTotals {
    pub fn add(&mut self, stats: &PathStats) {
        self.bytes_sent += stats.bytes_sent;
        self.bytes_received += stats.bytes_received;
        self.packets_sent += stats.packets_sent;
        self.packets_lost += stats.packets_lost;
    }
}

#[derive(Clone, Copy, Default)]
pub struct GatewayCounters {
    pub lossless_frames: u64,
    pub video_frames: u64,
    pub encoding: Histogram,
    pub frame_delay: Histogram,
    pub round_trip: Histogram,
    /// The traffic of connections that have ended. Those that are open count their own.
    pub traffic: TrafficTotals,
}

thread_local! {
    static COUNTERS: RefCell<GatewayCounters> = RefCell::default();
}

pub fn with_counters<T>(access: impl FnOnce(&mut GatewayCounters) -> T) -> T {
    COUNTERS.with_borrow_mut(access)
}
