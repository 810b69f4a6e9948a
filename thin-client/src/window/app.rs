//! The window's events.

use std::sync::Arc;
use std::sync::mpsc::{self, Sender};

use anyhow::Result;
use wayray_protocol::desk::{MAX_SIDE, MIN_SIDE, Monitor, Monitors, SCALE_ONE};
use wayray_protocol::ticket::Fingerprint;
use wayray_protocol::wire::{Capabilities, FromTerminal};
use winit::dpi::{LogicalSize, PhysicalPosition, PhysicalSize};
use winit::event::{ElementState, MouseButton, WindowEvent};
use winit::event_loop::{ActiveEventLoop, EventLoopProxy};
use winit::platform::wayland::{ActiveEventLoopExtWayland, WindowAttributesExtWayland};
use winit::window::{Fullscreen, Window, WindowAttributes};

use super::canvas::Canvas;
use super::glass::Glass;
use super::keyboard::{HotKey, Keys};
use super::presenter::{Cue, Presenter};
use super::{Settings, Wake, cursor, host, pointer};
use crate::desktop::Desktop;
use crate::link::{Desk, Link, Status};
use crate::screens::{self, Answer};
use crate::state::KnownServers;

const APP_ID: &str = "wayray-client";
const DEFAULT_SIZE: LogicalSize<f64> = LogicalSize::new(1280.0, 800.0);
/// By default a window takes no more of a small screen than this.
const SCREEN_SHARE: f64 = 0.9;

pub struct App {
    pub wheel: pointer::Wheel,
    keys: Keys,
    window: Arc<Window>,
    link: Arc<Link>,
    presenter: Arc<Presenter>,
    cues: Sender<Cue>,
    wayland: bool,
    /// From `--size`, in place of the host's.
    chosen_scale: Option<u32>,
    /// The size, scale or screen may have changed.
    reshaped: bool,
    status: Status,
    pointer: PhysicalPosition<f64>,
    known_servers: KnownServers,
}

impl App {
    pub fn open(event_loop: &ActiveEventLoop, settings: &Settings<'_>, proxy: EventLoopProxy<Wake>) -> Result<Self> {
        let window = Arc::new(event_loop.create_window(attributes(event_loop, settings))?);
        let (cues, cued) = mpsc::channel();
        let (host, pacer) = host::open(&window, cues.clone(), proxy.clone())?;
        let keys = Keys::new(host, settings.layout.as_ref());
        let chosen_scale = settings.size.map(|size| size.scale).filter(|&scale| scale != SCALE_ONE);
        let monitor = monitor(&window, chosen_scale);
        let desk = Desk::new(Monitors { monitors: vec![monitor] }, keys.keyboard(), keys.locks());
        let link = Link::new(settings.server.clone(), desk, Capabilities { h264: true, windows: false })?;

        let glass = Glass::new(window.clone(), pacer)?;
        let desktop = Desktop::with_pictures(settings.options.video(), glass.pictures());
        let canvas = Canvas::new(link.clone(), desktop, glass);
        let presenter = Presenter::start(canvas, cues.clone(), cued, proxy)?;
        crate::attend(&link, settings.options)?;
        link.start(presenter.clone())?;
        let (wayland, status) = (event_loop.is_wayland(), Status::Connecting);
        let (wheel, pointer) = Default::default();
        let known_servers = settings.options.known_servers();
        Ok(Self {
            wheel,
            keys,
            window,
            link,
            presenter,
            cues,
            wayland,
            chosen_scale,
            reshaped: true,
            status,
            pointer,
            known_servers,
        })
    }

    pub fn leave(&self) {
        self.link.leave();
    }

    pub fn wake(&mut self, event_loop: &ActiveEventLoop, wake: Wake) -> Result<()> {
        match wake {
            Wake::Status(Status::Failed(loss)) => return Err(self.link.failure(&loss)),
            Wake::Status(Status::Ended) => event_loop.exit(),
            Wake::Status(status) => self.status = status,
            Wake::Cursor => {
                if let Some(look) = self.presenter.take_cursor() {
                    cursor::show(event_loop, &self.window, look);
                }
            }
            Wake::HostKeyboard => {}
        }
        Ok(())
    }

    pub fn event(&mut self, event_loop: &ActiveEventLoop, event: WindowEvent) {
        if let Status::Asking(fingerprint) = self.status {
            match self.answer_in(&event) {
                Some(Answer::Trust) => return self.trust(fingerprint),
                Some(Answer::Quit) => return event_loop.exit(),
                None => {}
            }
        }
        match event {
            WindowEvent::KeyboardInput { event, is_synthetic: false, .. } => match self.keys.key(&self.link, &event) {
                Some(HotKey::Overlay) => self.cue(Cue::ToggleOverlay),
                Some(HotKey::Fullscreen) => {
                    let wanted = self.window.fullscreen().is_none();
                    self.window.set_fullscreen(wanted.then_some(Fullscreen::Borderless(None)));
                }
                Some(HotKey::Enter) if self.status == Status::Moved => self.link.reclaim(),
                Some(HotKey::Enter) | None => {}
            },
            WindowEvent::Focused(focused) => self.keys.focus(&self.link, focused),
            WindowEvent::CursorMoved { position, .. } => {
                self.pointer = position;
                self.link.send(pointer::motion(position));
            }
            WindowEvent::MouseInput { state, button, .. } => {
                self.link.send_all(pointer::button(button, state, self.wayland));
            }
            WindowEvent::CursorEntered { .. } => self.wheel = pointer::Wheel::default(),
            WindowEvent::MouseWheel { delta, phase, .. } if !self.wheel.take_echo() => {
                self.link.send_all(pointer::scroll(delta, phase, self.window.scale_factor()));
            }
            WindowEvent::Resized(_) | WindowEvent::ScaleFactorChanged { .. } | WindowEvent::Moved(_) => {
                self.reshaped = true;
            }
            WindowEvent::Occluded(occluded) => self.cue(Cue::Suspended(occluded)),
            WindowEvent::RedrawRequested => {
                self.follow_shape();
                self.cue(Cue::Exposed);
            }
            WindowEvent::CloseRequested | WindowEvent::Destroyed => event_loop.exit(),
            _ => {}
        }
    }

    /// After each batch of events.
    pub fn settle(&mut self) {
        self.reshaped |= self.keys.host().changed_screen();
        self.follow_shape();
        self.keys.settle(&self.link);
    }

    /// Not Enter, which someone who expects the login screen might press unseeing.
    fn answer_in(&self, event: &WindowEvent) -> Option<Answer> {
        match event {
            WindowEvent::KeyboardInput { event, is_synthetic: false, .. } if event.state.is_pressed() => {
                match event.logical_key.to_text()? {
                    "y" | "Y" => Some(Answer::Trust),
                    "\x1b" => Some(Answer::Quit),
                    _ => None,
                }
            }
            WindowEvent::MouseInput { state: ElementState::Released, button: MouseButton::Left, .. } => {
                let Monitor { width, height, scale, .. } = monitor(&self.window, self.chosen_scale);
                screens::answer_at(self.pointer.into(), width, height, scale as f32 / SCALE_ONE as f32)
            }
            _ => None,
        }
    }

    fn trust(&mut self, fingerprint: Fingerprint) {
        if let Err(error) = self.known_servers.remember(self.link.address(), fingerprint) {
            tracing::warn!("the server is trusted only this time: {error:#}");
        }
        self.status = Status::Connecting;
        self.link.trust(fingerprint);
    }

    fn follow_shape(&mut self) {
        if std::mem::take(&mut self.reshaped) {
            let monitor = monitor(&self.window, self.chosen_scale);
            self.link.send(FromTerminal::Monitors(Monitors { monitors: vec![monitor] }));
            self.cue(Cue::Shape(self.window.inner_size(), monitor.scale as f32 / SCALE_ONE as f32));
        }
    }

    fn cue(&self, cue: Cue) {
        // The presenter's thread never ends.
        let _ = self.cues.send(cue);
    }
}

fn attributes(event_loop: &ActiveEventLoop, settings: &Settings<'_>) -> WindowAttributes {
    let attributes = Window::default_attributes()
        .with_title(format!("{} - WayRay", settings.server.address.host))
        .with_name(APP_ID, APP_ID)
        .with_min_inner_size(PhysicalSize::new(MIN_SIDE, MIN_SIDE));
    let screen = event_loop.primary_monitor().or_else(|| event_loop.available_monitors().next());
    let screen = screen.filter(|screen| screen.size().width >= MIN_SIDE && screen.size().height >= MIN_SIDE);
    let attributes = match (settings.size, screen) {
        (Some(size), _) => attributes.with_inner_size(PhysicalSize::new(size.width, size.height)),
        // An X server with no window manager ignores the request for fullscreen.
        (None, Some(screen)) if settings.options.fullscreen && !event_loop.is_wayland() => {
            let corner: PhysicalPosition<i32> = screen.position();
            attributes.with_inner_size(screen.size()).with_position(corner)
        }
        (None, Some(screen)) => {
            let room: LogicalSize<f64> = screen.size().to_logical(screen.scale_factor());
            let fit = |wanted: f64, room: f64| wanted.min(room * SCREEN_SHARE).round();
            let size = LogicalSize::new(fit(DEFAULT_SIZE.width, room.width), fit(DEFAULT_SIZE.height, room.height));
            attributes.with_inner_size(size)
        }
        (None, None) => attributes.with_inner_size(DEFAULT_SIZE),
    };
    attributes.with_fullscreen(settings.options.fullscreen.then_some(Fullscreen::Borderless(None)))
}

/// The window as a monitor, within the protocol's limits.
fn monitor(window: &Window, chosen_scale: Option<u32>) -> Monitor {
    let size = window.inner_size();
    let plain = Monitor::new(size.width.clamp(MIN_SIDE, MAX_SIDE), size.height.clamp(MIN_SIDE, MAX_SIDE));
    let scale = chosen_scale.unwrap_or((window.scale_factor() * f64::from(SCALE_ONE)).round() as u32);
    // Virtual screens report no rate, or zero.
    let refresh = window.current_monitor().and_then(|screen| screen.refresh_rate_millihertz()).filter(|&rate| rate > 0);
    Monitor {
        scale: scale.clamp(SCALE_ONE / 2, SCALE_ONE * 4),
        refresh_millihertz: refresh.map_or(plain.refresh_millihertz, |rate| rate.clamp(1_000, 500_000)),
        ..plain
    }
}
