//! The panel of figures that a hot key lays over the desktop.

use wayray_codec::{Picture, Rect};

use super::text::Style;
use super::{BACKGROUND, BRIGHT, MUTED};
use crate::stats::Stats;

const WIDTH: f32 = 270.0;
const PADDING: f32 = 14.0;
const TEXT_SIZE: f32 = 16.0;
const BORDER: u32 = 0x46_54_6a;

/// `bytes_per_second` is what the terminal has been receiving lately.
pub fn overlay(stats: &Stats, bytes_per_second: f64, scale: f32) -> Picture {
    let codec = match (stats.codec, stats.encoder.as_str()) {
        ("h264", "") => "H.264".into(),
        ("h264", encoder) => format!("H.264, {encoder}"),
        (codec, _) => codec.into(),
    };
    let rows = [
        ("Frame rate", format!("{} fps", stats.fps)),
        ("Delay", format!("{:.1} ms", stats.delay_ms)),
        ("Round trip", format!("{:.1} ms", stats.round_trip_ms)),
        ("Receiving", format!("{}/s", amount(bytes_per_second))),
        ("Received", amount(stats.bytes_received as f64)),
        ("Codec", codec),
        ("Loss", format!("{:.1}%", stats.loss * 100.0)),
    ];
    let scale = scale.max(1.0);
    let [label, value] = [MUTED, BRIGHT].map(|colour| Style { size: TEXT_SIZE * scale, colour });
    let (padding, line, edge) = (PADDING * scale, label.line_height(), scale as u32);
    let (width, height) = (WIDTH * scale, 2.0 * padding + line * (rows.len() - 1) as f32 + label.size);
    let mut panel = Picture::black(width as u32, height as u32);
    panel.fill(panel.bounds(), BORDER);
    panel.fill(Rect::from_edges(edge, edge, panel.width() - edge, panel.height() - edge), BACKGROUND);
    for (row, (name, figure)) in rows.iter().enumerate() {
        let top = padding + line * row as f32;
        label.draw(&mut panel, name, padding, top);
        value.draw(&mut panel, figure, width - padding - value.width(figure), top);
    }
    panel
}

fn amount(bytes: f64) -> String {
    match bytes {
        ..1e6 => format!("{:.1} kB", bytes / 1e3),
        ..1e9 => format!("{:.1} MB", bytes / 1e6),
        _ => format!("{:.1} GB", bytes / 1e9),
    }
}
