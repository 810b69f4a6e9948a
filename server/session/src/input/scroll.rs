//! Scrolling, in the finest steps that the application can count.

use smithay::backend::input::{Axis, AxisSource};
use smithay::input::pointer::AxisFrame;
use smithay::reexports::wayland_server::Resource;
use smithay::reexports::wayland_server::protocol::wl_pointer::EVT_AXIS_VALUE120_SINCE;
use wayray_protocol::seat::Scroll;

use super::SeatPointer;
use crate::clock::event_time;

const NOTCH: i32 = 120;
/// The distance that libinput reports for a notch, and that applications therefore expect.
const DISTANCE_OF_NOTCH: f64 = 15.0;

/// The scrolling on each axis that has not been sent yet, in 120ths of a notch.
#[derive(Default)]
pub struct ScrollRemainder([f64; 2]);

impl ScrollRemainder {
    /// Adds a scroll, and returns the frame for the application that has the pointer, if there is anything to send it.
    pub fn frame(&mut self, Scroll { x, y, smooth }: Scroll, pointer: &SeatPointer) -> Option<AxisFrame> {
        let client = pointer.handle().current_focus()?.client()?;
        // An older client that got both a part of a notch and, later, the whole notch would count it twice.
        let takes_parts = pointer.handle().client_pointers(&client).any(|it| it.version() >= EVT_AXIS_VALUE120_SINCE);
        let source = if smooth { AxisSource::Finger } else { AxisSource::Wheel };
        let mut frame = AxisFrame::new(event_time()).source(source);
        for (index, (axis, amount)) in [(Axis::Horizontal, x), (Axis::Vertical, y)].into_iter().enumerate() {
            let taken = self.take(index, amount, if takes_parts || smooth { 1 } else { NOTCH });
            if taken == 0 {
                continue;
            }
            frame = frame.value(axis, f64::from(taken) * DISTANCE_OF_NOTCH / f64::from(NOTCH));
            // Fingers have no notches, and a program that is told of some scrolls by lines.
            if !smooth {
                frame = frame.v120(axis, taken);
            }
        }
        if smooth && (x, y) == (0.0, 0.0) {
            return Some(frame.stop(Axis::Horizontal).stop(Axis::Vertical));
        }
        (frame.axis != (0.0, 0.0)).then_some(frame)
    }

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

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn parts_of_a_notch_make_one_notch_in_all() {
        for (parts, step) in [(12, 1), (12, NOTCH), (7, 1), (7, NOTCH), (360, 1), (360, NOTCH)] {
            for sign in [1, -1] {
                let mut remainder = ScrollRemainder::default();
                let total: i32 =
                    (0..parts).map(|_| remainder.take(1, (sign * NOTCH) as f32 / parts as f32, step)).sum();
                assert_eq!(total, sign * NOTCH, "{parts} parts in steps of {step}");
            }
        }
    }

    #[test]
    fn turning_round_forgets_what_was_left_over() {
        let mut remainder = ScrollRemainder::default();
        assert_eq!(remainder.take(0, 100.0, NOTCH), 0);
        assert_eq!(remainder.take(0, -120.0, NOTCH), -NOTCH);
    }
}
