//! The desktop as scripts see it: outputs that hold workspaces that hold windows.

use smithay::utils::{Logical, Rectangle};

use super::language::{Destination, leading_number};
use super::marks::WindowMarks;
use crate::engine::{Engine, WindowId, WorkspaceStore};
use crate::scene::{Scene, VirtualOutput};
use crate::x11::Xwayland;

// Every node of the tree has a number, from one of these ranges.
pub const ROOT: u64 = 1;
pub const FIRST_OUTPUT: u64 = 100;
/// The first number of the workspaces that stand in on outputs for which the WM names none.
const FIRST_PLACEHOLDER: u64 = 200;
/// The first number of the windows, which have the even ones, and of the WM's workspaces, which have the odd.
const FIRST_DYNAMIC: u64 = 1000;

/// The parts that a snapshot is read from.
#[derive(Clone, Copy)]
pub struct SnapshotSource<'a> {
    pub engine: &'a Engine,
    pub scene: &'a Scene,
    pub xwayland: &'a Xwayland,
}

#[derive(PartialEq)]
pub struct OutputSnapshot {
    pub name: String,
    pub rect: Rectangle<i32, Logical>,
    pub usable: Rectangle<i32, Logical>,
    pub pixels: (i32, i32),
    pub refresh_millihertz: i32,
    pub scale: f64,
}

impl OutputSnapshot {
    fn of(output: &VirtualOutput) -> Self {
        Self {
            name: output.output().name(),
            rect: output.area(),
            usable: output.usable(),
            pixels: output.pixels().into(),
            refresh_millihertz: output.output().current_mode().map_or(0, |mode| mode.refresh),
            scale: output.scale(),
        }
    }
}

pub struct WorkspaceSnapshot {
    pub node: u64,
    pub name: String,
    pub output: usize,
    pub visible: bool,
    pub layout: String,
}

pub struct WindowSnapshot {
    pub id: WindowId,
    pub title: String,
    pub app_id: String,
    pub pid: i32,
    pub rect: Rectangle<i32, Logical>,
    /// The node of the window's workspace.
    pub workspace: u64,
    pub marks: Vec<String>,
    pub focused: bool,
    pub visible: bool,
    pub floating: bool,
    pub fullscreen: bool,
    /// The id and the instance of an X11 window, whose class is its app id.
    pub x11: Option<(u32, String)>,
}

impl WindowSnapshot {
    pub fn shell(&self) -> &'static str {
        if self.x11.is_some() { "xwayland" } else { "xdg_shell" }
    }

    pub fn node(&self) -> u64 {
        FIRST_DYNAMIC + 2 * self.id.0
    }
}

#[derive(Default)]
pub struct DesktopSnapshot {
    pub outputs: Vec<OutputSnapshot>,
    /// The workspaces: the numbered ones in order, and then the rest by age. Each output shows one.
    pub workspaces: Vec<WorkspaceSnapshot>,
    /// The windows, topmost first.
    pub windows: Vec<WindowSnapshot>,
    pub focused_workspace: u64,
    previous_workspace: Option<u64>,
    /// The marks that are on no window.
    pub marks: Vec<String>,
    /// The name of the active binding mode.
    pub mode: String,
}

fn workspace_node(id: u64) -> u64 {
    FIRST_DYNAMIC + 2 * id + 1
}

impl DesktopSnapshot {
    /// Reads the desktop with only these windows, since each costs a system call. They should include the focused one,
    /// which decides the workspace in use.
    pub(super) fn take(
        source: SnapshotSource<'_>,
        marks: &WindowMarks,
        windows: impl Iterator<Item = WindowId>,
    ) -> Self {
        let stored = source.engine.workspaces();
        let mut desktop = Self {
            outputs: source.scene.outputs().iter().map(OutputSnapshot::of).collect(),
            previous_workspace: stored.previously_activated().map(workspace_node),
            marks: marks.on(None).map(Into::into).collect(),
            mode: source.engine.binding_mode().into(),
            ..Self::default()
        };
        desktop.add_workspaces(stored);
        desktop.windows = windows.filter_map(|id| desktop.read_window(id, source, marks)).collect();
        let candidates =
            [desktop.focused().map(|window| window.workspace), stored.last_activated().map(workspace_node)];
        let shown = candidates.into_iter().flatten().filter_map(|node| desktop.workspace(node)).find(|w| w.visible);
        desktop.focused_workspace = shown.or(desktop.shown_on(0)).map_or(ROOT, |workspace| workspace.node);
        desktop
    }

    pub fn focused(&self) -> Option<&WindowSnapshot> {
        self.windows.iter().find(|window| window.focused)
    }

    pub fn window(&self, id: WindowId) -> Option<&WindowSnapshot> {
        self.windows.iter().find(|window| window.id == id)
    }

    pub fn workspace(&self, node: u64) -> Option<&WorkspaceSnapshot> {
        self.workspaces.iter().find(|workspace| workspace.node == node)
    }

    /// Returns the workspace that an output shows.
    pub fn shown_on(&self, output: usize) -> Option<&WorkspaceSnapshot> {
        self.workspaces.iter().find(|workspace| workspace.visible && workspace.output == output)
    }

    /// Returns the name of the workspace that is meant, which need not exist yet.
    pub fn resolve(&self, destination: &Destination) -> Option<String> {
        let current = self.workspace(self.focused_workspace)?;
        let found = match destination {
            Destination::Name(name) => return Some(name.clone()),
            Destination::Number(number, name) => {
                let numbered = self.workspaces.iter().find(|other| leading_number(&other.name) == Some(*number));
                return Some(numbered.map_or(name, |workspace| &workspace.name).clone());
            }
            Destination::Current => current,
            Destination::Previous => self.workspace(self.previous_workspace?)?,
            Destination::Adjacent { forward, on_output } => {
                let ring: Vec<_> =
                    self.workspaces.iter().filter(|w| !on_output || w.output == current.output).collect();
                let index = ring.iter().position(|workspace| workspace.node == current.node)?;
                ring[(index + if *forward { 1 } else { ring.len() - 1 }) % ring.len()]
            }
        };
        Some(found.name.clone())
    }

    /// Adds the WM's workspaces. An output for which it names none gets one, with the lowest number that is free.
    fn add_workspaces(&mut self, stored: &WorkspaceStore) {
        if stored.in_use() {
            self.workspaces.extend(stored.list().iter().map(|workspace| WorkspaceSnapshot {
                node: workspace_node(workspace.id),
                name: workspace.name.clone(),
                output: workspace.output,
                visible: workspace.active,
                layout: workspace.layout.clone(),
            }));
        }
        for output in 0..self.outputs.len() {
            if self.shown_on(output).is_none() {
                let is_free = |&number: &i32| self.workspaces.iter().all(|w| leading_number(&w.name) != Some(number));
                let name = (1..).find(is_free).unwrap_or(0).to_string();
                let node = FIRST_PLACEHOLDER + output as u64;
                self.workspaces.push(WorkspaceSnapshot { node, name, output, visible: true, layout: String::new() });
            }
        }
        self.workspaces.sort_by_key(|workspace| leading_number(&workspace.name).unwrap_or(i32::MAX));
    }

    /// Returns a window as scripts see it, or `None` until it has been placed.
    fn read_window(&self, id: WindowId, source: SnapshotSource<'_>, marks: &WindowMarks) -> Option<WindowSnapshot> {
        let SnapshotSource { engine, scene, xwayland } = source;
        let placed = scene.windows().place(id, engine, scene.outputs())?;
        let properties = engine.properties(id)?;
        let assigned = engine.workspaces().of(id).and_then(|workspace| self.workspace(workspace_node(workspace.id)));
        let output = scene.output_of(id, engine).unwrap_or(0);
        Some(WindowSnapshot {
            id,
            title: properties.title.clone(),
            app_id: properties.app_id.clone(),
            pid: scene.pid_of(id, xwayland),
            x11: xwayland.windows().describe(id).map(|(xid, x11)| (xid, x11.instance.clone())),
            rect: placed.area,
            workspace: assigned.or(self.shown_on(output))?.node,
            marks: marks.on(Some(id)).map(Into::into).collect(),
            focused: engine.focus() == Some(id),
            visible: placed.placement.is_shown(),
            floating: !engine.is_tiled(id),
            fullscreen: placed.placement.fullscreen.is_some(),
        })
    }
}
