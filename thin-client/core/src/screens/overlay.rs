//! The panel of figures that a hot key lays over the desktop.

use wayray_codec::Picture;
use wayray_paint::palette::{BACKGROUND, BORDER, BRIGHT, MUTED};
use wayray_paint::{Area, Canvas, Style};

use crate::TerminalStats;

const WIDTH: f32 = 270.0;
const PADDING: f32 = 14.0;
const TEXT_SIZE: f32 = 16.0;

/// Draws the panel. `bytes_per_second` is what the terminal has been receiving lately.
pub fn stats_panel(stats: &TerminalStats, bytes_per_second: f64, scale: f32) -> Picture {
    let codec = match (stats.codec, stats.encoder.as_str()) {
        ("h264", "") => "H.264".into(),
        ("h264", encoder) => format!("H.264, {encoder}"),
        (codec, _) => codec.into(),
    };
    let rows = [
        ("Frame rate", format!("{} fps", stats.fps)),
        ("Delay", format!("{:.1} ms", stats.delay_ms)),
        ("Round trip", format!("{:.1} ms", stats.round_trip_ms)),
        ("Receiving", format!("{}/s", format_bytes(bytes_per_second))),
        ("Received", format_bytes(stats.bytes_received as f64)),
        ("Codec", codec),
        ("Loss", format!("{:.1}%", stats.loss * 100.0)),
    ];
    let scale = scale.max(1.0);
    let label = Style::new(TEXT_SIZE * scale, MUTED);
    let value = Style::new(TEXT_SIZE * scale, BRIGHT);
    let padding = PADDING * scale;
    let line_height = label.line_height();
    let width = (WIDTH * scale).round();
    let height = (2.0 * padding + line_height * (rows.len() - 1) as f32 + label.size).round();
    let mut panel = Picture::black(width as u32, height as u32);
    let mut canvas = Canvas::new(panel.pixels_mut(), width as u32);
    canvas.clear(BORDER);
    canvas.fill(Area::new(0.0, 0.0, width, height).inset(scale.floor()), BACKGROUND);
    for (row, (name, figure)) in rows.iter().enumerate() {
        let top = padding + line_height * row as f32;
        label.draw(&mut canvas, name, padding, top);
        value.draw(&mut canvas, figure, width - padding - value.width(figure), top);
    }
    panel
}

fn format_bytes(bytes: f64) -> String {
    match bytes {
        ..1e6 => format!("{:.1} kB", bytes / 1e3),
        ..1e9 => format!("{:.1} MB", bytes / 1e6),
        _ => format!("{:.1} GB", bytes / 1e9),
    }
}
