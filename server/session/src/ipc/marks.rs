//! Marks. Each name is on one window, or on the desktop itself if no window had the focus.

use crate::engine::WindowId;

const MAX_MARKS: usize = 1024;

#[derive(Default)]
pub struct WindowMarks(Vec<(String, Option<WindowId>)>);

impl WindowMarks {
    /// Puts a mark on a window, or on the desktop. Unless it is to `add`, the marks that were there go.
    pub fn mark(&mut self, window: Option<WindowId>, name: &str, add: bool, toggle: bool) -> Result<(), String> {
        let had = self.on(window).any(|own| own == name);
        self.0.retain(|(other, on)| other != name && (add || *on != window));
        if self.0.len() == MAX_MARKS {
            return Err(format!("there are {MAX_MARKS} marks already; unmark some"));
        }
        if !(toggle && had) {
            self.0.push((name.into(), window));
        }
        Ok(())
    }

    /// Removes a mark, or with no `name` all marks. With no `windows`, it removes them wherever they are.
    pub fn unmark(&mut self, name: Option<&str>, windows: Option<&[WindowId]>) {
        let is_chosen = |on: Option<WindowId>| windows.is_none_or(|windows| on.is_some_and(|id| windows.contains(&id)));
        self.0.retain(|(other, on)| !(name.is_none_or(|name| name == other) && is_chosen(*on)));
    }

    pub fn retain_open(&mut self, is_open: impl Fn(WindowId) -> bool) {
        self.0.retain(|(_, on)| on.is_none_or(&is_open));
    }

    /// Returns the marks on a window, or with `None` those on the desktop.
    pub fn on(&self, window: Option<WindowId>) -> impl Iterator<Item = &str> {
        self.0.iter().filter(move |(_, on)| *on == window).map(|(name, _)| name.as_str())
    }

    pub fn all(&self) -> impl Iterator<Item = &str> {
        self.0.iter().map(|(name, _)| name.as_str())
    }
}
