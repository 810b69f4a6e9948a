//! The terminal's windows: one, or in fullscreen one on each of the host's monitors. Each is a monitor of the desktop.

use std::sync::Arc;
use std::sync::mpsc::Sender;

use anyhow::Result;
use wayray_codec::PictureAllocator;
use wayray_protocol::seat::{Monitor, Monitors, Motion, SCALE_ONE};
use winit::dpi::PhysicalPosition;
use winit::event_loop::ActiveEventLoop;
use winit::monitor::MonitorHandle;
use winit::platform::wayland::ActiveEventLoopExtWayland;
use winit::window::{Fullscreen, Window, WindowId};

use super::WindowOptions;
use super::frontend::PresenterMessage;
use super::geometry::WindowTemplate;
use super::host::HostDesktop;
use super::monitors::{self, FullscreenArea, HostMonitor};
use super::surface::{SurfaceEvent, WindowSurface};
use super::x11_shm::{self, X11Shm};

struct HostWindow {
    window: Arc<Window>,
    /// The monitor that the window has been given to fill.
    assigned_monitor: Option<HostMonitor>,
    /// The output on which Wayland last had the window.
    last_output: Option<MonitorHandle>,
}

pub struct HostWindows {
    /// The windows from left to right. There is always at least one.
    all: Vec<HostWindow>,
    /// The window that stays when fullscreen ends.
    main_window: WindowId,
    is_fullscreen: bool,
    /// Whether Wayland last said that the main window is fullscreen, which its user can make it in the host's own way.
    host_says_fullscreen: bool,
    uses_all_monitors: bool,
    template: WindowTemplate,
    is_wayland: bool,
    shm: Option<Arc<X11Shm>>,
    presenter: Sender<PresenterMessage>,
}

impl HostWindows {
    pub fn open(
        event_loop: &ActiveEventLoop,
        checked: &WindowOptions<'_>,
        host: &mut dyn HostDesktop,
        presenter: Sender<PresenterMessage>,
    ) -> Result<Self> {
        let is_fullscreen = checked.options.fullscreen;
        let uses_all_monitors = !checked.options.one_monitor;
        let monitors = monitors::list(event_loop);
        let primary = event_loop.primary_monitor();
        let first = monitors.iter().find(|monitor| Some(&monitor.handle) == primary.as_ref()).or(monitors.first());
        let template = WindowTemplate::new(checked);
        let is_wayland = event_loop.is_wayland();
        let assigned = first.filter(|_| is_fullscreen && uses_all_monitors).cloned();
        let fullscreen =
            is_fullscreen.then(|| Fullscreen::Borderless(assigned.as_ref().map(|monitor| monitor.handle.clone())));
        let window = event_loop.create_window(template.attributes(first, fullscreen, is_wayland))?;
        let mut windows = Self {
            all: Vec::new(),
            main_window: window.id(),
            is_fullscreen,
            host_says_fullscreen: false,
            uses_all_monitors,
            template,
            is_wayland,
            shm: X11Shm::open(&window),
            presenter,
        };
        let id = windows.add(window, assigned, host)?;
        windows.send(PresenterMessage::Arranged(vec![id]));
        windows.arrange(event_loop, host)?;
        Ok(windows)
    }

    /// Returns a maker of pictures that the windows can show with the fewest copies.
    pub fn picture_allocator(&self) -> PictureAllocator {
        x11_shm::picture_allocator(self.shm.clone())
    }

    pub fn iter(&self) -> impl Iterator<Item = &Arc<Window>> {
        self.all.iter().map(|entry| &entry.window)
    }

    pub fn find(&self, id: WindowId) -> Option<&Arc<Window>> {
        self.iter().find(|window| window.id() == id)
    }

    pub fn is_fullscreen(&self) -> bool {
        self.is_fullscreen
    }

    /// Puts the main window into fullscreen or takes it out. [`Self::arrange`] then opens or closes the others.
    pub fn set_fullscreen(&mut self, is_fullscreen: bool) {
        self.is_fullscreen = is_fullscreen;
        if let Some(main) = self.find(self.main_window) {
            main.set_fullscreen(is_fullscreen.then(|| Fullscreen::Borderless(main.current_monitor())));
        }
    }

    /// Returns the desktop's monitor that a window makes.
    pub fn monitor(&self, window: &Window) -> Monitor {
        self.template.monitor(window)
    }

    /// Returns the desktop's monitors, as many of them as the protocol allows.
    pub fn monitors(&self) -> Monitors {
        let mut list = Monitors { monitors: self.iter().map(|window| self.monitor(window)).collect() };
        while list.monitors.len() > 1 && list.validate().is_err() {
            list.monitors.pop();
        }
        list
    }

    /// Tells the presenter each window's size and scale.
    pub fn send_geometry(&self) {
        for window in self.iter() {
            let scale = self.monitor(window).scale as f32 / SCALE_ONE as f32;
            self.send(PresenterMessage::Surface(window.id(), SurfaceEvent::Geometry(window.inner_size(), scale)));
        }
    }

    /// Turns a position that the host has reported to a window into one on the desktop.
    pub fn locate(&self, id: WindowId, position: PhysicalPosition<f64>) -> Option<Motion> {
        let monitor = self.iter().position(|window| window.id() == id)? as u32;
        let motion = Motion { monitor, x: position.x as f32, y: position.y as f32 };
        if self.all.len() == 1 {
            return Some(motion);
        }
        let area = |HostWindow { window, assigned_monitor, .. }: &HostWindow| {
            let HostMonitor { corner, size, .. } = *assigned_monitor.as_ref()?;
            Some(if self.is_wayland {
                FullscreenArea { corner, size: window.inner_size(), pixels_per_unit: window.scale_factor() }
            } else {
                FullscreenArea { corner, size, pixels_per_unit: 1.0 }
            })
        };
        Some(monitors::retarget(motion, &self.all.iter().map_while(area).collect::<Vec<_>>()))
    }

    /// Looks for the changes that winit has no event for on Wayland. Returns whether a window is on another output, or
    /// fullscreen has begun or ended.
    pub fn poll_wayland_changes(&mut self) -> bool {
        if !self.is_wayland {
            return false;
        }
        let mut has_changed = false;
        for entry in &mut self.all {
            let id = entry.window.id();
            let output = entry.window.current_monitor();
            if output != entry.last_output {
                let _ = self.presenter.send(PresenterMessage::Surface(id, SurfaceEvent::OnOutput(output.is_some())));
                entry.last_output = output;
                has_changed = true;
            }
            if id == self.main_window && entry.window.fullscreen().is_some() != self.host_says_fullscreen {
                self.host_says_fullscreen = !self.host_says_fullscreen;
                self.is_fullscreen = self.host_says_fullscreen;
                has_changed = true;
            }
        }
        has_changed
    }

    /// Opens, moves and closes windows until each monitor in use has one. Returns whether anything changed.
    pub fn arrange(&mut self, event_loop: &ActiveEventLoop, host: &mut dyn HostDesktop) -> Result<bool> {
        let monitors =
            if self.is_fullscreen && self.uses_all_monitors { monitors::list(event_loop) } else { Vec::new() };
        if self.all.iter().filter_map(|entry| entry.assigned_monitor.as_ref()).eq(&monitors) {
            return Ok(false);
        }
        let mut order = Vec::new();
        for monitor in &monitors {
            order.push(self.fill(monitor, event_loop, host)?);
        }
        if monitors.is_empty() {
            for entry in &mut self.all {
                entry.assigned_monitor = None;
            }
            order.push(self.main_window);
        }
        for closed in self.all.extract_if(.., |entry| !order.contains(&entry.window.id())) {
            // The presenter holds each window a moment longer.
            closed.window.set_visible(false);
        }
        self.all.sort_by_key(|entry| order.iter().position(|&id| id == entry.window.id()));
        if !order.contains(&self.main_window) {
            self.main_window = order[0];
            self.host_says_fullscreen = false;
        }
        self.send(PresenterMessage::Arranged(order));
        Ok(true)
    }

    /// Finds or opens a window to fill `monitor`, and returns it.
    fn fill(
        &mut self,
        monitor: &HostMonitor,
        event_loop: &ActiveEventLoop,
        host: &mut dyn HostDesktop,
    ) -> Result<WindowId> {
        let fullscreen = Some(Fullscreen::Borderless(Some(monitor.handle.clone())));
        let is_there = |entry: &&mut HostWindow| match &entry.assigned_monitor {
            Some(assigned) => assigned.handle == monitor.handle,
            None => entry.window.current_monitor().is_some_and(|current| current == monitor.handle),
        };
        let Some(entry) = self.all.iter_mut().find(is_there) else {
            let window =
                event_loop.create_window(self.template.attributes(Some(monitor), fullscreen, self.is_wayland))?;
            return self.add(window, Some(monitor.clone()), host);
        };
        if entry.assigned_monitor.replace(monitor.clone()).is_some_and(|before| before != *monitor) && !self.is_wayland
        {
            // An X11 window stays where it is as its monitor moves, and cannot be moved while it is fullscreen.
            entry.window.set_fullscreen(None);
            entry.window.set_fullscreen(fullscreen);
            let _ = entry.window.request_inner_size(monitor.size);
        }
        Ok(entry.window.id())
    }

    fn add(
        &mut self,
        window: Window,
        assigned_monitor: Option<HostMonitor>,
        host: &mut dyn HostDesktop,
    ) -> Result<WindowId> {
        let id = window.id();
        let window = Arc::new(window);
        let surface = WindowSurface::new(window.clone(), host.watch_window(&window)?, self.shm.clone())?;
        self.send(PresenterMessage::Opened(Box::new(surface)));
        self.all.push(HostWindow { window, assigned_monitor, last_output: None });
        Ok(id)
    }

    fn send(&self, message: PresenterMessage) {
        // The presenter's thread never ends.
        let _ = self.presenter.send(message);
    }
}
