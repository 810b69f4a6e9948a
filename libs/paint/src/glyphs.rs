//! Draws glyphs through a cache of their bitmaps. A bar or a title draws the same few again and again.

use std::cell::RefCell;
use std::collections::HashMap;

use ab_glyph::{Font, FontRef, GlyphId, point};

use crate::{Canvas, Colour, Style};

/// The number of horizontal positions within a pixel at which a glyph can be drawn.
const PHASES: f32 = 4.0;
/// The size beyond which the cache is emptied.
const MAX_BYTES: usize = 256 << 10;

/// All that a glyph's bitmap depends on.
#[derive(PartialEq, Eq, Hash)]
struct GlyphKey {
    face: u8,
    /// The bits of the size, since an `f32` cannot be hashed.
    size_bits: u32,
    glyph: GlyphId,
    /// The position within a pixel, below [`PHASES`].
    phase: u8,
}

/// A rasterised glyph.
#[derive(Default)]
struct GlyphBitmap {
    /// The top left corner, relative to the pen.
    corner: (isize, isize),
    width: usize,
    /// The coverage of each pixel in 255ths, row by row.
    coverage: Vec<u8>,
}

#[derive(Default)]
struct GlyphCache {
    bitmaps: HashMap<GlyphKey, GlyphBitmap>,
    /// The approximate memory that `bitmaps` holds.
    bytes: usize,
}

thread_local! {
    static CACHE: RefCell<GlyphCache> = RefCell::default();
}

/// Draws a glyph with the pen at (`x`, `y`), which is on the baseline.
pub(crate) fn draw(canvas: &mut Canvas<'_>, font: &FontRef<'_>, style: Style, glyph: GlyphId, (x, y): (f32, f32)) {
    let x = (x * PHASES).round() / PHASES;
    let phase = x - x.floor();
    CACHE.with_borrow_mut(|cache| {
        if cache.bytes > MAX_BYTES {
            *cache = GlyphCache::default();
        }
        let key =
            GlyphKey { face: style.face as u8, size_bits: style.size.to_bits(), glyph, phase: (phase * PHASES) as u8 };
        let bitmap = cache.bitmaps.entry(key).or_insert_with(|| {
            let bitmap = rasterise(font, glyph, style.size, phase);
            cache.bytes += size_of::<(GlyphKey, GlyphBitmap)>() + bitmap.coverage.len();
            bitmap
        });
        bitmap.draw(canvas, (x.floor() as isize, y as isize), style.colour);
    });
}

/// Rasterises a glyph with the pen `phase` of a pixel to the right. One with no outline gives an empty bitmap.
fn rasterise(font: &FontRef<'_>, glyph: GlyphId, size: f32, phase: f32) -> GlyphBitmap {
    let Some(outline) = font.outline_glyph(glyph.with_scale_and_position(size, point(phase, 0.0))) else {
        return GlyphBitmap::default();
    };
    let bounds = outline.px_bounds();
    let width = bounds.width() as usize;
    let mut coverage = vec![0; width * bounds.height() as usize];
    outline.draw(|x, y, fraction| coverage[y as usize * width + x as usize] = (fraction * 255.0 + 0.5) as u8);
    GlyphBitmap { corner: (bounds.min.x as isize, bounds.min.y as isize), width, coverage }
}

impl GlyphBitmap {
    fn draw(&self, canvas: &mut Canvas<'_>, pen: (isize, isize), colour: Colour) {
        let left = pen.0 + self.corner.0;
        let top = pen.1 + self.corner.1;
        for (y, row) in (top..).zip(self.coverage.chunks(self.width.max(1))) {
            for (x, &coverage) in (left..).zip(row) {
                if coverage > 0 {
                    // A position left of or above the canvas wraps to one far outside it.
                    canvas.blend(x as usize, y as usize, colour, f32::from(coverage) / 255.0);
                }
            }
        }
    }
}
