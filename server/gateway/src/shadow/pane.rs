//! Where each of a user's monitors appears on a helper's. It is whole, and pixel for pixel if it fits. No I/O.

use wayray_protocol::Rect;
use wayray_protocol::desk::{Monitor, Motion};

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Pane {
    /// Of the user's monitor.
    width: u32,
    height: u32,
    /// The helper's monitor, and the place on it.
    pub monitor: usize,
    pub area: Rect,
}

/// One for each of the user's monitors. They share a monitor, side by side, only if the helper has fewer.
pub fn arrange(users: &[Monitor], helpers: &[Monitor]) -> Vec<Pane> {
    let mut panes = Vec::new();
    let rows = users.chunks(users.len().div_ceil(helpers.len().max(1)).max(1));
    for (monitor, (row, room)) in rows.zip(helpers).enumerate() {
        let across: u32 = row.iter().map(|one| one.width).sum();
        let down = row.iter().map(|one| one.height).max().unwrap_or(1);
        let fit = (f64::from(room.width) / f64::from(across)).min(f64::from(room.height) / f64::from(down));
        // A denser monitor enlarges by whole pixels, which stay sharp.
        let factor = if fit < 1.0 { fit } else { fit.floor().min(f64::from(room.scale / row[0].scale).max(1.0)) };
        let scaled = |length: u32| (f64::from(length) * factor).round() as u32;
        let (left, top) = (room.width.saturating_sub(scaled(across)) / 2, room.height.saturating_sub(scaled(down)) / 2);
        let mut before = 0;
        for &Monitor { width, height, .. } in row {
            let area =
                Rect::from_edges(left + scaled(before), top, left + scaled(before + width), top + scaled(height));
            panes.push(Pane { width, height, monitor, area: area.intersection(Rect::sized(room.width, room.height)) });
            before += width;
        }
    }
    panes
}

/// The nearest point of the user's monitors to a point of the helper's.
pub fn locate(panes: &[Pane], Motion { monitor, x, y }: Motion) -> Option<Motion> {
    let mut there =
        panes.iter().enumerate().filter(|(_, pane)| pane.monitor == monitor as usize && !pane.area.is_empty());
    let first = there.next()?;
    let (place, pane) = there.rfind(|(_, pane)| pane.area.x as f32 <= x).unwrap_or(first);
    let along = |at: f32, start: u32, shown: u32, real: u32| {
        ((at - start as f32) * real as f32 / shown as f32).clamp(0.0, real as f32 - 1.0)
    };
    let area = pane.area;
    let (x, y) = (along(x, area.x, area.width, pane.width), along(y, area.y, area.height, pane.height));
    Some(Motion { monitor: place as u32, x, y })
}

impl Pane {
    /// The helper's pixels that show any of these pixels of the user's.
    pub fn cover(&self, part: Rect) -> Rect {
        let (part, area) = (part.intersection(Rect::sized(self.width, self.height)), self.area);
        Rect::from_edges(
            area.x + part.x * area.width / self.width,
            area.y + part.y * area.height / self.height,
            area.x + (part.right() * area.width).div_ceil(self.width),
            area.y + (part.bottom() * area.height).div_ceil(self.height),
        )
    }

    /// Draws `part` of the helper's `pixels`, each as the mean of the user's that it covers.
    pub fn draw(&self, picture: &[u32], part: Rect, pixels: &mut [u32], stride: usize) {
        let (part, area, width) = (part.intersection(self.area), self.area, self.width as usize);
        if part.is_empty() || picture.len() != width * self.height as usize {
            return;
        }
        let is_exact = (area.width, area.height) == (self.width, self.height);
        let columns = (part.x..part.right()).filter(|_| !is_exact);
        let columns: Vec<_> = columns.map(|x| shares(x - area.x, area.width, self.width)).collect();
        for y in part.y..part.bottom() {
            let row = &mut pixels[y as usize * stride..][part.x as usize..part.right() as usize];
            if is_exact {
                let start = (y - area.y) as usize * width + (part.x - area.x) as usize;
                row.copy_from_slice(&picture[start..][..part.width as usize]);
                continue;
            }
            let lines = shares(y - area.y, area.height, self.height);
            for (pixel, column) in row.iter_mut().zip(&columns) {
                let (mut red, mut green, mut blue) = (0.5, 0.5, 0.5);
                for &(line, down) in &lines {
                    for &(x, across) in column {
                        let (source, share) = (picture[line * width + x], down * across);
                        red += share * (source >> 16 & 0xff) as f32;
                        green += share * (source >> 8 & 0xff) as f32;
                        blue += share * (source & 0xff) as f32;
                    }
                }
                *pixel = (red as u32) << 16 | (green as u32) << 8 | blue as u32;
            }
        }
    }
}

/// Those of `real` pixels that one of `shown` covers, each with its share of it.
fn shares(index: u32, shown: u32, real: u32) -> Vec<(usize, f32)> {
    let (start, end) = (index * real, (index + 1) * real);
    let share = |source: u32| (end.min((source + 1) * shown) - start.max(source * shown)) as f32 / real as f32;
    (start / shown..end.div_ceil(shown)).map(|source| (source as usize, share(source))).collect()
}

#[cfg(test)]
mod tests {
    use wayray_protocol::desk::Monitors;

    use super::*;

    fn panes(users: &str, helpers: &str) -> Vec<Pane> {
        let [users, helpers] = [users, helpers].map(|text| text.parse::<Monitors>().unwrap().monitors);
        arrange(&users, &helpers)
    }

    #[test]
    fn every_monitor_is_shown_whole_and_shrunk_only_if_it_must_be() {
        let places =
            |users, helpers| panes(users, helpers).iter().map(|pane| (pane.monitor, pane.area)).collect::<Vec<_>>();
        assert_eq!(places("800x600", "1920x1080"), [(0, Rect::new(560, 240, 800, 600))]);
        assert_eq!(places("1920x1080", "3840x2160@2"), [(0, Rect::sized(3840, 2160))]);
        assert_eq!(places("3840x2160@2", "1920x1200"), [(0, Rect::new(0, 60, 1920, 1080))]);
        assert_eq!(places("800x600,800x600", "800x600,800x600"), [0, 1].map(|place| (place, Rect::sized(800, 600))));
        assert_eq!(
            places("800x600,800x400", "800x600"),
            [(0, Rect::new(0, 150, 400, 300)), (0, Rect::new(400, 150, 400, 200))]
        );
    }

    #[test]
    fn the_pointer_lands_on_what_it_is_over_or_nearest_to() {
        let panes = panes("800x600,800x400", "800x600");
        let at = |x, y| locate(&panes, Motion { monitor: 0, x, y }).map(|motion| (motion.monitor, motion.x, motion.y));
        assert_eq!([at(100.0, 200.0), at(500.0, 590.0)], [Some((0, 200.0, 100.0)), Some((1, 200.0, 399.0))]);
    }

    #[test]
    fn redrawing_what_a_change_covers_equals_redrawing_all() {
        for seed in 0..40 {
            let mut rng = fastrand::Rng::with_seed(seed);
            let [real, room] =
                [(); 2].map(|()| Monitor { scale: 120 << rng.u8(..2), ..Monitor::new(rng.u32(1..60), rng.u32(1..60)) });
            let (pane, whole, stride) = (arrange(&[real], &[room])[0], Rect::sized(99, 99), room.width as usize);
            let mut picture = vec![0xff_ffff; (real.width * real.height) as usize];
            let [mut patched, mut fresh] = [(); 2].map(|()| vec![0; stride * room.height as usize]);
            pane.draw(&picture, whole, &mut patched, stride);
            assert_eq!(patched.iter().filter(|&&pixel| pixel == 0xff_ffff).count() as u64, pane.area.area());
            let (x, y) = (rng.u32(..real.width), rng.u32(..real.height));
            picture[(y * real.width + x) as usize] = 0;
            pane.draw(&picture, pane.cover(Rect::new(x, y, 1, 1)), &mut patched, stride);
            pane.draw(&picture, whole, &mut fresh, stride);
            assert_eq!(patched, fresh, "seed {seed}");
        }
    }
}
