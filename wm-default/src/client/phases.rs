//! Answers the manage and render phases, and sends only the state that has changed since it was last sent.

use std::collections::BTreeMap;

use super::WmClient;
use crate::config::{ChordTrigger, DEFAULT_MODE, MENU_MODE, ModeSettings};
use crate::geometry::{ALL_EDGES, LogicalPoint, LogicalRect};
use crate::layout::WorkspaceLayout;
use crate::policy::{ClientWindow, PolicyAction, WindowId, WindowManager};
use crate::protocol::wayray_wm_seat_v1::Modifiers;
use crate::protocol::wayray_wm_window_v1::{Edges, WayrayWmWindowV1};
use crate::protocol::wayray_wm_workspace_v1::WayrayWmWorkspaceV1;
use crate::view;

/// The most characters that are sent of the reason for refusing a command.
const MAX_REASON_CHARS: usize = 400;

/// A window's protocol object, with the state that has been sent on it.
pub struct WindowProxy {
    pub proxy: WayrayWmWindowV1,
    sent: SentWindowState,
}

/// The last value that was sent for each part of a window's state, or `None` if none has been.
#[derive(Default)]
struct SentWindowState {
    server_decorated: Option<bool>,
    /// The output that the window fills, if it is fullscreen.
    fullscreen: Option<Option<usize>>,
    maximized: Option<bool>,
    tiled_edges: Option<u32>,
    position: Option<LogicalPoint>,
    /// The edges, width and colour of the border.
    border: Option<(Edges, i32, u32)>,
    visible: Option<bool>,
    output: Option<i32>,
    clip: Option<LogicalRect>,
    workspace: Option<String>,
    tags: Option<u32>,
    memo: Option<String>,
}

/// The state that the compositor has, apart from that of single windows.
#[derive(Default)]
pub struct SentDesktopState {
    /// Whether the first manage phase has been answered.
    pub has_managed: bool,
    /// The window that the compositor has focused, by our request or by its own report.
    pub focus: Option<WindowId>,
    /// The workspaces that the compositor has, each with the output and layout that were last sent for it.
    pub workspaces: BTreeMap<String, Option<(usize, WorkspaceLayout)>>,
    /// Each output's index and active workspace, with the focused output last.
    active_workspaces: Option<Vec<(usize, String)>>,
    stacking_order: Option<Vec<WindowId>>,
    /// The modes whose bindings the compositor has.
    modes: Vec<ModeSettings>,
    active_mode: Option<String>,
    watched_modifiers: Option<u32>,
}

impl SentDesktopState {
    /// Forgets where the workspaces are, since the compositor moves them when it removes an output.
    pub fn forget_outputs(&mut self) {
        for sent in self.workspaces.values_mut() {
            *sent = None;
        }
        self.active_workspaces = None;
    }
}

/// Records `value` and passes it to `send`, unless it is the value that was sent last.
fn send_if_changed<T: PartialEq>(sent: &mut Option<T>, value: T, send: impl FnOnce(&T)) {
    if sent.as_ref() != Some(&value) {
        send(sent.insert(value));
    }
}

impl WindowProxy {
    pub fn new(proxy: WayrayWmWindowV1) -> Self {
        Self { proxy, sent: SentWindowState::default() }
    }

    /// Forgets what has been sent, so that the next phases send all of the window's state.
    pub fn forget_sent_state(&mut self) {
        self.sent = SentWindowState::default();
    }

    /// Sends the state that belongs in the manage phase.
    fn send_manage_state(&mut self, window: &ClientWindow) {
        let Self { proxy, sent } = self;
        send_if_changed(&mut sent.server_decorated, window.properties.server_decorated, |&server_decorated| {
            if server_decorated { proxy.use_ssd() } else { proxy.use_csd() }
        });
        let fullscreen_output = window.fullscreen.then_some(window.placement.output);
        send_if_changed(&mut sent.fullscreen, fullscreen_output, |output| match output {
            Some(output) => proxy.grant_fullscreen(*output as i32),
            None => proxy.deny_fullscreen(),
        });
        send_if_changed(&mut sent.maximized, window.maximized, |&maximized| proxy.set_maximized(maximized.into()));
        let edges = if window.placement.tiled || window.snapped_edges != 0 { ALL_EDGES } else { 0 };
        send_if_changed(&mut sent.tiled_edges, edges, |&edges| proxy.set_tiled(Edges::from_bits_truncate(edges)));
    }

    /// Sends the state that belongs in the render phase.
    fn send_render_state(&mut self, wm: &WindowManager, id: WindowId, workspaces: &WayrayWmWorkspaceV1) {
        let Self { proxy, sent } = self;
        let window = &wm.windows()[id];
        let frame = window.placement.frame;
        let content = window.content();
        let interior = window.interior_of(frame);

        let has_title_bar = window.properties.server_decorated;
        let edges = if has_title_bar { Edges::all() - Edges::Top } else { Edges::all() };
        let width = if has_title_bar && content != interior { 0 } else { window.border_width() };
        let colour = view::border_colour(wm, id).pixel();
        send_if_changed(&mut sent.border, (edges, width, colour), |_| proxy.set_borders(edges, width, colour));
        send_if_changed(&mut sent.position, (content.x, content.y), |&(x, y)| proxy.set_position(x, y));
        send_if_changed(
            &mut sent.visible,
            window.placement.visible,
            |&visible| {
                if visible { proxy.show() } else { proxy.hide() }
            },
        );

        // A window whose size is forced stays on its output, and within its frame.
        let output = if window.has_forced_size() { window.placement.output as i32 } else { -1 };
        send_if_changed(&mut sent.output, output, |&output| proxy.set_output(output));
        let overflows = window.has_forced_size() && content.intersection(interior) != content;
        let clip = if overflows { frame.shifted(-content.x, -content.y) } else { LogicalRect::default() };
        send_if_changed(&mut sent.clip, clip, |clip| proxy.set_clip(clip.x, clip.y, clip.width, clip.height));

        send_if_changed(&mut sent.workspace, window.layout_workspace(wm.outputs()).into(), |name| {
            workspaces.assign_window(proxy, Some(name.clone()));
        });
        send_if_changed(&mut sent.tags, window.tags, |&tags| workspaces.set_window_tags(proxy, tags));
        send_if_changed(&mut sent.memo, window.write_memo(), |memo| proxy.set_memo(memo.clone()));
    }
}

impl WmClient {
    /// Replaces the compositor's modes and bindings with those in the settings, if they differ.
    pub(super) fn send_bindings(&mut self) {
        let settings = self.wm.settings();
        if self.sent.modes == settings.modes {
            return;
        }
        let old_count = self.sent.modes.iter().map(|mode| mode.keys.len() as u32).sum();
        for number in 0..old_count {
            self.seat.unbind_key(number);
        }
        for name in settings.modes.iter().map(|mode| mode.name.as_str()).chain([MENU_MODE]) {
            let is_exclusive = name != DEFAULT_MODE;
            self.seat.create_mode(name.into(), is_exclusive.into());
        }
        for (number, (mode, chord, _)) in (0..).zip(settings.bindings()) {
            let modifiers = Modifiers::from_bits_truncate(chord.modifiers);
            match chord.trigger {
                ChordTrigger::Key(keysym) => {
                    self.seat.bind_key(number, keysym, modifiers, settings.modes[mode].name.clone());
                }
                ChordTrigger::Button(button) => self.seat.bind_button(number, button, modifiers),
            }
        }
        self.sent.modes = settings.modes.clone();
    }

    /// Runs the policy's manage phase, and sends the resulting sizes, states, focus and mode.
    pub(super) fn handle_manage_start(&mut self) {
        for action in self.wm.manage(std::mem::take(&mut self.pending_events)) {
            self.perform(action);
        }
        for (&id, window) in &mut self.windows {
            window.send_manage_state(&self.wm.windows()[id]);
        }
        self.send_seat_state();
        if !self.sent.has_managed {
            self.sent.has_managed = true;
            // Our tags add windows to a view, where the compositor's would take them out.
            self.workspaces.set_active_tags(u32::MAX);
        }
        self.manager.manage_done();
        // Flushing first lets the applications redraw while we paint.
        _ = super::flush(&self.connection);
        self.surfaces.paint(view::surfaces(&self.wm), &self.windows, &self.connection);
    }

    /// Runs the policy's render phase, and sends the resulting workspaces, positions, order and surfaces.
    pub(super) fn handle_render_start(&mut self) {
        if self.wm.render() {
            self.manager.request_manage();
        }
        self.send_workspaces();
        for (&id, window) in &mut self.windows {
            if !self.wm.windows()[id].workspace.is_empty() {
                window.send_render_state(&self.wm, id, &self.workspaces);
            }
        }
        send_if_changed(&mut self.sent.stacking_order, self.wm.windows().stacking_order(), |order| {
            for id in order {
                self.windows[id].proxy.set_z_top();
            }
        });
        self.surfaces.paint(view::surfaces(&self.wm), &self.windows, &self.connection);
        self.surfaces.send_positions(self.wm.windows());
        self.manager.render_done();
        self.surfaces.destroy_unmapped();
        self.update_hover();
    }

    fn perform(&mut self, action: PolicyAction) {
        match action {
            PolicyAction::ProposeSize(id, (width, height)) => {
                if let Some(window) = self.windows.get(&id) {
                    window.proxy.propose_dimensions(width, height);
                }
            }
            PolicyAction::Close(id) => {
                if let Some(window) = self.windows.get(&id) {
                    window.proxy.close();
                }
            }
            PolicyAction::StartDrag(id, edges) => match self.windows.get(&id) {
                Some(window) if edges == 0 => self.seat.start_move(&window.proxy),
                Some(window) => self.seat.start_resize(&window.proxy, Edges::from_bits_truncate(edges)),
                None => {}
            },
            PolicyAction::Run(line) => self.start_program(line, false),
            PolicyAction::Lock(line) => self.start_program(line, true),
            PolicyAction::Exit => self.manager.exit_session(),
            PolicyAction::Reply(serial, Ok(())) => self.manager.command_done(serial),
            PolicyAction::Reply(serial, Err(reason)) => {
                self.manager.command_failed(serial, reason.chars().take(MAX_REASON_CHARS).collect());
            }
        }
    }

    fn start_program(&mut self, line: String, is_lock: bool) {
        if let Err(notice) = self.programs.start(line, is_lock) {
            self.show_notice(notice);
        }
    }

    /// Sends the focus, the active mode and the watched modifiers.
    fn send_seat_state(&mut self) {
        let focus = self.wm.windows().focus();
        if self.sent.focus != focus {
            self.sent.focus = focus;
            match focus.and_then(|id| self.windows.get(&id)) {
                Some(window) => window.proxy.set_focus(),
                None => self.seat.clear_focus(),
            }
        }
        send_if_changed(&mut self.sent.active_mode, self.wm.mode_name().into(), |name| {
            self.seat.activate_mode(name.clone());
        });
        send_if_changed(&mut self.sent.watched_modifiers, self.wm.watched_modifiers(), |&bits| {
            self.seat.watch_modifiers(Modifiers::from_bits_truncate(bits));
        });
    }

    /// Sends which workspaces exist, the output and layout of each, and which are active.
    fn send_workspaces(&mut self) {
        let proxy = &self.workspaces;
        let workspaces = self.wm.workspaces();
        let outputs = self.wm.outputs();
        for (name, _) in self.sent.workspaces.extract_if(.., |name, _| workspaces.get(name).is_none()) {
            proxy.destroy_workspace(name);
        }
        for workspace in workspaces.iter() {
            let name = &workspace.name;
            let output = if workspace.output < outputs.len() { workspace.output } else { 0 };
            let layout = workspaces.layout_of(name);
            send_if_changed(self.sent.workspaces.entry(name.clone()).or_default(), (output, layout), |_| {
                proxy.create_workspace(name.clone(), output as i32);
                proxy.set_workspace_layout(name.clone(), layout.label().to_lowercase());
            });
        }
        // The focused output goes last, since the IPC takes the workspace that was named last for the focused one.
        let mut active: Vec<_> = outputs.iter().map(|output| output.workspace.clone()).enumerate().collect();
        active.sort_by_key(|(output, _)| *output == outputs.focused());
        send_if_changed(&mut self.sent.active_workspaces, active, |active| {
            for (output, name) in active {
                proxy.set_active_workspace(name.clone(), *output as i32);
            }
        });
    }
}
