//! What the hub reports for the metrics, and for `wayrayctl terminals`.

use std::net::SocketAddr;

use tokio::sync::oneshot;
use wayray_protocol::login::link::{GatewayToServer, ServerCounts, TerminalId, TerminalStatus};
use wayray_protocol::wire::{Report, ViewKind};

use super::Hub;
use crate::metrics::{MetricsSnapshot, with_counters};
use crate::stream::Streamer;
use crate::terminal::ConnectedTerminal;
use crate::transport::PathStats;

/// The figures of one terminal at one moment.
struct TerminalSnapshot {
    id: TerminalId,
    address: SocketAddr,
    view_kind: ViewKind,
    path: PathStats,
    /// The number of frames sent on the connection.
    frames: u64,
    pictures: Report,
}

impl TerminalSnapshot {
    fn new(terminal: &ConnectedTerminal, streamer: Option<&Streamer>) -> Self {
        Self {
            id: terminal.id,
            address: terminal.connection.canonical_address(),
            view_kind: terminal.state.view_kind(),
            path: terminal.connection.stats(),
            frames: streamer.map_or(terminal.state.last_sequence, |streamer| streamer.scheduler.last_sequence()),
            pictures: streamer.map(|streamer| streamer.scheduler.report()).unwrap_or_default(),
        }
    }

    fn into_status(self) -> TerminalStatus {
        TerminalStatus {
            terminal: self.id,
            address: self.address,
            round_trip_ms: self.path.round_trip.smoothed.as_secs_f64() * 1e3,
            loss: self.path.packets_lost as f64 / self.path.packets_sent.max(1) as f64,
            bytes_sent: self.path.bytes_sent,
            frames: self.frames,
            delay_ms: f64::from(self.pictures.frame_delay_micros) / 1e3,
            encoder: Some(self.pictures.video_encoder).filter(|name| !name.is_empty()),
        }
    }
}

impl Hub {
    /// Asks for the metrics, which come once the server has sent its counts. One request to it serves all who wait.
    pub fn request_metrics(&mut self) -> oneshot::Receiver<MetricsSnapshot> {
        if self.scrapes.is_none() {
            self.send_to_server(GatewayToServer::CensusWanted {});
        }
        let (sender, receiver) = oneshot::channel();
        let scrapes = self.scrapes.get_or_insert_default();
        scrapes.retain(|scrape| !scrape.is_closed());
        scrapes.push(sender);
        receiver
    }

    pub(super) fn answer_scrapes(&mut self, census: &ServerCounts) {
        let snapshots = self.terminal_snapshots();
        let mut counters = with_counters(|counters| *counters);
        for snapshot in &snapshots {
            counters.traffic.add(&snapshot.path);
        }
        let showing = |kind| snapshots.iter().filter(|snapshot| snapshot.view_kind == kind).count() as u64;
        let terminals = [
            ("login", showing(ViewKind::Greeter)),
            ("desktop", showing(ViewKind::Session)),
            ("kiosk", showing(ViewKind::Kiosk)),
        ];
        let using = |name| snapshots.iter().filter(|snapshot| snapshot.pictures.video_encoder == name).count() as u64;
        let encoders = ["x264", "vaapi"].map(|name| (name, using(name)));
        for scrape in self.scrapes.take().unwrap_or_default() {
            // The scrape's client may have gone.
            let _ = scrape.send(MetricsSnapshot { census: census.clone(), counters, terminals, encoders });
        }
    }

    pub(super) fn terminal_statuses(&self) -> Vec<TerminalStatus> {
        self.terminal_snapshots().into_iter().map(TerminalSnapshot::into_status).collect()
    }

    fn terminal_snapshots(&self) -> Vec<TerminalSnapshot> {
        self.terminals.keys().filter_map(|&id| self.inspect_terminal(id, TerminalSnapshot::new)).collect()
    }
}
