//! The desktop as scripts see it: outputs that hold workspaces that hold windows.

use smithay::reexports::wayland_server::Resource;
use smithay::utils::{Logical, Rectangle};

use super::language::{Destination, leading_number};
use crate::engine::{self, WindowId};
use crate::session::Session;

pub type Rect = Rectangle<i32, Logical>;

/// Every node of the tree has a number. From `FIRST_MADE` on, windows have the even ones and workspaces the odd.
pub const ROOT: u64 = 1;
pub const FIRST_OUTPUT: u64 = 100;
const FIRST_STAND_IN: u64 = 200;
const FIRST_MADE: u64 = 1000;

#[derive(PartialEq)]
pub struct Output {
    pub name: String,
    pub rect: Rect,
    pub usable: Rect,
    pub pixels: (i32, i32),
    pub refresh_millihertz: i32,
    pub scale: f64,
}

pub struct Workspace {
    pub node: u64,
    pub name: String,
    pub output: usize,
    pub visible: bool,
    pub layout: String,
}

pub struct Window {
    pub id: WindowId,
    pub title: String,
    pub app_id: String,
    pub pid: i32,
    pub rect: Rect,
    /// Its node.
    pub workspace: u64,
    pub marks: Vec<String>,
    pub focused: bool,
    pub visible: bool,
    pub floating: bool,
    pub fullscreen: bool,
    /// Its id and instance on X11, where its class is its app id.
    pub x11: Option<(u32, String)>,
}

impl Window {
    pub fn shell(&self) -> &'static str {
        if self.x11.is_some() { "xwayland" } else { "xdg_shell" }
    }

    pub fn node(&self) -> u64 {
        FIRST_MADE + 2 * self.id.0
    }
}

#[derive(Default)]
pub struct Desktop {
    pub outputs: Vec<Output>,
    /// Numbered ones in order, and then the rest by age. Each output shows one.
    pub workspaces: Vec<Workspace>,
    /// Topmost first.
    pub windows: Vec<Window>,
    pub focused_workspace: u64,
    previous_workspace: Option<u64>,
    pub marks: Vec<String>,
    pub mode: String,
}

fn workspace_node(id: u64) -> u64 {
    FIRST_MADE + 2 * id + 1
}

impl Desktop {
    pub fn focused(&self) -> Option<&Window> {
        self.windows.iter().find(|window| window.focused)
    }

    pub fn window(&self, id: WindowId) -> Option<&Window> {
        self.windows.iter().find(|window| window.id == id)
    }

    pub fn workspace(&self, node: u64) -> Option<&Workspace> {
        self.workspaces.iter().find(|workspace| workspace.node == node)
    }

    pub fn shown_on(&self, output: usize) -> Option<&Workspace> {
        self.workspaces.iter().find(|workspace| workspace.visible && workspace.output == output)
    }

    /// The name of the workspace that is meant, which need not exist yet.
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
            Destination::Step { forward, on_output } => {
                let ring: Vec<_> =
                    self.workspaces.iter().filter(|w| !on_output || w.output == current.output).collect();
                let place = ring.iter().position(|workspace| workspace.node == current.node)?;
                ring[(place + if *forward { 1 } else { ring.len() - 1 }) % ring.len()]
            }
        };
        Some(found.name.clone())
    }

    /// An output for which the WM names no workspace gets one, with the lowest number that is free.
    fn add_workspaces(&mut self, kept: &engine::WorkspaceStore) {
        self.workspaces.extend(kept.list().iter().filter(|_| kept.in_use()).map(|workspace| Workspace {
            node: workspace_node(workspace.id),
            name: workspace.name.clone(),
            output: workspace.output,
            visible: workspace.active,
            layout: workspace.layout.clone(),
        }));
        for output in 0..self.outputs.len() {
            if self.shown_on(output).is_none() {
                let is_free = |&number: &i32| self.workspaces.iter().all(|w| leading_number(&w.name) != Some(number));
                let (node, name) = (FIRST_STAND_IN + output as u64, (1..).find(is_free).unwrap_or(0).to_string());
                self.workspaces.push(Workspace { node, name, output, visible: true, layout: String::new() });
            }
        }
        self.workspaces.sort_by_key(|workspace| leading_number(&workspace.name).unwrap_or(i32::MAX));
    }
}

impl Session {
    pub(super) fn desktop(&self) -> Desktop {
        self.desktop_with(self.engine.stack())
    }

    /// With only these windows, since each costs a system call. The focused one decides which workspace is in use.
    pub(super) fn desktop_with(&self, windows: impl Iterator<Item = WindowId>) -> Desktop {
        let kept = self.engine.workspaces();
        let mut desktop = Desktop {
            outputs: self.ipc_outputs(),
            previous_workspace: kept.previously_activated().map(workspace_node),
            marks: self.ipc.marks.on(None).map(Into::into).collect(),
            mode: self.engine.binding_mode().into(),
            ..Desktop::default()
        };
        desktop.add_workspaces(kept);
        desktop.windows = windows.filter_map(|id| self.ipc_window(id, &desktop)).collect();
        let candidates = [desktop.focused().map(|window| window.workspace), kept.last_activated().map(workspace_node)];
        let shown = candidates.into_iter().flatten().filter_map(|node| desktop.workspace(node)).find(|w| w.visible);
        desktop.focused_workspace = shown.or(desktop.shown_on(0)).map_or(ROOT, |workspace| workspace.node);
        desktop
    }

    /// 0 if it is not known.
    pub fn pid_of(&self, id: WindowId) -> i32 {
        if let Some((_, own)) = self.x11.describe(id) {
            return own.pid.map_or(0, |pid| pid as i32);
        }
        let client = self.windows.get(id).and_then(|window| window.surface().client());
        client.and_then(|client| client.get_credentials(&self.wayland.display).ok()).map_or(0, |own| own.pid)
    }

    fn ipc_outputs(&self) -> Vec<Output> {
        let screens = self.outputs.screens.iter().zip(self.engine.outputs());
        let outputs =
            screens.map(|(screen, engine::OutputGeometry { usable: engine::LogicalRect { origin, size }, .. })| {
                Output {
                    name: screen.output.name(),
                    rect: screen.area,
                    usable: Rect::new((origin.x, origin.y).into(), (size.width, size.height).into()),
                    pixels: screen.pixels().into(),
                    refresh_millihertz: screen.output.current_mode().map_or(0, |mode| mode.refresh),
                    scale: screen.scale(),
                }
            });
        outputs.collect()
    }

    /// `None` until it has been placed.
    fn ipc_window(&self, id: WindowId, desktop: &Desktop) -> Option<Window> {
        let (window, look, facts) = (self.windows.get(id)?, self.engine.placement(id)?, self.engine.properties(id)?);
        let rect = window.area(look, &self.outputs);
        let own = self.engine.workspaces().of(id).and_then(|own| desktop.workspace(workspace_node(own.id)));
        let output = look.sole_output().or_else(|| self.outputs.showing(rect)).unwrap_or(0);
        Some(Window {
            id,
            title: facts.title.clone(),
            app_id: facts.app_id.clone(),
            pid: self.pid_of(id),
            x11: self.x11.describe(id).map(|(xid, own)| (xid, own.instance.clone())),
            rect,
            workspace: own.or(desktop.shown_on(output))?.node,
            marks: self.ipc.marks.on(Some(id)).map(Into::into).collect(),
            focused: self.engine.focus() == Some(id),
            visible: look.is_shown(),
            floating: !self.engine.is_tiled(id),
            fullscreen: look.fullscreen.is_some(),
        })
    }
}
