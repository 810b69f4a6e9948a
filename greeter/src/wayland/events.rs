//! What the compositor says.

use std::time::Instant;

use wayland_client::globals::GlobalListContents;
use wayland_client::protocol::{
    wl_buffer, wl_callback, wl_compositor, wl_keyboard, wl_pointer, wl_registry, wl_seat, wl_shm, wl_shm_pool,
    wl_surface,
};
use wayland_client::{Connection, Dispatch, Proxy, QueueHandle, WEnum, delegate_noop};
use wayland_protocols::wp::cursor_shape::v1::client::{wp_cursor_shape_device_v1, wp_cursor_shape_manager_v1};
use wayland_protocols::wp::fractional_scale::v1::client::{wp_fractional_scale_manager_v1, wp_fractional_scale_v1};
use wayland_protocols::wp::viewporter::client::{wp_viewport, wp_viewporter};
use wayland_protocols::xdg::shell::client::{xdg_surface, xdg_toplevel, xdg_wm_base};
use wayray_protocol::visibility::Callback;

use super::{Client, WayrayLayoutV1};
use crate::field::Key;

const LEFT_BUTTON: u32 = 0x110;
/// A wheel's notch is usually 15, and moves three rows.
const SCROLL_PER_ROW: f64 = 5.0;

macro_rules! on_event {
    ($interface:ty, $data:ty, |$client:pat_param, $proxy:pat_param, $event:pat_param, $own:pat_param| $body:block) => {
        impl Dispatch<$interface, $data> for Client {
            fn event(
                $client: &mut Self,
                $proxy: &$interface,
                $event: <$interface as Proxy>::Event,
                $own: &$data,
                _: &Connection,
                _: &QueueHandle<Self>,
            ) $body
        }
    };
}

on_event!(wl_registry::WlRegistry, GlobalListContents, |_, _, _, _| {});

on_event!(xdg_wm_base::XdgWmBase, (), |_, shell, event, _| {
    if let xdg_wm_base::Event::Ping { serial } = event {
        shell.pong(serial);
    }
});

on_event!(xdg_toplevel::XdgToplevel, (), |client, _, event, _| {
    if let xdg_toplevel::Event::Configure { width, height, states } = event {
        client.suspended = states.as_chunks().0.contains(&(xdg_toplevel::State::Suspended as u32).to_ne_bytes());
        if width > 0 && height > 0 {
            client.size = (width, height);
        }
    }
});

on_event!(xdg_surface::XdgSurface, (), |client, surface, event, _| {
    if let xdg_surface::Event::Configure { serial } = event {
        surface.ack_configure(serial);
        client.visibility.configure(client.suspended);
        client.configured = true;
    }
});

on_event!(wp_fractional_scale_v1::WpFractionalScaleV1, (), |client, _, event, _| {
    if let wp_fractional_scale_v1::Event::PreferredScale { scale } = event {
        client.scale = scale;
    }
});

on_event!(wl_callback::WlCallback, Callback, |client, _, _, callback| {
    client.visibility.called_back(*callback);
});

on_event!(wl_buffer::WlBuffer, (), |client, buffer, _, _| {
    client.buffers.released(buffer);
});

on_event!(wl_seat::WlSeat, (), |client, seat, event, _| {
    // A terminal's seat has both devices from the start, and keeps them.
    if let wl_seat::Event::Capabilities { capabilities: WEnum::Value(has) } = event
        && has.contains(wl_seat::Capability::Keyboard | wl_seat::Capability::Pointer)
        && !std::mem::replace(&mut client.seated, true)
    {
        seat.get_keyboard(&client.queue, ());
        seat.get_pointer(&client.queue, ());
    }
});

on_event!(wl_keyboard::WlKeyboard, (), |client, _, event, _| {
    match event {
        wl_keyboard::Event::Keymap { fd, size, .. } => client.keyboard.set_keymap(fd, size),
        wl_keyboard::Event::Modifiers { mods_depressed, mods_latched, mods_locked, group, .. } => {
            client.keyboard.set_modifiers([mods_depressed, mods_latched, mods_locked], group);
        }
        wl_keyboard::Event::Key { key, state: WEnum::Value(wl_keyboard::KeyState::Pressed), .. } => {
            return client.keyboard.press(key, |key| {
                if key != Key::Layouts || client.layouts.is_some() {
                    client.greeter.key(Instant::now(), key);
                }
            });
        }
        _ => return,
    }
    (client.greeter.layout, client.greeter.caps_lock) = (client.keyboard.layout(), client.keyboard.caps_lock());
});

on_event!(wl_pointer::WlPointer, (), |client, pointer, event, _| {
    match event {
        wl_pointer::Event::Enter { serial, surface_x, surface_y, .. } => {
            client.pointer = Some((surface_x, surface_y));
            if let Some(cursors) = &client.cursors {
                let cursor = cursors.get_pointer(pointer, &client.queue, ());
                cursor.set_shape(serial, wp_cursor_shape_device_v1::Shape::Default);
                cursor.destroy();
            }
        }
        wl_pointer::Event::Motion { surface_x, surface_y, .. } => client.pointer = Some((surface_x, surface_y)),
        wl_pointer::Event::Leave { .. } => client.pointer = None,
        wl_pointer::Event::Button {
            button: LEFT_BUTTON,
            state: WEnum::Value(wl_pointer::ButtonState::Pressed),
            ..
        } => {
            if let Some(at) = client.pointer {
                client.greeter.click(Instant::now(), client.shown.target_at(client.to_pixels(at)));
            }
        }
        wl_pointer::Event::Axis { axis: WEnum::Value(wl_pointer::Axis::VerticalScroll), value, .. } => {
            let rows = client.scrolled + value / SCROLL_PER_ROW;
            client.scrolled = rows.fract();
            client.greeter.picker.iter_mut().for_each(|picker| picker.scroll(rows as isize));
        }
        _ => {}
    }
});

delegate_noop!(Client: WayrayLayoutV1);
delegate_noop!(Client: wl_compositor::WlCompositor);
delegate_noop!(Client: wl_shm_pool::WlShmPool);
delegate_noop!(Client: wp_cursor_shape_device_v1::WpCursorShapeDeviceV1);
delegate_noop!(Client: wp_cursor_shape_manager_v1::WpCursorShapeManagerV1);
delegate_noop!(Client: wp_fractional_scale_manager_v1::WpFractionalScaleManagerV1);
delegate_noop!(Client: wp_viewport::WpViewport);
delegate_noop!(Client: wp_viewporter::WpViewporter);
delegate_noop!(Client: ignore wl_shm::WlShm);
// Leaving every output comes with `suspended`, which says the same.
delegate_noop!(Client: ignore wl_surface::WlSurface);
