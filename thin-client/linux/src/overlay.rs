//! The figures that a hot key lays over the desktop, measured twice a second.

use std::time::{Duration, Instant};

use wayray_codec::{Picture, Rect};
use wayray_protocol::desk::Nothing;
use wayray_protocol::wire::FromTerminal;

use crate::link::Link;
use crate::screens;
use crate::stats::{FrameMeter, Stats};

const INTERVAL: Duration = Duration::from_millis(500);
const MARGIN: f32 = 16.0;

pub struct Overlay {
    pub panel: Picture,
    margin: u32,
    measured_at: Instant,
    bytes_received: u64,
}

impl Overlay {
    pub fn measure(link: &Link, meter: &FrameMeter, last: Option<&Self>, scale: f32, now: Instant) -> Self {
        let (traffic, report) = link.measures();
        link.send(FromTerminal::Report(Nothing {}));
        let rate = last.map_or(0.0, |last| {
            traffic.bytes_received.saturating_sub(last.bytes_received) as f64 / (now - last.measured_at).as_secs_f64()
        });
        let panel = screens::overlay(&Stats::new(now, meter, traffic, &report), rate, scale);
        Self { panel, margin: (MARGIN * scale) as u32, measured_at: now, bytes_received: traffic.bytes_received }
    }

    /// When to measure again.
    pub fn due(&self) -> Instant {
        self.measured_at + INTERVAL
    }

    /// In the top right corner of `screen`.
    pub fn place(&self, screen: Rect) -> Rect {
        Rect { x: screen.width.saturating_sub(self.panel.width() + self.margin), y: self.margin, ..self.panel.bounds() }
    }
}
