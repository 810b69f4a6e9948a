//! wlcs's mouse and fingers, as a terminal would report them.

use std::ffi::c_int;
use std::sync::Arc;
use std::sync::atomic::{AtomicU32, Ordering};

use wayray_protocol::seat::{Button, InputEvent, Motion, Relative, TouchPhase};

use crate::desktop::Controls;

/// The `wl_fixed_t` that stands for 1.
const FIXED_ONE: f32 = 256.0;

/// wlcs's `WlcsPointer`, followed by our own fields.
#[repr(C)]
pub struct Pointer {
    version: u32,
    move_absolute: extern "C" fn(&Self, i32, i32),
    move_relative: extern "C" fn(&Self, i32, i32),
    button_up: extern "C" fn(&Self, c_int),
    button_down: extern "C" fn(&Self, c_int),
    destroy: extern "C" fn(Box<Self>),
    controls: Arc<Controls>,
}

impl Pointer {
    pub fn new(controls: Arc<Controls>) -> Self {
        Self {
            version: 1,
            move_absolute: Self::move_to,
            move_relative: Self::move_by,
            button_up: Self::button::<false>,
            button_down: Self::button::<true>,
            destroy,
            controls,
        }
    }

    extern "C" fn move_to(&self, x: i32, y: i32) {
        self.controls.input(InputEvent::Motion(Motion {
            monitor: 0,
            x: x as f32 / FIXED_ONE,
            y: y as f32 / FIXED_ONE,
        }));
    }

    extern "C" fn move_by(&self, x: i32, y: i32) {
        self.controls.input(InputEvent::Relative(Relative { x: x as f32 / FIXED_ONE, y: y as f32 / FIXED_ONE }));
    }

    extern "C" fn button<const PRESSED: bool>(&self, code: c_int) {
        self.controls.input(InputEvent::Button(Button { code: code as u32, pressed: PRESSED }));
    }
}

/// wlcs's `WlcsTouch`, which is one finger, followed by our own fields.
#[repr(C)]
pub struct Touch {
    version: u32,
    down: extern "C" fn(&Self, i32, i32),
    moved: extern "C" fn(&Self, i32, i32),
    up: extern "C" fn(&Self),
    destroy: extern "C" fn(Box<Self>),
    controls: Arc<Controls>,
    id: u32,
}

impl Touch {
    pub fn new(controls: Arc<Controls>) -> Self {
        static FINGERS: AtomicU32 = AtomicU32::new(0);
        let id = FINGERS.fetch_add(1, Ordering::Relaxed);
        Self { version: 1, down: Self::touch_down, moved: Self::touch_move, up: Self::touch_up, destroy, controls, id }
    }

    extern "C" fn touch_down(&self, x: i32, y: i32) {
        self.send(TouchPhase::Down, x, y);
    }

    extern "C" fn touch_move(&self, x: i32, y: i32) {
        self.send(TouchPhase::Moved, x, y);
    }

    extern "C" fn touch_up(&self) {
        self.send(TouchPhase::Up, 0, 0);
    }

    /// Sends a touch event. wlcs passes whole pixels here, though its header says `wl_fixed_t`.
    fn send(&self, phase: TouchPhase, x: i32, y: i32) {
        self.controls.input(InputEvent::touch(self.id, phase, Motion { monitor: 0, x: x as f32, y: y as f32 }));
    }
}

extern "C" fn destroy<Device>(_: Box<Device>) {}
