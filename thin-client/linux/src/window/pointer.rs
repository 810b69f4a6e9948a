//! winit's pointer events as the wire's.

use wayray_protocol::desk::{self, Button, InputEvent, Motion, Scroll};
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
const X11_WHEEL: [u32; 4] = [4, 5, 6, 7];
pub const NOTCH: f32 = 120.0;
/// Wayland's distance for one notch, in logical pixels.
pub const NOTCH_PIXELS: f64 = 15.0;

/// Some X servers, and XTEST, turn the wheel by pressing a button; winit then reports the release as a turn too.
#[derive(Default)]
pub struct Wheel {
    echo_due: bool,
}

impl Wheel {
    /// The raw event comes just before the window's.
    pub fn raw_button(&mut self, button: u32, state: ElementState) {
        self.echo_due = X11_WHEEL.contains(&button) && !state.is_pressed();
    }

    pub fn take_echo(&mut self) -> bool {
        std::mem::take(&mut self.echo_due)
    }
}

pub fn touch(touch: &Touch, place: Motion) -> InputEvent {
    let phase = match touch.phase {
        TouchPhase::Started => desk::TouchPhase::Down,
        TouchPhase::Moved => desk::TouchPhase::Moved,
        TouchPhase::Ended => desk::TouchPhase::Up,
        TouchPhase::Cancelled => desk::TouchPhase::Cancelled,
    };
    // Both hosts count fingers in 32 bits.
    InputEvent::touch(touch.id as u32, phase, place)
}

/// `known` is the button's Linux code, if the host has said.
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

/// Nothing is rounded, so small movements add up.
pub fn scroll(delta: MouseScrollDelta, phase: TouchPhase, scale: f64) -> impl Iterator<Item = Scroll> {
    let notches = |pixels: f64| (pixels / scale / NOTCH_PIXELS) as f32;
    let (x, y, smooth) = match delta {
        MouseScrollDelta::LineDelta(x, y) => (x, y, false),
        MouseScrollDelta::PixelDelta(pixels) => (notches(pixels.x), notches(pixels.y), true),
    };
    let moved = (x != 0.0 || y != 0.0).then_some(Scroll { x: -x * NOTCH, y: -y * NOTCH, smooth });
    let lifted = (phase == TouchPhase::Ended).then_some(Scroll { x: 0.0, y: 0.0, smooth: true });
    moved.into_iter().chain(lifted)
}

#[cfg(test)]
mod tests {
    use winit::dpi::PhysicalPosition;

    use super::*;

    #[test]
    fn a_twelfth_of_a_notch_is_passed_on_whole() {
        let pixels = MouseScrollDelta::PixelDelta(PhysicalPosition::new(0.0, -2.5));
        for (delta, smooth) in [(MouseScrollDelta::LineDelta(0.0, -1.0 / 12.0), false), (pixels, true)] {
            let events: Vec<_> = scroll(delta, TouchPhase::Moved, 2.0).collect();
            assert_eq!(events, [Scroll { x: 0.0, y: 10.0, smooth }]);
        }
    }

    #[test]
    fn only_lifted_fingers_give_a_scroll_of_nothing() {
        let still = MouseScrollDelta::PixelDelta(PhysicalPosition::new(0.0, 0.0));
        assert_eq!([TouchPhase::Moved, TouchPhase::Ended].map(|phase| scroll(still, phase, 1.0).count()), [0, 1]);
    }
}
