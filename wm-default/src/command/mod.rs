//! What keys, menus and IPC clients can ask for, in i3's words where i3 has them.

mod parse;

pub use parse::{checked_name, leading_number};

use crate::layout::Layout;

pub const MAX_TAG: u32 = 32;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Direction {
    Left,
    Right,
    Up,
    Down,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Switch {
    On,
    Off,
    Toggle,
}

impl Switch {
    pub fn applied_to(self, now: bool) -> bool {
        self == Self::On || self == Self::Toggle && !now
    }
}

#[derive(Clone, Debug, PartialEq, Eq)]
pub enum Place {
    Named(String),
    /// The first whose name starts with this number.
    Numbered(u32),
    Step(i32),
    Former,
}

#[derive(Clone, Debug, PartialEq, Eq)]
pub enum Command {
    Exec(String),
    Terminal,
    Launcher,
    Lock,
    /// Asks first.
    LogOut,
    Exit,
    Menu,
    Help,
    Mode(String),
    Close,
    Focus,
    FocusToward(Direction),
    FocusStep(i32),
    FocusOutput(i32),
    /// Alt+Tab.
    SwitchWindow(i32),
    Move(Direction),
    MoveToOutput(i32),
    MoveToWorkspace(Place),
    Resize(i32, i32),
    Snap(Direction),
    Maximize(Switch),
    Fullscreen(Switch),
    Floating(Switch),
    Minimize,
    Workspace(Place),
    /// `None` is the next one.
    Layout(Option<Layout>),
    Tag(u32),
    View(u32),
    DragMove,
    DragResize,
}

impl Command {
    /// For menus and lists of keys. Commands that differ only in a number or a direction share their words.
    pub fn label(&self) -> String {
        match self {
            Self::Exec(line) => return format!("Run {line}"),
            Self::Mode(name) if name == "prefix" => "More keys",
            Self::Mode(name) => return format!("Keys to {name}"),
            Self::Layout(Some(layout)) => layout.label(),
            Self::Layout(None) => "Next layout",
            Self::Terminal => "Open a terminal",
            Self::Launcher => "Start an application",
            Self::Lock => "Lock",
            Self::LogOut | Self::Exit => "Log out",
            Self::Menu => "Open the menu",
            Self::Help => "Show the keys",
            Self::Close => "Close the window",
            Self::Focus | Self::FocusToward(_) => "Focus a neighbour",
            Self::FocusStep(_) | Self::SwitchWindow(_) => "Switch windows",
            Self::FocusOutput(_) => "Focus another monitor",
            Self::Move(_) | Self::DragMove => "Move the window",
            Self::MoveToOutput(_) => "Send to another monitor",
            Self::MoveToWorkspace(_) => "Send to a workspace",
            Self::Resize(..) | Self::DragResize => "Resize the window",
            Self::Snap(_) => "Snap to a side",
            Self::Maximize(_) => "Maximize",
            Self::Fullscreen(_) => "Fullscreen",
            Self::Floating(_) => "Float or tile",
            Self::Minimize => "Minimize",
            Self::Workspace(_) => "Go to a workspace",
            Self::Tag(_) => "Also put on a workspace",
            Self::View(_) => "Also show a workspace",
        }
        .into()
    }
}
