//! Prometheus's text format. Every label is a word of ours: no user's text gets here.

use std::fmt::Display;

use wayray_protocol::login::link::Census;

use super::meters::{EDGES, Histogram, Meters};

/// All that one scrape shows.
pub struct Reading {
    pub census: Census,
    pub meters: Meters,
    pub terminals: [(&'static str, u64); 3],
    pub encoders: [(&'static str, u64); 2],
}

#[derive(Default)]
struct Page(String);

impl Page {
    fn heading(&mut self, name: &str, kind: &str, help: &str) {
        self.0 += &format!("# HELP wayray_{name} {help}\n# TYPE wayray_{name} {kind}\n");
    }

    fn kind(name: &str) -> &'static str {
        if name.ends_with("_total") { "counter" } else { "gauge" }
    }

    fn single(&mut self, name: &str, help: &str, value: u64) {
        self.heading(name, Self::kind(name), help);
        self.0 += &format!("wayray_{name} {value}\n");
    }

    fn by(
        &mut self,
        name: &str,
        label: &str,
        help: &str,
        values: impl IntoIterator<Item = (impl Display, impl Display)>,
    ) {
        self.heading(name, Self::kind(name), help);
        for (word, value) in values {
            self.0 += &format!("wayray_{name}{{{label}=\"{word}\"}} {value}\n");
        }
    }

    fn histogram(&mut self, name: &str, help: &str, Histogram { buckets, seconds }: Histogram) {
        self.heading(name, "histogram", help);
        let mut count = 0;
        for (edge, within) in EDGES.iter().map(f64::to_string).chain(["+Inf".into()]).zip(buckets) {
            count += within;
            self.0 += &format!("wayray_{name}_bucket{{le=\"{edge}\"}} {count}\n");
        }
        self.0 += &format!("wayray_{name}_sum {seconds}\nwayray_{name}_count {count}\n");
    }
}

impl Reading {
    pub fn page(&self) -> String {
        let (Self { census, meters, terminals, encoders }, mut page) = (self, Page::default());
        page.by("build_info", "version", "The release.", [(env!("CARGO_PKG_VERSION"), 1)]);
        page.by("sessions", "state", "Desktops on this server.", &census.sessions);
        page.single("sessions_limit", "The most desktops allowed, or 0 for no limit.", census.max_sessions as u64);
        page.by("terminals", "state", "Connected terminals, by what they show.", *terminals);
        page.by("logins_total", "kind", "Logins: to a new desktop, to a running one, or after a drop.", &census.logins);
        page.by("login_failures_total", "stage", "Logins that failed.", &census.failures);
        page.single("draining", "1 while the server starts no desktops.", census.draining.into());
        page.single("group_cut_off", "1 while the server is out of touch with its group.", census.cut_off.into());

        let frames = [("lossless", meters.lossless_frames), ("h264", meters.video_frames)];
        page.by("frames_total", "codec", "Frames sent; one with any video in it counts as h264.", frames);
        page.by("video_encoders", "encoder", "Terminals whose H.264 encoder is at work.", *encoders);
        page.histogram("encode_seconds", "From taking a frame to having it encoded.", meters.encoding);
        page.histogram("frame_delay_seconds", "From taking a frame to its showing.", meters.frame_delay);
        page.histogram("round_trip_seconds", "QUIC's estimate, at each frame shown.", meters.round_trip);

        let traffic = meters.traffic;
        page.single("sent_bytes_total", "UDP payload sent to terminals.", traffic.bytes_sent);
        page.single("received_bytes_total", "UDP payload received from terminals.", traffic.bytes_received);
        page.single("sent_packets_total", "Packets sent to terminals.", traffic.packets_sent);
        page.single("lost_packets_total", "Packets sent to terminals and lost.", traffic.packets_lost);
        page.0
    }
}
