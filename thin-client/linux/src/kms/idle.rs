//! When the monitors go dark. No I/O and no clock.

use std::time::{Duration, Instant};

use wayray_protocol::wire::ViewKind;

pub struct BlankTimer {
    /// The time without activity after which the monitors go dark. Zero means never.
    timeout: Duration,
    last_activity: Instant,
    view: Option<ViewKind>,
}

impl BlankTimer {
    pub fn new(seconds: u32, now: Instant) -> Self {
        Self { timeout: Duration::from_secs(seconds.into()), last_activity: now, view: None }
    }

    pub fn handle_activity(&mut self, at: Instant) {
        self.last_activity = self.last_activity.max(at);
    }

    /// Notes the kind of the view, or `None` for no connection.
    ///
    /// Leaving the login screen counts as activity, since someone has come with a card. Arriving there, as after a
    /// timed lock or a server's restart, does not.
    pub fn set_view(&mut self, view: Option<ViewKind>, now: Instant) {
        if (view.is_some() && self.view == Some(ViewKind::Greeter)) || self.view == Some(ViewKind::Kiosk) {
            self.handle_activity(now);
        }
        self.view = view;
    }

    /// Returns the time from which the monitors are dark. A kiosk's never are: it may be a sign, which nobody touches.
    pub fn deadline(&self) -> Option<Instant> {
        (!self.timeout.is_zero() && self.view != Some(ViewKind::Kiosk)).then(|| self.last_activity + self.timeout)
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
        let at = |seconds| start + Duration::from_secs(seconds);
        let mut timer = BlankTimer::new(10, start);
        assert_eq!([9, 10].map(|seconds| timer.is_dark(at(seconds))), [false, true]);
        timer.set_view(Some(ViewKind::Greeter), at(20));
        assert!(timer.is_dark(at(20)));
        timer.set_view(Some(ViewKind::Session), at(30));
        timer.handle_activity(at(25));
        assert_eq!(timer.deadline(), Some(at(40)));
        timer.set_view(Some(ViewKind::Kiosk), at(50));
        assert_eq!((timer.deadline(), BlankTimer::new(0, start).deadline()), (None, None));
    }
}
