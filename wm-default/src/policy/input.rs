//! The events that come from the user, applications and IPC clients, and the handler of each.

use xkbcommon::xkb::Keysym;

use super::drag::{DragKind, PointerDrag};
use super::switcher::WindowSwitcher;
use super::{Menu, ModalOverlay, PolicyAction, WindowId, WindowManager};
use crate::command::{StateChange, UserCommand, WorkspaceTarget, leading_number};
use crate::config::{DEFAULT_MODE_INDEX, SHIFT};
use crate::geometry::{LogicalPoint, LogicalRect};

/// The longest time between the presses of a double click.
const DOUBLE_CLICK_MS: u32 = 500;
/// The greatest distance, along either axis, between the presses of a double click.
const DOUBLE_CLICK_DISTANCE: i32 = 6;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum MouseButton {
    Left,
    Middle,
    Right,
}

/// A part of the WM's own surfaces that takes pointer input.
#[derive(Clone, Debug, PartialEq, Eq)]
pub enum HitTarget {
    /// A window's title bar.
    Title(WindowId),
    /// A title bar's button, with its command and its rectangle on the desktop.
    TitleButton(WindowId, UserCommand, LogicalRect),
    /// The handle that resizes a window by these edges.
    Edge(WindowId, u32),
    /// The background of the output that has this index.
    Desktop(usize),
    /// The button for the main menu, on this output's bar.
    MenuButton(usize),
    /// The button for the menu of layouts, on this output's bar.
    LayoutButton(usize),
    /// The button for the named workspace, on this output's bar.
    Workspace(usize, String),
    /// A window's entry on the bar or in the switcher.
    Task(WindowId),
    /// The button that stands for the windows that this output's bar has no room for.
    MoreTasks(usize),
    /// A row of the welcome card, which runs this command.
    Run(UserCommand),
    /// The item at this index in the open menu.
    MenuItem(usize),
    /// The error notice, which a click dismisses.
    Notice,
    /// A place where a click closes the overlay, such as anywhere outside a menu.
    Dismiss,
}

impl HitTarget {
    /// Returns whether the target looks different while the pointer is on it.
    pub fn has_hover_effect(&self) -> bool {
        !matches!(self, Self::Title(_) | Self::Edge(..) | Self::Desktop(_) | Self::Notice | Self::Dismiss)
    }
}

/// A request that an application makes for its window.
#[derive(Clone, Copy, Debug)]
pub enum WindowRequest {
    /// Enters or leaves fullscreen, on the output that has this index if one is given.
    Fullscreen(bool, Option<usize>),
    Maximize(bool),
    Minimize,
    /// Starts a drag that moves the window.
    Move,
    /// Starts a drag that resizes the window by these edges.
    Resize(u32),
}

/// Something that has happened, which the next manage phase handles.
#[derive(Clone, Debug)]
pub enum PolicyEvent {
    /// The pointer is at this point on the desktop, and over this window.
    Pointer(LogicalPoint, Option<WindowId>),
    /// The binding that has this number was pressed.
    Binding(usize),
    /// The binding that has this number is held, and repeats.
    BindingRepeat(usize),
    /// A key with this keysym was pressed in a mode that takes all keys, and has no binding there.
    UnboundKey(u32),
    /// A watched modifier went down or came up, and these are held.
    Modifiers(u32),
    /// A button went down on a window or its decorations.
    WindowClicked(WindowId),
    /// A button went down on one of the WM's own surfaces, at this time on `wl_pointer`'s clock.
    Press {
        target: HitTarget,
        button: MouseButton,
        milliseconds: u32,
    },
    /// The pointer is this far from where the drag started.
    DragMotion(LogicalPoint),
    DragEnd,
    WindowRequest(WindowId, WindowRequest),
    /// An IPC client sent a command, which may not have parsed, and awaits a [`PolicyAction::Reply`].
    IpcCommand {
        serial: u32,
        command: Result<UserCommand, String>,
        window: Option<WindowId>,
    },
}

/// A press of the left button on a title bar.
#[derive(Clone, Copy)]
pub struct TitlePress {
    window: WindowId,
    position: LogicalPoint,
    milliseconds: u32,
}

impl TitlePress {
    /// Returns whether this press makes a double click with the one before it.
    fn is_double_click_after(self, first: Self) -> bool {
        let dx = first.position.0 - self.position.0;
        let dy = first.position.1 - self.position.1;
        self.window == first.window
            && dx.abs().max(dy.abs()) <= DOUBLE_CLICK_DISTANCE
            && self.milliseconds.wrapping_sub(first.milliseconds) <= DOUBLE_CLICK_MS
    }
}

impl WindowManager {
    pub(super) fn handle_event(&mut self, event: PolicyEvent) {
        if !matches!(event, PolicyEvent::DragMotion(_) | PolicyEvent::DragEnd) {
            self.clear_resize_edges();
        }
        match event {
            PolicyEvent::Pointer(position, window) => {
                self.pointer = position;
                self.window_under_pointer = window;
            }
            PolicyEvent::Binding(number) => self.handle_binding(number, false),
            PolicyEvent::BindingRepeat(number) => self.handle_binding(number, true),
            PolicyEvent::UnboundKey(keysym) => self.handle_unbound_key(keysym.into()),
            PolicyEvent::Modifiers(held) => {
                let released = self.watched_modifiers() & !held;
                if released != 0 {
                    self.overlay = ModalOverlay::None;
                }
            }
            PolicyEvent::WindowClicked(id) => {
                self.mode = DEFAULT_MODE_INDEX;
                self.activate(id);
            }
            PolicyEvent::Press { target, button, milliseconds } => self.handle_press(target, button, milliseconds),
            PolicyEvent::DragMotion(delta) => {
                if let Some(drag) = &mut self.drag {
                    self.pointer = drag.pointer_after(delta);
                    drag.handle_motion(delta, &mut self.windows, &mut self.workspaces, &self.outputs);
                }
            }
            PolicyEvent::DragEnd => self.end_drag(),
            PolicyEvent::WindowRequest(id, request) => self.handle_window_request(id, request),
            PolicyEvent::IpcCommand { serial, command, window } => {
                let result = command.and_then(|command| self.run_command(&command, window));
                self.actions.push(PolicyAction::Reply(serial, result));
            }
        }
    }

    /// Runs the command of a binding. Only commands that move or resize a window repeat.
    fn handle_binding(&mut self, number: usize, is_repeat: bool) {
        let Some((_, chord, command)) = self.settings.bindings().nth(number) else { return };
        let command = command.clone();
        if is_repeat && !matches!(command, UserCommand::Resize(..) | UserCommand::Move(_)) {
            return;
        }
        if !self.settings.modes[self.mode].stay {
            self.mode = DEFAULT_MODE_INDEX;
        }
        let under_pointer = self.window_under_pointer.filter(|&id| self.windows.get(id).is_some());
        match (command, under_pointer) {
            // Shift only reverses the direction, so releasing it must not close the switcher.
            (UserCommand::SwitchWindow(step), _) => self.switch_window(step, chord.modifiers & !SHIFT),
            (UserCommand::DragMove, Some(id)) => self.start_drag(id, DragKind::Move),
            (UserCommand::DragResize, Some(id)) => {
                let edges = self.windows[id].placement.frame.nearest_corner(self.pointer);
                self.start_drag(id, DragKind::Resize(edges));
            }
            (command, _) => self.run_interactive(&command, None),
        }
    }

    /// Works the open menu, or else closes the overlay or leaves the binding mode.
    fn handle_unbound_key(&mut self, key: Keysym) {
        match (&mut self.overlay, key) {
            (ModalOverlay::Menu(menu), Keysym::Down | Keysym::Tab) => menu.move_selection(1),
            (ModalOverlay::Menu(menu), Keysym::Up) => menu.move_selection(-1),
            (ModalOverlay::Menu(menu), Keysym::Return | Keysym::KP_Enter | Keysym::space) => {
                if let Some(index) = menu.selected {
                    self.choose_menu_item(index);
                }
            }
            (ModalOverlay::Menu(_) | ModalOverlay::Help, _) => self.overlay = ModalOverlay::None,
            _ if key == Keysym::Escape || !self.settings.modes[self.mode].stay => self.mode = DEFAULT_MODE_INDEX,
            _ => {}
        }
    }

    /// Handles a press on one of the WM's own surfaces. Any press leaves the binding mode.
    fn handle_press(&mut self, target: HitTarget, button: MouseButton, milliseconds: u32) {
        self.mode = DEFAULT_MODE_INDEX;
        if let HitTarget::Desktop(output)
        | HitTarget::MenuButton(output)
        | HitTarget::LayoutButton(output)
        | HitTarget::Workspace(output, _) = target
        {
            self.focus_output(output);
            self.refresh_focus();
        }
        match (target, button) {
            (HitTarget::Title(id) | HitTarget::TitleButton(id, ..) | HitTarget::Task(id), MouseButton::Right) => {
                if let Some(menu) = Menu::for_window(self, id, self.pointer) {
                    self.overlay = ModalOverlay::Menu(menu);
                }
            }
            (HitTarget::Title(id), MouseButton::Left) => self.handle_title_press(id, milliseconds),
            (HitTarget::TitleButton(id, command, area), MouseButton::Left) => {
                self.start_drag(id, DragKind::Button(command, area));
            }
            (HitTarget::Edge(id, edges), MouseButton::Left) => self.start_drag(id, DragKind::Resize(edges)),
            (HitTarget::Desktop(_), MouseButton::Right) => {
                self.overlay = ModalOverlay::Menu(Menu::main(self, Some(self.pointer)));
            }
            (HitTarget::MenuButton(_), _) => self.overlay = ModalOverlay::Menu(Menu::main(self, None)),
            (HitTarget::LayoutButton(_), _) => self.overlay = ModalOverlay::Menu(Menu::layouts(self, self.pointer)),
            (HitTarget::MoreTasks(output), _) => {
                self.overlay = ModalOverlay::Menu(Menu::tasks(self, output, self.pointer));
            }
            (HitTarget::Workspace(_, name), MouseButton::Left) => {
                self.run_interactive(&UserCommand::Workspace(WorkspaceTarget::Named(name)), None);
            }
            (HitTarget::Workspace(_, name), _) => {
                let toggle = if button == MouseButton::Right { UserCommand::View } else { UserCommand::Tag };
                if let Some(number) = leading_number(&name) {
                    self.run_interactive(&toggle(number), None);
                }
            }
            (HitTarget::Task(id), MouseButton::Left) => {
                let is_switching = self.watched_modifiers() != 0;
                if self.windows.focused_root() == Some(id) && !is_switching {
                    self.run_interactive(&UserCommand::Minimize, Some(id));
                } else {
                    self.activate_topmost(id);
                }
            }
            (HitTarget::Run(command), MouseButton::Left) => self.run_interactive(&command, None),
            (HitTarget::MenuItem(index), _) => self.choose_menu_item(index),
            (HitTarget::Notice, _) => self.notice = None,
            (HitTarget::Dismiss, _) => self.overlay = ModalOverlay::None,
            _ => {}
        }
    }

    /// Starts to move a window, or maximizes or restores it on a double click.
    fn handle_title_press(&mut self, id: WindowId, milliseconds: u32) {
        let press = TitlePress { window: id, position: self.pointer, milliseconds };
        if self.last_title_press.take().is_some_and(|first| press.is_double_click_after(first)) {
            self.run_interactive(&UserCommand::Maximize(StateChange::Toggle), Some(id));
        } else {
            self.last_title_press = Some(press);
            self.start_drag(id, DragKind::Move);
        }
    }

    fn handle_window_request(&mut self, id: WindowId, request: WindowRequest) {
        let Some(window) = self.windows.get_mut(id) else { return };
        match request {
            WindowRequest::Fullscreen(fullscreen, output) => {
                window.fullscreen = fullscreen;
                if let Some(index) = output
                    && index != window.placement.output
                    && let Some(output) = self.outputs.get(index)
                {
                    self.windows.move_to_workspace(id, &output.workspace);
                }
            }
            // Many applications start maximized if they ended so, which would cover the other tiles.
            WindowRequest::Maximize(true) if window.placement.tiled && window.size.is_none() => {}
            WindowRequest::Maximize(maximized) => window.maximized = maximized,
            WindowRequest::Minimize => self.windows.root_mut(id).minimized = true,
            WindowRequest::Move => self.start_drag(id, DragKind::Move),
            WindowRequest::Resize(edges) => self.start_drag(id, DragKind::Resize(edges)),
        }
    }

    /// Closes any overlay, and runs the command of a key or a click. One that is refused does nothing more.
    fn run_interactive(&mut self, command: &UserCommand, window: Option<WindowId>) {
        self.overlay = ModalOverlay::None;
        _ = self.run_command(command, window);
    }

    /// Closes the overlay. If it was a menu, runs the command of the item at `index`.
    fn choose_menu_item(&mut self, index: usize) {
        if let ModalOverlay::Menu(menu) = std::mem::take(&mut self.overlay)
            && let Some((command, window)) = menu.command_at(index)
        {
            self.run_interactive(command, window);
        }
    }

    /// Takes a step in the switcher, and opens it first if need be. With no `modifiers` to wait for, it closes at once.
    pub(super) fn switch_window(&mut self, step: i32, modifiers: u32) {
        let switcher = match std::mem::take(&mut self.overlay) {
            ModalOverlay::Switcher(switcher) => switcher,
            _ => WindowSwitcher::new(&self.windows, modifiers),
        };
        let Some(chosen) = switcher.step(step, &mut self.windows) else { return };
        self.activate_topmost(chosen);
        if switcher.modifiers() != 0 {
            self.overlay = ModalOverlay::Switcher(switcher);
        }
    }

    /// Activates a window, and starts to drag it if its state allows that.
    fn start_drag(&mut self, id: WindowId, kind: DragKind) {
        self.activate(id);
        let drag = PointerDrag::start(id, kind, self.pointer, &mut self.windows, &mut self.workspaces, &self.outputs);
        if let Some(drag) = drag {
            self.actions.push(PolicyAction::StartDrag(id, drag.edges()));
            self.drag = Some(drag);
        }
    }

    fn end_drag(&mut self) {
        let Some(drag) = self.drag.take() else { return };
        let id = drag.window();
        if let Some(command) = drag.finish(self.pointer, &mut self.windows, &self.outputs) {
            _ = self.run_command(&command, Some(id));
        }
    }

    /// Forgets which edges were dragged, unless a drag is under way.
    ///
    /// They outlast their drag until the next other event, so that the opposite edges stay put while the application
    /// catches up.
    fn clear_resize_edges(&mut self) {
        if self.drag.is_none() {
            for window in self.windows.values_mut() {
                window.resize_edges = 0;
            }
        }
    }
}
