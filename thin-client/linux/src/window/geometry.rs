//! What a window asks of the host, and the monitor that it makes.

use wayray_protocol::seat::{MAX_SIDE, MIN_SIDE, Monitor, SCALE_ONE};
use winit::dpi::{LogicalSize, PhysicalSize};
use winit::platform::wayland::WindowAttributesExtWayland;
use winit::window::{Fullscreen, Window, WindowAttributes};

use super::WindowOptions;
use super::monitors::HostMonitor;

const APP_ID: &str = "wayray-client";
const DEFAULT_SIZE: LogicalSize<f64> = LogicalSize::new(1280.0, 800.0);
/// By default a window takes no more of a small monitor's width or height than this.
const MAX_MONITOR_SHARE: f64 = 0.9;

/// The attributes that all the terminal's windows have in common.
pub struct WindowTemplate {
    title: String,
    /// The size and scale from `--size`.
    chosen: Option<Monitor>,
}

impl WindowTemplate {
    pub fn new(checked: &WindowOptions<'_>) -> Self {
        Self { title: format!("{} - WayRay", checked.server.address.host), chosen: checked.size }
    }

    /// Returns the attributes of a new window, which is expected to open on `monitor`.
    pub fn attributes(
        &self,
        monitor: Option<&HostMonitor>,
        fullscreen: Option<Fullscreen>,
        is_wayland: bool,
    ) -> WindowAttributes {
        let mut attributes = Window::default_attributes()
            .with_title(&self.title)
            .with_name(APP_ID, APP_ID)
            .with_min_inner_size(PhysicalSize::new(MIN_SIDE, MIN_SIDE));
        // An X server with no window manager ignores the request for fullscreen.
        let filled = monitor.filter(|_| fullscreen.is_some() && !is_wayland);
        if let Some(monitor) = filled {
            attributes = attributes.with_position(monitor.corner);
        }
        let attributes = match (self.chosen, filled, monitor) {
            (Some(size), ..) => attributes.with_inner_size(PhysicalSize::new(size.width, size.height)),
            (None, Some(monitor), _) => attributes.with_inner_size(monitor.size),
            (None, None, Some(monitor)) => {
                let room: LogicalSize<f64> = monitor.size.to_logical(monitor.handle.scale_factor());
                let fit = |wanted: f64, room: f64| wanted.min(room * MAX_MONITOR_SHARE).round();
                let size = LogicalSize::new(fit(DEFAULT_SIZE.width, room.width), fit(DEFAULT_SIZE.height, room.height));
                attributes.with_inner_size(size)
            }
            (None, None, None) => attributes.with_inner_size(DEFAULT_SIZE),
        };
        attributes.with_fullscreen(fullscreen)
    }

    /// Returns the desktop's monitor that a window makes, within the protocol's limits.
    pub fn monitor(&self, window: &Window) -> Monitor {
        let size = window.inner_size();
        let plain = Monitor::new(size.width.clamp(MIN_SIDE, MAX_SIDE), size.height.clamp(MIN_SIDE, MAX_SIDE));
        let chosen_scale = self.chosen.map(|size| size.scale).filter(|&scale| scale != SCALE_ONE);
        let scale = chosen_scale.unwrap_or((window.scale_factor() * f64::from(SCALE_ONE)).round() as u32);
        // Virtual monitors report no rate, or zero.
        let refresh =
            window.current_monitor().and_then(|monitor| monitor.refresh_rate_millihertz()).filter(|&rate| rate > 0);
        Monitor {
            scale: scale.clamp(SCALE_ONE / 2, SCALE_ONE * 4),
            refresh_millihertz: refresh.map_or(plain.refresh_millihertz, |rate| rate.clamp(1_000, 500_000)),
            ..plain
        }
    }
}
