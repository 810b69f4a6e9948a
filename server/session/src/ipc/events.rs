//! Events, which are found by comparing two snapshots of the desktop, and so come under any WM.

use serde_json::{Value, json};

use super::snapshot::{DesktopSnapshot, WindowSnapshot, WorkspaceSnapshot};

/// A type of event that a script can subscribe to. Its number is the one on the wire.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Topic {
    Workspace = 0,
    Output = 1,
    Mode = 2,
    Window = 3,
    Tick = 7,
}

pub fn parse_topics(payload: &str) -> Result<Vec<Topic>, String> {
    let names: Vec<String> = serde_json::from_str(payload).map_err(|_| r#"give a JSON list, such as ["window"]"#)?;
    let topic = |name: &String| match name.as_str() {
        "workspace" => Some(Ok(Topic::Workspace)),
        "output" => Some(Ok(Topic::Output)),
        "mode" => Some(Ok(Topic::Mode)),
        "window" => Some(Ok(Topic::Window)),
        "tick" => Some(Ok(Topic::Tick)),
        // Tools ask for these along with the rest, and work without them.
        "barconfig_update" | "bar_state_update" | "binding" | "input" | "shutdown" => None,
        _ => Some(Err(format!("there is no event {name:?}; use window, workspace, output, mode or tick"))),
    };
    names.iter().filter_map(topic).collect()
}

pub fn tick(first: bool, payload: &str) -> Value {
    json!({ "first": first, "payload": payload })
}

/// Returns the events that lead from one snapshot to the next, in the order in which they are sent.
pub fn changes(old: &DesktopSnapshot, new: &DesktopSnapshot) -> Vec<(Topic, Value)> {
    let mut events = Vec::new();
    let window_event =
        |change, window: &WindowSnapshot| (Topic::Window, json!({ "change": change, "container": window.json() }));
    let workspace_event = |change, desktop: &DesktopSnapshot, current: &WorkspaceSnapshot, left: Option<Value>| {
        (Topic::Workspace, json!({ "change": change, "current": desktop.workspace_tree(current), "old": left }))
    };
    if old.outputs != new.outputs {
        events.push((Topic::Output, json!({ "change": "unspecified" })));
    }
    for workspace in &new.workspaces {
        match old.workspace(workspace.node) {
            None => events.push(workspace_event("init", new, workspace, None)),
            Some(was) if was.output != workspace.output => events.push(workspace_event("move", new, workspace, None)),
            Some(was) if was.name != workspace.name => events.push(workspace_event("rename", new, workspace, None)),
            Some(_) => {}
        }
    }
    if let Some(focused) = new.workspace(new.focused_workspace).filter(|now| now.node != old.focused_workspace) {
        let left = [new, old]
            .into_iter()
            .find_map(|desktop| Some(desktop.workspace_tree(desktop.workspace(old.focused_workspace)?)));
        events.push(workspace_event("focus", new, focused, left));
    }
    events.extend(old.windows.iter().filter(|was| new.window(was.id).is_none()).map(|was| window_event("close", was)));
    for window in new.windows.iter().rev() {
        let Some(was) = old.window(window.id) else {
            events.push(window_event("new", window));
            continue;
        };
        let differences = [
            ("title", was.title != window.title),
            ("move", was.workspace != window.workspace),
            ("floating", was.floating != window.floating),
            ("fullscreen_mode", was.fullscreen != window.fullscreen),
            ("mark", was.marks != window.marks),
        ];
        events.extend(
            differences.into_iter().filter(|(_, differs)| *differs).map(|(change, _)| window_event(change, window)),
        );
    }
    if let Some(focused) = new.focused().filter(|now| old.focused().is_none_or(|was| was.id != now.id)) {
        events.push(window_event("focus", focused));
    }
    let gone = old.workspaces.iter().filter(|was| new.workspace(was.node).is_none());
    events.extend(gone.map(|was| workspace_event("empty", old, was, None)));
    if old.mode != new.mode {
        events.push((Topic::Mode, json!({ "change": new.mode, "pango_markup": false })));
    }
    events
}
