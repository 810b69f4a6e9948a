//! The window switcher, which Alt+Tab opens.

use super::{WindowId, WindowStack};

/// The state of Alt+Tab while Alt is down. Each step really activates its window, so no key can go astray.
#[derive(Clone, Debug)]
pub struct WindowSwitcher {
    /// The roots to choose from, with the most recently used first and the minimized ones last.
    candidates: Vec<WindowId>,
    /// The modifiers that keep the switcher open. It closes when any of them is released.
    modifiers: u32,
    /// The order of use when the switcher opened, which each step restores.
    saved_use_order: Vec<WindowId>,
    /// The candidates that were minimized when the switcher opened, which each step minimizes again.
    saved_minimized: Vec<WindowId>,
}

impl WindowSwitcher {
    pub fn candidates(&self) -> &[WindowId] {
        &self.candidates
    }

    /// Opens a switcher among the roots on all shown workspaces.
    pub(super) fn new(windows: &WindowStack, modifiers: u32) -> Self {
        let mut candidates = windows.use_order().to_vec();
        candidates.retain(|&id| windows[id].placement.workspace_shown && windows[id].parent.is_none());
        candidates.reverse();
        candidates.sort_by_key(|&id| windows[id].minimized);
        let saved_minimized = candidates.iter().copied().filter(|&id| windows[id].minimized).collect();
        Self { candidates, modifiers, saved_use_order: windows.use_order().to_vec(), saved_minimized }
    }

    pub(super) fn modifiers(&self) -> u32 {
        self.modifiers
    }

    /// Stops offering a window that has closed.
    pub(super) fn remove(&mut self, id: WindowId) {
        self.candidates.retain(|&other| other != id);
    }

    /// Undoes the effects of earlier steps, and returns the window to activate, unless there is no candidate.
    pub(super) fn step(&self, step: i32, windows: &mut WindowStack) -> Option<WindowId> {
        let chosen = windows.step_from_focus(&self.candidates, step)?;
        windows.restore_use_order(&self.saved_use_order);
        for &id in &self.saved_minimized {
            if let Some(window) = windows.get_mut(id) {
                window.minimized = true;
            }
        }
        Some(chosen)
    }
}
