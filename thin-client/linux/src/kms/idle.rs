//! When the monitors go dark. No I/O and no clock.

use std::time::{Duration, Instant};

use wayray_protocol::wire::ViewKind;

pub struct Idle {
    /// Zero is never.
    patience: Duration,
    last_activity: Instant,
    view: Option<ViewKind>,
}

impl Idle {
    pub fn new(seconds: u32, now: Instant) -> Self {
        Self { patience: Duration::from_secs(seconds.into()), last_activity: now, view: None }
    }

    pub fn stir(&mut self, at: Instant) {
        self.last_activity = self.last_activity.max(at);
    }

    /// `None` is no connection. Leaving the login screen means that someone has come with a card; arriving there,
    /// as after a timed lock or a server's restart, does not.
    pub fn show(&mut self, view: Option<ViewKind>, now: Instant) {
        if (view.is_some() && self.view == Some(ViewKind::Greeter)) || self.view == Some(ViewKind::Kiosk) {
            self.stir(now);
        }
        self.view = view;
    }

    /// From when the monitors are dark. A kiosk may be a sign, which nobody touches.
    pub fn deadline(&self) -> Option<Instant> {
        (!self.patience.is_zero() && self.view != Some(ViewKind::Kiosk)).then(|| self.last_activity + self.patience)
    }

    pub fn is_dark(&self, now: Instant) -> bool {
        self.deadline().is_some_and(|at| now >= at)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn only_a_person_or_a_kiosk_lights_the_monitors() {
        let start = Instant::now();
        let (mut idle, at) = (Idle::new(10, start), |seconds| start + Duration::from_secs(seconds));
        assert_eq!([9, 10].map(|seconds| idle.is_dark(at(seconds))), [false, true]);
        idle.show(Some(ViewKind::Greeter), at(20));
        assert!(idle.is_dark(at(20)));
        idle.show(Some(ViewKind::Session), at(30));
        idle.stir(at(25));
        assert_eq!(idle.deadline(), Some(at(40)));
        idle.show(Some(ViewKind::Kiosk), at(50));
        assert_eq!((idle.deadline(), Idle::new(0, start).deadline()), (None, None));
    }
}
