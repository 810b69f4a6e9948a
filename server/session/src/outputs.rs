//! The terminal's monitors, as Wayland outputs in a row.

use std::time::Duration;

use smithay::output::{Mode, Output, PhysicalProperties, Scale, Subpixel};
use smithay::reexports::wayland_server::DisplayHandle;
use smithay::reexports::wayland_server::backend::GlobalId;
use smithay::reexports::wayland_server::protocol::wl_callback::WlCallback;
use smithay::reexports::wayland_server::protocol::wl_output::WlOutput;
use smithay::utils::{Logical, Physical, Point, Rectangle, Size};
use wayray_protocol::desk::{Monitor, SCALE_ONE};

use crate::engine;
use crate::pacing::Pacer;
use crate::session::Session;

pub struct Screen {
    pub output: Output,
    pub area: Rectangle<i32, Logical>,
    /// What panels leave free.
    pub usable: Rectangle<i32, Logical>,
    pub pacer: Pacer<WlCallback>,
    monitor: Monitor,
}

impl Screen {
    pub fn scale(&self) -> f64 {
        f64::from(self.monitor.scale) / f64::from(SCALE_ONE)
    }

    pub fn pixels(&self) -> Size<i32, Physical> {
        (self.monitor.width as i32, self.monitor.height as i32).into()
    }

    /// The pixel of this screen at a point of the desktop.
    pub fn pixel_at(&self, point: Point<i32, Logical>) -> Point<i32, Physical> {
        (point - self.area.loc).to_physical_precise_round(self.scale())
    }

    pub fn pixels_of(&self, area: Rectangle<i32, Logical>) -> Rectangle<i32, Physical> {
        Rectangle::from_extremities(self.pixel_at(area.loc), self.pixel_at(area.loc + area.size))
    }

    fn show(&mut self, monitor: Monitor, left: i32, unthrottled: bool) {
        self.monitor = monitor;
        self.area = Rectangle::new((left, 0).into(), self.pixels().to_f64().to_logical(self.scale()).to_i32_round());
        let refresh = Duration::from_secs(1000) / monitor.refresh_millihertz;
        self.pacer.set_interval(if unthrottled { Duration::ZERO } else { refresh });
        let mode = Mode { size: self.pixels(), refresh: monitor.refresh_millihertz as i32 };
        self.output.modes().into_iter().for_each(|old| self.output.delete_mode(old));
        self.output.set_preferred(mode);
        self.output.change_current_state(Some(mode), None, Some(Scale::Fractional(self.scale())), Some(self.area.loc));
    }
}

pub struct Outputs {
    /// Never empty once the session is made.
    pub screens: Vec<Screen>,
    globals: Vec<GlobalId>,
    unthrottled: bool,
}

impl Outputs {
    /// What programs see before any terminal has attached.
    pub const FIRST_MONITOR: Monitor = Monitor::new(1920, 1080);

    pub fn new(unthrottled: bool) -> Self {
        Self { screens: Vec::new(), globals: Vec::new(), unthrottled }
    }

    pub fn mark_dirty(&mut self) {
        self.screens.iter_mut().for_each(|screen| screen.pacer.mark_dirty());
    }

    pub fn global(&self, place: usize) -> Option<&GlobalId> {
        self.globals.get(place)
    }

    pub fn place_of(&self, output: &WlOutput) -> Option<usize> {
        self.screens.iter().position(|screen| screen.output.owns(output))
    }

    /// The place of the screen that shows most of `area`, if any shows some of it.
    pub fn showing(&self, area: Rectangle<i32, Logical>) -> Option<usize> {
        let share = |screen: &Screen| screen.area.intersection(area).map(|part| part.size.w * part.size.h);
        let shares = self.screens.iter().enumerate().rev().filter_map(|(place, screen)| Some((place, share(screen)?)));
        shares.max_by_key(|&(_, share)| share).map(|(place, _)| place)
    }

    /// As [`Self::showing`], or else the first.
    pub fn nearest(&self, area: Rectangle<i32, Logical>) -> &Screen {
        &self.screens[self.showing(area).unwrap_or(0)]
    }

    fn follow(&mut self, display: &DisplayHandle, monitors: &[Monitor]) {
        // Only disabled: a client that binds a global just as it is removed would be disconnected.
        self.globals.iter().skip(monitors.len()).for_each(|global| display.disable_global::<Session>(global.clone()));
        self.globals.truncate(monitors.len());
        self.screens.truncate(monitors.len());
        let mut left = 0;
        for (place, &monitor) in monitors.iter().enumerate() {
            if place == self.screens.len() {
                let (make, model) = ("WayRay".into(), "terminal".into());
                let properties = PhysicalProperties { size: Size::default(), subpixel: Subpixel::Unknown, make, model };
                let output = Output::new(format!("WAYRAY-{}", place + 1), properties);
                self.globals.push(output.create_global::<Session>(display));
                self.screens.push(Screen {
                    output,
                    area: Rectangle::zero(),
                    usable: Rectangle::zero(),
                    pacer: Pacer::new(Duration::ZERO),
                    monitor,
                });
            }
            self.screens[place].show(monitor, left, self.unthrottled);
            left += self.screens[place].area.size.w;
        }
    }
}

impl Session {
    pub fn set_monitors(&mut self, monitors: &[Monitor]) {
        if self.outputs.screens.iter().map(|screen| &screen.monitor).eq(monitors) {
            return;
        }
        self.release_composited_callbacks();
        for screen in self.outputs.screens.iter().skip(monitors.len()) {
            self.windows.leave(&screen.output);
            self.wm_surfaces.leave(&screen.output);
        }
        self.outputs.follow(&self.wayland.display, monitors);
        self.arrange_layers();
        self.present();
        self.pointer_images.mark_cursor_stale();
    }

    pub fn publish_screens(&mut self) {
        let plain = |Rectangle { loc, size }: Rectangle<i32, Logical>| engine::LogicalRect {
            origin: engine::Point { x: loc.x, y: loc.y },
            size: engine::Size { width: size.w, height: size.h },
        };
        let screens = self.outputs.screens.iter().map(|screen| {
            let engine::LogicalRect { origin, size } = plain(screen.area);
            engine::OutputGeometry { origin, size, scale: screen.monitor.scale, usable: plain(screen.usable) }
        });
        let screens: Vec<_> = screens.collect();
        if screens != self.engine.outputs() {
            self.engine.set_outputs(screens);
        }
    }

    /// The place of the screen that shows most of a window, or would if it were shown.
    pub fn screen_of(&self, id: engine::WindowId) -> Option<usize> {
        let look = self.engine.placement(id)?;
        look.sole_output().or_else(|| self.outputs.showing(self.windows.get(id)?.area(look, &self.outputs)))
    }
}
