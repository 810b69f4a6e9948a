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
use wayray_protocol::seat::{Button, InputEvent, Keyboard, Locks, Monitor, Motion, Relative, Scroll, TouchPhase};

use super::keyboard::{KmsHotKey, KmsKeyboard};
use super::pointer::KmsPointer;
use super::seat::DeviceSeat;
use crate::client::Client;

/// The wire's 120ths of a notch for each of libinput's pixels, of which a notch has 15.
const SCROLL_FACTOR: f32 = 8.0;

/// The effects of a batch of input events, besides going to the server.
#[derive(Default)]
pub struct InputBatch {
    pub is_activity: bool,
    pub moved_pointer: bool,
    pub hot_keys: Vec<KmsHotKey>,
}

/// All of the seat's input devices. Its descriptor is readable when [`Self::dispatch`] is needed.
pub struct InputDevices {
    pub pointer: KmsPointer,
    libinput: Libinput,
    client: Arc<Client>,
    keyboard: KmsKeyboard,
    /// The keyboards, whose LEDs show `locks`.
    keyboard_devices: Vec<Device>,
    locks: Locks,
}

/// Opens devices for libinput through the seat.
struct DeviceOpener(Rc<DeviceSeat>);

impl LibinputInterface for DeviceOpener {
    fn open_restricted(&mut self, path: &Path, _flags: i32) -> Result<OwnedFd, i32> {
        let opened = self.0.open_device(path).inspect_err(|error| tracing::warn!("cannot open {path:?}: {error}"));
        opened.map_err(|error| -error.raw_os_error().unwrap_or(libc::EIO))
    }

    fn close_restricted(&mut self, device: OwnedFd) {
        self.0.release_device(&device);
    }
}

impl InputDevices {
    pub fn open(
        seat: Rc<DeviceSeat>,
        client: Arc<Client>,
        keyboard: KmsKeyboard,
        first_monitor: Monitor,
    ) -> Result<Self> {
        let name = seat.name();
        let mut libinput = Libinput::new_with_udev(DeviceOpener(seat));
        libinput.udev_assign_seat(&name).map_err(|()| anyhow!("cannot list the input devices; start udevd"))?;
        Ok(Self {
            pointer: KmsPointer::new(first_monitor),
            libinput,
            client,
            locks: keyboard.locks(),
            keyboard,
            keyboard_devices: Vec::new(),
        })
    }

    pub fn suspend(&mut self) {
        self.keyboard.release_all(&self.client);
        self.libinput.suspend();
    }

    pub fn resume(&mut self) {
        if self.libinput.resume().is_err() {
            tracing::warn!("cannot open the input devices again");
        }
    }

    /// Adopts the layout that was chosen at the login screen.
    pub fn set_layout(&mut self, keyboard: Keyboard) {
        self.keyboard.set_layout(keyboard);
    }

    /// Sends every waiting event to the server.
    pub fn dispatch(&mut self) -> InputBatch {
        if let Err(error) = self.libinput.dispatch() {
            tracing::warn!("cannot read input: {error}");
        }
        let mut batch = InputBatch::default();
        while let Some(event) = self.libinput.next() {
            batch.is_activity |= !matches!(event, Event::Device(_));
            match event {
                Event::Device(DeviceEvent::Added(added)) => self.add_device(added.device()),
                Event::Device(DeviceEvent::Removed(removed)) => {
                    self.keyboard_devices.retain(|device| *device != removed.device());
                }
                // A key counts as down for as long as it is on any keyboard.
                Event::Keyboard(KeyboardEvent::Key(key)) => match (key.key_state(), key.seat_key_count()) {
                    (KeyState::Pressed, 1) => batch.hot_keys.extend(self.keyboard.press(&self.client, key.key())),
                    (KeyState::Released, 0) => self.keyboard.release(&self.client, key.key()),
                    _ => {}
                },
                Event::Pointer(event) => {
                    let event = self.handle_pointer(event);
                    batch.moved_pointer |= matches!(event, Some(InputEvent::Motion(_)));
                    self.client.send_input(event);
                }
                Event::Touch(event) => self.client.send_input(self.convert_touch(event)),
                _ => {}
            }
        }
        if self.locks != self.keyboard.locks() {
            self.locks = self.keyboard.locks();
            self.client.remember_locks(self.locks);
            for device in &mut self.keyboard_devices {
                device.led_update(leds(self.locks));
            }
        }
        batch
    }

    fn add_device(&mut self, mut device: Device) {
        // Only a touchpad has this setting.
        let _ = device.config_tap_set_enabled(true);
        if device.has_capability(DeviceCapability::Keyboard) {
            device.led_update(leds(self.locks));
            self.keyboard_devices.push(device);
        }
    }

    /// Moves the pointer as the event says, and returns the event for the server.
    fn handle_pointer(&mut self, event: PointerEvent) -> Option<InputEvent> {
        match event {
            PointerEvent::Motion(moved) if self.pointer.is_locked() => {
                let (x, y) = (moved.dx_unaccelerated() as f32, moved.dy_unaccelerated() as f32);
                Some(InputEvent::Relative(Relative { x, y }))
            }
            PointerEvent::Motion(moved) => {
                self.pointer.move_by(moved.dx() as f32, moved.dy() as f32);
                Some(InputEvent::Motion(self.pointer.position))
            }
            PointerEvent::MotionAbsolute(moved) => {
                let position = self.pointer.locate(moved.absolute_x_transformed(1), moved.absolute_y_transformed(1));
                self.pointer.move_to(position);
                Some(InputEvent::Motion(self.pointer.position))
            }
            PointerEvent::Button(button) => {
                let pressed = button.button_state() == ButtonState::Pressed;
                // A button counts as down for as long as it is on any device.
                let is_change = button.seat_button_count() == u32::from(pressed);
                is_change.then(|| InputEvent::Button(Button { code: button.button(), pressed }))
            }
            PointerEvent::ScrollWheel(wheel) => {
                Some(scroll(&wheel, |axis| wheel.scroll_value_v120(axis) as f32, false))
            }
            PointerEvent::ScrollFinger(fingers) => Some(smooth_scroll(&fingers)),
            PointerEvent::ScrollContinuous(stick) => Some(smooth_scroll(&stick)),
            _ => None,
        }
    }

    fn convert_touch(&self, event: TouchEvent) -> Option<InputEvent> {
        Some(match event {
            TouchEvent::Down(touch) => InputEvent::touch(touch.seat_slot(), TouchPhase::Down, self.locate(&touch)),
            TouchEvent::Motion(touch) => InputEvent::touch(touch.seat_slot(), TouchPhase::Moved, self.locate(&touch)),
            TouchEvent::Up(touch) => InputEvent::touch(touch.seat_slot(), TouchPhase::Up, Motion::default()),
            TouchEvent::Cancel(_) => InputEvent::touch(0, TouchPhase::Cancelled, Motion::default()),
            _ => return None,
        })
    }

    fn locate(&self, touch: &impl TouchEventPosition) -> Motion {
        self.pointer.locate(touch.x_transformed(1), touch.y_transformed(1))
    }
}

impl AsFd for InputDevices {
    fn as_fd(&self) -> BorrowedFd<'_> {
        self.libinput.as_fd()
    }
}

fn scroll(event: &impl PointerScrollEvent, amount: impl Fn(Axis) -> f32, smooth: bool) -> InputEvent {
    let along = |axis| if event.has_axis(axis) { amount(axis) } else { 0.0 };
    InputEvent::Scroll(Scroll { x: along(Axis::Horizontal), y: along(Axis::Vertical), smooth })
}

/// Converts a scroll by fingers or a stick. Like the wire, libinput ends one with a movement of nothing.
fn smooth_scroll(event: &impl PointerScrollEvent) -> InputEvent {
    scroll(event, |axis| event.scroll_value(axis) as f32 * SCROLL_FACTOR, true)
}

fn leds(locks: Locks) -> Led {
    let mut leds = Led::empty();
    leds.set(Led::CAPSLOCK, locks.caps);
    leds.set(Led::NUMLOCK, locks.num);
    leds
}
