//! Turns marks into pixels, at any scale, with straight edges on whole pixels.

use wayray_paint::{Area as Patch, Canvas, Colour, Face, Style};

use super::{Icon, Lettering, Mark, Shape, TEXT_SIZE};
use crate::geometry::Size;
use crate::layout::Layout;

pub fn style(lettering: Lettering, colour: Colour, scale: f32) -> Style {
    let (size, face) = match lettering {
        Lettering::Plain | Lettering::Centred => (TEXT_SIZE, Face::Regular),
        Lettering::Bold | Lettering::Title => (TEXT_SIZE - 0.5, Face::Bold),
        Lettering::Heading => (24.0, Face::Regular),
    };
    Style::new(size * scale, colour).with_face(face)
}

/// Premultiplied pixels, and how many there are each way.
pub fn paint(marks: &[Mark], scale_120: u32, (width, height): Size) -> (Vec<u32>, Size) {
    let scale = scale_120 as f32 / 120.0;
    let [width, height] = [width, height].map(|length| ((length as f32 * scale).round() as i32).max(1));
    let mut pixels = vec![0; width as usize * height as usize];
    let mut canvas = Canvas::new(&mut pixels, width as u32);
    for Mark { area, shape, colour } in marks.iter().filter(|mark| !mark.area.is_empty()) {
        let [x, y, width, height] = [area.x, area.y, area.width, area.height].map(|length| length as f32 * scale);
        let patch = Patch::new(x, y, width, height);
        match shape {
            Shape::Box(radius) => rounded(&mut canvas, patch.snapped(), (*radius as f32 * scale).floor(), *colour),
            Shape::Icon(which) => icon(&mut canvas, *which, patch, scale, *colour),
            Shape::Text(text, lettering @ (Lettering::Centred | Lettering::Title)) => {
                style(*lettering, *colour, scale).draw_centred(&mut canvas, text, patch);
            }
            Shape::Text(text, lettering) => {
                let style = style(*lettering, *colour, scale);
                style.draw(&mut canvas, &style.ellipsize(text, width), x, patch.centre().1 - style.size / 2.0);
            }
        }
    }
    (pixels, (width, height))
}

/// Only the corners are shaded, which keeps a large card quick.
fn rounded(canvas: &mut Canvas, patch: Patch, radius: f32, colour: Colour) {
    let radius = radius.min(patch.width / 2.0).min(patch.height / 2.0).floor();
    canvas.fill(Patch { y: patch.y + radius, height: patch.height - 2.0 * radius, ..patch }, colour);
    for y in [patch.y, patch.bottom() - radius] {
        canvas.fill(Patch::new(patch.x + radius, y, patch.width - 2.0 * radius, radius), colour);
        for x in [patch.x, patch.right() - radius] {
            canvas.clipped(Patch::new(x, y, radius, radius)).rounded(patch, radius, colour);
        }
    }
}

fn icon(canvas: &mut Canvas, icon: Icon, patch: Patch, scale: f32, colour: Colour) {
    let (x, y, pen) = (patch.centre().0.round(), patch.centre().1.round(), (scale + 0.25).round().max(1.0));
    let part = |left: f32, top: f32, width: f32, height: f32| {
        Patch::new(x + (left * scale).round(), y + (top * scale).round(), width * scale, height * scale).snapped()
    };
    let at = |across: f32, down: f32| (x + across * scale, y + down * scale);
    let mut blocks = |blocks: &[[f32; 4]]| {
        blocks
            .iter()
            .for_each(|&[left, top, width, height]| canvas.rounded(part(left, top, width, height), scale, colour));
    };
    match icon {
        Icon::Layout(Layout::Tiling) => blocks(&[[-8., -6., 8., 12.], [2., -6., 6., 5.], [2., 1., 6., 5.]]),
        Icon::Layout(Layout::Monocle) => blocks(&[[-8., -6., 16., 12.]]),
        Icon::Layout(Layout::Scrolling) => blocks(&[[-9., -6., 3., 12.], [-4., -6., 8., 12.], [6., -6., 3., 12.]]),
        Icon::Layout(Layout::Floating) => {
            canvas.outline(part(-8., -7., 11., 9.), scale, pen, colour);
            canvas.rounded(part(-3., -2., 11., 9.), scale, colour);
        }
        Icon::Minimize => canvas.fill(Patch { height: pen, ..part(-5., 0., 10., 1.) }, colour),
        Icon::Maximize => canvas.outline(part(-5., -5., 10., 10.), 1.5 * scale, pen, colour),
        Icon::Restore => {
            let back = part(-3., -5., 8., 8.);
            canvas.outline(part(-5., -3., 8., 8.), 1.5 * scale, pen, colour);
            canvas.fill(Patch { height: pen, ..back }, colour);
            canvas.fill(Patch { x: back.right() - pen, width: pen, ..back }, colour);
        }
        Icon::Close => {
            canvas.line(&[at(-4.5, -4.5), at(4.5, 4.5)], 1.3 * scale, colour);
            canvas.line(&[at(4.5, -4.5), at(-4.5, 4.5)], 1.3 * scale, colour);
        }
        Icon::Tick => canvas.line(&[at(-4.5, 0.5), at(-1.5, 3.5), at(4.5, -3.5)], 1.8 * scale, colour),
        Icon::Sun => canvas.sun(
            (x, y),
            patch.width.min(patch.height) * if patch.width > patch.height { 0.28 } else { 0.4 },
            colour,
        ),
    }
}
