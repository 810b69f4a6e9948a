//! Where each of a user's monitors appears on a helper's: whole, and pixel for pixel if it fits. It has no I/O.

use wayray_protocol::Rect;
use wayray_protocol::seat::{Monitor, Motion};

/// The part of a helper's monitor that shows one of the user's.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct MirrorViewport {
    /// The width of the user's monitor.
    source_width: u32,
    /// The height of the user's monitor.
    source_height: u32,
    /// The index of the helper's monitor.
    pub monitor: usize,
    /// The area on the helper's monitor.
    pub area: Rect,
}

/// Returns a viewport for each of the user's monitors. They share a monitor, side by side, only if the helper has
/// fewer.
pub fn arrange(user: &[Monitor], helper: &[Monitor]) -> Vec<MirrorViewport> {
    let mut viewports = Vec::new();
    let rows = user.chunks(user.len().div_ceil(helper.len().max(1)).max(1));
    for (monitor, (row, target)) in rows.zip(helper).enumerate() {
        let row_width: u32 = row.iter().map(|source| source.width).sum();
        let row_height = row.iter().map(|source| source.height).max().unwrap_or(1);
        let fit =
            (f64::from(target.width) / f64::from(row_width)).min(f64::from(target.height) / f64::from(row_height));
        // A denser monitor enlarges by whole pixels, which stay sharp.
        let factor = if fit < 1.0 { fit } else { fit.floor().min(f64::from(target.scale / row[0].scale).max(1.0)) };
        let scaled = |length: u32| (f64::from(length) * factor).round() as u32;
        let left = target.width.saturating_sub(scaled(row_width)) / 2;
        let top = target.height.saturating_sub(scaled(row_height)) / 2;
        let mut offset = 0;
        for &Monitor { width, height, .. } in row {
            let area =
                Rect::from_edges(left + scaled(offset), top, left + scaled(offset + width), top + scaled(height));
            let area = area.intersection(Rect::sized(target.width, target.height));
            viewports.push(MirrorViewport { source_width: width, source_height: height, monitor, area });
            offset += width;
        }
    }
    viewports
}

/// Returns the point of the user's monitors that is nearest to a point of the helper's.
pub fn locate(viewports: &[MirrorViewport], Motion { monitor, x, y }: Motion) -> Option<Motion> {
    let is_on_monitor = |viewport: &MirrorViewport| viewport.monitor == monitor as usize && !viewport.area.is_empty();
    let mut candidates = viewports.iter().enumerate().filter(|(_, viewport)| is_on_monitor(viewport));
    let leftmost = candidates.next()?;
    let (index, viewport) = candidates.rfind(|(_, viewport)| viewport.area.x as f32 <= x).unwrap_or(leftmost);
    let to_source = |position: f32, start: u32, shown: u32, source: u32| {
        ((position - start as f32) * source as f32 / shown as f32).clamp(0.0, source as f32 - 1.0)
    };
    let area = viewport.area;
    Some(Motion {
        monitor: index as u32,
        x: to_source(x, area.x, area.width, viewport.source_width),
        y: to_source(y, area.y, area.height, viewport.source_height),
    })
}

impl MirrorViewport {
    /// Returns the area of the helper's monitor that shows any of this `part` of the user's.
    pub fn cover(&self, part: Rect) -> Rect {
        let Self { source_width, source_height, area, .. } = *self;
        let part = part.intersection(Rect::sized(source_width, source_height));
        Rect::from_edges(
            area.x + part.x * area.width / source_width,
            area.y + part.y * area.height / source_height,
            area.x + (part.right() * area.width).div_ceil(source_width),
            area.y + (part.bottom() * area.height).div_ceil(source_height),
        )
    }

    /// Draws `part` of the helper's `pixels`, each as the mean of those that it covers in the user's `picture`.
    pub fn draw(&self, picture: &[u32], part: Rect, pixels: &mut [u32], stride: usize) {
        let Self { source_width, source_height, area, .. } = *self;
        let part = part.intersection(area);
        let source_stride = source_width as usize;
        if part.is_empty() || picture.len() != source_stride * source_height as usize {
            return;
        }
        let is_unscaled = (area.width, area.height) == (source_width, source_height);
        let columns: Vec<_> = if is_unscaled {
            Vec::new()
        } else {
            (part.x..part.right()).map(|x| weights(x - area.x, area.width, source_width)).collect()
        };
        for y in part.y..part.bottom() {
            let row = &mut pixels[y as usize * stride..][part.x as usize..part.right() as usize];
            if is_unscaled {
                let start = (y - area.y) as usize * source_stride + (part.x - area.x) as usize;
                row.copy_from_slice(&picture[start..][..part.width as usize]);
                continue;
            }
            let lines = weights(y - area.y, area.height, source_height);
            for (pixel, column) in row.iter_mut().zip(&columns) {
                // Starting at a half rounds each sum to the nearest value.
                let (mut red, mut green, mut blue) = (0.5, 0.5, 0.5);
                for &(source_y, y_weight) in &lines {
                    for &(source_x, x_weight) in column {
                        let source = picture[source_y * source_stride + source_x];
                        let weight = y_weight * x_weight;
                        red += weight * (source >> 16 & 0xff) as f32;
                        green += weight * (source >> 8 & 0xff) as f32;
                        blue += weight * (source & 0xff) as f32;
                    }
                }
                *pixel = (red as u32) << 16 | (green as u32) << 8 | blue as u32;
            }
        }
    }
}

/// Returns the source pixels that the pixel at `index` covers, each with its weight, where a line of `source` pixels is
/// scaled to one of `shown`.
fn weights(index: u32, shown: u32, source: u32) -> Vec<(usize, f32)> {
    let start = index * source;
    let end = (index + 1) * source;
    let weight = |pixel: u32| (end.min((pixel + 1) * shown) - start.max(pixel * shown)) as f32 / source as f32;
    (start / shown..end.div_ceil(shown)).map(|pixel| (pixel as usize, weight(pixel))).collect()
}

#[cfg(test)]
mod tests {
    use wayray_protocol::seat::Monitors;

    use super::*;

    fn viewports(user: &str, helper: &str) -> Vec<MirrorViewport> {
        let parse = |text: &str| text.parse::<Monitors>().unwrap().monitors;
        arrange(&parse(user), &parse(helper))
    }

    fn random_monitor(rng: &mut fastrand::Rng) -> Monitor {
        Monitor { scale: 120 << rng.u8(..2), ..Monitor::new(rng.u32(1..60), rng.u32(1..60)) }
    }

    #[test]
    fn every_monitor_is_shown_whole_and_shrunk_only_if_it_must_be() {
        let areas = |user, helper| {
            viewports(user, helper).iter().map(|viewport| (viewport.monitor, viewport.area)).collect::<Vec<_>>()
        };
        assert_eq!(areas("800x600", "1920x1080"), [(0, Rect::new(560, 240, 800, 600))]);
        assert_eq!(areas("1920x1080", "3840x2160@2"), [(0, Rect::sized(3840, 2160))]);
        assert_eq!(areas("3840x2160@2", "1920x1200"), [(0, Rect::new(0, 60, 1920, 1080))]);
        assert_eq!(areas("800x600,800x600", "800x600,800x600"), [0, 1].map(|index| (index, Rect::sized(800, 600))));
        assert_eq!(
            areas("800x600,800x400", "800x600"),
            [(0, Rect::new(0, 150, 400, 300)), (0, Rect::new(400, 150, 400, 200))]
        );
    }

    #[test]
    fn the_pointer_lands_on_what_it_is_over_or_nearest_to() {
        let viewports = viewports("800x600,800x400", "800x600");
        let at = |x, y| locate(&viewports, Motion { monitor: 0, x, y });
        assert_eq!(at(100.0, 200.0), Some(Motion { monitor: 0, x: 200.0, y: 100.0 }));
        assert_eq!(at(500.0, 590.0), Some(Motion { monitor: 1, x: 200.0, y: 399.0 }));
    }

    #[test]
    fn redrawing_what_a_change_covers_equals_redrawing_all() {
        for seed in 0..40 {
            let mut rng = fastrand::Rng::with_seed(seed);
            let user = random_monitor(&mut rng);
            let helper = random_monitor(&mut rng);
            let viewport = arrange(&[user], &[helper])[0];
            let whole = Rect::sized(99, 99);
            let stride = helper.width as usize;
            let mut picture = vec![0xff_ffff; (user.width * user.height) as usize];
            let mut patched = vec![0; stride * helper.height as usize];
            let mut fresh = patched.clone();
            viewport.draw(&picture, whole, &mut patched, stride);
            assert_eq!(patched.iter().filter(|&&pixel| pixel == 0xff_ffff).count() as u64, viewport.area.area());
            let (x, y) = (rng.u32(..user.width), rng.u32(..user.height));
            picture[(y * user.width + x) as usize] = 0;
            viewport.draw(&picture, viewport.cover(Rect::new(x, y, 1, 1)), &mut patched, stride);
            viewport.draw(&picture, whole, &mut fresh, stride);
            assert_eq!(patched, fresh, "seed {seed}");
        }
    }
}
