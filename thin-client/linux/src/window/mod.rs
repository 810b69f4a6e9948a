//! The terminal as a window on Wayland or X11, or in fullscreen as one on each monitor.
//!
//! The event loop's thread handles input and never touches a pixel. Frames are drawn by the link's threads, and
//! everything else by the [`presenter`]'s.

mod app;
mod board;
mod canvas;
mod cursor;
mod glass;
mod grip;
mod host;
mod keyboard;
mod panes;
mod pointer;
mod presenter;
mod shape;
mod sheet;
mod spread;
mod x11_pictures;

use std::process::ExitCode;
use std::time::Duration;

use anyhow::{Context, Result, anyhow, ensure};
use wayray_protocol::desk::Monitor;
use winit::application::ApplicationHandler;
use winit::event::{DeviceEvent, DeviceId, WindowEvent};
use winit::event_loop::{ActiveEventLoop, ControlFlow, EventLoop, EventLoopProxy};
use winit::platform::wayland::ActiveEventLoopExtWayland;
use winit::window::WindowId;

use self::app::App;
use crate::keys::Layout;
use crate::link::{Server, Status};
use crate::options::Options;

const FAR_OFF: Duration = Duration::from_secs(24 * 3600);

/// Wakes the event loop.
enum Wake {
    Status(Status),
    Cursor,
    Copied,
    /// The host has news.
    Host,
    /// An X11 window has really changed its size or place.
    Reshaped,
}

/// The command line, checked before any window opens.
struct Settings<'a> {
    options: &'a Options,
    server: Server,
    size: Option<Monitor>,
    layout: Option<Layout>,
}

pub fn run(options: &Options) -> Result<ExitCode> {
    let monitors = options.size()?.map(|size| size.monitors).unwrap_or_default();
    ensure!(monitors.len() <= 1, "a window is one monitor; give --size one size");
    let layout = options.layout.as_deref().map(Layout::named).transpose()?;
    let settings = Settings { options, server: options.server()?, size: monitors.first().copied(), layout };

    let event_loop = EventLoop::with_user_event().build().map_err(|error| {
        tracing::debug!("{error}");
        anyhow!("cannot open a window; set WAYLAND_DISPLAY or DISPLAY to a running display, or pass --headless")
    })?;
    let mut shell = Shell { settings, proxy: event_loop.create_proxy(), app: None, outcome: Ok(()) };
    let ran = event_loop.run_app(&mut shell);
    if let Some(app) = &shell.app {
        app.leave();
    }
    shell.outcome.and(ran.context("the display has gone")).map(|()| ExitCode::SUCCESS)
}

/// winit lets a window be made only from inside its loop.
struct Shell<'a> {
    settings: Settings<'a>,
    proxy: EventLoopProxy<Wake>,
    app: Option<App>,
    outcome: Result<()>,
}

impl Shell<'_> {
    fn fail(&mut self, event_loop: &ActiveEventLoop, error: anyhow::Error) {
        self.outcome = Err(error);
        event_loop.exit();
    }
}

impl ApplicationHandler<Wake> for Shell<'_> {
    fn resumed(&mut self, event_loop: &ActiveEventLoop) {
        match App::open(event_loop, &self.settings, self.proxy.clone()) {
            Ok(app) => self.app = Some(app),
            Err(error) => self.fail(event_loop, error.context("cannot open a window")),
        }
    }

    fn user_event(&mut self, event_loop: &ActiveEventLoop, wake: Wake) {
        if let Some(Err(error)) = self.app.as_mut().map(|app| app.wake(event_loop, wake)) {
            self.fail(event_loop, error);
        }
    }

    fn window_event(&mut self, event_loop: &ActiveEventLoop, id: WindowId, event: WindowEvent) {
        if let Some(app) = &mut self.app {
            app.event(event_loop, id, event);
        }
    }

    fn device_event(&mut self, _: &ActiveEventLoop, _: DeviceId, event: DeviceEvent) {
        if let Some(app) = &mut self.app {
            app.device_event(event);
        }
    }

    fn about_to_wait(&mut self, event_loop: &ActiveEventLoop) {
        if event_loop.is_wayland() {
            // With no deadline, winit comes here only for events of its own, and ours would wait.
            event_loop.set_control_flow(ControlFlow::wait_duration(FAR_OFF));
        }
        if let Some(Err(error)) = self.app.as_mut().map(|app| app.settle(event_loop)) {
            self.fail(event_loop, error.context("cannot open a window"));
        }
    }
}
