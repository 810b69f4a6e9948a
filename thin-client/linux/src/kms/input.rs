//! libinput's devices and events.

use std::os::fd::{AsFd, BorrowedFd, OwnedFd};
use std::path::Path;
use std::rc::Rc;
use std::sync::Arc;

use anyhow::{Result, anyhow};
use input::event::keyboard::{KeyState, KeyboardEventTrait};
use input::event::pointer::{Axis, ButtonState, PointerScrollEvent};
use input::event::touch::{TouchEventPosition, TouchEventSlot};
use input::event::{DeviceEvent, EventTrait, KeyboardEvent, PointerEvent, TouchEvent};
use input::{Device, DeviceCapability, Event, Led, Libinput, LibinputInterface};
use wayray_protocol::desk::{Button, InputEvent, Keyboard, Locks, Monitor, Motion, Relative, Scroll, TouchPhase};

use super::keyboard::{HotKey, Keys};
use super::pointer::Pointer;
use super::seat::Seat;
use crate::link::Link;

/// 120ths of a notch for each of libinput's pixels, of which a notch has 15.
const SCROLL_FACTOR: f32 = 8.0;

/// What a batch of events has done, besides going to the server.
#[derive(Default)]
pub struct Batch {
    pub is_activity: bool,
    pub moved_pointer: bool,
    pub hot_keys: Vec<HotKey>,
}

pub struct Input {
    pub pointer: Pointer,
    libinput: Libinput,
    link: Arc<Link>,
    keys: Keys,
    keyboards: Vec<Device>,
    locks: Locks,
}

struct Opener(Rc<Seat>);

impl LibinputInterface for Opener {
    fn open_restricted(&mut self, path: &Path, _flags: i32) -> Result<OwnedFd, i32> {
        let opened = self.0.open_device(path).inspect_err(|error| tracing::warn!("cannot open {path:?}: {error}"));
        opened.map_err(|error| -error.raw_os_error().unwrap_or(libc::EIO))
    }

    fn close_restricted(&mut self, device: OwnedFd) {
        self.0.release_device(&device);
    }
}

impl Input {
    pub fn open(seat: Rc<Seat>, link: Arc<Link>, keys: Keys, first: Monitor) -> Result<Self> {
        let name = seat.name();
        let mut libinput = Libinput::new_with_udev(Opener(seat));
        libinput.udev_assign_seat(&name).map_err(|()| anyhow!("cannot list the input devices; start udevd"))?;
        Ok(Self { pointer: Pointer::new(first), libinput, link, locks: keys.locks(), keys, keyboards: Vec::new() })
    }

    /// Readable when [`Self::read`] is needed.
    pub fn news(&self) -> BorrowedFd<'_> {
        self.libinput.as_fd()
    }

    pub fn suspend(&mut self) {
        self.keys.let_go(&self.link);
        self.libinput.suspend();
    }

    pub fn resume(&mut self) {
        if self.libinput.resume().is_err() {
            tracing::warn!("cannot open the input devices again");
        }
    }

    pub fn adopt(&mut self, keyboard: Keyboard) {
        self.keys.adopt(keyboard);
    }

    pub fn read(&mut self) -> Batch {
        if let Err(error) = self.libinput.dispatch() {
            tracing::warn!("cannot read input: {error}");
        }
        let mut batch = Batch::default();
        while let Some(event) = self.libinput.next() {
            batch.is_activity |= !matches!(event, Event::Device(_));
            match event {
                Event::Device(DeviceEvent::Added(added)) => self.add(added.device()),
                Event::Device(DeviceEvent::Removed(gone)) => self.keyboards.retain(|one| *one != gone.device()),
                // A key counts as down for as long as it is on any keyboard.
                Event::Keyboard(KeyboardEvent::Key(key)) => match (key.key_state(), key.seat_key_count()) {
                    (KeyState::Pressed, 1) => batch.hot_keys.extend(self.keys.press(&self.link, key.key())),
                    (KeyState::Released, 0) => self.keys.release(&self.link, key.key()),
                    _ => {}
                },
                Event::Pointer(event) => {
                    let event = self.point(event);
                    batch.moved_pointer |= matches!(event, Some(InputEvent::Motion(_)));
                    self.link.send_all(event);
                }
                Event::Touch(event) => self.link.send_all(self.touch(event)),
                _ => {}
            }
        }
        if self.locks != self.keys.locks() {
            self.locks = self.keys.locks();
            self.link.remember_locks(self.locks);
            self.keyboards.iter_mut().for_each(|keyboard| keyboard.led_update(lamps(self.locks)));
        }
        batch
    }

    fn add(&mut self, mut device: Device) {
        // Only a touchpad has this setting.
        let _ = device.config_tap_set_enabled(true);
        if device.has_capability(DeviceCapability::Keyboard) {
            device.led_update(lamps(self.locks));
            self.keyboards.push(device);
        }
    }

    fn point(&mut self, event: PointerEvent) -> Option<InputEvent> {
        match event {
            PointerEvent::Motion(moved) if self.pointer.is_locked() => {
                let (x, y) = (moved.dx_unaccelerated() as f32, moved.dy_unaccelerated() as f32);
                Some(InputEvent::Relative(Relative { x, y }))
            }
            PointerEvent::Motion(moved) => {
                self.pointer.shift(moved.dx() as f32, moved.dy() as f32);
                Some(InputEvent::Motion(self.pointer.at))
            }
            PointerEvent::MotionAbsolute(moved) => {
                let place = self.pointer.locate(moved.absolute_x_transformed(1), moved.absolute_y_transformed(1));
                self.pointer.jump(place);
                Some(InputEvent::Motion(self.pointer.at))
            }
            PointerEvent::Button(button) => {
                let pressed = button.button_state() == ButtonState::Pressed;
                let is_news = button.seat_button_count() == u32::from(pressed);
                is_news.then(|| InputEvent::Button(Button { code: button.button(), pressed }))
            }
            PointerEvent::ScrollWheel(wheel) => {
                Some(scroll(&wheel, |axis| wheel.scroll_value_v120(axis) as f32, false))
            }
            PointerEvent::ScrollFinger(fingers) => Some(glide(&fingers)),
            PointerEvent::ScrollContinuous(stick) => Some(glide(&stick)),
            _ => None,
        }
    }

    fn touch(&self, event: TouchEvent) -> Option<InputEvent> {
        let (id, phase, (across, down)) = match event {
            TouchEvent::Down(touch) => (touch.seat_slot(), TouchPhase::Down, shares(&touch)),
            TouchEvent::Motion(touch) => (touch.seat_slot(), TouchPhase::Moved, shares(&touch)),
            TouchEvent::Up(touch) => {
                return Some(InputEvent::touch(touch.seat_slot(), TouchPhase::Up, Motion::default()));
            }
            TouchEvent::Cancel(_) => return Some(InputEvent::touch(0, TouchPhase::Cancelled, Motion::default())),
            _ => return None,
        };
        Some(InputEvent::touch(id, phase, self.pointer.locate(across, down)))
    }
}

fn shares(touch: &impl TouchEventPosition) -> (f64, f64) {
    (touch.x_transformed(1), touch.y_transformed(1))
}

fn scroll(event: &impl PointerScrollEvent, amount: impl Fn(Axis) -> f32, smooth: bool) -> InputEvent {
    let [x, y] = [Axis::Horizontal, Axis::Vertical].map(|axis| if event.has_axis(axis) { amount(axis) } else { 0.0 });
    InputEvent::Scroll(Scroll { x, y, smooth })
}

/// libinput too ends one with a movement of nothing.
fn glide(event: &impl PointerScrollEvent) -> InputEvent {
    scroll(event, |axis| event.scroll_value(axis) as f32 * SCROLL_FACTOR, true)
}

fn lamps(locks: Locks) -> Led {
    let mut lamps = Led::empty();
    lamps.set(Led::CAPSLOCK, locks.caps);
    lamps.set(Led::NUMLOCK, locks.num);
    lamps
}
