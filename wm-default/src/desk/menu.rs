//! The menus, which give the mouse what the keys have.

use super::{Desk, Overlay, WindowId};
use crate::command::{Command, Place, Switch};
use crate::geometry::Point;
use crate::layout::Layout;

#[derive(Clone, Debug)]
pub struct Row {
    pub label: String,
    /// `None` only closes the menu.
    pub command: Option<Command>,
    pub window: Option<WindowId>,
    pub ticked: bool,
    /// A line goes above it.
    pub starts_group: bool,
}

impl Row {
    fn of(command: Command) -> Self {
        Self::named(&command.label(), Some(command))
    }

    fn named(label: &str, command: Option<Command>) -> Self {
        Self { label: label.into(), command, window: None, ticked: false, starts_group: false }
    }

    fn ticked(self, ticked: bool) -> Self {
        Self { ticked, ..self }
    }
}

#[derive(Clone, Debug)]
pub struct Menu {
    pub heading: Option<&'static str>,
    pub rows: Vec<Row>,
    pub selected: Option<usize>,
    /// The window that it is about.
    pub window: Option<WindowId>,
    pub screen: usize,
    /// Where its corner would be, given room. `None` is the middle of the screen.
    pub corner: Option<Point>,
}

impl Menu {
    pub fn step(&mut self, step: i32) {
        let next = self.selected.map_or(step.min(0), |row| row as i32 + step);
        self.selected = Some(next.rem_euclid(self.rows.len().max(1) as i32) as usize);
    }
}

impl Desk {
    /// At a point, or else at the bar's button.
    pub(super) fn open_main_menu(&mut self, at: Option<Point>) {
        let programs = [Command::Terminal].into_iter().chain(self.can_launch.then_some(Command::Launcher));
        let mut groups = vec![programs.map(Row::of).collect(), self.layout_rows()];
        if !self.has_bar() {
            groups.push(self.workspace_rows("Workspace", Command::Workspace, &self.screens[self.screen].workspace));
            groups.push(self.task_rows(self.screen));
        }
        let leave = Row::named("Log out…", Some(Command::LogOut));
        groups.push(vec![Row::of(Command::Help), Row::of(Command::Lock), leave]);
        let room = self.room(self.screen);
        self.open(groups, None, Some(at.unwrap_or((room.x, room.bottom()))));
    }

    pub(super) fn open_layout_menu(&mut self) {
        self.open(vec![self.layout_rows()], None, Some(self.pointer));
    }

    pub(super) fn open_task_menu(&mut self, place: usize) {
        self.open(vec![self.task_rows(place)], None, Some(self.pointer));
    }

    pub(super) fn open_window_menu(&mut self, id: WindowId) {
        let Some(window) = self.windows.get(&id) else { return };
        let states = vec![
            if window.minimized { Row::named("Restore", Some(Command::Focus)) } else { Row::of(Command::Minimize) },
            Row::of(Command::Maximize(Switch::Toggle)).ticked(window.maximized),
            Row::of(Command::Fullscreen(Switch::Toggle)).ticked(window.fullscreen),
            Row::named("Float", Some(Command::Floating(Switch::Toggle))).ticked(!window.slot.tiled),
        ];
        let mut places = self.workspace_rows("On workspace", Command::MoveToWorkspace, &window.workspace);
        places.extend((self.screens.len() > 1).then(|| Row::of(Command::MoveToOutput(1))));
        self.open(vec![states, places, vec![Row::named("Close", Some(Command::Close))]], Some(id), Some(self.pointer));
    }

    pub(super) fn ask_about_logging_out(&mut self) {
        self.open(vec![vec![Row::named("Cancel", None), Row::of(Command::Exit)]], None, None);
        if let Overlay::Menu(menu) = &mut self.overlay {
            (menu.heading, menu.selected) = (Some("Log out and close all windows?"), Some(0));
        }
    }

    pub(super) fn choose(&mut self, row: usize) {
        if let Overlay::Menu(menu) = std::mem::take(&mut self.overlay)
            && let Some(Row { command: Some(command), window, .. }) = menu.rows.get(row)
        {
            self.obey(command, window.or(menu.window));
        }
    }

    fn layout_rows(&self) -> Vec<Row> {
        let current = self.layout_of(&self.screens[self.screen].workspace);
        Layout::ALL.map(|layout| Row::of(Command::Layout(Some(layout))).ticked(layout == current)).into()
    }

    fn workspace_rows(&self, label: &str, command: fn(Place) -> Command, current: &str) -> Vec<Row> {
        let row = |name: &String| Row::named(&format!("{label} {name}"), Some(command(Place::Named(name.clone()))));
        self.workspaces.iter().map(|workspace| row(&workspace.name).ticked(workspace.name == current)).collect()
    }

    fn task_rows(&self, place: usize) -> Vec<Row> {
        let row = |id| Row { window: Some(id), ..Row::named(self.windows[&id].name(), Some(Command::Focus)) };
        self.listed(place).into_iter().map(|id| row(id).ticked(self.focus == Some(id))).collect()
    }

    fn open(&mut self, groups: Vec<Vec<Row>>, window: Option<WindowId>, corner: Option<Point>) {
        let mut rows = Vec::new();
        for mut group in groups {
            group.iter_mut().take(1).for_each(|row| row.starts_group = !rows.is_empty());
            rows.extend(group);
        }
        let screen = corner.map_or(self.screen, |corner| self.screen_at(corner));
        self.overlay = Overlay::Menu(Menu { heading: None, rows, selected: None, window, screen, corner });
    }
}
