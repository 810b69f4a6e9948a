//! The handlers of the compositor's events.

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

use super::{GreeterWindow, WayrayLayoutV1};
use crate::key::GreeterKey;

/// The evdev code of the left button.
const LEFT_BUTTON: u32 = 0x110;
/// The scroll distance that moves the picker by one row. A wheel's notch is usually 15, and so moves three rows.
const SCROLL_PER_ROW: f64 = 5.0;

/// Implements `Dispatch` for an interface. The body takes the window, the proxy, the event and the proxy's user data.
macro_rules! on_event {
    (
        $interface:ty,
        $data_type:ty,
        |$window:pat_param, $proxy:pat_param, $event:pat_param, $data:pat_param| $body:block
    ) => {
        impl Dispatch<$interface, $data_type> for GreeterWindow {
            fn event(
                $window: &mut Self,
                $proxy: &$interface,
                $event: <$interface as Proxy>::Event,
                $data: &$data_type,
                _: &Connection,
                _: &QueueHandle<Self>,
            ) $body
        }
    };
}

on_event!(wl_registry::WlRegistry, GlobalListContents, |_, _, _, _| {});

on_event!(xdg_wm_base::XdgWmBase, (), |_, wm_base, event, _| {
    if let xdg_wm_base::Event::Ping { serial } = event {
        wm_base.pong(serial);
    }
});

on_event!(xdg_toplevel::XdgToplevel, (), |window, _, event, _| {
    if let xdg_toplevel::Event::Configure { width, height, states } = event {
        window.suspended = states.as_chunks().0.contains(&(xdg_toplevel::State::Suspended as u32).to_ne_bytes());
        if width > 0 && height > 0 {
            window.size = (width, height);
        }
    }
});

on_event!(xdg_surface::XdgSurface, (), |window, surface, event, _| {
    if let xdg_surface::Event::Configure { serial } = event {
        surface.ack_configure(serial);
        window.visibility.configure(window.suspended);
        window.needs_commit = true;
    }
});

on_event!(wp_fractional_scale_v1::WpFractionalScaleV1, (), |window, _, event, _| {
    if let wp_fractional_scale_v1::Event::PreferredScale { scale } = event {
        window.scale = scale;
    }
});

on_event!(wl_callback::WlCallback, Callback, |window, _, _, callback| {
    window.visibility.handle_callback(*callback);
});

on_event!(wl_buffer::WlBuffer, (), |window, buffer, _, _| {
    window.buffers.handle_release(buffer);
});

on_event!(wl_seat::WlSeat, (), |window, seat, event, _| {
    // A terminal's seat has both devices from the start, and keeps them.
    if let wl_seat::Event::Capabilities { capabilities: WEnum::Value(capabilities) } = event
        && capabilities.contains(wl_seat::Capability::Keyboard | wl_seat::Capability::Pointer)
        && !window.has_input_devices
    {
        window.has_input_devices = true;
        seat.get_keyboard(&window.queue, ());
        seat.get_pointer(&window.queue, ());
    }
});

on_event!(wl_keyboard::WlKeyboard, (), |window, _, event, _| {
    match event {
        wl_keyboard::Event::Keymap { fd, size, .. } => window.keyboard.set_keymap(fd, size),
        wl_keyboard::Event::Modifiers { mods_depressed, mods_latched, mods_locked, group, .. } => {
            window.keyboard.set_modifiers(mods_depressed, mods_latched, mods_locked, group);
        }
        wl_keyboard::Event::Key { key, state: WEnum::Value(wl_keyboard::KeyState::Pressed), .. } => {
            window.keyboard.handle_press(key, |key| {
                if key != GreeterKey::TogglePicker || window.layout_control.is_some() {
                    window.greeter.handle_key(Instant::now(), key);
                }
            });
            return;
        }
        _ => return,
    }
    window.greeter.layout = window.keyboard.layout();
    window.greeter.caps_lock = window.keyboard.caps_lock();
});

on_event!(wl_pointer::WlPointer, (), |window, pointer, event, _| {
    match event {
        wl_pointer::Event::Enter { serial, surface_x, surface_y, .. } => {
            window.pointer = Some((surface_x, surface_y));
            if let Some(cursor_shapes) = &window.cursor_shapes {
                let cursor = cursor_shapes.get_pointer(pointer, &window.queue, ());
                cursor.set_shape(serial, wp_cursor_shape_device_v1::Shape::Default);
                cursor.destroy();
            }
        }
        wl_pointer::Event::Motion { surface_x, surface_y, .. } => window.pointer = Some((surface_x, surface_y)),
        wl_pointer::Event::Leave { .. } => window.pointer = None,
        wl_pointer::Event::Button {
            button: LEFT_BUTTON,
            state: WEnum::Value(wl_pointer::ButtonState::Pressed),
            ..
        } => {
            if let Some(position) = window.pointer {
                let action = window.scene.action_at(window.to_pixels(position));
                window.greeter.handle_click(Instant::now(), action);
            }
        }
        wl_pointer::Event::Axis { axis: WEnum::Value(wl_pointer::Axis::VerticalScroll), value, .. } => {
            let rows = window.scroll_remainder + value / SCROLL_PER_ROW;
            window.scroll_remainder = rows.fract();
            if let Some(picker) = &mut window.greeter.picker {
                picker.scroll(rows as isize);
            }
        }
        _ => {}
    }
});

delegate_noop!(GreeterWindow: WayrayLayoutV1);
delegate_noop!(GreeterWindow: wl_compositor::WlCompositor);
delegate_noop!(GreeterWindow: wl_shm_pool::WlShmPool);
delegate_noop!(GreeterWindow: wp_cursor_shape_device_v1::WpCursorShapeDeviceV1);
delegate_noop!(GreeterWindow: wp_cursor_shape_manager_v1::WpCursorShapeManagerV1);
delegate_noop!(GreeterWindow: wp_fractional_scale_manager_v1::WpFractionalScaleManagerV1);
delegate_noop!(GreeterWindow: wp_viewport::WpViewport);
delegate_noop!(GreeterWindow: wp_viewporter::WpViewporter);
delegate_noop!(GreeterWindow: ignore wl_shm::WlShm);
// A surface that leaves every output is also suspended, so its own events add nothing.
delegate_noop!(GreeterWindow: ignore wl_surface::WlSurface);
