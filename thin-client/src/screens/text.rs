//! Text in DejaVu Sans, which is built in so that a bare machine needs no fonts.

use std::sync::LazyLock;

use ab_glyph::{Font, FontRef, ScaleFont, point};
use wayray_codec::{Picture, Rect};

static FONT: LazyLock<Option<FontRef<'static>>> =
    LazyLock::new(|| FontRef::try_from_slice(dejavu::sans::regular()).ok());

#[derive(Clone, Copy)]
pub struct Style {
    /// From the top of the tallest letter to the bottom of the deepest, in pixels.
    pub size: f32,
    pub colour: u32,
}

impl Style {
    pub fn line_height(self) -> f32 {
        self.size * 1.35
    }

    pub fn width(self, text: &str) -> f32 {
        let Some(font) = FONT.as_ref().map(|font| font.as_scaled(self.size)) else { return 0.0 };
        text.chars().map(|character| font.h_advance(font.glyph_id(character))).sum()
    }

    /// Breaks between words, and inside one that is wider than a line.
    pub fn wrap(self, text: &str, width: f32) -> Vec<String> {
        let (mut lines, mut line) = (Vec::new(), String::new());
        for word in text.split_whitespace() {
            if !line.is_empty() {
                if self.width(&format!("{line} {word}")) <= width {
                    line = format!("{line} {word}");
                    continue;
                }
                lines.push(std::mem::take(&mut line));
            }
            for character in word.chars() {
                if !line.is_empty() && self.width(&format!("{line}{character}")) > width {
                    lines.push(std::mem::take(&mut line));
                }
                line.push(character);
            }
        }
        lines.extend((!line.is_empty()).then_some(line));
        lines
    }

    pub fn draw(self, picture: &mut Picture, text: &str, left: f32, top: f32) {
        let Some(font) = FONT.as_ref().map(|font| font.as_scaled(self.size)) else { return };
        let mut pen = point(left.round(), (top + font.ascent()).round());
        for id in text.chars().map(|character| font.glyph_id(character)) {
            if let Some(outline) = font.outline_glyph(id.with_scale_and_position(self.size, pen)) {
                let corner = outline.px_bounds().min;
                outline
                    .draw(|x, y, cover| blend(picture, corner.x + x as f32, corner.y + y as f32, self.colour, cover));
            }
            pen.x += font.h_advance(id);
        }
    }
}

/// Covers one pixel in part. A place outside the picture is left out.
pub fn blend(picture: &mut Picture, x: f32, y: f32, colour: u32, cover: f32) {
    if x < 0.0 || y < 0.0 || cover <= 0.0 {
        return;
    }
    for pixel in picture.rows_mut(Rect::new(x as u32, y as u32, 1, 1)).flatten() {
        let (under, over) = (pixel.to_le_bytes().map(f32::from), colour.to_le_bytes().map(f32::from));
        let mix = |channel: usize| (under[channel] + (over[channel] - under[channel]) * cover.min(1.0)).round() as u8;
        *pixel = u32::from_le_bytes([mix(0), mix(1), mix(2), 0]);
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn wrapping_keeps_every_letter_within_the_width() {
        let (style, text) = (Style { size: 16.0, colour: 0 }, format!("the key {} is not trusted", "ab".repeat(32)));
        let lines = style.wrap(&text, 150.0);
        assert_eq!(lines[0], "the key");
        assert!(lines.iter().all(|line| (1.0..=150.0).contains(&style.width(line))));
        assert_eq!(lines.concat().replace(' ', ""), text.replace(' ', ""));
    }
}
