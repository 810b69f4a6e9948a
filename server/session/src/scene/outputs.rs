//! The terminal's monitors, as Wayland outputs in a row.

use std::ops::Index;
use std::time::Duration;

use smithay::output::{Mode, Output, PhysicalProperties, Scale, Subpixel};
use smithay::reexports::wayland_server::DisplayHandle;
use smithay::reexports::wayland_server::backend::GlobalId;
use smithay::reexports::wayland_server::protocol::wl_callback::WlCallback;
use smithay::reexports::wayland_server::protocol::wl_output::WlOutput;
use smithay::reexports::wayland_server::protocol::wl_surface::WlSurface;
use smithay::utils::{Logical, Physical, Point, Rectangle, Size, Transform};
use smithay::wayland::compositor::{SurfaceData, send_surface_state};
use smithay::wayland::fractional_scale::with_fractional_scale;
use wayray_protocol::seat::{Monitor, SCALE_ONE};

use super::pacing::FramePacer;
use crate::engine::{self, LogicalRect, OutputGeometry};
use crate::session::Session;

/// The output that stands for one of the terminal's monitors.
pub struct VirtualOutput {
    output: Output,
    global: GlobalId,
    monitor: Monitor,
    area: Rectangle<i32, Logical>,
    /// The part of `area` that panels leave free.
    pub(super) usable: Rectangle<i32, Logical>,
    pub(super) pacer: FramePacer<WlCallback>,
}

impl VirtualOutput {
    fn new(display: &DisplayHandle, index: usize, monitor: Monitor) -> Self {
        let properties = PhysicalProperties {
            size: Size::default(),
            subpixel: Subpixel::Unknown,
            make: "WayRay".into(),
            model: "terminal".into(),
        };
        let output = Output::new(format!("WAYRAY-{}", index + 1), properties);
        let global = output.create_global::<Session>(display);
        let pacer = FramePacer::new(Duration::ZERO);
        Self { output, global, monitor, area: Rectangle::zero(), usable: Rectangle::zero(), pacer }
    }

    /// Takes on a monitor's mode and scale, with its left edge at `left`.
    fn configure(&mut self, monitor: Monitor, left: i32, unthrottled: bool) {
        self.monitor = monitor;
        self.area = Rectangle::new((left, 0).into(), self.pixels().to_f64().to_logical(self.scale()).to_i32_round());
        let refresh = Duration::from_secs(1000) / monitor.refresh_millihertz;
        self.pacer.set_interval(if unthrottled { Duration::ZERO } else { refresh });
        let mode = Mode { size: self.pixels(), refresh: monitor.refresh_millihertz as i32 };
        for old in self.output.modes() {
            self.output.delete_mode(old);
        }
        self.output.set_preferred(mode);
        self.output.change_current_state(Some(mode), None, Some(Scale::Fractional(self.scale())), Some(self.area.loc));
    }

    pub fn output(&self) -> &Output {
        &self.output
    }

    pub fn global(&self) -> &GlobalId {
        &self.global
    }

    pub(super) fn monitor(&self) -> &Monitor {
        &self.monitor
    }

    /// Returns the output's place on the desktop.
    pub fn area(&self) -> Rectangle<i32, Logical> {
        self.area
    }

    /// Returns the part of the output that panels leave free.
    pub fn usable(&self) -> Rectangle<i32, Logical> {
        self.usable
    }

    pub fn scale(&self) -> f64 {
        f64::from(self.monitor.scale) / f64::from(SCALE_ONE)
    }

    /// Returns the output's size in pixels.
    pub fn pixels(&self) -> Size<i32, Physical> {
        (self.monitor.width as i32, self.monitor.height as i32).into()
    }

    /// Returns the pixel of this output at a point of the desktop.
    pub fn pixel_at(&self, point: Point<i32, Logical>) -> Point<i32, Physical> {
        (point - self.area.loc).to_physical_precise_round(self.scale())
    }

    /// Returns the pixels of this output that a rectangle of the desktop covers.
    pub fn pixels_of(&self, area: Rectangle<i32, Logical>) -> Rectangle<i32, Physical> {
        Rectangle::from_extremities(self.pixel_at(area.loc), self.pixel_at(area.loc + area.size))
    }

    /// Returns whether the output waits to be composited.
    pub fn is_dirty(&self) -> bool {
        self.pacer.is_dirty()
    }

    /// Returns the output as the engine knows it.
    pub(super) fn geometry(&self) -> OutputGeometry {
        let convert = |Rectangle { loc, size }: Rectangle<i32, Logical>| LogicalRect {
            origin: engine::Point { x: loc.x, y: loc.y },
            size: engine::Size { width: size.w, height: size.h },
        };
        let LogicalRect { origin, size } = convert(self.area);
        OutputGeometry { origin, size, scale: self.monitor.scale, usable: convert(self.usable) }
    }
}

/// The outputs, from left to right. There is at least one, once the scene is made.
pub struct VirtualOutputs {
    all: Vec<VirtualOutput>,
    /// Applications may draw faster than a monitor refreshes.
    unthrottled: bool,
}

impl VirtualOutputs {
    pub(super) fn new(unthrottled: bool) -> Self {
        Self { all: Vec::new(), unthrottled }
    }

    pub fn count(&self) -> usize {
        self.all.len()
    }

    pub fn get(&self, index: usize) -> Option<&VirtualOutput> {
        self.all.get(index)
    }

    pub fn iter(&self) -> std::slice::Iter<'_, VirtualOutput> {
        self.all.iter()
    }

    pub(super) fn all_mut(&mut self) -> &mut [VirtualOutput] {
        &mut self.all
    }

    pub fn index_of(&self, resource: &WlOutput) -> Option<usize> {
        self.iter().position(|output| output.output.owns(resource))
    }

    /// Returns the index of the output that shows most of `area`, if any shows some of it. The first wins a tie.
    pub fn index_showing(&self, area: Rectangle<i32, Logical>) -> Option<usize> {
        let share = |output: &VirtualOutput| output.area.intersection(area).map(|part| part.size.w * part.size.h);
        let shares = self.iter().enumerate().rev().filter_map(|(index, output)| Some((index, share(output)?)));
        shares.max_by_key(|&(_, share)| share).map(|(index, _)| index)
    }

    /// Returns the index of the output that shows a point of the desktop.
    pub fn index_at(&self, point: Point<i32, Logical>) -> Option<usize> {
        self.index_showing(Rectangle::new(point, (1, 1).into()))
    }

    /// Returns the output that shows most of `area`, or else the first.
    pub fn showing_or_first(&self, area: Rectangle<i32, Logical>) -> &VirtualOutput {
        &self.all[self.index_showing(area).unwrap_or(0)]
    }

    /// Returns the point of the desktop at a monitor's pixel.
    pub fn locate(&self, monitor: u32, x: f32, y: f32) -> Option<Point<f64, Logical>> {
        let output = self.get(monitor as usize)?;
        Some(output.area.loc.to_f64() + Point::<f64, Physical>::from((x.into(), y.into())).to_logical(output.scale()))
    }

    pub(super) fn mark_dirty(&mut self) {
        for output in &mut self.all {
            output.pacer.mark_dirty();
        }
    }

    pub(super) fn set_monitors(&mut self, display: &DisplayHandle, monitors: &[Monitor]) {
        // The globals are only disabled: a client that binds one just as it is removed would be disconnected.
        for removed in self.all.iter().skip(monitors.len()) {
            display.disable_global::<Session>(removed.global.clone());
        }
        self.all.truncate(monitors.len());
        let mut left = 0;
        for (index, &monitor) in monitors.iter().enumerate() {
            if index == self.all.len() {
                self.all.push(VirtualOutput::new(display, index, monitor));
            }
            self.all[index].configure(monitor, left, self.unthrottled);
            left += self.all[index].area.size.w;
        }
    }
}

impl Index<usize> for VirtualOutputs {
    type Output = VirtualOutput;

    fn index(&self, index: usize) -> &VirtualOutput {
        &self.all[index]
    }
}

/// Tells a surface the scale to draw at, both as a whole number and as a fraction.
pub fn send_scale(surface: &WlSurface, states: &SurfaceData, scale: f64) {
    send_surface_state(surface, states, scale.ceil() as i32, Transform::Normal);
    with_fractional_scale(states, |fractional| fractional.set_preferred_scale(scale));
}
