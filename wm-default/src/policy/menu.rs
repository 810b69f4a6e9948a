//! The menus, which offer the mouse what the key bindings offer the keyboard.

use super::{WindowId, WindowManager};
use crate::command::{StateChange, UserCommand, WorkspaceTarget};
use crate::geometry::LogicalPoint;
use crate::layout::WorkspaceLayout;

#[derive(Clone, Debug)]
pub struct MenuItem {
    pub label: String,
    /// The command that the item runs. An item without one only closes the menu.
    command: Option<UserCommand>,
    /// The window on which the command acts, if the item names one of its own.
    window: Option<WindowId>,
    pub checked: bool,
    /// Whether a separator is drawn above the item.
    pub starts_group: bool,
}

impl MenuItem {
    /// Returns an item that has its command's own label.
    fn new(command: UserCommand) -> Self {
        Self::labelled(&command.label(), Some(command))
    }

    fn labelled(label: &str, command: Option<UserCommand>) -> Self {
        Self { label: label.into(), command, window: None, checked: false, starts_group: false }
    }

    fn checked(self, checked: bool) -> Self {
        Self { checked, ..self }
    }
}

/// An open menu. Its items show the state of the desktop at the time that it opened.
#[derive(Clone, Debug)]
pub struct Menu {
    pub heading: Option<&'static str>,
    pub items: Vec<MenuItem>,
    /// The index of the highlighted item.
    pub selected: Option<usize>,
    /// The window that the menu is about.
    pub window: Option<WindowId>,
    /// The index of the output that shows the menu.
    pub output: usize,
    /// The point at which the top left corner goes if there is room. Without one the menu is centred on its output.
    pub position: Option<LogicalPoint>,
}

impl Menu {
    /// Returns the main menu, at `position` or else at the bar's button.
    pub(super) fn main(wm: &WindowManager, position: Option<LogicalPoint>) -> Self {
        let outputs = wm.outputs();
        let mut programs = vec![MenuItem::new(UserCommand::Terminal)];
        if wm.has_launcher() {
            programs.push(MenuItem::new(UserCommand::Launcher));
        }
        let mut groups = vec![programs, layout_items(wm)];
        if !outputs.has_bar() {
            groups.push(workspace_items(wm, "Workspace", UserCommand::Workspace, outputs.focused_workspace()));
            groups.push(task_items(wm, outputs.focused()));
        }
        let log_out = MenuItem::labelled("Log out…", Some(UserCommand::LogOut));
        groups.push(vec![MenuItem::new(UserCommand::Help), MenuItem::new(UserCommand::Lock), log_out]);
        let work_area = outputs.focused_work_area();
        Self::new(wm, groups, Some(position.unwrap_or((work_area.x, work_area.bottom()))))
    }

    /// Returns the menu of layouts for the focused workspace.
    pub(super) fn layouts(wm: &WindowManager, position: LogicalPoint) -> Self {
        Self::new(wm, vec![layout_items(wm)], Some(position))
    }

    /// Returns the menu of an output's windows.
    pub(super) fn tasks(wm: &WindowManager, output: usize, position: LogicalPoint) -> Self {
        Self::new(wm, vec![task_items(wm, output)], Some(position))
    }

    /// Returns the menu of what can be done to a window, unless the window has closed.
    pub(super) fn for_window(wm: &WindowManager, id: WindowId, position: LogicalPoint) -> Option<Self> {
        let window = wm.windows().get(id)?;
        let minimize_or_restore = if window.minimized {
            MenuItem::labelled("Restore", Some(UserCommand::Focus))
        } else {
            MenuItem::new(UserCommand::Minimize)
        };
        let states = vec![
            minimize_or_restore,
            MenuItem::new(UserCommand::Maximize(StateChange::Toggle)).checked(window.maximized),
            MenuItem::new(UserCommand::Fullscreen(StateChange::Toggle)).checked(window.fullscreen),
            MenuItem::labelled("Float", Some(UserCommand::Floating(StateChange::Toggle)))
                .checked(!window.placement.tiled),
        ];
        let mut destinations = workspace_items(wm, "On workspace", UserCommand::MoveToWorkspace, &window.workspace);
        if wm.outputs().len() > 1 {
            destinations.push(MenuItem::new(UserCommand::MoveToOutput(1)));
        }
        let close = vec![MenuItem::labelled("Close", Some(UserCommand::Close))];
        Some(Self { window: Some(id), ..Self::new(wm, vec![states, destinations, close], Some(position)) })
    }

    /// Returns the menu that asks whether to log out, with Cancel selected.
    pub(super) fn confirm_logout(wm: &WindowManager) -> Self {
        let items = vec![MenuItem::labelled("Cancel", None), MenuItem::new(UserCommand::Exit)];
        Self { heading: Some("Log out and close all windows?"), selected: Some(0), ..Self::new(wm, vec![items], None) }
    }

    /// Selects the next item for a `step` of 1, or the previous one for -1, wrapping at either end.
    pub(super) fn move_selection(&mut self, step: i32) {
        let next = match self.selected {
            Some(index) => index as i32 + step,
            None => step.min(0),
        };
        self.selected = Some(next.rem_euclid(self.items.len().max(1) as i32) as usize);
    }

    /// Returns the command of the item at `index`, if it has one, and any window that the command is for.
    pub(super) fn command_at(&self, index: usize) -> Option<(&UserCommand, Option<WindowId>)> {
        let item = self.items.get(index)?;
        Some((item.command.as_ref()?, item.window.or(self.window)))
    }

    /// Joins groups of items into a menu, with a separator between each two.
    fn new(wm: &WindowManager, groups: Vec<Vec<MenuItem>>, position: Option<LogicalPoint>) -> Self {
        let mut items = Vec::new();
        for mut group in groups {
            if let Some(first) = group.first_mut() {
                first.starts_group = !items.is_empty();
            }
            items.extend(group);
        }
        let output = match position {
            Some(position) => wm.outputs().nearest_to(position),
            None => wm.outputs().focused(),
        };
        Self { heading: None, items, selected: None, window: None, output, position }
    }
}

/// Returns an item for each layout, with that of the focused workspace checked.
fn layout_items(wm: &WindowManager) -> Vec<MenuItem> {
    let current = wm.workspaces().layout_of(wm.outputs().focused_workspace());
    let item = |layout| MenuItem::new(UserCommand::Layout(Some(layout))).checked(layout == current);
    WorkspaceLayout::ALL.map(item).into()
}

/// Returns an item for each workspace, which runs `command` on it. The one named `current` is checked.
fn workspace_items(
    wm: &WindowManager,
    label_prefix: &str,
    command: fn(WorkspaceTarget) -> UserCommand,
    current: &str,
) -> Vec<MenuItem> {
    let mut items = Vec::new();
    for workspace in wm.workspaces().iter() {
        let name = &workspace.name;
        let command = command(WorkspaceTarget::Named(name.clone()));
        items.push(MenuItem::labelled(&format!("{label_prefix} {name}"), Some(command)).checked(name == current));
    }
    items
}

/// Returns an item for each root on an output, which focuses it.
fn task_items(wm: &WindowManager, output: usize) -> Vec<MenuItem> {
    let windows = wm.windows();
    let item = |id| MenuItem {
        window: Some(id),
        checked: windows.focus() == Some(id),
        ..MenuItem::labelled(windows[id].name(), Some(UserCommand::Focus))
    };
    windows.roots_on(output).into_iter().map(item).collect()
}
