//! A keyboard and a pointer beside winit's, for what it leaves out of their events.

use std::fs::File;
use std::os::unix::fs::FileExt;

use wayland_client::Proxy;
use wayland_client::WEnum::Value;
use wayland_client::protocol::wl_keyboard::{self, KeymapFormat, WlKeyboard};
use wayland_client::protocol::wl_pointer::{self, Axis, AxisSource, WlPointer};
use wayland_client::protocol::wl_seat::{self, Capability, WlSeat};
use wayray_protocol::desk::{Locks, MAX_KEYMAP_BYTES, Scroll};

use super::{Heard, on_event};
use crate::window::host::locks_from_mask;
use crate::window::pointer::{BTN_BACK, BTN_EXTRA, BTN_FORWARD, BTN_SIDE, NOTCH, NOTCH_PIXELS};

#[derive(Default)]
pub struct Seat {
    keyboard: Option<WlKeyboard>,
    pub pointer: Option<WlPointer>,
    pub keymap: Option<String>,
    pub locks: Locks,
    pub locks_changed: bool,
    /// Of the user's latest act, which gives the right to set the clipboard.
    pub serial: u32,
    /// The latest of the two buttons that winit calls by each name.
    pub back: Option<u32>,
    pub forward: Option<u32>,
    frame: ScrollFrame,
    scrolls: Vec<Scroll>,
}

/// Right, then down.
#[derive(Default)]
struct ScrollFrame {
    distance: [f64; 2],
    steps: [i32; 2],
    is_wheel: bool,
    stopped: bool,
}

impl ScrollFrame {
    fn scrolls(self) -> impl Iterator<Item = Scroll> {
        let has_steps = self.steps != [0, 0];
        let by_distance = self.distance.map(|distance| (distance / NOTCH_PIXELS) as f32 * NOTCH);
        let [x, y] = if has_steps { self.steps.map(|steps| steps as f32) } else { by_distance };
        let smooth = !self.is_wheel && !has_steps;
        let moved = (x != 0.0 || y != 0.0).then_some(Scroll { x, y, smooth });
        moved.into_iter().chain(self.stopped.then_some(Scroll { x: 0.0, y: 0.0, smooth: true }))
    }
}

impl Seat {
    pub fn take_scrolls(&mut self) -> Option<Vec<Scroll>> {
        let is_fine = self.pointer.as_ref()?.version() >= wl_pointer::EVT_AXIS_VALUE120_SINCE;
        Some(std::mem::take(&mut self.scrolls)).filter(|_| is_fine)
    }
}

on_event!(WlSeat, (), |heard, wl_seat, event, _| {
    let wl_seat::Event::Capabilities { capabilities: Value(capabilities) } = event else { return };
    let (seat, can_release) = (&mut heard.seat, wl_seat.version() >= wl_keyboard::REQ_RELEASE_SINCE);
    if capabilities.contains(Capability::Keyboard) {
        seat.keyboard.get_or_insert_with(|| wl_seat.get_keyboard(&heard.queue, ()));
    } else if let Some(keyboard) = seat.keyboard.take().filter(|_| can_release) {
        keyboard.release();
    }
    if capabilities.contains(Capability::Pointer) {
        seat.pointer.get_or_insert_with(|| wl_seat.get_pointer(&heard.queue, ()));
    } else if let Some(pointer) = seat.pointer.take().filter(|_| can_release) {
        pointer.release();
    }
});

on_event!(WlKeyboard, (), |heard, _, event, _| {
    let seat = &mut heard.seat;
    match event {
        wl_keyboard::Event::Keymap { format: Value(KeymapFormat::XkbV1), fd, size } => {
            // Enough past the limit for an oversized keymap to be refused rather than cut short.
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

on_event!(WlPointer, (), |heard, _, event, _| {
    let (seat, index) = (&mut heard.seat, |axis| usize::from(axis == Value(Axis::VerticalScroll)));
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
        wl_pointer::Event::Frame => seat.scrolls.extend(std::mem::take(&mut seat.frame).scrolls()),
        _ => {}
    }
});
