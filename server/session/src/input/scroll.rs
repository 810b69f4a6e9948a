//! Scrolling, in the finest steps that the application can count.

use smithay::backend::input::{Axis, AxisSource};
use smithay::input::pointer::AxisFrame;
use smithay::reexports::wayland_server::Resource;
use smithay::reexports::wayland_server::protocol::wl_pointer::EVT_AXIS_VALUE120_SINCE;
use wayray_protocol::desk::Scroll;

use crate::session::Session;

const NOTCH: i32 = 120;
/// What libinput reports for a notch, and so what applications expect.
const DISTANCE_OF_NOTCH: f64 = 15.0;

/// What is left over on each axis, in 120ths of a notch.
#[derive(Default)]
pub struct Scrolling([f64; 2]);

impl Scrolling {
    /// Adds `amount`, and takes out as many whole `step`s as there are.
    fn take(&mut self, axis: usize, amount: f32, step: i32) -> i32 {
        let rest = &mut self.0[axis];
        if *rest * f64::from(amount) < 0.0 {
            *rest = 0.0;
        }
        *rest += f64::from(amount);
        // The margin lets fractions that should make a whole step do so, in spite of their rounding.
        let taken = ((*rest + 0.001_f64.copysign(*rest)) / f64::from(step)) as i32 * step;
        *rest -= f64::from(taken);
        taken
    }
}

impl Session {
    pub(super) fn scroll(&mut self, Scroll { x, y, smooth }: Scroll) {
        let pointer = self.input.pointer.clone();
        let Some(client) = pointer.current_focus().and_then(|surface| surface.client()) else { return };
        // An older client that got both a part of a notch and, later, the whole notch would count it twice.
        let fine = pointer.client_pointers(&client).any(|pointer| pointer.version() >= EVT_AXIS_VALUE120_SINCE);
        let source = if smooth { AxisSource::Finger } else { AxisSource::Wheel };
        let mut frame = AxisFrame::new(self.timestamp()).source(source);
        for (index, (axis, amount)) in [(Axis::Horizontal, x), (Axis::Vertical, y)].into_iter().enumerate() {
            let taken = self.input.pointing.scrolling.take(index, amount, if fine || smooth { 1 } else { NOTCH });
            if taken != 0 {
                frame = frame.value(axis, f64::from(taken) * DISTANCE_OF_NOTCH / f64::from(NOTCH));
                // Fingers have no notches, and a program that hears of some scrolls by lines.
                frame = if smooth { frame } else { frame.v120(axis, taken) };
            }
        }
        if source == AxisSource::Finger && (x, y) == (0.0, 0.0) {
            frame = frame.stop(Axis::Horizontal).stop(Axis::Vertical);
        } else if frame.axis == (0.0, 0.0) {
            return;
        }
        pointer.axis(self, frame);
        pointer.frame(self);
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn parts_of_a_notch_make_one_notch_in_all() {
        for (parts, step) in [(12, 1), (12, NOTCH), (7, 1), (7, NOTCH), (360, 1), (360, NOTCH)] {
            for sign in [1, -1] {
                let mut scrolling = Scrolling::default();
                let total: i32 =
                    (0..parts).map(|_| scrolling.take(1, (sign * NOTCH) as f32 / parts as f32, step)).sum();
                assert_eq!(total, sign * NOTCH, "{parts} parts in steps of {step}");
            }
        }
    }

    #[test]
    fn turning_round_forgets_what_was_left_over() {
        let mut scrolling = Scrolling::default();
        assert_eq!(scrolling.take(0, 100.0, NOTCH), 0);
        assert_eq!(scrolling.take(0, -120.0, NOTCH), -NOTCH);
    }
}
