//! What the hub knows for the metrics, and for `wayrayctl`.

use tokio::sync::oneshot;
use wayray_protocol::login::link::{Census, FromGateway, TerminalStatus};
use wayray_protocol::wire::{Report, ViewKind};

use super::{Hub, Seat};
use crate::metrics::{Reading, with_meters};
use crate::stream::Streamer;

impl Hub {
    /// One question to the server serves all who wait.
    pub fn take_reading(&mut self) -> oneshot::Receiver<Reading> {
        if self.readers.is_none() {
            self.tell(FromGateway::CensusWanted {});
        }
        let ((reader, reading), readers) = (oneshot::channel(), self.readers.get_or_insert_default());
        readers.retain(|reader| !reader.is_closed());
        readers.push(reader);
        reading
    }

    pub(super) fn answer_readers(&mut self, census: &Census) {
        let mut meters = with_meters(|meters| *meters);
        self.seats.values().for_each(|seat| meters.traffic.add(&seat.terminal.connection));
        let count = |holds: &dyn Fn(&Seat) -> bool| self.seats.values().filter(|seat| holds(seat)).count() as u64;
        let terminals = [("login", ViewKind::Greeter), ("desktop", ViewKind::Session), ("kiosk", ViewKind::Kiosk)]
            .map(|(state, kind)| (state, count(&|seat| seat.terminal.kind == kind)));
        let encoders = ["x264", "vaapi"].map(|name| (name, count(&|seat| self.report(seat).video_encoder == name)));
        for reader in self.readers.take().into_iter().flatten() {
            // Its caller may have gone.
            let _ = reader.send(Reading { census: census.clone(), meters, terminals, encoders });
        }
    }

    pub(super) fn terminals(&self) -> Vec<TerminalStatus> {
        let statuses = self.seats.iter().map(|(&terminal, seat)| {
            let (stats, report) = (seat.terminal.connection.stats(), self.report(seat));
            TerminalStatus {
                terminal,
                address: seat.terminal.address(),
                round_trip_ms: stats.path.rtt.as_secs_f64() * 1e3,
                loss: stats.path.lost_packets as f64 / stats.path.sent_packets.max(1) as f64,
                bytes_sent: stats.udp_tx.bytes,
                frames: self.streamer(seat).map_or(seat.terminal.last_sequence, |streamer| streamer.last_sequence),
                delay_ms: f64::from(report.frame_delay_micros) / 1e3,
                encoder: Some(report.video_encoder).filter(|name| !name.is_empty()),
            }
        });
        statuses.collect()
    }

    fn streamer(&self, seat: &Seat) -> Option<&Streamer> {
        if let Some(watched) = &seat.watched {
            return Some(&self.sessions.get(watched)?.desktop.watcher.as_ref()?.streamer);
        }
        Some(&self.sessions.get(seat.session.as_ref()?)?.desktop.viewer.as_ref()?.streamer)
    }

    fn report(&self, seat: &Seat) -> Report {
        self.streamer(seat).map(|streamer| streamer.report(Report::default())).unwrap_or_default()
    }
}
