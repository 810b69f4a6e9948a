//! The test client's thread, and the events of its window.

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

use super::Event;
use super::keys::Keys;
use super::window::Window;
use crate::watched::Watched;

pub struct Client {
    pub window: Arc<Watched<Window>>,
    pub keys: Keys,
    /// What is being dragged over the window.
    pub dragged: Option<wl_data_offer::WlDataOffer>,
    /// From the toplevel's configure, until the surface's makes it count.
    proposed: Option<(u32, u32, Vec<u8>)>,
}

pub enum Callback {
    Frame,
    Roundtrip,
}

pub fn serve(mut queue: EventQueue<Client>, window: Arc<Watched<Window>>) {
    let mut client = Client { window, keys: Keys::new(), dragged: None, proposed: None };
    while !client.window.lock().closing {
        if let Err(error) = turn(&mut queue, &mut client) {
            client.window.lock().seen.failure = Some(error.to_string());
            return;
        }
    }
}

fn turn(queue: &mut EventQueue<Client>, client: &mut Client) -> Result<(), Box<dyn Error>> {
    let unless_blocked = |result| match result {
        Err(WaylandError::Io(error)) if error.kind() == ErrorKind::WouldBlock => Ok(()),
        other => other,
    };
    queue.dispatch_pending(client)?;
    client.keys.repeat(&mut client.window.lock().seen);
    unless_blocked(queue.flush())?;
    let Some(reading) = queue.prepare_read() else { return Ok(()) };
    let timeout = client.keys.next_repeat().map(|at| at.saturating_duration_since(Instant::now()));
    let timeout = timeout.map(Timespec::try_from).transpose()?;
    if poll(&mut [PollFd::new(&reading.connection_fd(), PollFlags::IN)], timeout.as_ref()) == Ok(1)
        && !client.window.lock().closing
    {
        unless_blocked(reading.read().map(drop))?;
    }
    Ok(())
}

/// Implements `Dispatch` for an interface with no user data, by a function body.
macro_rules! on_event {
    ($interface:ty, |$client:pat_param, $proxy:pat_param, $event:ident| $body:block) => {
        impl wayland_client::Dispatch<$interface, ()> for Client {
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
            client.proposed = Some((width as u32, height as u32, states));
        }
        xdg_toplevel::Event::Close => client.window.lock().seen.events.push(Event::Close),
        _ => {}
    }
});

on_event!(xdg_surface::XdgSurface, |client, surface, event| {
    let xdg_surface::Event::Configure { serial } = event else { return };
    let mut window = client.window.lock();
    surface.ack_configure(serial);
    if let Some((width, height, states)) = client.proposed.take() {
        let has = |state: xdg_toplevel::State| states.chunks(4).any(|bytes| bytes == (state as u32).to_ne_bytes());
        let seen = &mut window.seen;
        seen.events.push(Event::Configure { width, height });
        seen.size = (if width > 0 { width } else { seen.size.0 }, if height > 0 { height } else { seen.size.1 });
        seen.fullscreen = has(xdg_toplevel::State::Fullscreen);
        seen.activated = has(xdg_toplevel::State::Activated);
        seen.suspended = has(xdg_toplevel::State::Suspended);
    }
    if window.picture.size() == window.seen.size { window.surface.commit() } else { window.redraw() }
});

on_event!(wl_surface::WlSurface, |client, surface, event| {
    let mut window = client.window.lock();
    let (change, event) = match event {
        wl_surface::Event::Enter { .. } if *surface == window.surface => (1, Event::OutputEnter),
        wl_surface::Event::Leave { .. } if *surface == window.surface => (-1, Event::OutputLeave),
        _ => return,
    };
    window.seen.outputs += change;
    window.seen.events.push(event);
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

impl Dispatch<wl_callback::WlCallback, Callback> for Client {
    fn event(
        client: &mut Self,
        _: &wl_callback::WlCallback,
        _: wl_callback::Event,
        callback: &Callback,
        _: &Connection,
        _: &QueueHandle<Self>,
    ) {
        let mut window = client.window.lock();
        match callback {
            Callback::Roundtrip => window.seen.roundtrips += 1,
            Callback::Frame => {
                window.callback_due = false;
                window.seen.frames.push(Instant::now());
                if window.animating {
                    window.frame += 1;
                    window.redraw();
                }
            }
        }
    }
}

impl Dispatch<wl_registry::WlRegistry, GlobalListContents> for Client {
    fn event(
        client: &mut Self,
        registry: &wl_registry::WlRegistry,
        event: wl_registry::Event,
        _: &GlobalListContents,
        _: &Connection,
        queue: &QueueHandle<Self>,
    ) {
        let outputs = &mut client.window.lock().present_outputs;
        match event {
            wl_registry::Event::Global { name, interface, .. } if interface == "wl_output" => {
                outputs.push((name, registry.bind(name, 1, queue, ())));
            }
            wl_registry::Event::GlobalRemove { name } => outputs.retain(|output| output.0 != name),
            _ => {}
        }
    }
}

delegate_noop!(Client: wl_compositor::WlCompositor);
delegate_noop!(Client: wl_shm_pool::WlShmPool);
delegate_noop!(Client: wp_cursor_shape_device_v1::WpCursorShapeDeviceV1);
delegate_noop!(Client: wp_cursor_shape_manager_v1::WpCursorShapeManagerV1);
delegate_noop!(Client: wp_fractional_scale_manager_v1::WpFractionalScaleManagerV1);
delegate_noop!(Client: wp_viewport::WpViewport);
delegate_noop!(Client: wp_viewporter::WpViewporter);
delegate_noop!(Client: zxdg_decoration_manager_v1::ZxdgDecorationManagerV1);
delegate_noop!(Client: ignore zxdg_toplevel_decoration_v1::ZxdgToplevelDecorationV1);
delegate_noop!(Client: ignore wl_output::WlOutput);
delegate_noop!(Client: ignore wl_seat::WlSeat);
delegate_noop!(Client: ignore wl_shm::WlShm);
