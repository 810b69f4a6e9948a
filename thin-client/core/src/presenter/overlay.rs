//! The figures that a hot key lays over the desktop, measured twice a second.

use std::time::Duration;

use wayray_codec::{Picture, Rect};

use crate::{TerminalStats, Timestamp, screens};

const INTERVAL: Duration = Duration::from_millis(500);
const MARGIN: f32 = 16.0;

pub struct StatsOverlay {
    pub panel: Picture,
    margin: u32,
    measured_at: Timestamp,
    bytes_received: u64,
}

impl StatsOverlay {
    /// Draws the panel. The rate of reception is measured since the `last` one.
    pub fn new(now: Timestamp, stats: &TerminalStats, last: Option<&Self>, scale: f32) -> Self {
        let bytes_per_second = last.map_or(0.0, |last| {
            stats.bytes_received.saturating_sub(last.bytes_received) as f64 / (now - last.measured_at).as_secs_f64()
        });
        Self {
            panel: screens::stats_panel(stats, bytes_per_second, scale),
            margin: (MARGIN * scale) as u32,
            measured_at: now,
            bytes_received: stats.bytes_received,
        }
    }

    /// Returns the time at which to measure again.
    pub fn deadline(&self) -> Timestamp {
        self.measured_at + INTERVAL
    }

    /// Returns the panel's rectangle, in the top right corner of a monitor with these `bounds`.
    pub fn rect(&self, bounds: Rect) -> Rect {
        Rect { x: bounds.width.saturating_sub(self.panel.width() + self.margin), y: self.margin, ..self.panel.bounds() }
    }
}
