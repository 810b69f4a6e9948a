//! Handles the windows' events.

use std::mem;
use std::sync::{Arc, mpsc};

use anyhow::Result;
use wayray_client_core::{ConnectionStatus, Presenter, TrustAnswer};
use wayray_protocol::seat::{CursorShape, Empty, InputEvent, Monitor, Relative, SCALE_ONE};
use wayray_protocol::ticket::Fingerprint;
use winit::dpi::PhysicalPosition;
use winit::event::{DeviceEvent, ElementState, MouseButton, Touch, TouchPhase, WindowEvent};
use winit::event_loop::{ActiveEventLoop, EventLoopProxy};
use winit::window::WindowId;

use super::frontend::{PresenterMessage, WindowFrontend};
use super::grabs::InputGrabs;
use super::host::{self, HostDesktop};
use super::keyboard::{WindowHotKey, WindowKeyboard};
use super::pointer::WheelEchoFilter;
use super::surface::SurfaceEvent;
use super::windows::HostWindows;
use super::{UserEvent, WindowOptions, cursor, pointer};
use crate::client::Client;
use crate::state::KnownServers;

/// All that the event loop's thread owns.
pub struct WindowApp {
    host: Box<dyn HostDesktop>,
    windows: HostWindows,
    keyboard: WindowKeyboard,
    grabs: InputGrabs,
    wheel: WheelEchoFilter,
    client: Arc<Client>,
    frontend: Arc<WindowFrontend>,
    /// Whether a window's size, scale or monitor may have changed.
    geometry_changed: bool,
    /// Whether the hot key has begun or ended fullscreen.
    fullscreen_changed: bool,
    status: ConnectionStatus,
    pointer_position: PhysicalPosition<f64>,
    cursor_look: Option<CursorShape>,
    known_servers: KnownServers,
}

impl WindowApp {
    /// Opens the first window, and starts to connect.
    pub fn open(
        event_loop: &ActiveEventLoop,
        checked: &WindowOptions<'_>,
        proxy: EventLoopProxy<UserEvent>,
    ) -> Result<Self> {
        let options = checked.options;
        let (sender, receiver) = mpsc::channel();
        let mut host = host::open(event_loop, sender.clone(), proxy.clone())?;
        let windows = HostWindows::open(event_loop, checked, &mut *host, sender.clone())?;
        let keyboard = WindowKeyboard::new(&mut *host, checked.layout.clone());
        let mut config = options.terminal_config(&checked.server, windows.monitors(), keyboard.layout())?;
        config.locks = keyboard.locks();
        config.shares_clipboard = !options.no_clipboard;
        let client = Client::new(checked.server.clone(), config)?;

        if !options.no_clipboard
            && let Err(error) = host.share_clipboard(client.clone())
        {
            tracing::warn!("the clipboard is not shared with this desktop: {error}");
        }
        let presenter = Presenter::with_pictures(Some(options.video()), windows.picture_allocator());
        let frontend = WindowFrontend::start(client.clone(), presenter, sender, receiver, proxy)?;
        crate::watch_signals_and_cards(&client, options)?;
        client.start(frontend.clone())?;
        Ok(Self {
            host,
            windows,
            keyboard,
            grabs: InputGrabs::default(),
            wheel: WheelEchoFilter::default(),
            client,
            frontend,
            geometry_changed: true,
            fullscreen_changed: false,
            status: ConnectionStatus::Connecting,
            pointer_position: PhysicalPosition::default(),
            cursor_look: None,
            known_servers: options.known_servers(),
        })
    }

    pub fn close(&self) {
        self.client.close_gracefully();
    }

    pub fn handle_user_event(&mut self, event_loop: &ActiveEventLoop, event: UserEvent) -> Result<()> {
        match event {
            UserEvent::Status(ConnectionStatus::Failed(reason)) => {
                return Err(self.client.server().fatal_error(&reason));
            }
            UserEvent::Status(ConnectionStatus::Ended) => event_loop.exit(),
            UserEvent::Status(status) => self.status = status,
            UserEvent::Cursor => {
                let Some(cursor) = self.frontend.take_cursor() else { return Ok(()) };
                self.grabs.request_constraint(cursor.hold);
                if cursor.look != self.cursor_look {
                    self.cursor_look = cursor.look;
                    self.show_cursor(event_loop);
                }
            }
            UserEvent::DesktopOffer => {
                if let Some(offer) = self.frontend.take_desktop_offer() {
                    self.host.set_clipboard(offer);
                }
            }
            UserEvent::GeometryChanged => self.geometry_changed = true,
            // Waking is enough, since `finish_batch` asks the host what has changed.
            UserEvent::HostChanged => {}
        }
        Ok(())
    }

    pub fn handle_window_event(&mut self, event_loop: &ActiveEventLoop, id: WindowId, event: WindowEvent) {
        if let ConnectionStatus::AwaitingTrust(fingerprint) = self.status {
            match self.trust_answer(id, &event) {
                Some(TrustAnswer::Trust) => return self.trust(fingerprint),
                Some(TrustAnswer::Quit) => return event_loop.exit(),
                None => {}
            }
        }
        match event {
            WindowEvent::KeyboardInput { event, is_synthetic: false, .. } => {
                match self.keyboard.handle_key(&self.client, &mut *self.host, &event) {
                    Some(WindowHotKey::Overlay) => self.frontend.send(PresenterMessage::ToggleOverlay),
                    Some(WindowHotKey::Fullscreen) => self.handle_fullscreen_key(),
                    Some(WindowHotKey::Enter) if self.status == ConnectionStatus::Moved => self.client.reclaim(),
                    Some(WindowHotKey::Enter) | None => {}
                }
            }
            WindowEvent::Focused(focused) => {
                if self.grabs.handle_focus(id, focused) {
                    self.keyboard.release_all(&self.client);
                }
                if focused {
                    self.keyboard.resend_locks(&self.client, &mut *self.host);
                }
            }
            WindowEvent::CursorMoved { position, .. } if !self.grabs.is_pointer_locked() => {
                self.pointer_position = position;
                self.client.send_input(self.windows.locate(id, position).map(InputEvent::Motion));
            }
            WindowEvent::MouseInput { state, button, .. } => {
                if state.is_pressed() {
                    self.grabs.set_pointer_freed(false);
                }
                self.client.send_input(pointer::button(button, self.host.button_code(button), state));
            }
            WindowEvent::CursorEntered { .. } => self.wheel = WheelEchoFilter::default(),
            WindowEvent::MouseWheel { delta, phase, .. } if !self.wheel.take_echo() => {
                let scale = self.windows.find(id).map_or(1.0, |window| window.scale_factor());
                let scrolls = self.host.take_scrolls().unwrap_or_else(|| pointer::scroll(delta, phase, scale));
                self.client.send_input(scrolls.into_iter().map(InputEvent::Scroll));
            }
            WindowEvent::Touch(touch) => {
                let position = self.windows.locate(id, touch.location);
                self.client.send_input(position.map(|position| pointer::touch(&touch, position)));
            }
            WindowEvent::Resized(_) | WindowEvent::ScaleFactorChanged { .. } | WindowEvent::Moved(_) => {
                self.geometry_changed = true;
            }
            WindowEvent::Occluded(occluded) => {
                self.frontend.send(PresenterMessage::Surface(id, SurfaceEvent::Suspended(occluded)));
            }
            WindowEvent::RedrawRequested => {
                self.update_geometry();
                self.frontend.send(PresenterMessage::Surface(id, SurfaceEvent::Exposed));
            }
            WindowEvent::CloseRequested | WindowEvent::Destroyed if self.windows.find(id).is_some() => {
                event_loop.exit()
            }
            _ => {}
        }
    }

    pub fn handle_device_event(&mut self, event: DeviceEvent) {
        match event {
            DeviceEvent::Button { button, state } => self.wheel.handle_raw_button(button, state),
            DeviceEvent::MouseMotion { delta: (x, y) } if self.grabs.is_pointer_locked() => {
                self.client.send_input([InputEvent::Relative(Relative { x: x as f32, y: y as f32 })]);
            }
            _ => {}
        }
    }

    /// Catches up with the host, after each batch of events.
    pub fn finish_batch(&mut self, event_loop: &ActiveEventLoop) -> Result<()> {
        // A part of a notch may have given winit no event.
        if let Some(scrolls) = self.host.take_scrolls().filter(|scrolls| !scrolls.is_empty()) {
            self.client.send_input(scrolls.into_iter().map(InputEvent::Scroll));
        }
        self.geometry_changed |= self.windows.poll_wayland_changes();
        let fullscreen_changed = mem::take(&mut self.fullscreen_changed);
        let monitors_may_differ = self.host.monitors_may_differ();
        if (fullscreen_changed || monitors_may_differ) && self.windows.arrange(event_loop, &mut *self.host)? {
            self.geometry_changed = true;
            self.show_cursor(event_loop);
        }
        self.update_geometry();
        self.grabs.apply(&mut *self.host, &self.windows);
        if self.grabs.take_focus_loss() {
            self.keyboard.release_all(&self.client);
        }
        self.keyboard.sync_with_host(&self.client, &mut *self.host);
        Ok(())
    }

    /// Gives the host back its monitors, its shortcuts and its pointer if the terminal has any of them, and else enters
    /// fullscreen. One key is thus the way out of everything.
    fn handle_fullscreen_key(&mut self) {
        let is_leaving = self.windows.is_fullscreen() || self.grabs.is_pointer_constrained();
        if is_leaving {
            self.grabs.set_pointer_freed(true);
            self.client.send_input([InputEvent::ReleaseAll(Empty {})]);
        }
        self.windows.set_fullscreen(!is_leaving);
        self.fullscreen_changed = true;
        self.geometry_changed = true;
    }

    fn show_cursor(&self, event_loop: &ActiveEventLoop) {
        for window in self.windows.iter() {
            cursor::show(event_loop, window, self.cursor_look.as_ref());
        }
    }

    /// Returns the answer that an event gives to the question of trust.
    ///
    /// Enter is no answer, since someone who expects the login screen might press it without looking.
    fn trust_answer(&self, id: WindowId, event: &WindowEvent) -> Option<TrustAnswer> {
        let position = match event {
            WindowEvent::KeyboardInput { event, is_synthetic: false, .. } if event.state.is_pressed() => {
                return match event.logical_key.to_text()? {
                    "y" | "Y" => Some(TrustAnswer::Trust),
                    "\x1b" => Some(TrustAnswer::Quit),
                    _ => None,
                };
            }
            WindowEvent::MouseInput { state: ElementState::Released, button: MouseButton::Left, .. } => {
                self.pointer_position
            }
            WindowEvent::Touch(Touch { phase: TouchPhase::Ended, location, .. }) => *location,
            _ => return None,
        };
        let Monitor { width, height, scale, .. } = self.windows.monitor(self.windows.find(id)?);
        TrustAnswer::at(position.into(), width, height, scale as f32 / SCALE_ONE as f32)
    }

    fn trust(&mut self, fingerprint: Fingerprint) {
        if let Err(error) = self.known_servers.remember(self.client.address(), fingerprint) {
            tracing::warn!("the server is trusted only this time: {error:#}");
        }
        self.status = ConnectionStatus::Connecting;
        self.client.trust(fingerprint);
    }

    /// Tells the gateway and the presenter of the windows' sizes and scales, if those may have changed.
    fn update_geometry(&mut self) {
        if mem::take(&mut self.geometry_changed) {
            let monitors = self.windows.monitors();
            self.client.with_terminal(|terminal| terminal.set_monitors(monitors));
            self.windows.send_geometry();
            self.grabs.mark_stale();
        }
    }
}
