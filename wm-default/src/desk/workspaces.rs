//! Workspaces, of which each screen shows one, and tags, which put a window or a screen on several.

use super::{Desk, Window, WindowId};
use crate::command::{MAX_TAG, Place, leading_number};
use crate::layout::{Layout, Share};

const MAX_WORKSPACES: usize = 128;

#[derive(Clone, Debug, Default)]
pub struct Workspace {
    pub name: String,
    /// The screen that last showed it, which may be gone for now.
    pub screen: usize,
    /// It was showing when its screen went.
    pub stranded: bool,
    /// The user's choice, if it is not the one in the settings.
    pub layout: Option<Layout>,
    /// Of the main window in the tiling layout.
    pub main: Share,
    /// Of the strip in the scrolling layout.
    pub offset: i32,
}

fn tag_of(name: &str) -> u32 {
    leading_number(name).filter(|number| (1..=MAX_TAG).contains(number)).map_or(0, |number| 1 << (number - 1))
}

impl Window {
    pub fn is_on(&self, workspace: &str) -> bool {
        self.workspace == workspace || self.tags & tag_of(workspace) != 0
    }
}

impl Desk {
    /// Makes it if need be.
    pub fn workspace_mut(&mut self, name: &str) -> &mut Workspace {
        fn key(name: &str) -> (u32, &str) {
            (leading_number(name).unwrap_or(u32::MAX), name)
        }
        let place = self.workspaces.partition_point(|workspace| key(&workspace.name) < key(name));
        if self.workspaces.get(place).is_none_or(|workspace| workspace.name != name) {
            self.workspaces.insert(place, Workspace { name: name.into(), screen: self.screen, ..Workspace::default() });
        }
        &mut self.workspaces[place]
    }

    pub fn layout_of(&self, name: &str) -> Layout {
        let workspace = self.workspaces.iter().find(|workspace| workspace.name == name);
        workspace.and_then(|workspace| workspace.layout).unwrap_or(self.settings.layout)
    }

    pub fn is_occupied(&self, name: &str) -> bool {
        self.windows.values().any(|window| window.is_on(name))
    }

    pub fn showing(&self, name: &str) -> Option<usize> {
        self.screens.iter().position(|screen| screen.workspace == name)
    }

    /// The workspace whose layout a window is in: for a guest, that of its host.
    pub fn host_of<'a>(&'a self, window: &'a Window) -> &'a str {
        let screen = self.screens.get(window.slot.screen).filter(|_| window.slot.present);
        screen.map_or(&window.workspace, |screen| &screen.workspace)
    }

    /// Its windows stay in sight, as guests of the first screen.
    pub fn remove_screen(&mut self, place: usize) {
        self.screen_mut(place);
        for gone in self.screens.split_off(place).into_iter().filter(|gone| !gone.workspace.is_empty()) {
            self.workspace_mut(&gone.workspace).stranded = true;
            if self.is_occupied(&gone.workspace) {
                self.screens.iter_mut().take(1).for_each(|first| first.guests.push(gone.workspace.clone()));
            }
        }
        self.screen = if self.screen < place { self.screen } else { 0 };
    }

    pub(super) fn settle_workspaces(&mut self) {
        for number in 1..=self.settings.workspaces {
            let name = self.numbered(number);
            self.workspace_mut(&name);
        }
        for place in 0..self.screens.len() {
            if self.screens[place].workspace.is_empty() {
                self.show_workspace(&self.workspace_for_new_screen(place), place);
            }
        }
        let mut workspaces = std::mem::take(&mut self.workspaces);
        workspaces.retain(|Workspace { name, .. }| {
            let standing = name.parse().is_ok_and(|number| (1..=self.settings.workspaces).contains(&number));
            let shown = self.screens.iter().any(|screen| screen.workspace == *name || screen.guests.contains(name));
            standing || shown || self.is_occupied(name)
        });
        self.workspaces = workspaces;
    }

    fn workspace_for_new_screen(&self, place: usize) -> String {
        let free = |name: &String| self.showing(name).is_none();
        let returning = self.workspaces.iter().filter(|workspace| workspace.stranded && workspace.screen == place);
        let empty = (1..).map(|number| self.numbered(number)).filter(|name| !self.is_occupied(name));
        returning.map(|workspace| workspace.name.clone()).chain(empty).find(free).unwrap_or_default()
    }

    fn numbered(&self, number: u32) -> String {
        let known = self.workspaces.iter().find(|workspace| leading_number(&workspace.name) == Some(number));
        known.map_or_else(|| number.to_string(), |workspace| workspace.name.clone())
    }

    /// The name of a workspace, which then exists.
    pub(super) fn resolve(&mut self, place: &Place) -> Result<String, String> {
        let current = &self.screens[self.screen].workspace;
        let name = match place {
            Place::Named(name) => name.clone(),
            Place::Numbered(number) => self.numbered(*number),
            Place::Former if self.former_workspace.is_empty() => current.clone(),
            Place::Former => self.former_workspace.clone(),
            Place::Step(step) => {
                let names = self.workspaces.iter().map(|workspace| &workspace.name);
                let names: Vec<_> = names.filter(|&name| name == current || self.showing(name).is_none()).collect();
                let here = names.iter().position(|&name| name == current).unwrap_or(0);
                names[(here as i32 + step).rem_euclid(names.len() as i32) as usize].clone()
            }
        };
        if self.workspaces.len() >= MAX_WORKSPACES && self.workspaces.iter().all(|known| known.name != name) {
            return Err(format!("there are {MAX_WORKSPACES} workspaces already; empty one first"));
        }
        self.workspace_mut(&name);
        Ok(name)
    }

    /// To the screen that shows it, or else brings it to this one.
    pub(super) fn go_to(&mut self, name: &str) {
        if self.screens[self.screen].workspace != name {
            self.former_workspace = self.screens[self.screen].workspace.clone();
            self.focus = None;
        }
        self.screen = self.showing(name).unwrap_or(self.screen);
        self.show_workspace(name, self.screen);
        self.screens[self.screen].guests.clear();
    }

    pub fn show_workspace(&mut self, name: &str, place: usize) {
        let workspace = self.workspace_mut(name);
        (workspace.screen, workspace.stranded) = (place, false);
        self.screens.iter_mut().for_each(|screen| screen.guests.retain(|guest| guest != name));
        self.screens.iter_mut().skip(place).take(1).for_each(|screen| screen.workspace = name.into());
    }

    pub(super) fn toggle_view(&mut self, number: u32) -> Result<(), String> {
        let name = self.resolve(&Place::Numbered(number))?;
        if self.showing(&name).is_some() {
            return Err(format!("workspace {name} is showing already"));
        }
        let was_guest = self.screens[self.screen].guests.contains(&name);
        self.screens.iter_mut().for_each(|screen| screen.guests.retain(|guest| *guest != name));
        self.screens[self.screen].guests.extend((!was_guest).then_some(name));
        Ok(())
    }

    pub(super) fn toggle_tag(&mut self, id: WindowId, number: u32) -> Result<(), String> {
        let tag = tag_of(&self.resolve(&Place::Numbered(number))?);
        self.change(self.root(id), |window| window.tags ^= tag);
        Ok(())
    }

    pub(super) fn send_to(&mut self, id: WindowId, name: &str) {
        self.change(self.root(id), |window| (window.workspace, window.tags) = (name.into(), 0));
    }

    /// Works out which screen each window is on. A dialog goes wherever its parent does.
    pub(super) fn find_screens(&mut self) {
        for id in self.stack.clone() {
            let root = &self.windows[&self.root(id)];
            let hosts = |screen: &super::Screen| screen.guests.iter().chain([&screen.workspace]).any(|n| root.is_on(n));
            let shown = self.showing(&root.workspace).or_else(|| self.screens.iter().position(hosts));
            let last = self.workspaces.iter().find(|workspace| workspace.name == root.workspace).map(|w| w.screen);
            let screen = shown.or(last).filter(|&place| place < self.screens.len()).unwrap_or(0);
            let inherited = (root.workspace.clone(), root.tags, root.minimized);
            self.change(id, |window| {
                (window.workspace, window.tags, window.minimized) = inherited;
                (window.slot.screen, window.slot.present) = (screen, shown.is_some());
            });
        }
    }
}
