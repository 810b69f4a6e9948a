//! What the terminal takes from the host while it has the focus: the shortcuts in fullscreen, and the pointer.

use std::mem;

use wayray_protocol::seat::PointerConstraint;
use winit::window::WindowId;

use super::host::HostDesktop;
use super::windows::HostWindows;

#[derive(Default)]
pub struct InputGrabs {
    focus: Option<WindowId>,
    /// The window that has just lost the focus, perhaps only to another of ours.
    unfocused: Option<WindowId>,
    /// The pointer constraint that the desktop asks for.
    requested_constraint: Option<PointerConstraint>,
    /// The pointer constraint that the host is carrying out.
    active_constraint: Option<PointerConstraint>,
    /// Whether the user has freed the pointer. Whatever the desktop says, it then stays free until a click.
    is_pointer_freed: bool,
    /// Whether the host's grabs may differ from what they should be.
    is_stale: bool,
}

impl InputGrabs {
    /// Notes a change of focus. Returns whether keys may have gone up unseen, as this same window had lost the focus.
    pub fn handle_focus(&mut self, window: WindowId, focused: bool) -> bool {
        self.is_stale = true;
        if focused {
            self.focus = Some(window);
            return self.unfocused.take() == Some(window);
        }
        if self.focus == Some(window) {
            self.unfocused = self.focus.take();
        }
        false
    }

    /// Returns whether the focus has gone to another program since the last call.
    pub fn take_focus_loss(&mut self) -> bool {
        self.unfocused.take().is_some()
    }

    pub fn request_constraint(&mut self, constraint: Option<PointerConstraint>) {
        self.is_stale |= mem::replace(&mut self.requested_constraint, constraint) != constraint;
    }

    pub fn set_pointer_freed(&mut self, is_freed: bool) {
        self.is_stale |= mem::replace(&mut self.is_pointer_freed, is_freed) != is_freed;
    }

    /// Notes that a window has moved, come or gone.
    pub fn mark_stale(&mut self) {
        self.is_stale = true;
    }

    pub fn is_pointer_constrained(&self) -> bool {
        self.active_constraint.is_some()
    }

    pub fn is_pointer_locked(&self) -> bool {
        self.active_constraint.is_some_and(|constraint| constraint.locked)
    }

    /// Brings the host's grabs up to date.
    pub fn apply(&mut self, host: &mut dyn HostDesktop, windows: &HostWindows) {
        if !self.is_stale {
            return;
        }
        let focused = self.focus.and_then(|id| windows.find(id));
        if focused.is_none() && self.focus.is_some() {
            // The window that had the focus has closed.
            self.unfocused = self.focus.take();
        }
        self.is_stale = !host.inhibit_shortcuts(focused.filter(|_| windows.is_fullscreen()));
        let wanted = self.requested_constraint.filter(|_| focused.is_some() && !self.is_pointer_freed);
        let in_window =
            wanted.and_then(|constraint| Some((windows.iter().nth(constraint.monitor as usize)?, constraint)));
        let is_granted = host.constrain_pointer(in_window);
        self.active_constraint = wanted.filter(|_| is_granted);
    }
}
