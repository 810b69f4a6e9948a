//! The screen that stands in for the desktop.

use wayray_codec::Picture;
use wayray_paint::palette::{AMBER, BACKGROUND, BLUE, BRIGHT, MUTED};
use wayray_paint::{Canvas, Face, Style};
use wayray_protocol::ticket::Fingerprint;

use super::trust::trust_prompt;
use crate::{ConnectionStatus, ServerAddress, StatusMessage};

/// The lengths below are drawn one to one on a monitor of this size, and shrink on a smaller one.
const FULL_WIDTH: f32 = 560.0;
const FULL_HEIGHT: f32 = 480.0;
const COLUMN_WIDTH: f32 = 520.0;
const SUN_RADIUS: f32 = 40.0;
const GAP: f32 = 16.0;

/// The screen that the monitors show while there is no picture.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum StatusScreen {
    /// A numbered message.
    Message {
        /// The words in large print.
        message: StatusMessage,
        /// The lines in small print below them.
        notes: Vec<String>,
    },
    /// The question whether to trust an unknown server. See [`TrustAnswer`](crate::TrustAnswer).
    TrustPrompt {
        /// The fingerprint that the server showed.
        fingerprint: Fingerprint,
        /// The server, as the user named it.
        server: ServerAddress,
    },
}

impl StatusScreen {
    /// Returns the screen for a status, with the server's address on it.
    pub fn for_status(status: &ConnectionStatus, server: &ServerAddress) -> Self {
        match *status {
            ConnectionStatus::AwaitingTrust(fingerprint) => Self::TrustPrompt { fingerprint, server: server.clone() },
            _ => Self::Message { message: StatusMessage::for_status(status), notes: vec![server.to_string()] },
        }
    }

    pub(crate) fn draw(&self, width: u32, height: u32, scale: f32) -> Picture {
        match self {
            Self::Message { message, notes } => message_screen(message, notes, width, height, scale),
            Self::TrustPrompt { fingerprint, server } => trust_prompt(*fingerprint, server, width, height, scale),
        }
    }
}

fn message_screen(message: &StatusMessage, notes: &[String], width: u32, height: u32, scale: f32) -> Picture {
    let mut picture = blank(width, height);
    let mut canvas = Canvas::new(picture.pixels_mut(), width);
    let (width, height) = (width as f32, height as f32);
    let unit = scale.max(height / 800.0).min(width / FULL_WIDTH).min(height / FULL_HEIGHT).max(0.5);
    let style = |size: f32, colour| Style::new(size * unit, colour);
    let accent = if message.is_error { AMBER } else { BLUE };
    let number = format!("Status {}", message.number);
    let mut texts = vec![
        (style(34.0, BRIGHT), message.title),
        (style(26.0, accent).with_face(Face::Bold), &number),
        (style(20.0, MUTED), &message.detail),
        (style(20.0, accent), message.hint),
    ];
    texts.extend(notes.iter().map(|note| (style(16.0, MUTED), note.as_str())));
    let paragraphs: Vec<_> = texts
        .into_iter()
        .map(|(style, text)| (style, style.wrap(text, width.min(COLUMN_WIDTH * unit))))
        .filter(|(_, lines)| !lines.is_empty())
        .collect();

    let radius = SUN_RADIUS * unit;
    let gap = GAP * unit;
    let text_height: f32 = paragraphs.iter().map(|(style, lines)| gap + style.line_height() * lines.len() as f32).sum();
    let mut top = ((height - text_height) / 2.0 - radius).max(0.0);
    canvas.sun((width / 2.0, top + radius), radius, accent);
    top += 2.0 * radius;
    for (style, lines) in paragraphs {
        top += gap;
        for line in lines {
            style.draw(&mut canvas, line, (width - style.width(line)) / 2.0, top);
            top += style.line_height();
        }
    }
    picture
}

/// Returns a picture of nothing but the background colour.
pub fn blank(width: u32, height: u32) -> Picture {
    let mut picture = Picture::black(width, height);
    picture.pixels_mut().fill(BACKGROUND.pixel());
    picture
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::DisconnectReason;

    #[test]
    fn the_screen_has_the_size_asked_for_and_its_text_stays_inside() {
        let status = ConnectionStatus::Reconnecting(DisconnectReason::Unreachable);
        let screen = StatusScreen::for_status(&status, &"desk.example".parse().unwrap());
        for (width, height, scale) in [(320, 240, 1.0), (800, 600, 4.0), (1366, 768, 1.0)] {
            let picture = screen.draw(width, height, scale);
            let view = picture.view();
            assert!(
                view.rows().all(|row| row[0] == BACKGROUND.pixel() && row[width as usize - 1] == BACKGROUND.pixel())
            );
            assert!(view.row(height - 1).iter().all(|&pixel| pixel == BACKGROUND.pixel()));
            assert!(view.pixels().contains(&BRIGHT.pixel()));
        }
        assert_eq!(screen.draw(1, 1, 1.0).pixels().len(), 1);
    }
}
