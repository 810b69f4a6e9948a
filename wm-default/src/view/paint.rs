//! Turns a surface's drawing into pixels, at any scale, with straight edges on whole pixels.

use wayray_paint::{Area, Canvas, Colour, Face, Style};

use super::surface::{DrawOp, DrawPrimitive, Icon, TextStyle};
use crate::geometry::LogicalSize;
use crate::layout::WorkspaceLayout;

const TEXT_SIZE: f32 = 15.0;

/// A picture in physical pixels, as premultiplied ARGB with no padding between rows.
pub struct PaintedPixels {
    pub pixels: Vec<u32>,
    pub width: i32,
    pub height: i32,
}

/// Draws `ops` on a transparent picture of a surface that has this size and scale.
pub fn paint(ops: &[DrawOp], scale_120: u32, (width, height): LogicalSize) -> PaintedPixels {
    let scale = scale_120 as f32 / 120.0;
    let to_pixels = |length: i32| length as f32 * scale;
    let width = (to_pixels(width).round() as i32).max(1);
    let height = (to_pixels(height).round() as i32).max(1);
    let mut pixels = vec![0; width as usize * height as usize];
    let mut canvas = Canvas::new(&mut pixels, width as u32);
    for DrawOp { area, primitive, colour } in ops.iter().filter(|op| !op.area.is_empty()) {
        let area = Area::new(to_pixels(area.x), to_pixels(area.y), to_pixels(area.width), to_pixels(area.height));
        match primitive {
            DrawPrimitive::Rectangle(radius) => {
                fill_rounded(&mut canvas, area.snapped(), to_pixels(*radius).floor(), *colour);
            }
            DrawPrimitive::Icon(icon) => draw_icon(&mut canvas, *icon, area, scale, *colour),
            DrawPrimitive::Text(text, style @ (TextStyle::Centred | TextStyle::BoldCentred)) => {
                font(*style, *colour, scale).draw_centred(&mut canvas, text, area);
            }
            DrawPrimitive::Text(text, style) => {
                let font = font(*style, *colour, scale);
                font.draw(&mut canvas, &font.ellipsize(text, area.width), area.x, area.centre().1 - font.size / 2.0);
            }
        }
    }
    PaintedPixels { pixels, width, height }
}

/// Returns the face, size and colour with which text of this style is drawn and measured.
pub(super) fn font(style: TextStyle, colour: Colour, scale: f32) -> Style {
    let (size, face) = match style {
        TextStyle::Plain | TextStyle::Centred => (TEXT_SIZE, Face::Regular),
        TextStyle::Bold | TextStyle::BoldCentred => (TEXT_SIZE - 0.5, Face::Bold),
        TextStyle::Heading => (24.0, Face::Regular),
    };
    Style::new(size * scale, colour).with_face(face)
}

/// Returns the width that a line of text needs, in logical pixels, with a little to spare.
pub(super) fn text_width(text: &str, style: TextStyle) -> i32 {
    font(style, Colour::CLEAR, 1.0).width(text).ceil() as i32 + 2
}

/// Fills a rounded rectangle. Only the corners are antialiased, which keeps a large card quick.
fn fill_rounded(canvas: &mut Canvas, area: Area, radius: f32, colour: Colour) {
    let radius = radius.min(area.width / 2.0).min(area.height / 2.0).floor();
    canvas.fill(Area { y: area.y + radius, height: area.height - 2.0 * radius, ..area }, colour);
    for y in [area.y, area.bottom() - radius] {
        canvas.fill(Area::new(area.x + radius, y, area.width - 2.0 * radius, radius), colour);
        for x in [area.x, area.right() - radius] {
            canvas.clipped(Area::new(x, y, radius, radius)).rounded(area, radius, colour);
        }
    }
}

/// Draws an icon in the middle of `area`. The numbers that shape it are logical pixels from that middle.
fn draw_icon(canvas: &mut Canvas, icon: Icon, area: Area, scale: f32, colour: Colour) {
    let (x, y) = (area.centre().0.round(), area.centre().1.round());
    let stroke = (scale + 0.25).round().max(1.0);
    let rect = |left: f32, top: f32, width: f32, height: f32| {
        Area::new(x + (left * scale).round(), y + (top * scale).round(), width * scale, height * scale).snapped()
    };
    let point = |dx: f32, dy: f32| (x + dx * scale, y + dy * scale);
    match icon {
        Icon::Layout(WorkspaceLayout::Tiling) => {
            for tile in [rect(-8., -6., 8., 12.), rect(2., -6., 6., 5.), rect(2., 1., 6., 5.)] {
                canvas.rounded(tile, scale, colour);
            }
        }
        Icon::Layout(WorkspaceLayout::Monocle) => canvas.rounded(rect(-8., -6., 16., 12.), scale, colour),
        Icon::Layout(WorkspaceLayout::Scrolling) => {
            for column in [rect(-9., -6., 3., 12.), rect(-4., -6., 8., 12.), rect(6., -6., 3., 12.)] {
                canvas.rounded(column, scale, colour);
            }
        }
        Icon::Layout(WorkspaceLayout::Floating) => {
            canvas.outline(rect(-8., -7., 11., 9.), scale, stroke, colour);
            canvas.rounded(rect(-3., -2., 11., 9.), scale, colour);
        }
        Icon::Minimize => canvas.fill(Area { height: stroke, ..rect(-5., 0., 10., 1.) }, colour),
        Icon::Maximize => canvas.outline(rect(-5., -5., 10., 10.), 1.5 * scale, stroke, colour),
        Icon::Restore => {
            let back = rect(-3., -5., 8., 8.);
            canvas.outline(rect(-5., -3., 8., 8.), 1.5 * scale, stroke, colour);
            canvas.fill(Area { height: stroke, ..back }, colour);
            canvas.fill(Area { x: back.right() - stroke, width: stroke, ..back }, colour);
        }
        Icon::Close => {
            canvas.line(&[point(-4.5, -4.5), point(4.5, 4.5)], 1.3 * scale, colour);
            canvas.line(&[point(4.5, -4.5), point(-4.5, 4.5)], 1.3 * scale, colour);
        }
        Icon::Tick => canvas.line(&[point(-4.5, 0.5), point(-1.5, 3.5), point(4.5, -3.5)], 1.8 * scale, colour),
        Icon::Sun => {
            let fraction = if area.width > area.height { 0.28 } else { 0.4 };
            canvas.sun((x, y), area.width.min(area.height) * fraction, colour);
        }
    }
}
