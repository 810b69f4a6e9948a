//! Letters as they were last rasterised. A bar or a title draws the same few again and again.

use std::cell::RefCell;
use std::collections::HashMap;

use ab_glyph::{Font, FontRef, GlyphId, point};

use crate::{Canvas, Colour, Style};

/// A letter is placed to this fraction of a pixel.
const PHASES: f32 = 4.0;
/// Past this all are forgotten.
const MAX_BYTES: usize = 256 << 10;

/// The face, the size's bits, the letter and its phase.
type Key = (u8, u32, GlyphId, u8);

#[derive(Default)]
struct Mask {
    /// From the pen.
    corner: (isize, isize),
    width: usize,
    coverage: Vec<u8>,
}

#[derive(Default)]
struct Masks {
    all: HashMap<Key, Mask>,
    bytes: usize,
}

thread_local! {
    static MASKS: RefCell<Masks> = RefCell::default();
}

pub(crate) fn draw(canvas: &mut Canvas<'_>, font: &FontRef<'_>, style: Style, glyph: GlyphId, (x, y): (f32, f32)) {
    let x = (x * PHASES).round() / PHASES;
    let phase = x - x.floor();
    MASKS.with_borrow_mut(|masks| {
        if masks.bytes > MAX_BYTES {
            *masks = Masks::default();
        }
        let key = (style.face as u8, style.size.to_bits(), glyph, (phase * PHASES) as u8);
        let mask = masks.all.entry(key).or_insert_with(|| {
            let mask = rasterise(font, glyph, style.size, phase);
            masks.bytes += size_of::<(Key, Mask)>() + mask.coverage.len();
            mask
        });
        mask.draw(canvas, (x.floor() as isize, y as isize), style.colour);
    });
}

fn rasterise(font: &FontRef<'_>, glyph: GlyphId, size: f32, phase: f32) -> Mask {
    let Some(outline) = font.outline_glyph(glyph.with_scale_and_position(size, point(phase, 0.0))) else {
        return Mask::default();
    };
    let bounds = outline.px_bounds();
    let width = bounds.width() as usize;
    let mut coverage = vec![0; width * bounds.height() as usize];
    outline.draw(|x, y, part| coverage[y as usize * width + x as usize] = (part * 255.0 + 0.5) as u8);
    Mask { corner: (bounds.min.x as isize, bounds.min.y as isize), width, coverage }
}

impl Mask {
    fn draw(&self, canvas: &mut Canvas<'_>, pen: (isize, isize), colour: Colour) {
        let (left, top) = (pen.0 + self.corner.0, pen.1 + self.corner.1);
        for (y, row) in (top..).zip(self.coverage.chunks(self.width.max(1))) {
            for (x, &part) in (left..).zip(row).filter(|(_, part)| **part > 0) {
                // A place left of or above the canvas wraps to one far outside it.
                canvas.cover(x as usize, y as usize, colour, f32::from(part) / 255.0);
            }
        }
    }
}
