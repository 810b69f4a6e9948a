//! The policy's test fixture, with stand-ins for the compositor and for applications that take every size they can.

mod random;
mod scenarios;

use super::*;
use crate::view::{self, SurfaceSpec};

const LARGE: LogicalRect = LogicalRect::new(0, 0, 1920, 1080);
const SMALL: LogicalRect = LogicalRect::new(0, 0, 800, 600);

impl WindowManager {
    /// Returns a window manager with the built-in settings and these outputs.
    fn with_outputs(areas: &[LogicalRect]) -> Self {
        let mut wm = Self::new(Settings::built_in());
        wm.set_outputs(areas);
        wm
    }

    /// Opens `count` windows, whose ids count from 1.
    fn with_windows(mut self, count: WindowId) -> Self {
        for id in 1..=count {
            self.open_window(id, (400, 300), |_| {});
        }
        self
    }

    /// Replaces the outputs, as a move to another terminal does.
    fn set_outputs(&mut self, areas: &[LogicalRect]) {
        for index in (areas.len()..self.outputs.len()).rev() {
            self.remove_output(index);
        }
        for (index, &area) in areas.iter().enumerate() {
            let output = self.output_mut(index);
            output.area = area;
            output.usable_area = area;
            output.scale = 120;
        }
        self.handle_all([]);
    }

    /// Passes in the events, and runs transactions until the policy asks for no more. Returns all their actions.
    fn handle_all(&mut self, events: impl IntoIterator<Item = PolicyEvent>) -> Vec<PolicyAction> {
        let mut actions = self.manage(events.into_iter().collect());
        let mut done = 0;
        for _ in 0..3 {
            for action in &actions[done..] {
                if let PolicyAction::ProposeSize(id, (width, height)) = *action {
                    let (min_width, min_height) = self.windows[id].properties.min_size;
                    let size = (width.max(min_width), height.max(min_height));
                    if self.windows[id].size != Some(size) {
                        self.set_content_size(id, size);
                    }
                }
            }
            done = actions.len();
            if !self.render() {
                return actions;
            }
            actions.extend(self.manage(Vec::new()));
        }
        panic!("the policy keeps asking for another transaction");
    }

    /// Opens a window, which takes `size` unless it is proposed another. `prepare` runs before its first manage phase.
    fn open_window(&mut self, id: WindowId, size: LogicalSize, prepare: impl FnOnce(&mut Self)) {
        self.add_window(id);
        self.windows[id].properties.server_decorated = true;
        prepare(self);
        self.handle_all([]);
        if self.windows[id].size.is_none() {
            self.set_content_size(id, size);
            self.render();
            self.handle_all([]);
        }
    }

    /// Sends a command as an IPC client does, and returns the reply.
    fn ipc(&mut self, command: &str) -> Result<(), String> {
        let actions = self.handle_all([PolicyEvent::IpcCommand { serial: 7, command: command.parse(), window: None }]);
        let reply = |action| if let PolicyAction::Reply(7, result) = action { Some(result) } else { None };
        actions.into_iter().find_map(reply).unwrap()
    }

    /// Sends commands that are separated by `;`, all of which must succeed.
    fn run_all(&mut self, commands: &str) {
        for command in commands.split(';') {
            self.ipc(command).unwrap();
        }
    }

    /// Presses a chord, which must have a binding in the active mode.
    fn press_chord(&mut self, chord: &str) -> Vec<PolicyAction> {
        let wanted = (self.mode, chord.parse().unwrap());
        let number = self.settings.bindings().position(|(mode, chord, _)| (mode, chord) == wanted).unwrap();
        self.handle_all([PolicyEvent::Binding(number)])
    }

    /// Returns the window, and the surface of the WM's, that a click at `point` would reach.
    fn hit_test(&self, point: LogicalPoint) -> (Option<WindowId>, Option<SurfaceSpec>) {
        let surfaces = view::surfaces(self);
        let topmost = |window, is_below| {
            let is_in_layer = |spec: &&SurfaceSpec| spec.key.window() == window && spec.key.is_below() == is_below;
            surfaces.iter().filter(is_in_layer).rfind(|spec| spec.area.contains(point)).cloned()
        };
        if let Some(above_all) = topmost(None, false) {
            return (None, Some(above_all));
        }
        for id in self.windows.stacking_order().into_iter().rev() {
            if !self.windows[id].placement.visible {
                continue;
            }
            if let Some(above) = topmost(Some(id), false) {
                return (Some(id), Some(above));
            }
            if self.windows[id].content().contains(point) {
                return (Some(id), None);
            }
            if let Some(below) = topmost(Some(id), true) {
                return (Some(id), Some(below));
            }
        }
        (None, topmost(None, true))
    }

    /// Presses a button on whatever is at `point`, with the events that the compositor would send.
    fn press_at(&mut self, point: LogicalPoint, button: MouseButton) -> Vec<PolicyAction> {
        let (window, surface) = self.hit_test(point);
        let mut events = Vec::new();
        if let Some(surface) = surface
            && let Some(target) = surface.target_at((point.0 - surface.area.x, point.1 - surface.area.y))
        {
            events.push(PolicyEvent::Press { target: target.clone(), button, milliseconds: 0 });
        }
        events.push(PolicyEvent::Pointer(point, window));
        if let Some(id) = window {
            events.push(PolicyEvent::WindowClicked(id));
        }
        self.handle_all(events)
    }

    /// Drags with the left button, and returns the actions that its release causes.
    fn drag_from(&mut self, from: LogicalPoint, to: LogicalPoint) -> Vec<PolicyAction> {
        self.last_title_press = None;
        self.press_at(from, MouseButton::Left);
        self.handle_all([PolicyEvent::DragMotion((to.0 - from.0, to.1 - from.1))]);
        self.handle_all([PolicyEvent::DragEnd])
    }

    fn frame(&self, id: WindowId) -> LogicalRect {
        self.windows[id].placement.frame
    }

    /// Returns a point on a window's title bar, near its left end.
    fn title_point(&self, id: WindowId) -> LogicalPoint {
        (self.frame(id).x + 40, self.frame(id).y + 16)
    }

    /// Returns the ids of the visible windows, in ascending order.
    fn visible(&self) -> Vec<WindowId> {
        self.windows.iter().filter(|(_, window)| window.placement.visible).map(|(id, _)| id).collect()
    }

    /// Returns a new window manager that has been sent only what the compositor keeps over a restart.
    fn restarted(&self) -> Self {
        let mut next = Self::new(self.settings.clone());
        for (index, output) in self.outputs.iter().enumerate() {
            *next.output_mut(index) = ManagedOutput { extra_workspaces: Vec::new(), ..output.clone() };
        }
        for workspace in self.workspaces.iter() {
            next.workspaces.get_or_create(&workspace.name, &next.outputs).layout = workspace.layout;
        }
        for id in self.windows.stacking_order() {
            let old = &self.windows[id];
            let inherited = InheritedPlacement {
                position: (old.content().x, old.content().y),
                maximized: old.maximized,
                fullscreen: old.fullscreen,
                hidden: !old.placement.visible,
            };
            next.add_window(id);
            next.windows[id] = ClientWindow {
                properties: old.properties.clone(),
                inherited: Some(inherited),
                memo: old.write_memo(),
                workspace: old.layout_workspace(&self.outputs).into(),
                tags: old.tags,
                parent: old.parent,
                size: old.size,
                ..ClientWindow::default()
            };
        }
        next.windows.set_focus(self.windows.focus());
        next.handle_all([]);
        next
    }
}
