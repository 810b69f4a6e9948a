//! The figures behind `stats` and the overlay.

use std::collections::VecDeque;
use std::time::{Duration, Instant};

use serde::Serialize;
use wayray_protocol::wire::Report;

use crate::link::{SoundStats, Traffic};

const RECENT: Duration = Duration::from_secs(1);
/// Above any frame rate that a monitor asks for.
const MAX_RECENT_FRAMES: usize = 8192;

/// Counts frames since the terminal started.
#[derive(Default)]
pub struct FrameMeter {
    frames: u64,
    video_frames: u64,
    bytes: u64,
    recent: VecDeque<Instant>,
    last_video: Option<Instant>,
}

impl FrameMeter {
    pub fn count(&mut self, now: Instant, bytes: usize, video: bool) {
        self.frames += 1;
        self.bytes += bytes as u64;
        if video {
            self.video_frames += 1;
            self.last_video = Some(now);
        }
        while self.recent.front().is_some_and(|&at| now - at >= RECENT) || self.recent.len() >= MAX_RECENT_FRAMES {
            self.recent.pop_front();
        }
        self.recent.push_back(now);
    }

    pub fn last_video(&self) -> Option<Instant> {
        self.last_video
    }
}

/// The field names are the keys of `stats`.
#[derive(Clone, Serialize)]
pub struct Stats {
    pub frames: u64,
    pub fps: usize,
    pub delay_ms: f64,
    pub round_trip_ms: f64,
    pub bytes_received: u64,
    pub bytes_sent: u64,
    pub picture_bytes: u64,
    pub video_frames: u64,
    pub codec: &'static str,
    pub encoder: String,
    pub loss: f64,
    pub connections: u64,
    #[serde(flatten)]
    pub sound: SoundStats,
}

impl Stats {
    pub fn new(now: Instant, meter: &FrameMeter, traffic: Traffic, report: &Report) -> Self {
        let recent = |at: &Instant| now - *at < RECENT;
        Self {
            frames: meter.frames,
            fps: meter.recent.iter().filter(|at| recent(at)).count(),
            delay_ms: f64::from(report.frame_delay_micros) / 1e3,
            round_trip_ms: traffic.round_trip.as_micros() as f64 / 1e3,
            bytes_received: traffic.bytes_received,
            bytes_sent: traffic.bytes_sent,
            picture_bytes: meter.bytes,
            video_frames: meter.video_frames,
            codec: if meter.last_video.as_ref().is_some_and(recent) { "h264" } else { "lossless" },
            encoder: report.video_encoder.clone(),
            loss: (report.packets_lost as f64 / report.packets_sent.max(1) as f64).min(1.0),
            connections: traffic.connections,
            sound: traffic.sound,
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn rate_and_codec_describe_the_last_second_and_totals_the_whole_run() {
        let (start, mut meter) = (Instant::now(), FrameMeter::default());
        let at = |millis| start + Duration::from_millis(millis);
        (0..100).for_each(|n| meter.count(at(n * 20), 10, n >= 90));
        let stats = |millis| Stats::new(at(millis), &meter, Traffic::default(), &Report::default());
        assert_eq!((stats(1990).fps, stats(1990).codec), (50, "h264"));
        let later = stats(3000);
        assert_eq!((later.fps, later.codec, later.loss), (0, "lossless", 0.0));
        assert_eq!((later.frames, later.video_frames, later.picture_bytes), (100, 10, 1000));
    }
}
