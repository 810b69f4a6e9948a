//! The desktop in the JSON of sway's IPC.

use serde_json::{Value, json};
use smithay::utils::{Logical, Rectangle};

use super::language::leading_number;
use super::snapshot::{DesktopSnapshot, FIRST_OUTPUT, OutputSnapshot, ROOT, WindowSnapshot, WorkspaceSnapshot};

pub fn command_result(result: Result<(), String>) -> Value {
    match result {
        Ok(()) => json!({ "success": true }),
        Err(cause) => json!({ "success": false, "parse_error": false, "error": cause }),
    }
}

pub fn parse_error(cause: &str) -> Value {
    json!({ "success": false, "parse_error": true, "error": cause })
}

pub fn version() -> Value {
    let number = |text: &str| text.parse::<u32>().unwrap_or(0);
    json!({
        "human_readable": concat!("WayRay ", env!("CARGO_PKG_VERSION")),
        "variant": "wayray",
        "major": number(env!("CARGO_PKG_VERSION_MAJOR")),
        "minor": number(env!("CARGO_PKG_VERSION_MINOR")),
        "patch": number(env!("CARGO_PKG_VERSION_PATCH")),
        "loaded_config_file_name": "",
    })
}

fn rect(rect: Rectangle<i32, Logical>) -> Value {
    json!({ "x": rect.loc.x, "y": rect.loc.y, "width": rect.size.w, "height": rect.size.h })
}

/// Returns a node with the fields that every node has. Those of `own` are added, or replace them.
fn node(id: u64, kind: &str, name: &str, area: Rectangle<i32, Logical>, own: Value) -> Value {
    let none = rect(Rectangle::zero());
    let mut node = json!({
        "id": id, "type": kind, "name": name, "rect": rect(area),
        "window_rect": none, "deco_rect": none, "geometry": none,
        "border": "none", "current_border_width": 0, "layout": "none", "orientation": "none", "percent": null,
        "window": null, "urgent": false, "sticky": false, "focused": false, "fullscreen_mode": 0,
        "marks": [], "focus": [], "nodes": [], "floating_nodes": [],
    });
    if let (Value::Object(node), Value::Object(own)) = (&mut node, own) {
        node.extend(own);
    }
    node
}

impl WindowSnapshot {
    pub fn json(&self) -> Value {
        let content = rect(Rectangle::from_size(self.rect.size));
        let mut own = json!({
            "app_id": Some(&self.app_id).filter(|id| !id.is_empty()), "pid": self.pid, "shell": self.shell(),
            "focused": self.focused, "visible": self.visible, "fullscreen_mode": u8::from(self.fullscreen),
            "floating": if self.floating { "user_on" } else { "user_off" },
            "marks": self.marks, "window_rect": content, "geometry": content,
        });
        if let Some((id, instance)) = &self.x11 {
            own["window"] = json!(id);
            own["window_properties"] = json!({ "class": self.app_id, "instance": instance, "title": self.title });
        }
        node(self.node(), if self.floating { "floating_con" } else { "con" }, &self.title, self.rect, own)
    }
}

impl DesktopSnapshot {
    pub fn tree(&self) -> Value {
        let whole = self.outputs.iter().map(|output| output.rect).reduce(Rectangle::merge).unwrap_or_default();
        let mut focus: Vec<_> = (0..self.outputs.len()).collect();
        focus.sort_by_key(|&index| !self.has_focus(index));
        let focus: Vec<_> = focus.into_iter().map(|index| FIRST_OUTPUT + index as u64).collect();
        let mut root =
            node(ROOT, "root", "root", whole, json!({ "layout": "splith", "marks": self.marks, "focus": focus }));
        let outputs = self.outputs.iter().enumerate().map(|(index, output)| {
            let mut node = self.output(index, output);
            node["focused"] = false.into();
            node["nodes"] =
                self.workspaces.iter().filter(|w| w.output == index).map(|w| self.workspace_tree(w)).collect();
            node
        });
        root["nodes"] = outputs.collect();
        root
    }

    pub fn output_list(&self) -> Value {
        self.outputs.iter().enumerate().map(|(index, output)| self.output(index, output)).collect()
    }

    pub fn workspace_list(&self) -> Value {
        self.workspaces.iter().map(|w| self.workspace_node(w, w.node == self.focused_workspace)).collect()
    }

    /// Returns a workspace's node with its windows. In a tree, only one node of all is focused.
    pub fn workspace_tree(&self, workspace: &WorkspaceSnapshot) -> Value {
        let mut node =
            self.workspace_node(workspace, workspace.node == self.focused_workspace && self.focused().is_none());
        let (floating, mut tiled): (Vec<_>, Vec<_>) = self.windows_on(workspace).partition(|window| window.floating);
        tiled.sort_by_key(|window| (window.rect.loc.x, window.rect.loc.y, window.id));
        node["nodes"] = tiled.into_iter().map(WindowSnapshot::json).collect();
        node["floating_nodes"] = floating.into_iter().rev().map(WindowSnapshot::json).collect();
        node
    }

    fn windows_on(&self, workspace: &WorkspaceSnapshot) -> impl Iterator<Item = &WindowSnapshot> {
        self.windows.iter().filter(|window| window.workspace == workspace.node)
    }

    fn has_focus(&self, output: usize) -> bool {
        self.workspace(self.focused_workspace).is_some_and(|workspace| workspace.output == output)
    }

    fn workspace_node(&self, workspace: &WorkspaceSnapshot, focused: bool) -> Value {
        let output = self.outputs.get(workspace.output);
        let mut focus: Vec<_> = self.windows_on(workspace).collect();
        focus.sort_by_key(|window| !window.focused);
        let own = json!({
            "num": leading_number(&workspace.name).unwrap_or(-1), "output": output.map(|output| &output.name),
            "focused": focused, "visible": workspace.visible, "representation": null,
            "layout": if workspace.layout.is_empty() { "none" } else { &workspace.layout },
            "focus": focus.into_iter().map(WindowSnapshot::node).collect::<Value>(),
        });
        node(
            workspace.node,
            "workspace",
            &workspace.name,
            output.map_or(Rectangle::zero(), |output| output.usable),
            own,
        )
    }

    fn output(&self, index: usize, output: &OutputSnapshot) -> Value {
        let mode = json!({ "width": output.pixels.0, "height": output.pixels.1, "refresh": output.refresh_millihertz });
        let mut focus: Vec<_> = self.workspaces.iter().filter(|workspace| workspace.output == index).collect();
        focus.sort_by_key(|workspace| !workspace.visible);
        let own = json!({
            "layout": "output", "active": true, "dpms": true, "power": true, "primary": index == 0,
            "make": "WayRay", "model": "terminal", "serial": "Unknown", "subpixel_hinting": "unknown",
            "scale": output.scale, "scale_filter": "linear", "transform": "normal",
            "adaptive_sync_status": "disabled", "max_render_time": 0, "modes": [mode], "current_mode": mode,
            "focused": self.has_focus(index), "current_workspace": self.shown_on(index).map(|shown| &shown.name),
            "focus": focus.into_iter().map(|workspace| workspace.node).collect::<Value>(),
        });
        node(FIRST_OUTPUT + index as u64, "output", &output.name, output.rect, own)
    }
}
