//! Antialiased shapes, each drawn from the distance to its edge.

use std::f32::consts::TAU;

use crate::{Area, Canvas, Colour};

/// The number of rays in WayRay's logo.
const RAYS: f32 = 12.0;

impl Canvas<'_> {
    /// Fills a rectangle with rounded corners. A square with a radius of half its side or more is a disc.
    pub fn rounded(&mut self, area: Area, radius: f32, colour: Colour) {
        let radius = radius.min(area.width / 2.0).min(area.height / 2.0);
        for y in self.rows_near(area) {
            // Only the pixels near the edge need their distance worked out.
            let down = ((y + 0.5 - area.centre().1).abs() - area.height / 2.0 + radius).max(0.0);
            let margin = |reach: f32| radius - (reach * reach - down * down).max(0.0).sqrt();
            let row = |margin: f32| Area::new(area.x + margin, y, area.width - 2.0 * margin, 1.0).snapped();
            let outer = row(margin(radius + 1.0) - 1.0);
            let inner = row(margin(radius - 1.0) + 1.0);
            let solid = inner.width > 0.0 && distance_to_rounded(area, radius, inner.x + 0.5, y + 0.5) <= -0.5;
            let inner = if solid { inner } else { Area { width: 0.0, ..outer } };
            self.fill(inner, colour);
            for (left, right) in [(outer.x, inner.x), (inner.right(), outer.right())] {
                let edge = Area::new(left, y, right - left, 1.0);
                self.clipped(edge).shade(edge, colour, |x, y| distance_to_rounded(area, radius, x, y));
            }
        }
    }

    /// Draws the outline of a rectangle with rounded corners, inside the edge that [`Self::rounded`] would give it.
    pub fn outline(&mut self, area: Area, radius: f32, thickness: f32, colour: Colour) {
        self.shade(area, colour, |x, y| {
            (distance_to_rounded(area, radius, x, y) + thickness / 2.0).abs() - thickness / 2.0
        });
    }

    /// Draws a line through each of `points` in turn, with round ends and joints.
    pub fn line(&mut self, points: &[(f32, f32)], thickness: f32, colour: Colour) {
        let Some(&first) = points.first() else { return };
        let (mut left, mut top) = first;
        let (mut right, mut bottom) = first;
        for &(x, y) in points {
            left = left.min(x);
            top = top.min(y);
            right = right.max(x);
            bottom = bottom.max(y);
        }
        self.shade(Area::new(left, top, right - left, bottom - top).inset(-thickness), colour, |x, y| {
            let mut nearest = f32::MAX;
            for ends in points.windows(2) {
                nearest = nearest.min(distance_to_segment(ends[0], ends[1], x, y));
            }
            nearest - thickness / 2.0
        });
    }

    /// Draws WayRay's logo: a disc and its rays.
    pub fn sun(&mut self, centre: (f32, f32), radius: f32, colour: Colour) {
        self.shade(Area::around(centre, radius), colour, |x, y| {
            let (x, y) = (x - centre.0, y - centre.1);
            let distance = length(x, y);
            let angle = y.atan2(x);
            // The point is turned about the centre, so that the nearest ray lies along the x axis.
            let (aside, along) = (angle - (angle / TAU * RAYS).round() * TAU / RAYS).sin_cos();
            let distance_to_ray =
                distance_to_segment((0.66 * radius, 0.0), (0.93 * radius, 0.0), along * distance, aside * distance);
            (distance_to_ray - 0.055 * radius).min(distance - 0.44 * radius)
        });
    }
}

fn length(x: f32, y: f32) -> f32 {
    (x * x + y * y).sqrt()
}

/// Returns the distance from a point to the edge of a rectangle with rounded corners, negative inside.
fn distance_to_rounded(area: Area, radius: f32, x: f32, y: f32) -> f32 {
    let centre = area.centre();
    let radius = radius.min(area.width / 2.0).min(area.height / 2.0);
    let across = (x - centre.0).abs() - area.width / 2.0 + radius;
    let down = (y - centre.1).abs() - area.height / 2.0 + radius;
    if across > 0.0 && down > 0.0 { length(across, down) - radius } else { across.max(down) - radius }
}

/// Returns the distance from a point to the line segment from `start` to `end`.
fn distance_to_segment(start: (f32, f32), end: (f32, f32), x: f32, y: f32) -> f32 {
    let (run, rise) = (end.0 - start.0, end.1 - start.1);
    let (x, y) = (x - start.0, y - start.1);
    let along = ((x * run + y * rise) / (run * run + rise * rise).max(f32::EPSILON)).clamp(0.0, 1.0);
    length(x - run * along, y - rise * along)
}

#[cfg(test)]
mod tests {
    use super::*;

    /// Returns the alpha of each pixel after `draw` has drawn on a clear canvas.
    fn alphas(draw: impl FnOnce(&mut Canvas<'_>, Colour)) -> [[u32; 10]; 10] {
        let mut pixels = [[0; 10]; 10];
        draw(&mut Canvas::new(pixels.as_flattened_mut(), 10), Colour::rgb(0));
        pixels.map(|row| row.map(|pixel| pixel >> 24))
    }

    #[test]
    fn straight_edges_are_sharp_and_corners_are_soft() {
        let area = Area::new(1.0, 1.0, 8.0, 8.0);
        let filled = alphas(|canvas, ink| canvas.rounded(area, 3.0, ink));
        assert_eq!(filled[4], [0, 255, 255, 255, 255, 255, 255, 255, 255, 0]);
        assert!(filled[1][1] == 0 && (1..255).contains(&filled[1][2]));
        assert_eq!(alphas(|canvas, ink| canvas.outline(area, 3.0, 1.0, ink))[4], [0, 255, 0, 0, 0, 0, 0, 0, 255, 0]);
    }

    #[test]
    fn filling_by_rows_equals_shading_each_pixel() {
        for (area, radius) in [(Area::new(0.3, 0.6, 9.1, 8.2), 2.5), (Area::new(-3.0, 2.0, 16.0, 16.0), 99.0)] {
            for radius in [0.0, radius] {
                let shaded =
                    alphas(|canvas, ink| canvas.shade(area, ink, |x, y| distance_to_rounded(area, radius, x, y)));
                assert_eq!(alphas(|canvas, ink| canvas.rounded(area, radius, ink)), shaded);
            }
        }
    }

    #[test]
    fn a_line_passes_through_its_points() {
        let drawn = alphas(|canvas, ink| canvas.line(&[(1.5, 1.5), (7.5, 1.5), (7.5, 7.5)], 1.0, ink));
        assert_eq!((drawn[1][4], drawn[5][7], drawn[5][4], drawn[2][4]), (255, 255, 0, 0));
    }
}
