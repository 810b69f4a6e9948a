//! The test application's handlers for keyboard and pointer events.

use wayland_client::WEnum::Value;
use wayland_client::protocol::wl_keyboard::{self, KeyState};
use wayland_client::protocol::wl_pointer::{self, Axis, ButtonState};

use super::AppEvent;
use super::client::{AppClient, on_event};

on_event!(wl_keyboard::WlKeyboard, |client, _, event| {
    let seen = &mut client.window.lock().seen;
    match event {
        wl_keyboard::Event::Keymap { fd, size, .. } => client.keyboard.set_keymap(fd, size),
        wl_keyboard::Event::RepeatInfo { rate, delay } => client.keyboard.set_repeat(rate, delay),
        wl_keyboard::Event::Key { key, state, .. } => {
            client.keyboard.handle_key(key, state != Value(KeyState::Released), seen)
        }
        wl_keyboard::Event::Modifiers { mods_depressed, mods_latched, mods_locked, group, .. } => {
            seen.modifiers = client.keyboard.set_modifiers([mods_depressed, mods_latched, mods_locked], group);
        }
        wl_keyboard::Event::Enter { keys, .. } => {
            seen.held.extend(keys.as_chunks().0.iter().map(|&bytes| u32::from_ne_bytes(bytes)));
            seen.focused = true;
            seen.events.push(AppEvent::FocusIn);
        }
        wl_keyboard::Event::Leave { .. } => {
            client.keyboard.stop_repeat();
            seen.held.clear();
            seen.focused = false;
            seen.events.push(AppEvent::FocusOut);
        }
        _ => {}
    }
});

on_event!(wl_pointer::WlPointer, |client, _, event| {
    let mut window = client.window.lock();
    let vertical = |axis| axis == Value(Axis::VerticalScroll);
    let event = match event {
        wl_pointer::Event::Enter { serial, surface_x: x, surface_y: y, .. } => {
            window.enter_serial = serial;
            window.seen.pointer = Some((x, y));
            AppEvent::PointerEnter { x, y }
        }
        wl_pointer::Event::Leave { .. } => {
            window.seen.pointer = None;
            AppEvent::PointerLeave
        }
        wl_pointer::Event::Motion { surface_x: x, surface_y: y, .. } => {
            window.seen.pointer = Some((x, y));
            AppEvent::Motion { x, y }
        }
        wl_pointer::Event::Button { serial, button: code, state: Value(ButtonState::Pressed), .. } => {
            window.button_serial = serial;
            window.seen.held.insert(code);
            AppEvent::Button { code, pressed: true }
        }
        wl_pointer::Event::Button { button: code, .. } => {
            window.seen.held.remove(&code);
            AppEvent::Button { code, pressed: false }
        }
        wl_pointer::Event::Axis { axis, value, .. } => AppEvent::Scroll { vertical: vertical(axis), distance: value },
        wl_pointer::Event::AxisValue120 { axis, value120 } => AppEvent::Wheel { vertical: vertical(axis), value120 },
        wl_pointer::Event::AxisStop { .. } => AppEvent::ScrollStop,
        _ => return,
    };
    window.seen.events.push(event);
});
