//! What the user, applications and scripts do, and the desk's answer to each.

use xkbcommon::xkb::Keysym;

use super::drag::Grip;
use super::{Desk, Overlay, Request, WindowId};
use crate::command::{Command, Place, Switch, leading_number};
use crate::config::{MENU_MODE, SHIFT};
use crate::geometry::{Area, Point};

const DOUBLE_CLICK_MS: u32 = 500;
const DOUBLE_CLICK_REACH: i32 = 6;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Button {
    Left,
    Middle,
    Right,
}

/// A part of what we draw that answers the pointer.
#[derive(Clone, Debug, PartialEq, Eq)]
pub enum Target {
    Title(WindowId),
    /// With its area on the desktop.
    TitleButton(WindowId, Command, Area),
    Edge(WindowId, u32),
    Desktop(usize),
    MenuButton(usize),
    LayoutButton(usize),
    Workspace(usize, String),
    Task(WindowId),
    /// The windows that the bar has no room for.
    MoreTasks(usize),
    Run(Command),
    MenuRow(usize),
    Notice,
    /// Anywhere outside a menu.
    Outside,
}

impl Target {
    /// It looks different with the pointer on it.
    pub fn lights_up(&self) -> bool {
        !matches!(self, Self::Title(_) | Self::Edge(..) | Self::Desktop(_) | Self::Notice | Self::Outside)
    }
}

#[derive(Clone, Copy, Debug)]
pub enum Wish {
    Fullscreen(bool, Option<usize>),
    Maximize(bool),
    Minimize,
    Move,
    Resize(u32),
}

#[derive(Clone, Debug)]
pub enum Input {
    Pointer(Point, Option<WindowId>),
    Binding(usize),
    Repeat(usize),
    UnboundKey(u32),
    Modifiers(u32),
    Clicked(WindowId),
    Press { target: Target, button: Button, milliseconds: u32 },
    DragMotion(Point),
    DragEnd,
    Wish(WindowId, Wish),
    Script { serial: u32, command: Result<Command, String>, window: Option<WindowId> },
}

impl Desk {
    /// The protocol's mode that suits the desk's state.
    pub fn mode_name(&self) -> &str {
        match self.overlay {
            Overlay::Menu(_) | Overlay::Help => MENU_MODE,
            _ => &self.settings.modes[self.mode].name,
        }
    }

    pub fn watched_modifiers(&self) -> u32 {
        if let Overlay::Switcher(switcher) = &self.overlay { switcher.modifiers } else { 0 }
    }

    pub(super) fn handle(&mut self, input: Input) {
        if !matches!(input, Input::DragMotion(_) | Input::DragEnd) {
            self.drop_anchors();
        }
        match input {
            Input::Pointer(point, window) => (self.pointer, self.pointed_at) = (point, window),
            Input::Binding(number) => self.binding(number, false),
            Input::Repeat(number) => self.binding(number, true),
            Input::UnboundKey(keysym) => self.unbound_key(keysym.into()),
            Input::Modifiers(held) if self.watched_modifiers() & !held != 0 => self.overlay = Overlay::None,
            Input::Modifiers(_) => {}
            Input::Clicked(id) => {
                self.mode = 0;
                self.activate(id);
            }
            Input::Press { target, button, milliseconds } => self.press(target, button, milliseconds),
            Input::DragMotion(by) => self.drag_by(by),
            Input::DragEnd => self.end_drag(),
            Input::Wish(id, wish) => self.wish(id, wish),
            Input::Script { serial, command, window } => {
                let outcome = command.and_then(|command| self.run(&command, window));
                self.requests.push(Request::Answer(serial, outcome));
            }
        }
    }

    fn binding(&mut self, number: usize, repeated: bool) {
        let Some((_, chord, command)) = self.settings.bindings().nth(number) else { return };
        let command = command.clone();
        if repeated && !matches!(command, Command::Resize(..) | Command::Move(_)) {
            return;
        }
        if !self.settings.modes[self.mode].stay {
            self.mode = 0;
        }
        match (command, self.pointed_at.and_then(|id| Some((id, self.windows.get(&id)?.slot.frame)))) {
            (Command::SwitchWindow(step), _) => self.switch_window(step, chord.modifiers & !SHIFT),
            (Command::DragMove, Some((id, _))) => self.start_drag(id, Grip::Move),
            (Command::DragResize, Some((id, frame))) => {
                self.start_drag(id, Grip::Resize(frame.nearest_corner(self.pointer)));
            }
            (command, _) => self.obey(&command, None),
        }
    }

    /// A key or click that has nothing to act on does nothing.
    pub(super) fn obey(&mut self, command: &Command, window: Option<WindowId>) {
        self.overlay = Overlay::None;
        _ = self.run(command, window);
    }

    fn unbound_key(&mut self, key: Keysym) {
        match (&mut self.overlay, key) {
            (Overlay::Menu(menu), Keysym::Down | Keysym::Tab) => menu.step(1),
            (Overlay::Menu(menu), Keysym::Up) => menu.step(-1),
            (Overlay::Menu(menu), Keysym::Return | Keysym::KP_Enter | Keysym::space) => {
                menu.selected.into_iter().for_each(|row| self.choose(row));
            }
            (Overlay::Menu(_) | Overlay::Help, _) => self.overlay = Overlay::None,
            _ if key == Keysym::Escape || !self.settings.modes[self.mode].stay => self.mode = 0,
            _ => {}
        }
    }

    pub fn set_hover(&mut self, target: Option<Target>) {
        if let (Overlay::Menu(menu), Some(Target::MenuRow(row))) = (&mut self.overlay, &target) {
            menu.selected = Some(*row);
        }
        self.hover = target;
    }

    fn press(&mut self, target: Target, button: Button, milliseconds: u32) {
        self.mode = 0;
        if let Target::Desktop(place)
        | Target::MenuButton(place)
        | Target::LayoutButton(place)
        | Target::Workspace(place, _) = target
        {
            self.focus_screen(place);
            self.settle_focus();
        }
        match (target, button) {
            (Target::Title(id) | Target::TitleButton(id, ..) | Target::Task(id), Button::Right) => {
                self.open_window_menu(id)
            }
            (Target::Title(id), Button::Left) => self.press_title(id, milliseconds),
            (Target::TitleButton(id, command, area), Button::Left) => self.start_drag(id, Grip::Button(command, area)),
            (Target::Edge(id, edges), Button::Left) => self.start_drag(id, Grip::Resize(edges)),
            (Target::Desktop(_), Button::Right) => self.open_main_menu(Some(self.pointer)),
            (Target::MenuButton(_), _) => self.open_main_menu(None),
            (Target::LayoutButton(_), _) => self.open_layout_menu(),
            (Target::MoreTasks(place), _) => self.open_task_menu(place),
            (Target::Workspace(_, name), Button::Left) => self.obey(&Command::Workspace(Place::Named(name)), None),
            (Target::Workspace(_, name), _) => {
                let toggle = if button == Button::Right { Command::View } else { Command::Tag };
                leading_number(&name).into_iter().for_each(|number| self.obey(&toggle(number), None));
            }
            (Target::Task(id), Button::Left) => {
                let in_use = self.focus.is_some_and(|focus| self.root(focus) == id) && self.watched_modifiers() == 0;
                if in_use { self.obey(&Command::Minimize, Some(id)) } else { self.activate_family(id) }
            }
            (Target::Run(command), Button::Left) => self.obey(&command, None),
            (Target::MenuRow(row), _) => self.choose(row),
            (Target::Notice, _) => self.notice = None,
            (Target::Outside, _) => self.overlay = Overlay::None,
            _ => {}
        }
    }

    fn press_title(&mut self, id: WindowId, now: u32) {
        let (x, y) = self.pointer;
        let is_second = self.last_title_press.take().is_some_and(|(window, point, then)| {
            let near = (point.0 - x).abs().max((point.1 - y).abs()) <= DOUBLE_CLICK_REACH;
            window == id && near && now.wrapping_sub(then) <= DOUBLE_CLICK_MS
        });
        if is_second {
            self.obey(&Command::Maximize(Switch::Toggle), Some(id));
        } else {
            self.last_title_press = Some((id, self.pointer, now));
            self.start_drag(id, Grip::Move);
        }
    }

    fn wish(&mut self, id: WindowId, wish: Wish) {
        let Some(window) = self.windows.get(&id) else { return };
        match wish {
            Wish::Fullscreen(wanted, place) => {
                let elsewhere = place.filter(|&place| place != window.slot.screen).and_then(|p| self.screens.get(p));
                if let Some(name) = elsewhere.map(|screen| screen.workspace.clone()) {
                    self.send_to(id, &name);
                }
                self.change(id, |window| window.fullscreen = wanted);
            }
            // Many applications start maximized if they ended so, which would cover the other tiles.
            Wish::Maximize(true) if window.slot.tiled && window.size.is_none() => {}
            Wish::Maximize(wanted) => self.change(id, |window| window.maximized = wanted),
            Wish::Minimize => self.change(self.root(id), |window| window.minimized = true),
            Wish::Move => self.start_drag(id, Grip::Move),
            Wish::Resize(edges) => self.start_drag(id, Grip::Resize(edges)),
        }
    }
}
