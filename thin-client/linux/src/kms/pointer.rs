//! Where the pointer is on the row of monitors. No I/O.

use wayray_protocol::desk::{Hold, Monitor, Motion, SCALE_ONE};

pub struct Pointer {
    /// Never empty.
    monitors: Vec<Monitor>,
    hold: Option<Hold>,
    pub at: Motion,
}

impl Pointer {
    /// Off the middle, where it would cover the login screen's fields.
    pub fn new(first: Monitor) -> Self {
        let at = Motion { monitor: 0, x: (first.width * 3 / 4) as f32, y: (first.height / 2) as f32 };
        Self { monitors: vec![first], hold: None, at }
    }

    /// With no monitor at all, the last ones still count.
    pub fn set_monitors(&mut self, monitors: &[Monitor]) {
        if !monitors.is_empty() {
            self.monitors = monitors.into();
            self.confine();
        }
    }

    pub fn set_hold(&mut self, hold: Option<Hold>) {
        self.hold = hold;
        self.confine();
    }

    pub fn is_locked(&self) -> bool {
        self.hold.is_some_and(|hold| hold.locked)
    }

    /// In logical pixels, so that the mouse feels the same at every scale.
    pub fn shift(&mut self, across: f32, down: f32) {
        let factor = |monitor: usize| self.monitors[monitor].scale as f32 / SCALE_ONE as f32;
        let width = |monitor: usize| self.monitors[monitor].width as f32 / factor(monitor);
        let mut monitor = self.at.monitor as usize;
        let (mut x, y) = (self.at.x / factor(monitor) + across, self.at.y / factor(monitor) + down);
        while self.hold.is_none() && x < 0.0 && monitor > 0 {
            monitor -= 1;
            x += width(monitor);
        }
        while self.hold.is_none() && x >= width(monitor) && monitor + 1 < self.monitors.len() {
            x -= width(monitor);
            monitor += 1;
        }
        self.at = Motion { monitor: monitor as u32, x: x * factor(monitor), y: y * factor(monitor) };
        self.confine();
    }

    /// The place of a finger or a tablet's pointer, from its shares of the first monitor's width and height.
    pub fn locate(&self, across: f64, down: f64) -> Motion {
        let Monitor { width, height, .. } = self.monitors[0];
        Motion { monitor: 0, x: (across * f64::from(width)) as f32, y: (down * f64::from(height)) as f32 }
    }

    pub fn jump(&mut self, to: Motion) {
        self.at = to;
        self.confine();
    }

    fn confine(&mut self) {
        let Motion { mut monitor, mut x, mut y } = self.at;
        if let Some(hold) = self.hold {
            let (width, height) = if hold.locked { (1, 1) } else { (hold.width, hold.height) };
            monitor = hold.monitor;
            x = x.min((hold.x + width) as f32 - 1.0).max(hold.x as f32);
            y = y.min((hold.y + height) as f32 - 1.0).max(hold.y as f32);
        }
        let monitor = monitor.min(self.monitors.len() as u32 - 1);
        let Monitor { width, height, .. } = self.monitors[monitor as usize];
        // Just short of the edge, so that the slowest movement still crosses it.
        let within = |value: f32, side: u32| value.clamp(0.0, side as f32 - 1.0 / 256.0);
        self.at = Motion { monitor, x: within(x, width), y: within(y, height) };
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn pointer() -> Pointer {
        let monitors = [Monitor::new(800, 600), Monitor { scale: 240, ..Monitor::new(2000, 800) }];
        let mut pointer = Pointer::new(monitors[0]);
        pointer.set_monitors(&monitors);
        pointer
    }

    fn place(pointer: &Pointer) -> (u32, u32, u32) {
        (pointer.at.monitor, pointer.at.x as u32, pointer.at.y as u32)
    }

    #[test]
    fn it_crosses_between_scales_and_stops_at_the_outer_edges() {
        let mut pointer = pointer();
        pointer.shift(210.0, 0.0);
        assert_eq!(place(&pointer), (1, 20, 600));
        pointer.shift(9000.0, 9000.0);
        assert_eq!(place(&pointer), (1, 1999, 799));
        pointer.set_monitors(&[Monitor::new(640, 480)]);
        assert_eq!(place(&pointer), (0, 639, 479));
        pointer.shift(-9000.0, -9000.0);
        assert_eq!(place(&pointer), (0, 0, 0));
    }

    #[test]
    fn a_program_may_confine_or_lock_it() {
        let (mut pointer, hold) = (pointer(), Hold { locked: false, monitor: 0, x: 10, y: 20, width: 790, height: 50 });
        pointer.set_hold(Some(hold));
        pointer.shift(900.0, 0.0);
        assert_eq!(place(&pointer), (0, 799, 69));
        pointer.set_hold(Some(Hold { locked: true, ..hold }));
        assert_eq!((place(&pointer), pointer.is_locked()), ((0, 10, 20), true));
    }
}
