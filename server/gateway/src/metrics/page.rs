//! Writes the metrics in Prometheus's text format. Every label is a word of ours: no user's text gets here.

use std::fmt::Display;

use wayray_protocol::login::link::ServerCounts;

use super::counters::{BUCKET_BOUNDS, GatewayCounters, Histogram};

/// The figures that one scrape shows.
pub struct MetricsSnapshot {
    /// The server's counts.
    pub census: ServerCounts,
    pub counters: GatewayCounters,
    /// The number of terminals that show each kind of view.
    pub terminals: [(&'static str, u64); 3],
    /// The number of terminals for which each H.264 encoder is at work.
    pub encoders: [(&'static str, u64); 2],
}

/// The text of a page, as it is written.
#[derive(Default)]
struct PrometheusPage(String);

impl PrometheusPage {
    fn heading(&mut self, name: &str, kind: &str, help: &str) {
        self.0 += &format!("# HELP wayray_{name} {help}\n# TYPE wayray_{name} {kind}\n");
    }

    /// Returns the type of a metric, which its name gives away.
    fn kind(name: &str) -> &'static str {
        if name.ends_with("_total") { "counter" } else { "gauge" }
    }

    /// Writes a metric with one value.
    fn single(&mut self, name: &str, help: &str, value: u64) {
        self.heading(name, Self::kind(name), help);
        self.0 += &format!("wayray_{name} {value}\n");
    }

    /// Writes a metric with a value for each value of one label.
    fn labelled(
        &mut self,
        name: &str,
        label: &str,
        help: &str,
        values: impl IntoIterator<Item = (impl Display, impl Display)>,
    ) {
        self.heading(name, Self::kind(name), help);
        for (label_value, value) in values {
            self.0 += &format!("wayray_{name}{{{label}=\"{label_value}\"}} {value}\n");
        }
    }

    fn histogram(&mut self, name: &str, help: &str, Histogram { buckets, sum_seconds }: Histogram) {
        self.heading(name, "histogram", help);
        let mut count = 0;
        for (bound, in_bucket) in BUCKET_BOUNDS.iter().map(f64::to_string).chain(["+Inf".into()]).zip(buckets) {
            count += in_bucket;
            self.0 += &format!("wayray_{name}_bucket{{le=\"{bound}\"}} {count}\n");
        }
        self.0 += &format!("wayray_{name}_sum {sum_seconds}\nwayray_{name}_count {count}\n");
    }
}

impl MetricsSnapshot {
    /// Returns the body of `/metrics`.
    pub fn page(&self) -> String {
        let Self { census, counters, terminals, encoders } = self;
        let mut page = PrometheusPage::default();
        page.labelled("build_info", "version", "The release.", [(env!("CARGO_PKG_VERSION"), 1)]);
        page.labelled("sessions", "state", "Desktops on this server.", &census.sessions);
        page.single("sessions_limit", "The most desktops allowed, or 0 for no limit.", census.max_sessions as u64);
        page.labelled("terminals", "state", "Connected terminals, by what they show.", *terminals);
        page.labelled(
            "logins_total",
            "kind",
            "Logins: to a new desktop, to a running one, or after a drop.",
            &census.logins,
        );
        page.labelled("login_failures_total", "stage", "Logins that failed.", &census.failures);
        page.single("draining", "1 while the server starts no desktops.", census.draining.into());
        page.single("group_cut_off", "1 while the server is out of touch with its group.", census.cut_off.into());

        let frames = [("lossless", counters.lossless_frames), ("h264", counters.video_frames)];
        page.labelled("frames_total", "codec", "Frames sent; one with any video in it counts as h264.", frames);
        page.labelled("video_encoders", "encoder", "Terminals whose H.264 encoder is at work.", *encoders);
        page.histogram("encode_seconds", "From taking a frame to having it encoded.", counters.encoding);
        page.histogram("frame_delay_seconds", "From taking a frame to its showing.", counters.frame_delay);
        page.histogram("round_trip_seconds", "QUIC's estimate, at each frame shown.", counters.round_trip);

        let traffic = counters.traffic;
        page.single("sent_bytes_total", "UDP payload sent to terminals.", traffic.bytes_sent);
        page.single("received_bytes_total", "UDP payload received from terminals.", traffic.bytes_received);
        page.single("sent_packets_total", "Packets sent to terminals.", traffic.packets_sent);
        page.single("lost_packets_total", "Packets sent to terminals and lost.", traffic.packets_lost);
        page.0
    }
}
