//! The host's monitors, and places that lie beyond a window's own.

use wayray_protocol::desk::{MAX_MONITORS, MIN_SIDE, Motion};
use winit::dpi::{PhysicalPosition, PhysicalSize};
use winit::event_loop::ActiveEventLoop;
use winit::monitor::MonitorHandle;
use winit::platform::wayland::ActiveEventLoopExtWayland;

#[derive(Clone, PartialEq)]
pub struct Screen {
    pub handle: MonitorHandle,
    /// In the host's units: logical pixels on Wayland, and physical ones on X11.
    pub corner: PhysicalPosition<i32>,
    pub size: PhysicalSize<u32>,
}

/// From left to right. Of those that mirror each other, the first.
pub fn screens(event_loop: &ActiveEventLoop) -> Vec<Screen> {
    let screen = |handle: MonitorHandle| {
        // On Wayland, winit has multiplied the place by this monitor's own scale.
        let (unit, at) =
            (if event_loop.is_wayland() { handle.scale_factor().max(1.0) as i32 } else { 1 }, handle.position());
        Screen { corner: PhysicalPosition::new(at.x / unit, at.y / unit), size: handle.size(), handle }
    };
    let mut screens: Vec<_> = event_loop.available_monitors().map(screen).collect();
    screens.retain(|screen| screen.size.width.min(screen.size.height) >= MIN_SIDE);
    screens.sort_by_key(|screen| (screen.corner.x, screen.corner.y));
    screens.dedup_by_key(|screen| screen.corner);
    screens.truncate(MAX_MONITORS);
    screens
}

/// Where a fullscreen window lies on the host.
#[derive(Clone, Copy)]
pub struct Patch {
    pub corner: PhysicalPosition<i32>,
    pub size: PhysicalSize<u32>,
    pub pixels_per_unit: f64,
}

/// In a drag the host reports every place to the window where it began. This finds the one that it is over.
pub fn carry(motion: Motion, patches: &[Patch]) -> Motion {
    let Some(from) = patches.get(motion.monitor as usize) else { return motion };
    let on = |(monitor, to): (u32, &Patch)| {
        let along = |at: f32, from_corner: i32, to_corner: i32, side: u32| {
            let at = (f64::from(at) / from.pixels_per_unit + f64::from(from_corner - to_corner)) * to.pixels_per_unit;
            (0.0..side.into()).contains(&at).then_some(at as f32)
        };
        let x = along(motion.x, from.corner.x, to.corner.x, to.size.width)?;
        Some(Motion { monitor, x, y: along(motion.y, from.corner.y, to.corner.y, to.size.height)? })
    };
    (0..).zip(patches).find_map(on).unwrap_or(motion)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_drag_crosses_to_a_monitor_of_another_scale_and_height() {
        let patches = [((0, 100), 1.0), ((800, 0), 2.0)].map(|(corner, pixels_per_unit)| Patch {
            corner: corner.into(),
            size: (800, 600).into(),
            pixels_per_unit,
        });
        let at = |monitor, x, y| Motion { monitor, x, y };
        assert_eq!(carry(at(0, 10.0, 20.0), &patches), at(0, 10.0, 20.0));
        assert_eq!(carry(at(0, 810.0, 20.0), &patches), at(1, 20.0, 240.0));
        assert_eq!(carry(at(1, -20.0, 240.0), &patches), at(0, 790.0, 20.0));
        assert_eq!(carry(at(0, -5.0, 20.0), &patches), at(0, -5.0, 20.0));
    }
}
