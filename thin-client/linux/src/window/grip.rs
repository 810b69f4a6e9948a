//! What the terminal takes from the host while it has the focus: the shortcuts in fullscreen, and a held pointer.

use wayray_protocol::desk::Hold;
use winit::window::WindowId;

use super::host::Host;
use super::panes::Panes;

#[derive(Default)]
pub struct Grip {
    focus: Option<WindowId>,
    /// It has just lost the focus, perhaps only to another of our windows.
    left: Option<WindowId>,
    /// The desktop's, and the one that the host is carrying out.
    wish: Option<Hold>,
    held: Option<Hold>,
    /// The user has freed the pointer, and whatever the desktop says it stays free until a click.
    freed: bool,
    stale: bool,
}

impl Grip {
    /// True if keys may have gone up unseen, since this same window lost the focus.
    pub fn focus(&mut self, window: WindowId, focused: bool) -> bool {
        self.stale = true;
        if focused {
            self.focus = Some(window);
            return self.left.take() == Some(window);
        }
        self.left = self.focus.take_if(|focus| *focus == window).or(self.left);
        false
    }

    /// Tells once that the focus has gone to another program.
    pub fn lost_focus(&mut self) -> bool {
        self.left.take().is_some()
    }

    pub fn wish(&mut self, hold: Option<Hold>) {
        self.stale |= std::mem::replace(&mut self.wish, hold) != hold;
    }

    pub fn set_freed(&mut self, freed: bool) {
        self.stale |= std::mem::replace(&mut self.freed, freed) != freed;
    }

    /// A window has moved, come or gone.
    pub fn mark_stale(&mut self) {
        self.stale = true;
    }

    pub fn holds_pointer(&self) -> bool {
        self.held.is_some()
    }

    pub fn is_locked(&self) -> bool {
        self.held.is_some_and(|hold| hold.locked)
    }

    pub fn settle(&mut self, host: &mut dyn Host, panes: &Panes) {
        if !self.stale {
            return;
        }
        let focused = self.focus.and_then(|id| panes.find(id));
        if focused.is_none() {
            self.left = self.focus.take().or(self.left);
        }
        self.stale = !host.take_shortcuts(focused.filter(|_| panes.is_fullscreen()));
        let wish = self.wish.filter(|_| focused.is_some() && !self.freed);
        let granted =
            host.hold_pointer(wish.and_then(|hold| Some((panes.windows().nth(hold.monitor as usize)?, hold))));
        self.held = wish.filter(|_| granted);
    }
}
