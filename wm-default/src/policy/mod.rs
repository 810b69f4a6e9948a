//! The window management policy, as a state machine with no I/O and no clock.
//!
//! [`WindowManager`] joins the parts that own the data: [`OutputSet`], [`WindowStack`], [`WorkspaceSet`], and a drag,
//! menu or switcher while there is one. This file has its state, its phases and its focus. Its other methods are in
//! `input` (events), `commands`, `arrange` (frames and sizes) and `adopt` (new and inherited windows).

mod adopt;
mod arrange;
mod commands;
mod drag;
mod input;
mod menu;
mod outputs;
mod stack;
mod switcher;
#[cfg(test)]
mod tests;
mod window;
mod workspaces;

use self::drag::PointerDrag;
use self::input::TitlePress;
pub use self::input::{HitTarget, MouseButton, PolicyEvent, WindowRequest};
pub use self::menu::Menu;
pub use self::outputs::{BAR_HEIGHT, ManagedOutput, OutputSet};
pub use self::stack::WindowStack;
use self::switcher::WindowSwitcher;
pub use self::window::{ClientWindow, InheritedPlacement, TITLE_HEIGHT, WindowId};
pub use self::workspaces::WorkspaceSet;
use crate::config::{DEFAULT_MODE_INDEX, MENU_MODE, ModeSettings, Settings};
use crate::geometry::{LogicalPoint, LogicalRect, LogicalSize};
use crate::layout::WorkspaceLayout;

/// Something that the policy wants done once, in the manage phase.
#[derive(Clone, Debug, PartialEq, Eq)]
pub enum PolicyAction {
    /// Asks the application for this size of content.
    ProposeSize(WindowId, LogicalSize),
    /// Asks the application to close the window.
    Close(WindowId),
    /// Grabs the pointer to resize the window by these edges, or to move it if there are none.
    StartDrag(WindowId, u32),
    /// Runs a shell command line.
    Run(String),
    /// Runs the shell command line that locks the desktop, any failure of which must be shown.
    Lock(String),
    /// Ends the session.
    Exit,
    /// Answers the IPC command that has this serial. An error is the reason for refusing it.
    Reply(u32, Result<(), String>),
}

/// The thing that is open above all windows, if any.
#[derive(Clone, Debug, Default)]
pub enum ModalOverlay {
    #[default]
    None,
    Menu(Menu),
    /// The list of key bindings.
    Help,
    Switcher(WindowSwitcher),
}

/// A message about a failure, which is shown until the user clicks it.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct ErrorNotice {
    pub heading: String,
    pub text: String,
}

/// The state of the desktop, and the rules that change it.
///
/// The compositor's reports and [`PolicyEvent`]s go in. Each window's placement and [`PolicyAction`]s come out.
#[derive(Default)]
pub struct WindowManager {
    settings: Settings,
    outputs: OutputSet,
    workspaces: WorkspaceSet,
    windows: WindowStack,
    /// The index in `settings.modes` of the active binding mode.
    mode: usize,
    overlay: ModalOverlay,
    notice: Option<ErrorNotice>,
    /// Whether the launcher that the settings name is installed.
    has_launcher: bool,
    /// The last known position of the pointer, on the desktop.
    pointer: LogicalPoint,
    window_under_pointer: Option<WindowId>,
    /// The target that is highlighted because the pointer is on it.
    hover: Option<HitTarget>,
    /// The press on a title bar that the next one may turn into a double click.
    last_title_press: Option<TitlePress>,
    drag: Option<PointerDrag>,
    /// The actions that the current manage phase will return.
    actions: Vec<PolicyAction>,
}

impl WindowManager {
    pub fn new(settings: Settings) -> Self {
        let mut wm = Self::default();
        wm.configure(settings);
        wm
    }

    /// Replaces the settings, and returns to the default binding mode.
    pub fn configure(&mut self, settings: Settings) {
        self.outputs.configure(&settings);
        self.workspaces.configure(&settings);
        self.settings = settings;
        self.mode = DEFAULT_MODE_INDEX;
    }

    pub fn settings(&self) -> &Settings {
        &self.settings
    }

    pub fn outputs(&self) -> &OutputSet {
        &self.outputs
    }

    pub fn workspaces(&self) -> &WorkspaceSet {
        &self.workspaces
    }

    pub fn windows(&self) -> &WindowStack {
        &self.windows
    }

    pub fn overlay(&self) -> &ModalOverlay {
        &self.overlay
    }

    pub fn notice(&self) -> Option<&ErrorNotice> {
        self.notice.as_ref()
    }

    pub fn set_notice(&mut self, notice: Option<ErrorNotice>) {
        self.notice = notice;
    }

    pub fn has_launcher(&self) -> bool {
        self.has_launcher
    }

    pub fn set_has_launcher(&mut self, is_installed: bool) {
        self.has_launcher = is_installed;
    }

    pub fn hover(&self) -> Option<&HitTarget> {
        self.hover.as_ref()
    }

    /// Records the target that the pointer is on. An item of the open menu also becomes the selected one.
    pub fn set_hover(&mut self, target: Option<HitTarget>) {
        if let ModalOverlay::Menu(menu) = &mut self.overlay
            && let Some(HitTarget::MenuItem(index)) = target
        {
            menu.selected = Some(index);
        }
        self.hover = target;
    }

    /// Returns the active binding mode, unless that is the default one.
    pub fn special_mode(&self) -> Option<&ModeSettings> {
        if self.mode == DEFAULT_MODE_INDEX { None } else { self.settings.modes.get(self.mode) }
    }

    /// Returns the name of the mode that the compositor should have active.
    pub fn mode_name(&self) -> &str {
        match self.overlay {
            ModalOverlay::Menu(_) | ModalOverlay::Help => MENU_MODE,
            _ => &self.settings.modes[self.mode].name,
        }
    }

    /// Returns the modifiers that the compositor should report, which are those that keep the switcher open.
    pub fn watched_modifiers(&self) -> u32 {
        match &self.overlay {
            ModalOverlay::Switcher(switcher) => switcher.modifiers(),
            _ => 0,
        }
    }

    /// Returns where the dragged window would go if it were released, unless it would just stay where it is.
    pub fn drop_preview(&self) -> Option<LogicalRect> {
        self.drag.as_ref()?.preview(self.pointer, &self.windows, &self.outputs)
    }

    /// Returns an output so that its geometry can be set, and adds it if it is new. Ends any overlay or drag.
    pub fn output_mut(&mut self, index: usize) -> &mut ManagedOutput {
        self.end_overlay_and_drag();
        self.outputs.get_or_create(index)
    }

    /// Removes an output and all after it. Their windows stay in view, on the first output.
    pub fn remove_output(&mut self, index: usize) {
        self.end_overlay_and_drag();
        self.workspaces.remove_output(index, &mut self.outputs, &self.windows);
    }

    /// Takes over a workspace that an earlier WM left on `output`.
    pub fn restore_workspace(&mut self, name: &str, output: usize, is_active: bool, layout: Option<WorkspaceLayout>) {
        self.workspaces.restore(name, output, layout, &self.outputs);
        if is_active {
            self.workspaces.show(name, output, &mut self.outputs);
        }
    }

    /// Adds a window at the top of the stack. The next manage phase gives it a workspace.
    pub fn add_window(&mut self, id: WindowId) {
        self.windows.add(id);
    }

    /// Removes a window, and ends any drag or menu that is about it.
    pub fn remove_window(&mut self, id: WindowId) {
        if !self.windows.remove(id) {
            return;
        }
        self.drag.take_if(|drag| drag.window() == id);
        match &mut self.overlay {
            ModalOverlay::Switcher(switcher) => switcher.remove(id),
            ModalOverlay::Menu(menu) if menu.window == Some(id) => self.overlay = ModalOverlay::None,
            _ => {}
        }
    }

    /// Returns a window so that what the compositor reports of it can be recorded.
    pub fn window_mut(&mut self, id: WindowId) -> Option<&mut ClientWindow> {
        self.windows.get_mut(id)
    }

    /// Makes a window the dialog of `parent`, or of none.
    pub fn set_parent(&mut self, id: WindowId, parent: Option<WindowId>) {
        self.windows.set_parent(id, parent);
    }

    /// Records that the application has drawn a window at this size.
    pub fn set_content_size(&mut self, id: WindowId, size: LogicalSize) {
        if let Some(window) = self.windows.get_mut(id) {
            window.set_content_size(size, &self.outputs);
        }
    }

    /// Records that the compositor, or an earlier WM, has given a window the focus.
    pub fn set_focus(&mut self, id: WindowId) {
        self.windows.set_focus(Some(id));
    }

    /// Runs a manage phase: adopts new windows, handles `events`, and returns what must be done.
    ///
    /// The events are dropped while there is no output.
    pub fn manage(&mut self, mut events: Vec<PolicyEvent>) -> Vec<PolicyAction> {
        if !self.outputs.is_empty() {
            self.workspaces.refresh(&mut self.outputs, &self.windows);
            self.adopt_windows();
            self.refresh();
            // A press comes through `wl_pointer`, ahead of the seat's events, which all happened before it.
            events.sort_by_key(|event| matches!(event, PolicyEvent::Press { .. }));
            for event in events {
                self.handle_event(event);
                self.refresh();
            }
        }
        self.propose_sizes();
        std::mem::take(&mut self.actions)
    }

    /// Runs a render phase, which arranges the windows at the sizes that their applications chose.
    ///
    /// Returns true if some window must be asked for another size, which takes another manage phase.
    pub fn render(&mut self) -> bool {
        if self.outputs.is_empty() {
            return false;
        }
        self.arrange();
        self.windows.values().any(|window| window.size_to_propose(&self.outputs).is_some())
    }

    /// Brings all derived state up to date: the workspaces, each window's output, the focus and the frames.
    fn refresh(&mut self) {
        self.workspaces.refresh(&mut self.outputs, &self.windows);
        self.workspaces.assign_outputs(&mut self.windows, &self.outputs);
        self.refresh_focus();
        self.arrange();
    }

    /// Activates the focused window. If there is none or it cannot keep the focus, activates the most recently used
    /// window of the focused output instead.
    fn refresh_focus(&mut self) {
        let can_focus = |&id: &WindowId| self.windows.get(id).is_some_and(ClientWindow::is_viewable);
        let is_candidate =
            |id: &WindowId| can_focus(id) && self.windows[*id].placement.output == self.outputs.focused();
        let current = self.windows.focus().filter(can_focus);
        match current.or_else(|| self.windows.use_order().iter().copied().rfind(is_candidate)) {
            Some(id) => {
                self.outputs.set_focused(self.windows[id].placement.output);
                self.activate(id);
            }
            None => self.windows.set_focus(None),
        }
    }

    /// Brings a window into view, raises it and gives it the focus.
    fn activate(&mut self, id: WindowId) {
        let Some(window) = self.windows.get(id) else { return };
        if !window.placement.workspace_shown {
            self.switch_to_workspace(&window.workspace.clone());
        }
        self.windows.root_mut(id).minimized = false;
        self.windows.raise(id);
        self.windows.set_focus(Some(id));
    }

    /// Activates the topmost dialog of `root`, or `root` itself if it has none.
    fn activate_topmost(&mut self, root: WindowId) {
        let topmost = self.windows.stacking_order().into_iter().rfind(|&id| self.windows.root(id) == root);
        self.activate(topmost.unwrap_or(root));
    }

    /// Moves the focus to an output, if it exists. The next refresh chooses a window there.
    fn focus_output(&mut self, index: usize) {
        if index != self.outputs.focused() && index < self.outputs.len() {
            self.outputs.set_focused(index);
            self.windows.set_focus(None);
        }
    }

    /// Moves the focus to a workspace. If that is another one, the next refresh chooses a window there.
    fn switch_to_workspace(&mut self, name: &str) {
        if self.outputs.focused_workspace() != name {
            self.windows.set_focus(None);
        }
        self.workspaces.switch_to(name, &mut self.outputs);
    }

    fn end_overlay_and_drag(&mut self) {
        self.overlay = ModalOverlay::None;
        self.drag = None;
    }
}
