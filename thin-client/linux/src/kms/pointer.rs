//! Where the pointer is on the row of monitors. No I/O.

use wayray_protocol::seat::{Monitor, Motion, PointerConstraint, SCALE_ONE};

pub struct KmsPointer {
    /// The monitors, from the left. There is always at least one.
    monitors: Vec<Monitor>,
    /// The area to which a program has confined or locked the pointer.
    constraint: Option<PointerConstraint>,
    pub position: Motion,
}

impl KmsPointer {
    /// Returns a pointer off the middle of the first monitor, so that it does not cover the login screen's fields.
    pub fn new(first: Monitor) -> Self {
        let position = Motion { monitor: 0, x: (first.width * 3 / 4) as f32, y: (first.height / 2) as f32 };
        Self { monitors: vec![first], constraint: None, position }
    }

    /// Changes the monitors. With none at all, the last ones still count.
    pub fn set_monitors(&mut self, monitors: &[Monitor]) {
        if !monitors.is_empty() {
            self.monitors = monitors.into();
            self.confine();
        }
    }

    pub fn set_constraint(&mut self, constraint: Option<PointerConstraint>) {
        self.constraint = constraint;
        self.confine();
    }

    pub fn is_locked(&self) -> bool {
        self.constraint.is_some_and(|constraint| constraint.locked)
    }

    /// Moves the pointer by logical pixels, so that the mouse feels the same at every scale.
    pub fn move_by(&mut self, dx: f32, dy: f32) {
        let scale = |monitor: usize| self.monitors[monitor].scale as f32 / SCALE_ONE as f32;
        let width = |monitor: usize| self.monitors[monitor].width as f32 / scale(monitor);
        let mut monitor = self.position.monitor as usize;
        let mut x = self.position.x / scale(monitor) + dx;
        let y = self.position.y / scale(monitor) + dy;
        while self.constraint.is_none() && x < 0.0 && monitor > 0 {
            monitor -= 1;
            x += width(monitor);
        }
        while self.constraint.is_none() && x >= width(monitor) && monitor + 1 < self.monitors.len() {
            x -= width(monitor);
            monitor += 1;
        }
        self.position = Motion { monitor: monitor as u32, x: x * scale(monitor), y: y * scale(monitor) };
        self.confine();
    }

    /// Returns the position of a finger or a tablet's pointer, from fractions of the first monitor's width and height.
    pub fn locate(&self, x: f64, y: f64) -> Motion {
        let Monitor { width, height, .. } = self.monitors[0];
        Motion { monitor: 0, x: (x * f64::from(width)) as f32, y: (y * f64::from(height)) as f32 }
    }

    pub fn move_to(&mut self, position: Motion) {
        self.position = position;
        self.confine();
    }

    /// Brings the pointer within its constraint, and onto a monitor.
    fn confine(&mut self) {
        let Motion { mut monitor, mut x, mut y } = self.position;
        if let Some(area) = self.constraint {
            let (width, height) = if area.locked { (1, 1) } else { (area.width, area.height) };
            monitor = area.monitor;
            x = x.min((area.x + width) as f32 - 1.0).max(area.x as f32);
            y = y.min((area.y + height) as f32 - 1.0).max(area.y as f32);
        }
        let monitor = monitor.min(self.monitors.len() as u32 - 1);
        let Monitor { width, height, .. } = self.monitors[monitor as usize];
        // The pointer stops just short of the edge, so that the slowest movement still crosses it.
        let within = |value: f32, side: u32| value.clamp(0.0, side as f32 - 1.0 / 256.0);
        self.position = Motion { monitor, x: within(x, width), y: within(y, height) };
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn pointer() -> KmsPointer {
        let monitors = [Monitor::new(800, 600), Monitor { scale: 240, ..Monitor::new(2000, 800) }];
        let mut pointer = KmsPointer::new(monitors[0]);
        pointer.set_monitors(&monitors);
        pointer
    }

    fn rounded(pointer: &KmsPointer) -> (u32, u32, u32) {
        (pointer.position.monitor, pointer.position.x as u32, pointer.position.y as u32)
    }

    #[test]
    fn it_crosses_between_scales_and_stops_at_the_outer_edges() {
        let mut pointer = pointer();
        pointer.move_by(210.0, 0.0);
        assert_eq!(rounded(&pointer), (1, 20, 600));
        pointer.move_by(9000.0, 9000.0);
        assert_eq!(rounded(&pointer), (1, 1999, 799));
        pointer.set_monitors(&[Monitor::new(640, 480)]);
        assert_eq!(rounded(&pointer), (0, 639, 479));
        pointer.move_by(-9000.0, -9000.0);
        assert_eq!(rounded(&pointer), (0, 0, 0));
    }

    #[test]
    fn a_program_may_confine_or_lock_it() {
        let mut pointer = pointer();
        let constraint = PointerConstraint { locked: false, monitor: 0, x: 10, y: 20, width: 790, height: 50 };
        pointer.set_constraint(Some(constraint));
        pointer.move_by(900.0, 0.0);
        assert_eq!(rounded(&pointer), (0, 799, 69));
        pointer.set_constraint(Some(PointerConstraint { locked: true, ..constraint }));
        assert_eq!((rounded(&pointer), pointer.is_locked()), ((0, 10, 20), true));
    }
}
