//! The pixels that are drawn on, with clipping and blending.

use std::ops::Range;

use crate::{Area, Colour};

/// Borrowed pixels to draw on, in rows with no padding. Whatever is drawn outside them is left out.
///
/// Each pixel is premultiplied `0xAARRGGBB`, or opaque with a top byte that nobody reads.
pub struct Canvas<'a> {
    pixels: &'a mut [u32],
    width: usize,
    /// The columns that drawing may change.
    columns: Range<usize>,
    /// The rows that drawing may change.
    rows: Range<usize>,
}

impl<'a> Canvas<'a> {
    /// Creates a canvas that is `width` pixels wide, and as tall as `pixels` has whole rows.
    pub fn new(pixels: &'a mut [u32], width: u32) -> Self {
        let width = width as usize;
        let height = pixels.len().checked_div(width).unwrap_or(0);
        Self { pixels, width, columns: 0..width, rows: 0..height }
    }

    /// Returns a canvas of the same pixels at the same coordinates, of which only those that touch `area` can change.
    pub fn clipped(&mut self, area: Area) -> Canvas<'_> {
        let (columns, rows) = self.touched(area);
        Canvas { pixels: self.pixels, width: self.width, columns, rows }
    }

    /// Replaces every pixel within the clip by `colour`, without blending.
    pub fn clear(&mut self, colour: Colour) {
        for y in self.rows.clone() {
            self.pixels[y * self.width..][self.columns.clone()].fill(colour.pixel());
        }
    }

    /// Lays `colour` over `area`, with sharp edges at the nearest pixel boundaries.
    pub fn fill(&mut self, area: Area, colour: Colour) {
        let (columns, rows) = self.touched(area.snapped());
        for y in rows {
            let row = &mut self.pixels[y * self.width..][columns.clone()];
            match colour.pixel() {
                opaque @ 0xff00_0000.. => row.fill(opaque),
                _ => {
                    for pixel in row {
                        *pixel = colour.over(*pixel);
                    }
                }
            }
        }
    }

    /// Draws any shape within `area`, antialiased. `distance` returns how far a point is from the shape's edge,
    /// negative inside.
    pub fn shade(&mut self, area: Area, colour: Colour, distance: impl Fn(f32, f32) -> f32) {
        let (columns, rows) = self.touched(area.inset(-1.0));
        for y in rows {
            for x in columns.clone() {
                self.blend(x, y, colour, 0.5 - distance(x as f32 + 0.5, y as f32 + 0.5));
            }
        }
    }

    /// Lays `colour` over one pixel, of which it covers the fraction `coverage`. A pixel outside the clip is left
    /// alone.
    pub(crate) fn blend(&mut self, x: usize, y: usize, colour: Colour, coverage: f32) {
        if coverage > 0.0 && self.columns.contains(&x) && self.rows.contains(&y) {
            let pixel = &mut self.pixels[y * self.width + x];
            *pixel = colour.faded(coverage).over(*pixel);
        }
    }

    /// Returns whether `area` touches any pixel within the clip.
    pub(crate) fn shows(&self, area: Area) -> bool {
        let (columns, rows) = self.touched(area);
        !columns.is_empty() && !rows.is_empty()
    }

    /// Returns the y of each row within the clip that is no more than a pixel from `area`.
    pub(crate) fn rows_near(&self, area: Area) -> impl Iterator<Item = f32> + use<> {
        let (_, rows) = self.touched(area.inset(-1.0));
        rows.map(|y| y as f32)
    }

    /// Returns the columns and the rows within the clip that `area` touches.
    fn touched(&self, area: Area) -> (Range<usize>, Range<usize>) {
        let within = |from: f32, to: f32, limits: &Range<usize>| {
            let start = (from as usize).clamp(limits.start, limits.end);
            start..(to.ceil() as usize).clamp(start, limits.end)
        };
        (within(area.x, area.right(), &self.columns), within(area.y, area.bottom(), &self.rows))
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    const INK: Colour = Colour::rgb(0x01_02_03);

    #[test]
    fn drawing_stays_within_the_clip() {
        let mut pixels = [0; 9];
        let mut canvas = Canvas::new(&mut pixels, 3);
        canvas.clipped(Area::new(1.0, 1.0, 9.0, 1.0)).fill(Area::new(-5.0, -5.0, 1e9, 1e9), INK);
        assert_eq!(pixels.map(|pixel| u8::from(pixel == INK.pixel())), [0, 0, 0, 0, 1, 1, 0, 0, 0]);
    }

    #[test]
    fn absurd_areas_draw_nothing() {
        let mut pixels = [0; 9];
        for area in [Area::new(f32::NAN, 0.0, 2.0, 2.0), Area::new(2.0, 2.0, -9.0, -9.0), Area::new(9.0, 0.0, 1.0, 1.0)]
        {
            Canvas::new(&mut pixels, 3).fill(area, INK);
            Canvas::new(&mut pixels, 0).shade(area, INK, |_, _| -1.0);
        }
        assert_eq!(pixels, [0; 9]);
    }
}
