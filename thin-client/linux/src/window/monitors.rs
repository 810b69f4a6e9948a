//! The host's monitors, and pointer positions that lie beyond a window's own.

use wayray_protocol::seat::{MAX_MONITORS, MIN_SIDE, Motion};
use winit::dpi::{PhysicalPosition, PhysicalSize};
use winit::event_loop::ActiveEventLoop;
use winit::monitor::MonitorHandle;
use winit::platform::wayland::ActiveEventLoopExtWayland;

#[derive(Clone, PartialEq)]
pub struct HostMonitor {
    pub handle: MonitorHandle,
    /// The top left corner, in the host's units: logical pixels on Wayland, and physical ones on X11.
    pub corner: PhysicalPosition<i32>,
    pub size: PhysicalSize<u32>,
}

/// Returns the host's monitors from left to right. Of those that mirror each other, it keeps the first.
pub fn list(event_loop: &ActiveEventLoop) -> Vec<HostMonitor> {
    let monitor = |handle: MonitorHandle| {
        // On Wayland, winit has multiplied the position by this monitor's own scale.
        let unit = if event_loop.is_wayland() { handle.scale_factor().max(1.0) as i32 } else { 1 };
        let position = handle.position();
        HostMonitor { corner: PhysicalPosition::new(position.x / unit, position.y / unit), size: handle.size(), handle }
    };
    let mut monitors: Vec<_> = event_loop.available_monitors().map(monitor).collect();
    monitors.retain(|monitor| monitor.size.width.min(monitor.size.height) >= MIN_SIDE);
    monitors.sort_by_key(|monitor| (monitor.corner.x, monitor.corner.y));
    monitors.dedup_by_key(|monitor| monitor.corner);
    monitors.truncate(MAX_MONITORS);
    monitors
}

/// The position and size of a fullscreen window on the host.
#[derive(Clone, Copy)]
pub struct FullscreenArea {
    pub corner: PhysicalPosition<i32>,
    pub size: PhysicalSize<u32>,
    pub pixels_per_unit: f64,
}

/// Moves a position to the window that it is over. In a drag, the host reports each one to the window where it began.
pub fn retarget(motion: Motion, areas: &[FullscreenArea]) -> Motion {
    let Some(from) = areas.get(motion.monitor as usize) else { return motion };
    for (monitor, to) in (0..).zip(areas) {
        let along = |at: f32, from_corner: i32, to_corner: i32, side: u32| {
            let at = (f64::from(at) / from.pixels_per_unit + f64::from(from_corner - to_corner)) * to.pixels_per_unit;
            (0.0..side.into()).contains(&at).then_some(at as f32)
        };
        if let Some(x) = along(motion.x, from.corner.x, to.corner.x, to.size.width)
            && let Some(y) = along(motion.y, from.corner.y, to.corner.y, to.size.height)
        {
            return Motion { monitor, x, y };
        }
    }
    motion
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_drag_crosses_to_a_monitor_of_another_scale_and_height() {
        let areas = [((0, 100), 1.0), ((800, 0), 2.0)].map(|(corner, pixels_per_unit)| FullscreenArea {
            corner: corner.into(),
            size: (800, 600).into(),
            pixels_per_unit,
        });
        let at = |monitor, x, y| Motion { monitor, x, y };
        assert_eq!(retarget(at(0, 10.0, 20.0), &areas), at(0, 10.0, 20.0));
        assert_eq!(retarget(at(0, 810.0, 20.0), &areas), at(1, 20.0, 240.0));
        assert_eq!(retarget(at(1, -20.0, 240.0), &areas), at(0, 790.0, 20.0));
        assert_eq!(retarget(at(0, -5.0, 20.0), &areas), at(0, -5.0, 20.0));
    }
}
