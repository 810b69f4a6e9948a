use std::ops::Range;

use crate::{Area, Colour};

/// Pixels to draw on, in rows with no padding: premultiplied `0xAARRGGBB`, or opaque with a top byte that nobody reads.
/// Whatever falls outside is left out.
pub struct Canvas<'a> {
    pixels: &'a mut [u32],
    width: usize,
    columns: Range<usize>,
    rows: Range<usize>,
}

impl<'a> Canvas<'a> {
    /// As tall as there are whole rows.
    pub fn new(pixels: &'a mut [u32], width: u32) -> Self {
        let width = width as usize;
        let height = pixels.len().checked_div(width).unwrap_or(0);
        Self { pixels, width, columns: 0..width, rows: 0..height }
    }

    /// The same pixels at the same coordinates, of which only those that touch `area` can change.
    pub fn clipped(&mut self, area: Area) -> Canvas<'_> {
        let (columns, rows) = self.touched(area);
        Canvas { pixels: self.pixels, width: self.width, columns, rows }
    }

    /// Replaces every pixel.
    pub fn clear(&mut self, colour: Colour) {
        for y in self.rows.clone() {
            self.pixels[y * self.width..][self.columns.clone()].fill(colour.pixel());
        }
    }

    /// With sharp edges, at the nearest pixel boundaries.
    pub fn fill(&mut self, area: Area, colour: Colour) {
        let (columns, rows) = self.touched(area.snapped());
        for y in rows {
            let row = &mut self.pixels[y * self.width..][columns.clone()];
            match colour.pixel() {
                opaque @ 0xff00_0000.. => row.fill(opaque),
                _ => row.iter_mut().for_each(|pixel| *pixel = colour.over(*pixel)),
            }
        }
    }

    /// Draws any shape within `area`, given a point's distance from its edge, negative inside.
    pub fn shade(&mut self, area: Area, colour: Colour, distance: impl Fn(f32, f32) -> f32) {
        let (columns, rows) = self.touched(area.inset(-1.0));
        for y in rows {
            for x in columns.clone() {
                self.cover(x, y, colour, 0.5 - distance(x as f32 + 0.5, y as f32 + 0.5));
            }
        }
    }

    pub(crate) fn cover(&mut self, x: usize, y: usize, colour: Colour, part: f32) {
        if part > 0.0 && self.columns.contains(&x) && self.rows.contains(&y) {
            let pixel = &mut self.pixels[y * self.width + x];
            *pixel = colour.faded(part).over(*pixel);
        }
    }

    pub(crate) fn shows(&self, area: Area) -> bool {
        let (columns, rows) = self.touched(area);
        !columns.is_empty() && !rows.is_empty()
    }

    pub(crate) fn rows_near(&self, area: Area) -> impl Iterator<Item = f32> + use<> {
        self.touched(area.inset(-1.0)).1.map(|y| y as f32)
    }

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
