//! The test application's event loop, and its handlers for the events of its window.

use std::error::Error;
use std::io::ErrorKind;
use std::sync::Arc;
use std::time::Instant;

use rustix::event::{PollFd, PollFlags, Timespec, poll};
use wayland_client::backend::WaylandError;
use wayland_client::globals::GlobalListContents;
use wayland_client::protocol::{wl_buffer, wl_callback, wl_compositor, wl_data_offer, wl_output, wl_registry};
use wayland_client::protocol::{wl_seat, wl_shm, wl_shm_pool, wl_surface};
use wayland_client::{Connection, Dispatch, EventQueue, QueueHandle, delegate_noop};
use wayland_protocols::wp::cursor_shape::v1::client::{wp_cursor_shape_device_v1, wp_cursor_shape_manager_v1};
use wayland_protocols::wp::fractional_scale::v1::client::{wp_fractional_scale_manager_v1, wp_fractional_scale_v1};
use wayland_protocols::wp::viewporter::client::{wp_viewport, wp_viewporter};
use wayland_protocols::xdg::decoration::zv1::client::{zxdg_decoration_manager_v1, zxdg_toplevel_decoration_v1};
use wayland_protocols::xdg::shell::client::{xdg_surface, xdg_toplevel, xdg_wm_base};

use super::AppEvent;
use super::keyboard::KeyboardState;
use super::window::AppWindow;
use crate::watched::Watched;

/// The dispatch state of the application's thread.
pub struct AppClient {
    pub window: Arc<Watched<AppWindow>>,
    pub keyboard: KeyboardState,
    /// The offer that is being dragged over the window.
    pub drag_offer: Option<wl_data_offer::WlDataOffer>,
    /// The toplevel's last configure, which takes effect with the `xdg_surface`'s next one.
    pending_configure: Option<ToplevelConfigure>,
}

struct ToplevelConfigure {
    width: u32,
    height: u32,
    /// The toplevel's states, as the protocol's array of 32-bit values.
    states: Vec<u8>,
}

/// The request that a `wl_callback` answers.
pub enum CallbackKind {
    Frame,
    Roundtrip,
}

/// Dispatches events until the application is dropped or its connection fails.
pub fn run(mut queue: EventQueue<AppClient>, window: Arc<Watched<AppWindow>>) {
    let mut client = AppClient { window, keyboard: KeyboardState::new(), drag_offer: None, pending_configure: None };
    while !client.window.lock().closing {
        if let Err(error) = dispatch_once(&mut queue, &mut client) {
            client.window.lock().seen.failure = Some(error.to_string());
            return;
        }
    }
}

/// Handles the pending events and any due key repeat, and then waits for the next of either.
fn dispatch_once(queue: &mut EventQueue<AppClient>, client: &mut AppClient) -> Result<(), Box<dyn Error>> {
    let ignore_would_block = |result| match result {
        Err(WaylandError::Io(error)) if error.kind() == ErrorKind::WouldBlock => Ok(()),
        other => other,
    };
    queue.dispatch_pending(client)?;
    client.keyboard.repeat(&mut client.window.lock().seen);
    ignore_would_block(queue.flush())?;
    let Some(read_guard) = queue.prepare_read() else { return Ok(()) };
    let timeout = client.keyboard.next_repeat().map(|at| at.saturating_duration_since(Instant::now()));
    let timeout = timeout.map(Timespec::try_from).transpose()?;
    if poll(&mut [PollFd::new(&read_guard.connection_fd(), PollFlags::IN)], timeout.as_ref()) == Ok(1)
        && !client.window.lock().closing
    {
        ignore_would_block(read_guard.read().map(drop))?;
    }
    Ok(())
}

/// Implements `Dispatch` for an interface with no user data, from a function body.
macro_rules! on_event {
    ($interface:ty, |$client:pat_param, $proxy:pat_param, $event:ident| $body:block) => {
        impl wayland_client::Dispatch<$interface, ()> for AppClient {
            fn event(
                $client: &mut Self,
                $proxy: &$interface,
                $event: <$interface as wayland_client::Proxy>::Event,
                _: &(),
                _: &wayland_client::Connection,
                _: &wayland_client::QueueHandle<Self>,
            ) $body
        }
    };
}
pub(super) use on_event;

on_event!(xdg_wm_base::XdgWmBase, |_, shell, event| {
    if let xdg_wm_base::Event::Ping { serial } = event {
        shell.pong(serial);
    }
});

on_event!(xdg_toplevel::XdgToplevel, |client, _, event| {
    match event {
        xdg_toplevel::Event::Configure { width, height, states } => {
            client.pending_configure = Some(ToplevelConfigure { width: width as u32, height: height as u32, states });
        }
        xdg_toplevel::Event::Close => client.window.lock().seen.events.push(AppEvent::Close),
        _ => {}
    }
});

on_event!(xdg_surface::XdgSurface, |client, surface, event| {
    let xdg_surface::Event::Configure { serial } = event else { return };
    let mut window = client.window.lock();
    surface.ack_configure(serial);
    if let Some(ToplevelConfigure { width, height, states }) = client.pending_configure.take() {
        let has = |state: xdg_toplevel::State| states.chunks(4).any(|bytes| bytes == (state as u32).to_ne_bytes());
        let seen = &mut window.seen;
        seen.events.push(AppEvent::Configure { width, height });
        if width > 0 {
            seen.size.0 = width;
        }
        if height > 0 {
            seen.size.1 = height;
        }
        seen.fullscreen = has(xdg_toplevel::State::Fullscreen);
        seen.activated = has(xdg_toplevel::State::Activated);
        seen.suspended = has(xdg_toplevel::State::Suspended);
    }
    if window.picture.size() == window.seen.size { window.surface.commit() } else { window.redraw() }
});

on_event!(wl_surface::WlSurface, |client, surface, event| {
    let mut window = client.window.lock();
    if *surface != window.surface {
        return;
    }
    match event {
        wl_surface::Event::Enter { .. } => {
            window.seen.outputs += 1;
            window.seen.events.push(AppEvent::OutputEnter);
        }
        wl_surface::Event::Leave { .. } => {
            window.seen.outputs -= 1;
            window.seen.events.push(AppEvent::OutputLeave);
        }
        _ => {}
    }
});

on_event!(wp_fractional_scale_v1::WpFractionalScaleV1, |client, _, event| {
    if let wp_fractional_scale_v1::Event::PreferredScale { scale } = event {
        let mut window = client.window.lock();
        window.seen.scale = Some(scale);
        if window.viewport.is_some() {
            window.redraw();
        }
    }
});

on_event!(wl_buffer::WlBuffer, |_, buffer, _release| {
    buffer.destroy();
});

impl Dispatch<wl_callback::WlCallback, CallbackKind> for AppClient {
    fn event(
        client: &mut Self,
        _: &wl_callback::WlCallback,
        _: wl_callback::Event,
        callback: &CallbackKind,
        _: &Connection,
        _: &QueueHandle<Self>,
    ) {
        let mut window = client.window.lock();
        match callback {
            CallbackKind::Roundtrip => window.seen.roundtrips += 1,
            CallbackKind::Frame => {
                window.frame_requested = false;
                window.seen.frames.push(Instant::now());
                if window.animating {
                    window.frame += 1;
                    window.redraw();
                }
            }
        }
    }
}

impl Dispatch<wl_registry::WlRegistry, GlobalListContents> for AppClient {
    fn event(
        client: &mut Self,
        registry: &wl_registry::WlRegistry,
        event: wl_registry::Event,
        _: &GlobalListContents,
        _: &Connection,
        queue: &QueueHandle<Self>,
    ) {
        let outputs = &mut client.window.lock().outputs;
        match event {
            wl_registry::Event::Global { name, interface, .. } if interface == "wl_output" => {
                outputs.push((name, registry.bind(name, 1, queue, ())));
            }
            wl_registry::Event::GlobalRemove { name } => outputs.retain(|(other, _)| *other != name),
            _ => {}
        }
    }
}

delegate_noop!(AppClient: wl_compositor::WlCompositor);
delegate_noop!(AppClient: wl_shm_pool::WlShmPool);
delegate_noop!(AppClient: wp_cursor_shape_device_v1::WpCursorShapeDeviceV1);
delegate_noop!(AppClient: wp_cursor_shape_manager_v1::WpCursorShapeManagerV1);
delegate_noop!(AppClient: wp_fractional_scale_manager_v1::WpFractionalScaleManagerV1);
delegate_noop!(AppClient: wp_viewport::WpViewport);
delegate_noop!(AppClient: wp_viewporter::WpViewporter);
delegate_noop!(AppClient: zxdg_decoration_manager_v1::ZxdgDecorationManagerV1);
delegate_noop!(AppClient: ignore zxdg_toplevel_decoration_v1::ZxdgToplevelDecorationV1);
delegate_noop!(AppClient: ignore wl_output::WlOutput);
delegate_noop!(AppClient: ignore wl_seat::WlSeat);
delegate_noop!(AppClient: ignore wl_shm::WlShm);
