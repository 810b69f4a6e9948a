//! A keyboard and a pointer beside winit's, for what it leaves out of their events.

use std::fs::File;
use std::os::unix::fs::FileExt;

use wayland_client::Proxy;
use wayland_client::WEnum::Value;
use wayland_client::protocol::wl_keyboard::{self, KeymapFormat, WlKeyboard};
use wayland_client::protocol::wl_pointer::{self, Axis, AxisSource, WlPointer};
use wayland_client::protocol::wl_seat::{self, Capability, WlSeat};
use wayray_protocol::seat::{Locks, MAX_KEYMAP_BYTES, Scroll};

use super::{WaylandHostState, on_event};
use crate::window::host::locks_from_mask;
use crate::window::pointer::{BTN_BACK, BTN_EXTRA, BTN_FORWARD, BTN_SIDE, NOTCH, NOTCH_PIXELS};

#[derive(Default)]
pub struct WaylandHostSeat {
    keyboard: Option<WlKeyboard>,
    pub pointer: Option<WlPointer>,
    pub keymap: Option<String>,
    pub locks: Locks,
    pub locks_changed: bool,
    /// The serial of the user's latest input, which gives the right to set the clipboard.
    pub serial: u32,
    /// The code of the latest of the two buttons that winit calls `Back`.
    pub back: Option<u32>,
    /// The code of the latest of the two buttons that winit calls `Forward`.
    pub forward: Option<u32>,
    frame: AxisFrame,
    scrolls: Vec<Scroll>,
}

/// The axis events since the pointer's last `frame`. Each pair is to the right, and then down.
#[derive(Default)]
struct AxisFrame {
    distance: [f64; 2],
    steps: [i32; 2],
    is_wheel: bool,
    stopped: bool,
}

impl AxisFrame {
    fn push_scrolls(self, scrolls: &mut Vec<Scroll>) {
        let has_steps = self.steps != [0, 0];
        let by_distance = self.distance.map(|distance| (distance / NOTCH_PIXELS) as f32 * NOTCH);
        let [x, y] = if has_steps { self.steps.map(|steps| steps as f32) } else { by_distance };
        let smooth = !self.is_wheel && !has_steps;
        if x != 0.0 || y != 0.0 {
            scrolls.push(Scroll { x, y, smooth });
        }
        if self.stopped {
            scrolls.push(Scroll { x: 0.0, y: 0.0, smooth: true });
        }
    }
}

impl WaylandHostSeat {
    /// Takes the waiting scrolls. Returns `None` if the compositor has no finer steps than winit reports.
    pub fn take_scrolls(&mut self) -> Option<Vec<Scroll>> {
        let is_fine = self.pointer.as_ref()?.version() >= wl_pointer::EVT_AXIS_VALUE120_SINCE;
        let scrolls = std::mem::take(&mut self.scrolls);
        is_fine.then_some(scrolls)
    }
}

on_event!(WlSeat, (), |state, wl_seat, event, _| {
    let wl_seat::Event::Capabilities { capabilities: Value(capabilities) } = event else { return };
    let seat = &mut state.seat;
    let can_release = wl_seat.version() >= wl_keyboard::REQ_RELEASE_SINCE;
    if capabilities.contains(Capability::Keyboard) {
        seat.keyboard.get_or_insert_with(|| wl_seat.get_keyboard(&state.queue, ()));
    } else if let Some(keyboard) = seat.keyboard.take().filter(|_| can_release) {
        keyboard.release();
    }
    if capabilities.contains(Capability::Pointer) {
        seat.pointer.get_or_insert_with(|| wl_seat.get_pointer(&state.queue, ()));
    } else if let Some(pointer) = seat.pointer.take().filter(|_| can_release) {
        pointer.release();
    }
});

on_event!(WlKeyboard, (), |state, _, event, _| {
    let seat = &mut state.seat;
    match event {
        wl_keyboard::Event::Keymap { format: Value(KeymapFormat::XkbV1), fd, size } => {
            // This reads far enough past the limit for an oversized keymap to be refused rather than cut short.
            let mut bytes = vec![0; (size as usize).min(MAX_KEYMAP_BYTES + 2)];
            let read = File::from(fd).read_exact_at(&mut bytes, 0);
            seat.keymap = read.ok().map(|()| String::from_utf8_lossy(&bytes).trim_end_matches('\0').to_owned());
        }
        wl_keyboard::Event::Modifiers { mods_locked, group, .. } => {
            let locks = locks_from_mask(mods_locked, group);
            seat.locks_changed |= std::mem::replace(&mut seat.locks, locks) != locks;
        }
        wl_keyboard::Event::Enter { serial, .. } | wl_keyboard::Event::Key { serial, .. } => seat.serial = serial,
        _ => {}
    }
});

on_event!(WlPointer, (), |state, _, event, _| {
    let seat = &mut state.seat;
    let index = |axis| usize::from(axis == Value(Axis::VerticalScroll));
    match event {
        wl_pointer::Event::Button { serial, button, .. } => {
            seat.serial = serial;
            match button {
                BTN_SIDE | BTN_BACK => seat.back = Some(button),
                BTN_EXTRA | BTN_FORWARD => seat.forward = Some(button),
                _ => {}
            }
        }
        wl_pointer::Event::Axis { axis, value, .. } => seat.frame.distance[index(axis)] += value,
        wl_pointer::Event::AxisValue120 { axis, value120 } => seat.frame.steps[index(axis)] += value120,
        wl_pointer::Event::AxisSource { axis_source } => seat.frame.is_wheel = axis_source == Value(AxisSource::Wheel),
        wl_pointer::Event::AxisStop { .. } => seat.frame.stopped = true,
        wl_pointer::Event::Frame => std::mem::take(&mut seat.frame).push_scrolls(&mut seat.scrolls),
        _ => {}
    }
});
