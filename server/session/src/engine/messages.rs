//! What passes between the engine, the WM's front and the compositor.

use super::types::*;
use super::{Membership, Workspace};

/// From the WM, in a manage phase.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Manage {
    Propose(Size),
    ServerDecorated(bool),
    /// [`Self::Fill`] and [`Self::SayFullscreen`] in one.
    Fullscreen(Option<usize>),
    Fill(Option<usize>),
    SayFullscreen(bool),
    Resizing(bool),
    Capabilities(Capabilities),
    /// An empty size ends them.
    Bounds(Size),
    Maximized(bool),
    Tiled(Edges),
    Close,
}

/// From the WM, in either phase.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Layout {
    Position(Point),
    Border(Border),
    Hidden(bool),
    /// An empty area ends clipping.
    Clip(Area),
    ContentClip(Area),
    Screen(Option<usize>),
}

/// From the WM, in either phase.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Order {
    Above(Node),
    Below(Node),
    Top,
    Bottom,
}

/// From the WM, in either phase.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum SurfaceChange {
    Position(Point),
    Layer(Layer),
}

/// From the WM, in either phase.
#[derive(Clone, Debug, PartialEq, Eq)]
pub enum WorkspaceChange {
    Create(String, usize),
    Destroy(String),
    Activate(String, usize),
    NameLayout(String, String),
    Assign(WindowId, Option<String>),
    Tag(WindowId, u32),
    ActiveTags(u32),
}

/// From the WM, at any time.
#[derive(Clone, Debug, PartialEq, Eq)]
pub enum SeatChange {
    /// It begins to listen, or ends. Either way it has no bindings.
    Reset,
    /// In one mode, or in all.
    Bind(u32, Chord, Option<String>),
    Unbind(u32),
    CreateMode {
        name: String,
        exclusive: bool,
    },
    ActivateMode(String),
    WatchModifiers(u32),
    WatchHover(bool),
    /// The next key, modifiers apart, is kept from applications even if it is not bound.
    TakeNextKey(bool),
}

/// From the WM.
#[derive(Clone, Debug, PartialEq, Eq)]
pub enum Command {
    Manage(WindowId, Manage),
    Layout(WindowId, Layout),
    Restack(Node, Order),
    Memo(WindowId, String),
    Surface(SurfaceId, SurfaceChange),
    UseWorkspaces(bool),
    Workspace(WorkspaceChange),
    Seat(SeatChange),
    Focus(Option<WindowId>),
    FocusSurface(SurfaceId),
    StartDrag(Drag),
    /// Begins or ends a drag that belongs to no window, and that outlasts the buttons.
    Operate(bool),
    Answer(u32, Result<(), String>),
    RequestManage,
    ManageDone,
    RenderDone,
}

/// Why a [`Command`] is refused.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Refusal {
    OutOfPhase,
    OutOfRange,
    UnknownMode,
}

/// To the WM.
#[derive(Clone, Debug, PartialEq, Eq)]
pub enum Notice {
    ScreenNew(usize),
    ScreenChanged(usize, Screen),
    ScreenRemoved(usize),
    WindowNew(WindowId),
    WindowClosed(WindowId),
    Memo(WindowId, String),
    Facts {
        window: WindowId,
        old: Option<Facts>,
        new: Facts,
    },
    Dimensions(WindowId, Size),
    /// Someone other than this WM has placed the window.
    Placed {
        window: WindowId,
        look: Look,
        maximized: bool,
    },
    /// Someone other than this WM has set the focus.
    Focus(Option<WindowId>),
    WorkspaceCreated(Workspace),
    WorkspaceDestroyed(String),
    Assigned(WindowId, Membership),
    ActiveTags(u32),
    Wish(WindowId, Wish),
    Seat(SeatEvent),
    Errand(u32, Errand),
    ManageStart,
    RenderStart,
}

/// To the compositor.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Effect {
    /// Keep drawing the window as it is now, until [`Effect::Present`].
    Hold(WindowId),
    /// If it `reshapes`, the window is behind until it commits an answer.
    Configure {
        window: WindowId,
        configure: Configure,
        reshapes: bool,
    },
    Close(WindowId),
    Focus(Option<WindowId>),
    StartDrag(Drag),
    /// One that `follows_press` has nothing to do if the button is up again.
    StartOperation {
        follows_press: bool,
    },
    EndOperation,
    ModeChanged,
    /// The scene has changed, and nothing is held any more.
    Present,
    /// The WM has been silent for too long, and is the WM no more.
    Dismiss,
}
