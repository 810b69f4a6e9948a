//! The terminal's windows: one, or in fullscreen one on each of the host's monitors. Each is a monitor of the desktop.

use std::sync::Arc;
use std::sync::mpsc::Sender;

use anyhow::Result;
use wayray_codec::NewPicture;
use wayray_protocol::desk::{Monitor, Monitors, Motion, SCALE_ONE};
use winit::dpi::PhysicalPosition;
use winit::event_loop::ActiveEventLoop;
use winit::monitor::MonitorHandle;
use winit::platform::wayland::ActiveEventLoopExtWayland;
use winit::window::{Fullscreen, Window, WindowId};

use super::Settings;
use super::glass::Glass;
use super::host::Host;
use super::presenter::{Cue, PaneCue};
use super::shape::Shape;
use super::spread::{self, Patch, Screen};
use super::x11_pictures::{self, X11Pictures};

struct Pane {
    window: Arc<Window>,
    /// The monitor that it has been given to fill.
    screen: Option<Screen>,
    /// Where Wayland last had it.
    seen_on: Option<MonitorHandle>,
}

pub struct Panes {
    /// From left to right, and never empty.
    all: Vec<Pane>,
    /// The one that stays when fullscreen ends.
    home: WindowId,
    fullscreen: bool,
    /// As Wayland last said of the home window, which its user can make fullscreen in the host's own way.
    seen_fullscreen: bool,
    uses_all_screens: bool,
    shape: Shape,
    wayland: bool,
    direct: Option<Arc<X11Pictures>>,
    cues: Sender<Cue>,
}

impl Panes {
    pub fn open(
        event_loop: &ActiveEventLoop,
        settings: &Settings<'_>,
        host: &mut dyn Host,
        cues: Sender<Cue>,
    ) -> Result<Self> {
        let (fullscreen, uses_all_screens) = (settings.options.fullscreen, !settings.options.one_monitor);
        let (screens, primary) = (spread::screens(event_loop), event_loop.primary_monitor());
        let first = screens.iter().find(|screen| Some(&screen.handle) == primary.as_ref()).or(screens.first());
        let (shape, wayland) = (Shape::new(settings), event_loop.is_wayland());
        let given = first.filter(|_| fullscreen && uses_all_screens).cloned();
        let wish = fullscreen.then(|| Fullscreen::Borderless(given.as_ref().map(|screen| screen.handle.clone())));
        let window = event_loop.create_window(shape.attributes(first, wish, wayland))?;
        let (all, home, direct) = (Vec::new(), window.id(), X11Pictures::open(&window));
        let mut panes =
            Self { all, home, fullscreen, seen_fullscreen: false, uses_all_screens, shape, wayland, direct, cues };
        panes.adopt(window, given, host)?;
        panes.cue(Cue::Arranged(vec![home]));
        panes.arrange(event_loop, host)?;
        Ok(panes)
    }

    /// Makes pictures that the windows can show with the fewest copies.
    pub fn pictures(&self) -> NewPicture {
        x11_pictures::maker(self.direct.clone())
    }

    pub fn windows(&self) -> impl Iterator<Item = &Arc<Window>> {
        self.all.iter().map(|pane| &pane.window)
    }

    pub fn find(&self, id: WindowId) -> Option<&Arc<Window>> {
        self.windows().find(|window| window.id() == id)
    }

    pub fn is_fullscreen(&self) -> bool {
        self.fullscreen
    }

    /// [`Self::arrange`] does the rest.
    pub fn set_fullscreen(&mut self, fullscreen: bool) {
        self.fullscreen = fullscreen;
        if let Some(home) = self.find(self.home) {
            home.set_fullscreen(fullscreen.then(|| Fullscreen::Borderless(home.current_monitor())));
        }
    }

    pub fn monitor(&self, window: &Window) -> Monitor {
        self.shape.monitor(window)
    }

    /// As many as the protocol allows.
    pub fn monitors(&self) -> Monitors {
        let mut list = Monitors { monitors: self.windows().map(|window| self.monitor(window)).collect() };
        while list.monitors.len() > 1 && list.validate().is_err() {
            list.monitors.pop();
        }
        list
    }

    /// Tells the canvas each window's size and scale.
    pub fn cue_shapes(&self) {
        for window in self.windows() {
            let scale = self.monitor(window).scale as f32 / SCALE_ONE as f32;
            self.cue(Cue::Pane(window.id(), PaneCue::Shape(window.inner_size(), scale)));
        }
    }

    /// The place on the desktop of a place that the host has reported to a window.
    pub fn locate(&self, id: WindowId, position: PhysicalPosition<f64>) -> Option<Motion> {
        let monitor = self.windows().position(|window| window.id() == id)? as u32;
        let motion = Motion { monitor, x: position.x as f32, y: position.y as f32 };
        if self.all.len() == 1 {
            return Some(motion);
        }
        let patch = |Pane { window, screen, .. }: &Pane| {
            let screen = screen.as_ref()?;
            let (size, pixels_per_unit) =
                if self.wayland { (window.inner_size(), window.scale_factor()) } else { (screen.size, 1.0) };
            Some(Patch { corner: screen.corner, size, pixels_per_unit })
        };
        Some(spread::carry(motion, &self.all.iter().map_while(patch).collect::<Vec<_>>()))
    }

    /// Follows what winit has no event for on Wayland. True if a window is on another screen, or fullscreen has changed.
    pub fn follow_host(&mut self) -> bool {
        let mut changed = false;
        for pane in self.all.iter_mut().filter(|_| self.wayland) {
            let (id, on) = (pane.window.id(), pane.window.current_monitor());
            if on != pane.seen_on {
                let _ = self.cues.send(Cue::Pane(id, PaneCue::OnOutput(on.is_some())));
                (pane.seen_on, changed) = (on, true);
            }
            if id == self.home && pane.window.fullscreen().is_some() != self.seen_fullscreen {
                self.seen_fullscreen = !self.seen_fullscreen;
                (self.fullscreen, changed) = (self.seen_fullscreen, true);
            }
        }
        changed
    }

    /// Opens, moves and closes windows until each monitor in use has one. True if anything changed.
    pub fn arrange(&mut self, event_loop: &ActiveEventLoop, host: &mut dyn Host) -> Result<bool> {
        let screens = if self.fullscreen && self.uses_all_screens { spread::screens(event_loop) } else { Vec::new() };
        if self.all.iter().filter_map(|pane| pane.screen.as_ref()).eq(&screens) {
            return Ok(false);
        }
        let mut order = Vec::new();
        for screen in &screens {
            order.push(self.fill(screen, event_loop, host)?);
        }
        if screens.is_empty() {
            self.all.iter_mut().for_each(|pane| pane.screen = None);
            order.push(self.home);
        }
        // The canvas holds each window a moment longer.
        self.all
            .extract_if(.., |pane| !order.contains(&pane.window.id()))
            .for_each(|pane| pane.window.set_visible(false));
        self.all.sort_by_key(|pane| order.iter().position(|&id| id == pane.window.id()));
        if !order.contains(&self.home) {
            (self.home, self.seen_fullscreen) = (order[0], false);
        }
        self.cue(Cue::Arranged(order));
        Ok(true)
    }

    /// Gives the window that now fills `screen`.
    fn fill(&mut self, screen: &Screen, event_loop: &ActiveEventLoop, host: &mut dyn Host) -> Result<WindowId> {
        let wish = Fullscreen::Borderless(Some(screen.handle.clone()));
        let is_there = |pane: &&mut Pane| match &pane.screen {
            Some(given) => given.handle == screen.handle,
            None => pane.window.current_monitor().is_some_and(|current| current == screen.handle),
        };
        let Some(pane) = self.all.iter_mut().find(is_there) else {
            let window = event_loop.create_window(self.shape.attributes(Some(screen), Some(wish), self.wayland))?;
            return self.adopt(window, Some(screen.clone()), host);
        };
        if pane.screen.replace(screen.clone()).is_some_and(|before| before != *screen) && !self.wayland {
            // An X11 window stays where it is as its monitor moves, and cannot be moved while it is fullscreen.
            pane.window.set_fullscreen(None);
            pane.window.set_fullscreen(Some(wish));
            let _ = pane.window.request_inner_size(screen.size);
        }
        Ok(pane.window.id())
    }

    fn adopt(&mut self, window: Window, screen: Option<Screen>, host: &mut dyn Host) -> Result<WindowId> {
        let (id, window) = (window.id(), Arc::new(window));
        let glass = Glass::new(window.clone(), host.watch(&window)?, self.direct.clone())?;
        self.cue(Cue::Opened(Box::new(glass)));
        self.all.push(Pane { window, screen, seen_on: None });
        Ok(id)
    }

    pub fn cue(&self, cue: Cue) {
        // The presenter's thread never ends.
        let _ = self.cues.send(cue);
    }
}
