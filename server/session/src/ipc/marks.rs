//! Marks. Each name is on one window, or on the desktop itself if no window had the focus.

use crate::engine::WindowId;

const MAX_MARKS: usize = 1024;

#[derive(Default)]
pub struct Marks(Vec<(String, Option<WindowId>)>);

impl Marks {
    pub fn mark(&mut self, bearer: Option<WindowId>, name: &str, add: bool, toggle: bool) -> Result<(), String> {
        let had = self.on(bearer).any(|own| own == name);
        self.0.retain(|(other, on)| other != name && (add || *on != bearer));
        if self.0.len() == MAX_MARKS {
            return Err(format!("there are {MAX_MARKS} marks already; unmark some"));
        }
        self.0.extend((!(toggle && had)).then(|| (name.into(), bearer)));
        Ok(())
    }

    /// `None` for every name, and for every bearer.
    pub fn unmark(&mut self, name: Option<&str>, bearers: Option<&[WindowId]>) {
        let borne = |on: Option<WindowId>| bearers.is_none_or(|bearers| on.is_some_and(|id| bearers.contains(&id)));
        self.0.retain(|(other, on)| !(name.is_none_or(|name| name == other) && borne(*on)));
    }

    pub fn keep_open(&mut self, is_open: impl Fn(WindowId) -> bool) {
        self.0.retain(|(_, on)| on.is_none_or(&is_open));
    }

    pub fn on(&self, bearer: Option<WindowId>) -> impl Iterator<Item = &str> {
        self.0.iter().filter(move |(_, on)| *on == bearer).map(|(name, _)| name.as_str())
    }

    pub fn all(&self) -> impl Iterator<Item = &str> {
        self.0.iter().map(|(name, _)| name.as_str())
    }
}
