//! The desktop's policy, with no I/O and no clock: facts and [`Input`]s in, places and [`Request`]s out.

mod adopt;
mod arrange;
mod commands;
mod drag;
mod focus;
mod input;
mod menu;
#[cfg(test)]
mod tests;
mod window;
mod workspaces;

use std::collections::BTreeMap;

pub use input::{Button, Input, Target, Wish};
pub use menu::{Menu, Row};
pub use window::{Found, TITLE_HEIGHT, Window, WindowId};
pub use workspaces::Workspace;

use crate::config::{Bar, Settings};
use crate::geometry::{Area, Point, Size};

pub const BAR_HEIGHT: i32 = 38;

#[derive(Clone, Debug, Default)]
pub struct Screen {
    pub area: Area,
    /// What panels leave free.
    pub usable: Area,
    /// In 120ths.
    pub scale: u32,
    pub workspace: String,
    /// Workspaces whose windows it shows besides.
    pub guests: Vec<String>,
}

/// Something to be done once, in the manage phase.
#[derive(Clone, Debug, PartialEq, Eq)]
pub enum Request {
    Propose(WindowId, Size),
    Close(WindowId),
    /// With the edges to resize, or none to move.
    StartDrag(WindowId, u32),
    /// A line for the shell.
    Run(String),
    /// The same, where any failure must be shown.
    Lock(String),
    Exit,
    Answer(u32, Result<(), String>),
}

#[derive(Clone, Debug, Default)]
pub enum Overlay {
    #[default]
    None,
    Menu(Menu),
    Help,
    Switcher(focus::Switcher),
}

#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Notice {
    pub heading: String,
    pub text: String,
}

#[derive(Default)]
pub struct Desk {
    pub settings: Settings,
    pub screens: Vec<Screen>,
    pub workspaces: Vec<Workspace>,
    pub windows: BTreeMap<WindowId, Window>,
    pub focus: Option<WindowId>,
    /// The screen that the user is working on.
    pub screen: usize,
    /// Its index in the settings.
    pub mode: usize,
    pub overlay: Overlay,
    pub notice: Option<Notice>,
    pub hover: Option<Target>,
    /// A launcher is installed.
    pub can_launch: bool,
    /// From the bottom up, which is also from the longest unused.
    stack: Vec<WindowId>,
    former_workspace: String,
    pointer: Point,
    pointed_at: Option<WindowId>,
    last_title_press: Option<(WindowId, Point, u32)>,
    drag: Option<drag::Drag>,
    requests: Vec<Request>,
}

impl Desk {
    pub fn new(settings: Settings) -> Self {
        Self { settings, ..Self::default() }
    }

    pub fn configure(&mut self, settings: Settings) {
        (self.settings, self.mode) = (settings, 0);
    }

    pub fn screen_mut(&mut self, place: usize) -> &mut Screen {
        self.screens.resize(self.screens.len().max(place + 1), Screen::default());
        (self.overlay, self.drag) = (Overlay::None, None);
        &mut self.screens[place]
    }

    pub fn add(&mut self, id: WindowId) {
        self.windows.insert(id, Window::default());
        self.stack.push(id);
    }

    pub fn remove(&mut self, id: WindowId) {
        let Some(closed) = self.windows.remove(&id) else { return };
        self.stack.retain(|&other| other != id);
        self.windows.values_mut().for_each(|window| _ = window.parent.take_if(|parent| *parent == id));
        self.drag.take_if(|drag| drag.window == id);
        if self.focus == Some(id) {
            self.focus = closed.parent;
        }
        match &mut self.overlay {
            Overlay::Switcher(switcher) => switcher.forget(id),
            Overlay::Menu(menu) if menu.window == Some(id) => self.overlay = Overlay::None,
            _ => {}
        }
    }

    /// A parent that would close a circle is ignored.
    pub fn set_parent(&mut self, id: WindowId, parent: Option<WindowId>) {
        let parent = parent.filter(|&p| self.windows.contains_key(&p) && self.lineage(p).all(|elder| elder != id));
        self.change(id, |window| window.parent = parent);
    }

    pub fn manage(&mut self, mut inputs: Vec<Input>) -> Vec<Request> {
        if !self.screens.is_empty() {
            self.settle_workspaces();
            self.welcome_windows();
            self.settle();
        }
        // A press comes by another road than the seat's events, which all happened before it.
        inputs.sort_by_key(|input| matches!(input, Input::Press { .. }));
        for input in inputs {
            if !self.screens.is_empty() {
                self.handle(input);
                self.settle();
            }
        }
        self.propose_sizes();
        std::mem::take(&mut self.requests)
    }

    /// Takes in the sizes that applications chose. True if some window must be asked for another.
    pub fn render(&mut self) -> bool {
        if self.screens.is_empty() {
            return false;
        }
        self.arrange();
        self.windows.values().any(|window| self.wanted_size(window).is_some_and(|size| size != window.proposed))
    }

    pub fn has_bar(&self) -> bool {
        match self.settings.bar {
            Bar::Auto => self.screens.iter().all(|screen| screen.usable == screen.area),
            choice => choice == Bar::Always,
        }
    }

    /// What is left of a screen for windows.
    pub fn room(&self, place: usize) -> Area {
        let usable = self.screens.get(place).map(|screen| screen.usable).unwrap_or_default();
        Area { height: (usable.height - if self.has_bar() { BAR_HEIGHT } else { 0 }).max(1), ..usable }
    }

    /// The window, its parent, and so on.
    fn lineage(&self, id: WindowId) -> impl Iterator<Item = WindowId> {
        std::iter::successors(Some(id), |id| self.windows.get(id)?.parent)
    }

    pub fn root(&self, id: WindowId) -> WindowId {
        self.lineage(id).last().unwrap_or(id)
    }

    fn change(&mut self, id: WindowId, change: impl FnOnce(&mut Window)) {
        self.windows.get_mut(&id).map(change);
    }

    /// The screen at a point, or else the nearest.
    fn screen_at(&self, (x, y): Point) -> usize {
        let distance =
            |area: Area| (area.x - x).max(x + 1 - area.right()).max(0) + (area.y - y).max(y + 1 - area.bottom()).max(0);
        (0..self.screens.len()).min_by_key(|&place| distance(self.screens[place].area)).unwrap_or(0)
    }

    fn settle(&mut self) {
        self.settle_workspaces();
        self.find_screens();
        self.settle_focus();
        self.arrange();
    }
}
