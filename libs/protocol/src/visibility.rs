//! When one of our own windows may draw: it is configured, not suspended and on an output, and the frame callback of
//! its last drawing has come.

/// Names one frame callback, so that a stale one can be told from the one awaited.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Callback(u64);

#[derive(Debug, Default)]
pub struct Visibility {
    configured: bool,
    suspended: bool,
    /// False for a new window, which can enter an output only by drawing.
    off_outputs: bool,
    drawings: u64,
    awaited: Option<Callback>,
}

impl Visibility {
    pub fn configure(&mut self, suspended: bool) {
        (self.configured, self.suspended) = (true, suspended);
        self.rearm_if_hidden();
    }

    pub fn set_on_output(&mut self, on_output: bool) {
        self.off_outputs = !on_output;
        self.rearm_if_hidden();
    }

    pub fn is_shown(&self) -> bool {
        self.configured && !self.suspended && !self.off_outputs
    }

    pub fn may_draw(&self) -> bool {
        self.is_shown() && self.awaited.is_none()
    }

    /// Call with each commit, and attach the result to its frame callback.
    #[must_use]
    pub fn drew(&mut self) -> Callback {
        self.drawings += 1;
        *self.awaited.insert(Callback(self.drawings))
    }

    pub fn called_back(&mut self, callback: Callback) {
        self.awaited.take_if(|awaited| *awaited == callback);
    }

    /// A compositor may never answer a hidden window's callback, so being shown again must not wait for it.
    fn rearm_if_hidden(&mut self) {
        if !self.is_shown() {
            self.awaited = None;
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn configured() -> Visibility {
        let mut visibility = Visibility::default();
        visibility.configure(false);
        visibility
    }

    #[test]
    fn the_first_drawing_waits_for_a_configure_but_not_for_an_output() {
        assert!(!Visibility::default().may_draw());
        assert!(configured().may_draw());
    }

    #[test]
    fn each_drawing_waits_for_the_callback_of_the_last() {
        let mut visibility = configured();
        let callback = visibility.drew();
        visibility.configure(false);
        visibility.set_on_output(true);
        assert!(visibility.is_shown() && !visibility.may_draw());
        visibility.called_back(callback);
        assert!(visibility.may_draw());
    }

    #[test]
    fn a_callback_does_not_wake_a_hidden_window() {
        let mut visibility = configured();
        let callback = visibility.drew();
        visibility.configure(true);
        visibility.called_back(callback);
        assert!(!visibility.may_draw());
        visibility.set_on_output(false);
        visibility.configure(false);
        assert!(!visibility.may_draw());
    }

    #[test]
    fn being_shown_again_rearms_and_the_old_callback_is_stale() {
        let ways: [fn(&mut Visibility, bool); 2] = [|v, shown| v.configure(!shown), Visibility::set_on_output];
        for show in ways {
            let mut visibility = configured();
            let stale = visibility.drew();
            show(&mut visibility, false);
            show(&mut visibility, true);
            assert!(visibility.may_draw());
            let fresh = visibility.drew();
            visibility.called_back(stale);
            assert!(!visibility.may_draw());
            visibility.called_back(fresh);
            assert!(visibility.may_draw());
        }
    }
}
