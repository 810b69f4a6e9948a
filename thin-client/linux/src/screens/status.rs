//! The screen that stands in for the desktop.

use wayray_codec::Picture;
use wayray_paint::palette::{AMBER, BACKGROUND, BLUE, BRIGHT, MUTED};
use wayray_paint::{Canvas, Face, Style};

use super::message::Message;
use super::question::question;
use crate::link::{Address, Status};

/// The lengths below are drawn one to one on a screen of this size, and shrink on a smaller one.
const ROOM: (f32, f32) = (560.0, 480.0);
const COLUMN: f32 = 520.0;
const SUN_RADIUS: f32 = 40.0;
const GAP: f32 = 16.0;

pub fn status_screen(status: &Status, server: &Address, width: u32, height: u32, scale: f32) -> Picture {
    match status {
        Status::Asking(fingerprint) => question(*fingerprint, server, width, height, scale),
        _ => message_screen(&Message::of(status), &[server.to_string()], width, height, scale),
    }
}

/// `notes` are in small print below the message.
pub fn message_screen(message: &Message, notes: &[String], width: u32, height: u32, scale: f32) -> Picture {
    let accent = if message.is_trouble { AMBER } else { BLUE };
    let (across, down) = (width as f32, height as f32);
    let unit = scale.max(down / 800.0).min(across / ROOM.0).min(down / ROOM.1).max(0.5);
    let style = |size: f32, colour| Style::new(size * unit, colour);
    let number = format!("Status {}", message.number);
    let paragraphs = [
        (style(34.0, BRIGHT), message.title),
        (style(26.0, accent).with_face(Face::Bold), &number),
        (style(20.0, MUTED), &message.detail),
        (style(20.0, accent), message.hint),
    ];
    let paragraphs = paragraphs.into_iter().chain(notes.iter().map(|note| (style(16.0, MUTED), note.as_str())));
    let paragraphs: Vec<_> =
        paragraphs.map(|(style, text)| (style, style.wrap(text, across.min(COLUMN * unit)))).collect();
    let paragraphs = paragraphs.iter().filter(|(_, lines)| !lines.is_empty());

    let mut picture = blank(width, height);
    let mut canvas = Canvas::new(picture.pixels_mut(), width);
    let (radius, gap) = (SUN_RADIUS * unit, GAP * unit);
    let text_height: f32 =
        paragraphs.clone().map(|(style, lines)| gap + style.line_height() * lines.len() as f32).sum();
    let mut top = ((down - text_height) / 2.0 - radius).max(0.0);
    canvas.sun((across / 2.0, top + radius), radius, accent);
    top += 2.0 * radius;
    for (style, lines) in paragraphs {
        top += gap;
        for line in lines {
            style.draw(&mut canvas, line, (across - style.width(line)) / 2.0, top);
            top += style.line_height();
        }
    }
    picture
}

pub fn blank(width: u32, height: u32) -> Picture {
    let mut picture = Picture::black(width, height);
    picture.pixels_mut().fill(BACKGROUND.pixel());
    picture
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::link::Loss;

    #[test]
    fn the_screen_has_the_size_asked_for_and_its_text_stays_inside() {
        let (status, server) = (Status::Reconnecting(Loss::Unreachable), "desk.example".parse().unwrap());
        for (width, height, scale) in [(320, 240, 1.0), (800, 600, 4.0), (1366, 768, 1.0)] {
            let picture = status_screen(&status, &server, width, height, scale);
            let view = picture.view();
            assert!(
                view.rows().all(|row| row[0] == BACKGROUND.pixel() && row[width as usize - 1] == BACKGROUND.pixel())
            );
            assert!(view.row(height - 1).iter().all(|&pixel| pixel == BACKGROUND.pixel()));
            assert!(view.pixels().contains(&BRIGHT.pixel()));
        }
        assert_eq!(status_screen(&status, &server, 1, 1, 1.0).pixels().len(), 1);
    }
}
