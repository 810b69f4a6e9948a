//! Workspaces, of which each output has one active, and the rules for creating, showing and removing them.

use super::{ClientWindow, ManagedOutput, OutputSet, WindowStack};
use crate::command::{WorkspaceTarget, leading_number};
use crate::config::Settings;
use crate::layout::{WidthFraction, WorkspaceLayout};

const MAX_WORKSPACES: usize = 128;

/// A workspace and the state of its layout. Each window names the workspace that it is on.
#[derive(Clone, Debug, Default)]
pub struct ManagedWorkspace {
    pub name: String,
    /// The index of the output that last showed the workspace. That output may have been removed.
    pub output: usize,
    /// Whether the workspace was active when its output was removed, and so goes back there if the output returns.
    pub awaits_output: bool,
    /// The layout that the user chose, if it is not the one in the settings.
    pub layout: Option<WorkspaceLayout>,
    /// The width of the main window in the tiling layout.
    pub main_width: WidthFraction,
    /// The distance by which the strip is scrolled in the scrolling layout.
    pub scroll_offset: i32,
}

/// All workspaces.
#[derive(Default)]
pub struct WorkspaceSet {
    /// The workspaces, in the order of [`sort_key`].
    workspaces: Vec<ManagedWorkspace>,
    /// The name of the workspace that `back_and_forth` goes to, which is empty until the first switch.
    previous: String,
    default_layout: WorkspaceLayout,
    /// The number of workspaces, counted from 1, that exist even while they are empty and hidden.
    permanent_count: u32,
}

/// Returns the key by which a workspace sorts: numbered ones by their number, and then the others by name.
fn sort_key(name: &str) -> (u32, &str) {
    (leading_number(name).unwrap_or(u32::MAX), name)
}

impl WorkspaceSet {
    /// Returns the workspaces in the order of the bar.
    pub fn iter(&self) -> impl ExactSizeIterator<Item = &ManagedWorkspace> {
        self.workspaces.iter()
    }

    pub fn get(&self, name: &str) -> Option<&ManagedWorkspace> {
        self.iter().find(|workspace| workspace.name == name)
    }

    /// Returns a workspace's layout, which is the one in the settings unless the user has chosen another.
    pub fn layout_of(&self, name: &str) -> WorkspaceLayout {
        self.get(name).and_then(|workspace| workspace.layout).unwrap_or(self.default_layout)
    }

    /// Returns the layout that a window is in.
    pub fn layout_for(&self, window: &ClientWindow, outputs: &OutputSet) -> WorkspaceLayout {
        self.layout_of(window.layout_workspace(outputs))
    }

    /// Copies the settings that concern workspaces.
    pub(super) fn configure(&mut self, settings: &Settings) {
        self.default_layout = settings.layout;
        self.permanent_count = settings.workspaces;
    }

    /// Returns a workspace. If there is none of this name, creates it on the focused output.
    pub(super) fn get_or_create(&mut self, name: &str, outputs: &OutputSet) -> &mut ManagedWorkspace {
        let index = self.workspaces.partition_point(|workspace| sort_key(&workspace.name) < sort_key(name));
        if self.workspaces.get(index).is_none_or(|workspace| workspace.name != name) {
            let workspace = ManagedWorkspace { name: name.into(), output: outputs.focused(), ..Default::default() };
            self.workspaces.insert(index, workspace);
        }
        &mut self.workspaces[index]
    }

    /// Takes over a workspace that an earlier WM left.
    pub(super) fn restore(&mut self, name: &str, output: usize, layout: Option<WorkspaceLayout>, outputs: &OutputSet) {
        self.get_or_create(name, outputs).output = output;
        self.set_layout(name, layout.unwrap_or(self.default_layout), outputs);
    }

    /// Sets a workspace's layout. A workspace that is given the one in the settings follows later changes to them.
    pub(super) fn set_layout(&mut self, name: &str, layout: WorkspaceLayout, outputs: &OutputSet) {
        let choice = (layout != self.default_layout).then_some(layout);
        self.get_or_create(name, outputs).layout = choice;
    }

    /// Returns the name of the workspace that a command means, and creates the workspace if need be.
    pub(super) fn resolve(&mut self, target: &WorkspaceTarget, outputs: &OutputSet) -> Result<String, String> {
        let current = outputs.focused_workspace();
        let name = match target {
            WorkspaceTarget::Named(name) => name.clone(),
            WorkspaceTarget::Numbered(number) => self.name_for_number(*number),
            WorkspaceTarget::BackAndForth if self.previous.is_empty() => current.into(),
            WorkspaceTarget::BackAndForth => self.previous.clone(),
            WorkspaceTarget::Relative(step) => {
                let names = self.iter().map(|workspace| &workspace.name);
                let names: Vec<_> = names.filter(|&name| name == current || outputs.showing(name).is_none()).collect();
                let index = names.iter().position(|&name| name == current).unwrap_or(0);
                names[(index as i32 + step).rem_euclid(names.len() as i32) as usize].clone()
            }
        };
        if self.workspaces.len() >= MAX_WORKSPACES && self.get(&name).is_none() {
            return Err(format!("there are {MAX_WORKSPACES} workspaces already; empty one first"));
        }
        self.get_or_create(&name, outputs);
        Ok(name)
    }

    /// Focuses the output on which a workspace is active, or else makes it active on the focused output.
    ///
    /// That output stops showing any extra workspaces.
    pub(super) fn switch_to(&mut self, name: &str, outputs: &mut OutputSet) {
        if outputs.focused_workspace() != name {
            self.previous = outputs.focused_workspace().into();
        }
        let output = outputs.showing(name).unwrap_or(outputs.focused());
        outputs.set_focused(output);
        self.show(name, output, outputs);
        outputs[output].extra_workspaces.clear();
    }

    /// Makes a workspace the active one of an output, and no output's extra one.
    pub(super) fn show(&mut self, name: &str, output: usize, outputs: &mut OutputSet) {
        let workspace = self.get_or_create(name, outputs);
        workspace.output = output;
        workspace.awaits_output = false;
        outputs.remove_extra_workspace(name);
        if let Some(output) = outputs.get_mut(output) {
            output.workspace = name.into();
        }
    }

    /// Starts or stops showing a numbered workspace as an extra one on the focused output.
    pub(super) fn toggle_view(&mut self, number: u32, outputs: &mut OutputSet) -> Result<(), String> {
        let name = self.resolve(&WorkspaceTarget::Numbered(number), outputs)?;
        if outputs.showing(&name).is_some() {
            return Err(format!("workspace {name} is showing already"));
        }
        let focused = outputs.focused();
        let was_extra = outputs[focused].extra_workspaces.contains(&name);
        outputs.remove_extra_workspace(&name);
        if !was_extra {
            outputs[focused].extra_workspaces.push(name);
        }
        Ok(())
    }

    /// Removes an output and all after it. Each active workspace there that has windows becomes an extra one of the
    /// first output.
    pub(super) fn remove_output(&mut self, index: usize, outputs: &mut OutputSet, windows: &WindowStack) {
        for ManagedOutput { workspace, .. } in outputs.split_off(index) {
            if workspace.is_empty() {
                continue;
            }
            self.get_or_create(&workspace, outputs).awaits_output = true;
            if windows.is_occupied(&workspace)
                && let Some(first) = outputs.get_mut(0)
            {
                first.extra_workspaces.push(workspace);
            }
        }
    }

    /// Creates the permanent workspaces, gives each new output a workspace, and removes those that are not in use.
    pub(super) fn refresh(&mut self, outputs: &mut OutputSet, windows: &WindowStack) {
        let permanent = 1..=self.permanent_count;
        for number in permanent.clone() {
            let name = self.name_for_number(number);
            self.get_or_create(&name, outputs);
        }
        for output in 0..outputs.len() {
            if outputs[output].workspace.is_empty() {
                let name = self.name_for_new_output(output, outputs, windows);
                self.show(&name, output, outputs);
            }
        }
        self.workspaces.retain(|ManagedWorkspace { name, .. }| {
            let is_permanent = name.parse().is_ok_and(|number| permanent.contains(&number));
            let is_shown =
                outputs.iter().any(|output| output.workspace == *name || output.extra_workspaces.contains(name));
            is_permanent || is_shown || windows.is_occupied(name)
        });
    }

    /// Works out which output each window is on, and whether it is shown there. A dialog goes wherever its root does.
    pub(super) fn assign_outputs(&self, windows: &mut WindowStack, outputs: &OutputSet) {
        for id in windows.use_order().to_vec() {
            let root = &windows[windows.root(id)];
            let shows_root = |output: &ManagedOutput| {
                root.is_on(&output.workspace) || output.extra_workspaces.iter().any(|name| root.is_on(name))
            };
            let shown_on = outputs.showing(&root.workspace).or_else(|| outputs.iter().position(shows_root));
            let last_shown_on = self.get(&root.workspace).map(|workspace| workspace.output);
            let ClientWindow { tags, minimized, .. } = *root;
            let workspace = root.workspace.clone();

            let window = &mut windows[id];
            window.workspace = workspace;
            window.tags = tags;
            window.minimized = minimized;
            window.placement.output = shown_on.or(last_shown_on).filter(|&output| output < outputs.len()).unwrap_or(0);
            window.placement.workspace_shown = shown_on.is_some();
        }
    }

    /// Returns the name of the workspace that awaits this output, or else of the first numbered one that is empty.
    /// Neither may be active on another output.
    fn name_for_new_output(&self, output: usize, outputs: &OutputSet, windows: &WindowStack) -> String {
        let awaiting = self.iter().filter(|workspace| workspace.awaits_output && workspace.output == output);
        let empty = (1..).map(|number| self.name_for_number(number)).filter(|name| !windows.is_occupied(name));
        let mut candidates = awaiting.map(|workspace| workspace.name.clone()).chain(empty);
        candidates.find(|name| outputs.showing(name).is_none()).unwrap_or_default()
    }

    /// Returns the name of the first workspace that begins with `number`, or else the number itself.
    fn name_for_number(&self, number: u32) -> String {
        match self.iter().find(|workspace| leading_number(&workspace.name) == Some(number)) {
            Some(workspace) => workspace.name.clone(),
            None => number.to_string(),
        }
    }
}
