//! What keys, menus and IPC clients can ask for, in i3's words where i3 has them.

mod parse;

pub use self::parse::{checked_name, leading_number};
use crate::layout::WorkspaceLayout;

/// The highest number of a workspace that is also a tag.
pub const MAX_TAG: u32 = 32;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum ScreenDirection {
    Left,
    Right,
    Up,
    Down,
}

/// The change that a command makes to a state that is on or off.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum StateChange {
    Enable,
    Disable,
    Toggle,
}

impl StateChange {
    /// Returns the state that follows `current`.
    pub fn applied_to(self, current: bool) -> bool {
        match self {
            Self::Enable => true,
            Self::Disable => false,
            Self::Toggle => !current,
        }
    }
}

/// The workspace that a command means.
#[derive(Clone, Debug, PartialEq, Eq)]
pub enum WorkspaceTarget {
    Named(String),
    /// The first workspace whose name starts with this number.
    Numbered(u32),
    /// The next workspace for 1, or the previous one for -1. Those that are active on other outputs are skipped.
    Relative(i32),
    /// The workspace that had the focus before the last switch.
    BackAndForth,
}

/// A command from a binding, a menu or an IPC client. A step is 1 for "next" and -1 for "prev".
#[derive(Clone, Debug, PartialEq, Eq)]
pub enum UserCommand {
    /// Runs a shell command line.
    Exec(String),
    Terminal,
    Launcher,
    Lock,
    /// Asks whether to end the session.
    LogOut,
    /// Ends the session without asking.
    Exit,
    /// Opens the main menu.
    Menu,
    /// Shows the list of keys.
    Help,
    /// Enters the binding mode that has this name.
    Mode(String),
    Close,
    /// Brings the window into view and focuses it.
    Focus,
    FocusToward(ScreenDirection),
    /// Moves the focus by a step among the windows of the focused output, in the order of the bar.
    FocusStep(i32),
    /// Moves the focus by a step among the outputs.
    FocusOutput(i32),
    /// Moves the focus by a step in the order of last use, as Alt+Tab does.
    SwitchWindow(i32),
    Move(ScreenDirection),
    /// Moves the window by a step among the outputs.
    MoveToOutput(i32),
    MoveToWorkspace(WorkspaceTarget),
    /// Adds these numbers of pixels to the window's width and height.
    Resize(i32, i32),
    /// Makes the window fill the left or right half of the work area, or restores it if it does already.
    Snap(ScreenDirection),
    Maximize(StateChange),
    Fullscreen(StateChange),
    Floating(StateChange),
    Minimize,
    Workspace(WorkspaceTarget),
    /// Sets the workspace's layout. `None` means the next one.
    Layout(Option<WorkspaceLayout>),
    /// Puts the window on this numbered workspace as well, or takes it off.
    Tag(u32),
    /// Shows this numbered workspace on the focused output as well, or stops showing it.
    View(u32),
    /// Starts a drag that moves the window under the pointer.
    DragMove,
    /// Starts a drag that resizes the window under the pointer.
    DragResize,
}

impl UserCommand {
    /// Returns the command's words in menus and lists of keys. Commands that differ only in a number or a direction
    /// share them.
    pub fn label(&self) -> String {
        let label = match self {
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
        };
        label.into()
    }
}
