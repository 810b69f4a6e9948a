//! Text in DejaVu, left to right and kerned.

use std::borrow::Cow;
use std::sync::OnceLock;

use ab_glyph::{Font, FontRef, GlyphId, PxScaleFont, ScaleFont};

use crate::{Area, Canvas, Colour, glyphs};

const ELLIPSIS: char = '…';

/// One of the DejaVu typefaces that are built into the program.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Face {
    /// DejaVu Sans.
    Regular,
    /// DejaVu Sans Bold.
    Bold,
    /// DejaVu Sans ExtraLight.
    Light,
    /// DejaVu Sans Mono.
    Mono,
}

impl Face {
    /// Returns the face's font, which is parsed on first use.
    fn font(self) -> Option<&'static FontRef<'static>> {
        static FONTS: [OnceLock<Option<FontRef<'static>>>; 4] = [const { OnceLock::new() }; 4];
        let bytes = match self {
            Self::Regular => dejavu::sans::regular(),
            Self::Bold => dejavu::sans::bold(),
            Self::Light => dejavu::sans::extra_light(),
            Self::Mono => dejavu::sans_mono::regular(),
        };
        FONTS[self as usize].get_or_init(|| FontRef::try_from_slice(bytes).ok()).as_ref()
    }
}

/// The typeface, size and colour in which text is measured and drawn.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Style {
    /// The typeface.
    pub face: Face,
    /// The height in pixels from the top of the tallest letter to the bottom of the deepest.
    pub size: f32,
    /// The colour of the letters.
    pub colour: Colour,
}

/// One character's glyph, and its position on a line.
struct PlacedGlyph {
    /// The character's offset in the text, in bytes.
    offset: usize,
    glyph: GlyphId,
    left: f32,
    right: f32,
}

impl Style {
    /// Creates a style in the regular face.
    pub const fn new(size: f32, colour: Colour) -> Self {
        Self { face: Face::Regular, size, colour }
    }

    /// Returns the same style in another face.
    pub const fn with_face(self, face: Face) -> Self {
        Self { face, ..self }
    }

    /// Returns the distance from one line of text to the next.
    pub fn line_height(self) -> f32 {
        self.size * 1.35
    }

    /// Returns the width of `text` on one line.
    pub fn width(self, text: &str) -> f32 {
        self.lay_out(text).last().map_or(0.0, |last| last.right)
    }

    /// Returns `text` if it fits in `width`, or else as much of it as fits with an ellipsis.
    pub fn ellipsize(self, text: &str, width: f32) -> Cow<'_, str> {
        if self.overflow(text, width).is_none() {
            return text.into();
        }
        let room = width - self.width(ELLIPSIS.encode_utf8(&mut [0; 4]));
        if room < 0.0 {
            return "".into();
        }
        let kept = text[..self.overflow(text, room).unwrap_or(0)].trim_end();
        format!("{kept}{ELLIPSIS}").into()
    }

    /// Breaks `text` into lines that fit in `width`: at each newline, between words, and inside a word that is wider
    /// than a line.
    pub fn wrap(self, text: &str, width: f32) -> Vec<&str> {
        let mut lines = Vec::new();
        for mut rest in text.lines().map(str::trim) {
            while let Some(first) = rest.chars().next() {
                let end = match self.overflow(rest, width) {
                    None => rest.len(),
                    Some(end) => {
                        let space = if rest[end..].starts_with(' ') { Some(end) } else { rest[..end].rfind(' ') };
                        // A line takes at least one character, however narrow it is.
                        space.unwrap_or(end).max(first.len_utf8())
                    }
                };
                lines.push(rest[..end].trim_end());
                rest = rest[end..].trim_start();
            }
        }
        lines
    }

    /// Draws `text` on one line. `top` is the top of the tallest letter, so the text is centred on `top + size / 2`.
    pub fn draw(self, canvas: &mut Canvas<'_>, text: &str, left: f32, top: f32) {
        let Some(font) = self.font() else { return };
        let baseline = (top + font.ascent()).round();
        for placed in self.lay_out(text) {
            let pen = (left.round() + placed.left, baseline);
            if canvas.shows(Area::around(pen, 2.0 * self.size)) {
                glyphs::draw(canvas, font.font, self, placed.glyph, pen);
            }
        }
    }

    /// Draws `text` on one line in the middle of `area`, cut short with an ellipsis if it does not fit.
    pub fn draw_centred(self, canvas: &mut Canvas<'_>, text: &str, area: Area) {
        let text = self.ellipsize(text, area.width);
        let (x, y) = area.centre();
        self.draw(canvas, &text, x - self.width(&text) / 2.0, y - self.size / 2.0);
    }

    fn font(self) -> Option<PxScaleFont<&'static FontRef<'static>>> {
        self.face.font().map(|font| font.as_scaled(self.size))
    }

    /// Returns the byte offset of the first character that ends past `width`, if any does.
    fn overflow(self, text: &str, width: f32) -> Option<usize> {
        self.lay_out(text).find(|placed| placed.right > width).map(|placed| placed.offset)
    }

    /// Places each character of `text` on one line that starts at zero. A control character counts as a space.
    fn lay_out(self, text: &str) -> impl Iterator<Item = PlacedGlyph> {
        let font = self.font();
        let mut pen = 0.0;
        let mut previous = None;
        text.char_indices().map_while(move |(offset, character)| {
            let font = font.as_ref()?;
            let glyph = font.glyph_id(if character.is_control() { ' ' } else { character });
            let kerning = previous.map_or(0.0, |previous| font.kern(previous, glyph));
            previous = Some(glyph);
            let left = pen + kerning;
            pen = left + font.h_advance(glyph);
            Some(PlacedGlyph { offset, glyph, left, right: pen })
        })
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    const STYLE: Style = Style::new(16.0, Colour::rgb(0xff_ff_ff));

    #[test]
    fn wrapping_keeps_every_letter_within_the_width() {
        let text = format!("the key {} is\nnot trusted", "aé".repeat(32));
        let lines = STYLE.wrap(&text, 150.0);
        assert_eq!((lines[0], lines[lines.len() - 1]), ("the key", "not trusted"));
        assert!(lines.iter().all(|line| (1.0..=150.0).contains(&STYLE.width(line))));
        assert_eq!(lines.concat().replace(' ', ""), text.replace([' ', '\n'], ""));
        assert_eq!(STYLE.wrap("é b", 0.0), ["é", "b"]);
    }

    #[test]
    fn only_text_that_does_not_fit_gets_an_ellipsis() {
        let text = "Ünïcödé title of a window";
        assert_eq!(STYLE.ellipsize(text, STYLE.width(text)), text);
        let cut = STYLE.ellipsize(text, 80.0);
        assert!(cut.starts_with("Ünï") && cut.ends_with(ELLIPSIS) && STYLE.width(&cut) <= 80.0);
        assert_eq!(STYLE.ellipsize(text, 2.0), "");
    }

    #[test]
    fn every_face_draws_premultiplied_and_may_hang_over_each_edge() {
        for face in [Face::Regular, Face::Bold, Face::Light, Face::Mono] {
            let mut pixels = [0; 100];
            STYLE.with_face(face).draw(&mut Canvas::new(&mut pixels, 10), "WWW", -4.0, -4.0);
            assert!(pixels.iter().any(|&pixel| pixel != 0));
            assert!(pixels.iter().all(|pixel| pixel.to_le_bytes() == [(pixel >> 24) as u8; 4]));
        }
    }
}
