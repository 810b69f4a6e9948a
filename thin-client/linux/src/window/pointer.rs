//! Converts winit's pointer and touch events to the wire's.

use wayray_protocol::seat::{self, Button, InputEvent, Motion, Scroll};
use winit::event::{ElementState, MouseButton, MouseScrollDelta, Touch, TouchPhase};

const BTN_LEFT: u32 = 0x110;
const BTN_RIGHT: u32 = 0x111;
const BTN_MIDDLE: u32 = 0x112;
pub const BTN_SIDE: u32 = 0x113;
pub const BTN_EXTRA: u32 = 0x114;
pub const BTN_FORWARD: u32 = 0x115;
pub const BTN_BACK: u32 = 0x116;
/// X11's number for `BTN_SIDE`, from which it counts on.
const X11_SIDE: u32 = 8;
/// X11's buttons for the four directions of the wheel.
const X11_WHEEL: [u32; 4] = [4, 5, 6, 7];
/// The wire's distance for one notch.
pub const NOTCH: f32 = 120.0;
/// Wayland's distance for one notch, in logical pixels.
pub const NOTCH_PIXELS: f64 = 15.0;

/// Spots the turns of the wheel that winit reports twice.
///
/// Some X servers, and XTEST, turn the wheel by pressing a button; winit then reports the release as a turn too.
#[derive(Default)]
pub struct WheelEchoFilter {
    echo_due: bool,
}

impl WheelEchoFilter {
    /// Notes a raw button event, which comes just before the window's.
    pub fn handle_raw_button(&mut self, button: u32, state: ElementState) {
        self.echo_due = X11_WHEEL.contains(&button) && !state.is_pressed();
    }

    /// Returns whether the turn that winit is reporting is only the release of a button.
    pub fn take_echo(&mut self) -> bool {
        std::mem::take(&mut self.echo_due)
    }
}

pub fn touch(touch: &Touch, position: Motion) -> InputEvent {
    let phase = match touch.phase {
        TouchPhase::Started => seat::TouchPhase::Down,
        TouchPhase::Moved => seat::TouchPhase::Moved,
        TouchPhase::Ended => seat::TouchPhase::Up,
        TouchPhase::Cancelled => seat::TouchPhase::Cancelled,
    };
    // Both hosts count fingers in 32 bits.
    InputEvent::touch(touch.id as u32, phase, position)
}

/// Converts a button's event. `known` is its evdev code, if the host has said.
pub fn button(button: MouseButton, known: Option<u32>, state: ElementState) -> Option<InputEvent> {
    let code = match button {
        _ if let Some(code) = known => code,
        MouseButton::Left => BTN_LEFT,
        MouseButton::Right => BTN_RIGHT,
        MouseButton::Middle => BTN_MIDDLE,
        MouseButton::Back => BTN_SIDE,
        MouseButton::Forward => BTN_EXTRA,
        MouseButton::Other(number) => BTN_SIDE + u32::from(number).checked_sub(X11_SIDE)?,
    };
    Some(InputEvent::Button(Button { code, pressed: state.is_pressed() }))
}

/// Converts a scroll. Nothing is rounded, so small movements add up.
pub fn scroll(delta: MouseScrollDelta, phase: TouchPhase, scale: f64) -> Vec<Scroll> {
    let notches = |pixels: f64| (pixels / scale / NOTCH_PIXELS) as f32;
    let (x, y, smooth) = match delta {
        MouseScrollDelta::LineDelta(x, y) => (x, y, false),
        MouseScrollDelta::PixelDelta(pixels) => (notches(pixels.x), notches(pixels.y), true),
    };
    let mut scrolls = Vec::new();
    if x != 0.0 || y != 0.0 {
        scrolls.push(Scroll { x: -x * NOTCH, y: -y * NOTCH, smooth });
    }
    if phase == TouchPhase::Ended {
        scrolls.push(Scroll { x: 0.0, y: 0.0, smooth: true });
    }
    scrolls
}

#[cfg(test)]
mod tests {
    use winit::dpi::PhysicalPosition;

    use super::*;

    #[test]
    fn a_twelfth_of_a_notch_is_passed_on_whole() {
        let pixels = MouseScrollDelta::PixelDelta(PhysicalPosition::new(0.0, -2.5));
        for (delta, smooth) in [(MouseScrollDelta::LineDelta(0.0, -1.0 / 12.0), false), (pixels, true)] {
            assert_eq!(scroll(delta, TouchPhase::Moved, 2.0), [Scroll { x: 0.0, y: 10.0, smooth }]);
        }
    }

    #[test]
    fn only_lifted_fingers_give_a_scroll_of_nothing() {
        let still = MouseScrollDelta::PixelDelta(PhysicalPosition::new(0.0, 0.0));
        assert_eq!([TouchPhase::Moved, TouchPhase::Ended].map(|phase| scroll(still, phase, 1.0).len()), [0, 1]);
    }
}
