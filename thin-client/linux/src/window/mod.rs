//! The terminal as a window on Wayland or X11, or in fullscreen as one on each monitor.
//!
//! The event loop's thread handles input and never touches a pixel. Frames are drawn by the network threads, and
//! everything else by the [`frontend`]'s thread.

mod app;
mod cursor;
mod frontend;
mod geometry;
mod grabs;
mod host;
mod keyboard;
mod monitors;
mod pointer;
mod surface;
mod windows;
mod x11_shm;

use std::process::ExitCode;
use std::time::Duration;

use anyhow::{Context, Result, anyhow, ensure};
use wayray_client_core::ConnectionStatus;
use wayray_protocol::seat::Monitor;
use winit::application::ApplicationHandler;
use winit::event::{DeviceEvent, DeviceId, WindowEvent};
use winit::event_loop::{ActiveEventLoop, ControlFlow, EventLoop, EventLoopProxy};
use winit::platform::wayland::ActiveEventLoopExtWayland;
use winit::window::WindowId;

use self::app::WindowApp;
use crate::client::ServerTarget;
use crate::keys::NamedKeymap;
use crate::options::Options;

/// A wait that stands in for waiting for ever.
const LONG_WAIT: Duration = Duration::from_secs(24 * 3600);

/// An event with which another thread wakes the event loop.
enum UserEvent {
    Status(ConnectionStatus),
    /// A new cursor is waiting in the front end.
    Cursor,
    /// A new offer of the desktop's clipboard is waiting in the front end.
    DesktopOffer,
    /// The host's keymap, locks or monitors have changed.
    HostChanged,
    /// An X11 window has really changed its size or position.
    GeometryChanged,
}

/// The command line, checked before any window opens.
struct WindowOptions<'a> {
    options: &'a Options,
    server: ServerTarget,
    size: Option<Monitor>,
    layout: Option<NamedKeymap>,
}

pub fn run(options: &Options) -> Result<ExitCode> {
    let monitors = options.size()?.map(|size| size.monitors).unwrap_or_default();
    ensure!(monitors.len() <= 1, "a window is one monitor; give --size one size");
    let layout = options.layout.as_deref().map(NamedKeymap::named).transpose()?;
    let checked = WindowOptions { options, server: options.server()?, size: monitors.first().copied(), layout };

    let event_loop = EventLoop::with_user_event().build().map_err(|error| {
        tracing::debug!("{error}");
        anyhow!("cannot open a window; set WAYLAND_DISPLAY or DISPLAY to a running display, or pass --headless")
    })?;
    let mut handler = WinitHandler { options: checked, proxy: event_loop.create_proxy(), app: None, result: Ok(()) };
    let loop_result = event_loop.run_app(&mut handler);
    if let Some(app) = &handler.app {
        app.close();
    }
    handler.result?;
    loop_result.context("the display has gone")?;
    Ok(ExitCode::SUCCESS)
}

/// Opens the app and passes winit's events to it, since winit lets a window be made only from inside its loop.
struct WinitHandler<'a> {
    options: WindowOptions<'a>,
    proxy: EventLoopProxy<UserEvent>,
    app: Option<WindowApp>,
    result: Result<()>,
}

impl WinitHandler<'_> {
    fn fail(&mut self, event_loop: &ActiveEventLoop, error: anyhow::Error) {
        self.result = Err(error);
        event_loop.exit();
    }
}

impl ApplicationHandler<UserEvent> for WinitHandler<'_> {
    fn resumed(&mut self, event_loop: &ActiveEventLoop) {
        match WindowApp::open(event_loop, &self.options, self.proxy.clone()) {
            Ok(app) => self.app = Some(app),
            Err(error) => self.fail(event_loop, error.context("cannot open a window")),
        }
    }

    fn user_event(&mut self, event_loop: &ActiveEventLoop, event: UserEvent) {
        if let Some(app) = &mut self.app
            && let Err(error) = app.handle_user_event(event_loop, event)
        {
            self.fail(event_loop, error);
        }
    }

    fn window_event(&mut self, event_loop: &ActiveEventLoop, id: WindowId, event: WindowEvent) {
        if let Some(app) = &mut self.app {
            app.handle_window_event(event_loop, id, event);
        }
    }

    fn device_event(&mut self, _: &ActiveEventLoop, _: DeviceId, event: DeviceEvent) {
        if let Some(app) = &mut self.app {
            app.handle_device_event(event);
        }
    }

    fn about_to_wait(&mut self, event_loop: &ActiveEventLoop) {
        if event_loop.is_wayland() {
            // With no deadline, winit comes here only for events of its own, and ours would wait.
            event_loop.set_control_flow(ControlFlow::wait_duration(LONG_WAIT));
        }
        if let Some(app) = &mut self.app
            && let Err(error) = app.finish_batch(event_loop)
        {
            self.fail(event_loop, error.context("cannot open a window"));
        }
    }
}
