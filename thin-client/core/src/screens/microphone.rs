//! The mark that lies over the desktop while the microphone is open. The terminal draws it, so no program can hide it.

use wayray_codec::{Picture, Rect};
use wayray_paint::palette::{BACKGROUND, BRIGHT, RED};
use wayray_paint::{Area, Canvas, Style};

const TEXT: &str = "Microphone on";
const HEIGHT: f32 = 26.0;
const TEXT_SIZE: f32 = 14.0;

/// Returns the mark's rectangle: at the top of a monitor and in the middle, where it covers a title and no buttons.
pub fn microphone_mark_rect(mark: &Picture, bounds: Rect) -> Rect {
    Rect { x: bounds.width.saturating_sub(mark.width()) / 2, y: mark.height() / 8, ..mark.bounds() }
}

pub fn microphone_mark(scale: f32) -> Picture {
    let scale = scale.max(1.0);
    let style = Style::new(TEXT_SIZE * scale, BRIGHT);
    let height = (HEIGHT * scale).round();
    let text_area = Area::new(height, 0.0, style.width(TEXT).ceil(), height);
    let width = (text_area.right() + 10.0 * scale).round();
    let mut mark = Picture::black(width as u32, height as u32);
    let mut canvas = Canvas::new(mark.pixels_mut(), width as u32);
    canvas.clear(RED);
    canvas.fill(Area::new(0.0, 0.0, width, height).inset(scale.floor()), BACKGROUND);
    canvas.rounded(Area::around((height / 2.0 + scale, height / 2.0), 5.0 * scale), 5.0 * scale, RED);
    style.draw_centred(&mut canvas, TEXT, text_area);
    mark
}
