//! The figures behind the overlay and the headless terminal's `stats`.

use std::collections::VecDeque;
use std::time::Duration;

use serde::Serialize;
use wayray_protocol::wire::Report;

use crate::Timestamp;

/// The frame rate and the codec describe this much of the past.
const RECENT: Duration = Duration::from_secs(1);
/// This limit is above any frame rate that a monitor asks for.
const MAX_RECENT_FRAMES: usize = 8192;

/// The figures that only the transport can measure.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub struct TransportStats {
    /// The bytes received over all connections, with the transport's own overhead.
    pub bytes_received: u64,
    /// The bytes sent over all connections, with the transport's own overhead.
    pub bytes_sent: u64,
    /// The latest estimate of the round-trip time.
    pub round_trip: Duration,
}

/// The connection's share of the [`TerminalStats`], on its way from [`TerminalCore`](crate::TerminalCore) to
/// [`Presenter`](crate::Presenter).
#[derive(Clone, Debug, Default)]
pub struct ConnectionStats {
    pub(crate) transport: TransportStats,
    pub(crate) report: Report,
    pub(crate) connections: u64,
    pub(crate) sound_received: u64,
    pub(crate) sound_sent: u64,
    pub(crate) microphone: bool,
}

/// All that a terminal measures. The field names are the keys of the headless terminal's `stats`.
#[derive(Clone, Debug, Serialize)]
#[non_exhaustive]
pub struct TerminalStats {
    /// The frames decoded since the terminal started.
    pub frames: u64,
    /// The frames decoded in the last second.
    pub fps: usize,
    /// The time from a frame's leaving the compositor to its presentation, as the gateway has smoothed it.
    pub delay_ms: f64,
    /// The transport's round-trip time.
    pub round_trip_ms: f64,
    /// The bytes that the transport has received since the terminal started.
    pub bytes_received: u64,
    /// The bytes that the transport has sent since the terminal started.
    pub bytes_sent: u64,
    /// The bytes of all decoded frames.
    pub picture_bytes: u64,
    /// The frames that held some H.264.
    pub video_frames: u64,
    /// The codec: `h264` if a frame of the last second held some, and else `lossless`.
    pub codec: &'static str,
    /// The name of the gateway's H.264 encoder. It is empty while everything is lossless.
    pub encoder: String,
    /// The share of the gateway's packets that were lost on this connection, from 0 to 1.
    pub loss: f64,
    /// The number of times that a gateway has welcomed the terminal.
    pub connections: u64,
    /// The datagrams for the speaker since the terminal started.
    pub sound_received: u64,
    /// The datagrams from the microphone since the terminal started.
    pub sound_sent: u64,
    /// Whether the microphone is open.
    pub microphone: bool,
}

/// Counts the frames that have been decoded since the terminal started.
#[derive(Default)]
pub struct FrameMeter {
    frames: u64,
    video_frames: u64,
    bytes: u64,
    recent: VecDeque<Timestamp>,
    last_video: Option<Timestamp>,
}

impl FrameMeter {
    pub fn count(&mut self, now: Timestamp, bytes: usize, has_video: bool) {
        self.frames += 1;
        self.bytes += bytes as u64;
        if has_video {
            self.video_frames += 1;
            self.last_video = Some(now);
        }
        while self.recent.front().is_some_and(|&at| now - at >= RECENT) || self.recent.len() >= MAX_RECENT_FRAMES {
            self.recent.pop_front();
        }
        self.recent.push_back(now);
    }

    pub fn last_video(&self) -> Option<Timestamp> {
        self.last_video
    }

    pub fn stats(&self, now: Timestamp, connection: ConnectionStats) -> TerminalStats {
        let is_recent = |at: Timestamp| now - at < RECENT;
        let ConnectionStats { transport, report, .. } = connection;
        TerminalStats {
            frames: self.frames,
            fps: self.recent.iter().filter(|&&at| is_recent(at)).count(),
            delay_ms: f64::from(report.frame_delay_micros) / 1e3,
            round_trip_ms: transport.round_trip.as_micros() as f64 / 1e3,
            bytes_received: transport.bytes_received,
            bytes_sent: transport.bytes_sent,
            picture_bytes: self.bytes,
            video_frames: self.video_frames,
            codec: if self.last_video.is_some_and(is_recent) { "h264" } else { "lossless" },
            loss: (report.packets_lost as f64 / report.packets_sent.max(1) as f64).min(1.0),
            encoder: report.video_encoder,
            connections: connection.connections,
            sound_received: connection.sound_received,
            sound_sent: connection.sound_sent,
            microphone: connection.microphone,
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn rate_and_codec_describe_the_last_second_and_totals_the_whole_run() {
        let at = |millis| Timestamp(Duration::from_millis(millis));
        let mut meter = FrameMeter::default();
        for n in 0..100 {
            meter.count(at(n * 20), 10, n >= 90);
        }
        let stats = |millis| meter.stats(at(millis), ConnectionStats::default());
        assert_eq!((stats(1990).fps, stats(1990).codec), (50, "h264"));
        let later = stats(3000);
        assert_eq!((later.fps, later.codec, later.loss), (0, "lossless", 0.0));
        assert_eq!((later.frames, later.video_frames, later.picture_bytes), (100, 10, 1000));
    }
}
