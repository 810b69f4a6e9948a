use std::f32::consts::TAU;

use crate::{Area, Canvas, Colour};

const RAYS: f32 = 12.0;

impl Canvas<'_> {
    /// A radius of half the side or more gives a disc.
    pub fn rounded(&mut self, area: Area, radius: f32, colour: Colour) {
        let radius = radius.min(area.width / 2.0).min(area.height / 2.0);
        for y in self.rows_near(area) {
            // Only the pixels near the edge need their distance worked out.
            let down = ((y + 0.5 - area.centre().1).abs() - area.height / 2.0 + radius).max(0.0);
            let margin = |reach: f32| radius - (reach * reach - down * down).max(0.0).sqrt();
            let row = |margin: f32| Area::new(area.x + margin, y, area.width - 2.0 * margin, 1.0).snapped();
            let (outer, inner) = (row(margin(radius + 1.0) - 1.0), row(margin(radius - 1.0) + 1.0));
            let solid = inner.width > 0.0 && from_rounded(area, radius, inner.x + 0.5, y + 0.5) <= -0.5;
            let inner = if solid { inner } else { Area { width: 0.0, ..outer } };
            self.fill(inner, colour);
            for (left, right) in [(outer.x, inner.x), (inner.right(), outer.right())] {
                let edge = Area::new(left, y, right - left, 1.0);
                self.clipped(edge).shade(edge, colour, |x, y| from_rounded(area, radius, x, y));
            }
        }
    }

    /// The rim of [`Self::rounded`], inside its edge.
    pub fn outline(&mut self, area: Area, radius: f32, thickness: f32, colour: Colour) {
        self.shade(area, colour, |x, y| (from_rounded(area, radius, x, y) + thickness / 2.0).abs() - thickness / 2.0);
    }

    /// Through each point in turn, with round ends and joints.
    pub fn line(&mut self, points: &[(f32, f32)], thickness: f32, colour: Colour) {
        let Some(&first) = points.first() else { return };
        let (left, top) = points.iter().fold(first, |(x, y), point| (x.min(point.0), y.min(point.1)));
        let (right, bottom) = points.iter().fold(first, |(x, y), point| (x.max(point.0), y.max(point.1)));
        self.shade(Area::new(left, top, right - left, bottom - top).inset(-thickness), colour, |x, y| {
            let distances = points.windows(2).map(|ends| from_segment(ends[0], ends[1], x, y));
            distances.fold(f32::MAX, f32::min) - thickness / 2.0
        });
    }

    /// WayRay's mark: a disc and its rays.
    pub fn sun(&mut self, centre: (f32, f32), radius: f32, colour: Colour) {
        self.shade(Area::around(centre, radius), colour, |x, y| {
            let (x, y) = (x - centre.0, y - centre.1);
            let (distance, angle) = (length(x, y), y.atan2(x));
            let (aside, along) = (angle - (angle / TAU * RAYS).round() * TAU / RAYS).sin_cos();
            let from_ray = from_segment((0.66 * radius, 0.0), (0.93 * radius, 0.0), along * distance, aside * distance);
            (from_ray - 0.055 * radius).min(distance - 0.44 * radius)
        });
    }
}

fn length(x: f32, y: f32) -> f32 {
    (x * x + y * y).sqrt()
}

fn from_rounded(area: Area, radius: f32, x: f32, y: f32) -> f32 {
    let (centre, radius) = (area.centre(), radius.min(area.width / 2.0).min(area.height / 2.0));
    let across = (x - centre.0).abs() - area.width / 2.0 + radius;
    let down = (y - centre.1).abs() - area.height / 2.0 + radius;
    if across > 0.0 && down > 0.0 { length(across, down) - radius } else { across.max(down) - radius }
}

fn from_segment(start: (f32, f32), end: (f32, f32), x: f32, y: f32) -> f32 {
    let ((run, rise), (x, y)) = ((end.0 - start.0, end.1 - start.1), (x - start.0, y - start.1));
    let along = ((x * run + y * rise) / (run * run + rise * rise).max(f32::EPSILON)).clamp(0.0, 1.0);
    length(x - run * along, y - rise * along)
}

#[cfg(test)]
mod tests {
    use super::*;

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
                let shaded = alphas(|canvas, ink| canvas.shade(area, ink, |x, y| from_rounded(area, radius, x, y)));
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
