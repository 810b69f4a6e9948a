//! The windows' events.

use std::sync::{Arc, mpsc};

use anyhow::Result;
use wayray_protocol::desk::{CursorLook, InputEvent, Monitor, Nothing, Relative, SCALE_ONE};
use wayray_protocol::ticket::Fingerprint;
use wayray_protocol::wire::{Capabilities, FromTerminal};
use winit::dpi::PhysicalPosition;
use winit::event::{DeviceEvent, ElementState, MouseButton, Touch, TouchPhase, WindowEvent};
use winit::event_loop::{ActiveEventLoop, EventLoopProxy};
use winit::window::WindowId;

use super::board::Mailbox;
use super::canvas::Canvas;
use super::grip::Grip;
use super::host::{self, Host};
use super::keyboard::{HotKey, Keys};
use super::panes::Panes;
use super::presenter::{Cue, PaneCue, Presenter};
use super::{Settings, Wake, cursor, pointer};
use crate::desktop::Desktop;
use crate::link::{Desk, Link, Status};
use crate::screens::{self, Answer};
use crate::state::KnownServers;

pub struct App {
    host: Box<dyn Host>,
    panes: Panes,
    keys: Keys,
    grip: Grip,
    wheel: pointer::Wheel,
    link: Arc<Link>,
    presenter: Arc<Presenter>,
    copies: Arc<Mailbox>,
    /// A size, scale or screen may have changed.
    reshaped: bool,
    /// Fullscreen has begun or ended.
    rearranged: bool,
    status: Status,
    pointer: PhysicalPosition<f64>,
    look: Option<CursorLook>,
    known_servers: KnownServers,
}

impl App {
    pub fn open(event_loop: &ActiveEventLoop, settings: &Settings<'_>, proxy: EventLoopProxy<Wake>) -> Result<Self> {
        let (cues, cued) = mpsc::channel();
        let mut host = host::open(event_loop, cues.clone(), proxy.clone())?;
        let panes = Panes::open(event_loop, settings, &mut *host, cues.clone())?;
        let keys = Keys::new(&mut *host, settings.layout.clone());
        let desk = Desk::new(panes.monitors(), keys.keyboard(), keys.locks());
        let link = Link::new(settings.server.clone(), desk, Capabilities { h264: true, windows: false })?;

        let copies = Arc::new(Mailbox::new(proxy.clone()));
        if !settings.options.no_clipboard {
            link.share_clipboard(Some(copies.clone()));
            if let Err(error) = host.share_clipboard(link.clone()) {
                tracing::warn!("the clipboard is not shared with this desktop: {error}");
            }
        }
        let desktop = Desktop::with_pictures(settings.options.video(), panes.pictures());
        let presenter = Presenter::start(Canvas::new(link.clone(), desktop), cues, cued, proxy)?;
        crate::attend(&link, settings.options)?;
        link.start(presenter.clone())?;
        let (grip, wheel, pointer, look) = Default::default();
        let (status, known_servers) = (Status::Connecting, settings.options.known_servers());
        Ok(Self {
            host,
            panes,
            keys,
            grip,
            wheel,
            link,
            presenter,
            copies,
            reshaped: true,
            rearranged: false,
            status,
            pointer,
            look,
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
                let Some(cursor) = self.presenter.take_cursor() else { return Ok(()) };
                self.grip.wish(cursor.hold);
                if cursor.look != self.look {
                    self.look = cursor.look;
                    self.show_cursor(event_loop);
                }
            }
            Wake::Copied => self.copies.take().into_iter().for_each(|offer| self.host.offer(offer)),
            Wake::Reshaped => self.reshaped = true,
            Wake::Host => {}
        }
        Ok(())
    }

    pub fn event(&mut self, event_loop: &ActiveEventLoop, id: WindowId, event: WindowEvent) {
        if let Status::Asking(fingerprint) = self.status {
            match self.answer_in(id, &event) {
                Some(Answer::Trust) => return self.trust(fingerprint),
                Some(Answer::Quit) => return event_loop.exit(),
                None => {}
            }
        }
        match event {
            WindowEvent::KeyboardInput { event, is_synthetic: false, .. } => {
                match self.keys.key(&self.link, &mut *self.host, &event) {
                    Some(HotKey::Overlay) => self.panes.cue(Cue::ToggleOverlay),
                    Some(HotKey::Fullscreen) => self.leave_or_fill_screen(),
                    Some(HotKey::Enter) if self.status == Status::Moved => self.link.reclaim(),
                    Some(HotKey::Enter) | None => {}
                }
            }
            WindowEvent::Focused(focused) => {
                if self.grip.focus(id, focused) {
                    self.keys.let_go(&self.link);
                }
                if focused {
                    self.keys.doubt_locks(&self.link, &mut *self.host);
                }
            }
            WindowEvent::CursorMoved { position, .. } if !self.grip.is_locked() => {
                self.pointer = position;
                self.link.send_all(self.panes.locate(id, position).map(InputEvent::Motion));
            }
            WindowEvent::MouseInput { state, button, .. } => {
                if state.is_pressed() {
                    self.grip.set_freed(false);
                }
                self.link.send_all(pointer::button(button, self.host.code_of(button), state));
            }
            WindowEvent::CursorEntered { .. } => self.wheel = pointer::Wheel::default(),
            WindowEvent::MouseWheel { delta, phase, .. } if !self.wheel.take_echo() => {
                let scale = self.panes.find(id).map_or(1.0, |window| window.scale_factor());
                let scrolls = self.host.scrolls().unwrap_or_else(|| pointer::scroll(delta, phase, scale).collect());
                self.link.send_all(scrolls.into_iter().map(InputEvent::Scroll));
            }
            WindowEvent::Touch(touch) => {
                self.link.send_all(self.panes.locate(id, touch.location).map(|place| pointer::touch(&touch, place)));
            }
            WindowEvent::Resized(_) | WindowEvent::ScaleFactorChanged { .. } | WindowEvent::Moved(_) => {
                self.reshaped = true;
            }
            WindowEvent::Occluded(occluded) => self.panes.cue(Cue::Pane(id, PaneCue::Suspended(occluded))),
            WindowEvent::RedrawRequested => {
                self.follow_shape();
                self.panes.cue(Cue::Pane(id, PaneCue::Exposed));
            }
            WindowEvent::CloseRequested | WindowEvent::Destroyed if self.panes.find(id).is_some() => event_loop.exit(),
            _ => {}
        }
    }

    pub fn device_event(&mut self, event: DeviceEvent) {
        match event {
            DeviceEvent::Button { button, state } => self.wheel.raw_button(button, state),
            DeviceEvent::MouseMotion { delta: (x, y) } if self.grip.is_locked() => {
                self.link.send(InputEvent::Relative(Relative { x: x as f32, y: y as f32 }));
            }
            _ => {}
        }
    }

    /// After each batch of events.
    pub fn settle(&mut self, event_loop: &ActiveEventLoop) -> Result<()> {
        // A part of a notch may have given winit no event.
        if let Some(scrolls) = self.host.scrolls().filter(|scrolls| !scrolls.is_empty()) {
            self.link.send_all(scrolls.into_iter().map(InputEvent::Scroll));
        }
        self.reshaped |= self.panes.follow_host();
        if (std::mem::take(&mut self.rearranged) | self.host.screens_may_differ())
            && self.panes.arrange(event_loop, &mut *self.host)?
        {
            self.reshaped = true;
            self.show_cursor(event_loop);
        }
        self.follow_shape();
        self.grip.settle(&mut *self.host, &self.panes);
        if self.grip.lost_focus() {
            self.keys.let_go(&self.link);
        }
        self.keys.settle(&self.link, &mut *self.host);
        Ok(())
    }

    /// The one way out gives the host back its screens, its shortcuts and its pointer.
    fn leave_or_fill_screen(&mut self) {
        let leaves = self.panes.is_fullscreen() || self.grip.holds_pointer();
        if leaves {
            self.grip.set_freed(true);
            self.link.send(InputEvent::ReleaseAll(Nothing {}));
        }
        self.panes.set_fullscreen(!leaves);
        (self.rearranged, self.reshaped) = (true, true);
    }

    fn show_cursor(&self, event_loop: &ActiveEventLoop) {
        self.panes.windows().for_each(|window| cursor::show(event_loop, window, self.look.as_ref()));
    }

    /// Not Enter, which someone who expects the login screen might press unseeing.
    fn answer_in(&self, id: WindowId, event: &WindowEvent) -> Option<Answer> {
        let place = match event {
            WindowEvent::KeyboardInput { event, is_synthetic: false, .. } if event.state.is_pressed() => {
                return match event.logical_key.to_text()? {
                    "y" | "Y" => Some(Answer::Trust),
                    "\x1b" => Some(Answer::Quit),
                    _ => None,
                };
            }
            WindowEvent::MouseInput { state: ElementState::Released, button: MouseButton::Left, .. } => self.pointer,
            WindowEvent::Touch(Touch { phase: TouchPhase::Ended, location, .. }) => *location,
            _ => return None,
        };
        let Monitor { width, height, scale, .. } = self.panes.monitor(self.panes.find(id)?);
        screens::answer_at(place.into(), width, height, scale as f32 / SCALE_ONE as f32)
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
            self.link.send(FromTerminal::Monitors(self.panes.monitors()));
            self.panes.cue_shapes();
            self.grip.mark_stale();
        }
    }
}
