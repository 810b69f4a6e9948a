//! Decides when one of our own windows may draw: it must be configured, not suspended and on an output, and the frame
//! callback of its last commit must have come.

/// Names one frame callback, so that a stale one can be told from the one awaited.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Callback(u64);

/// The state that says whether one window is shown, and whether it may draw.
#[derive(Debug, Default)]
pub struct Visibility {
    configured: bool,
    suspended: bool,
    /// Whether the window has left every output. It is false for a new window, which can enter one only by drawing.
    off_outputs: bool,
    commits: u64,
    awaited: Option<Callback>,
}

impl Visibility {
    pub fn configure(&mut self, suspended: bool) {
        self.configured = true;
        self.suspended = suspended;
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

    /// Records a commit, and returns the name to attach to its frame callback.
    #[must_use]
    pub fn handle_commit(&mut self) -> Callback {
        self.commits += 1;
        *self.awaited.insert(Callback(self.commits))
    }

    /// Records that a frame callback has come. A stale one is ignored.
    pub fn handle_callback(&mut self, callback: Callback) {
        self.awaited.take_if(|awaited| *awaited == callback);
    }

    /// Stops waiting for a hidden window's callback, since a compositor may never answer it.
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
        let callback = visibility.handle_commit();
        visibility.configure(false);
        visibility.set_on_output(true);
        assert!(visibility.is_shown() && !visibility.may_draw());
        visibility.handle_callback(callback);
        assert!(visibility.may_draw());
    }

    #[test]
    fn a_callback_does_not_wake_a_hidden_window() {
        let mut visibility = configured();
        let callback = visibility.handle_commit();
        visibility.configure(true);
        visibility.handle_callback(callback);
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
            let stale = visibility.handle_commit();
            show(&mut visibility, false);
            show(&mut visibility, true);
            assert!(visibility.may_draw());
            let fresh = visibility.handle_commit();
            visibility.handle_callback(stale);
            assert!(!visibility.may_draw());
            visibility.handle_callback(fresh);
            assert!(visibility.may_draw());
        }
    }
}
