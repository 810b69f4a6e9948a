//! What passes between the engine, the WM's protocol adapter and the compositor.

use super::types::*;
use super::{Membership, StoredWorkspace};

/// A change to a window that the WM may ask for in a manage phase.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum ManageChange {
    Propose(Size),
    ServerDecorated(bool),
    /// The window is to fill this output or none, and the application is to be told so.
    Fullscreen(Option<usize>),
    /// The window is to fill this output, or none.
    Fill(Option<usize>),
    /// The application is to be told whether it is fullscreen, whatever its window fills.
    SayFullscreen(bool),
    Resizing(bool),
    Capabilities(WindowCapabilities),
    /// The application is to stay within this size. An empty size lifts the bounds.
    Bounds(Size),
    Maximized(bool),
    Tiled(Edges),
    Close,
}

/// A change to how a window is drawn, which the WM may ask for in either phase.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum LayoutChange {
    Position(Point),
    Border(Border),
    Hidden(bool),
    /// The window is cut to this rectangle. An empty one ends clipping.
    Clip(LogicalRect),
    /// The window's content alone is cut to this rectangle. An empty one ends clipping.
    ContentClip(LogicalRect),
    /// The window is shown only on this output, or on any.
    Output(Option<usize>),
}

/// A place in the stack, which the WM may ask for in either phase.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum StackOrder {
    Above(StackNode),
    Below(StackNode),
    Top,
    Bottom,
}

/// A change to one of the WM's own surfaces, which it may ask for in either phase.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum SurfaceChange {
    Position(Point),
    Layer(SurfaceLayer),
}

/// A change to workspaces or tags, which the WM may ask for in either phase. Each `usize` is an output's index.
#[derive(Clone, Debug, PartialEq, Eq)]
pub enum WorkspaceChange {
    Create(String, usize),
    Destroy(String),
    Activate(String, usize),
    /// The workspace of the first name has a layout of the second.
    NameLayout(String, String),
    Assign(WindowId, Option<String>),
    Tag(WindowId, u32),
    ActiveTags(u32),
}

/// A change to the input that the WM takes or watches, which it may ask for at any time.
#[derive(Clone, Debug, PartialEq, Eq)]
pub enum SeatChange {
    /// The WM has made its seat, or destroyed it. Either way it has no bindings.
    Reset,
    /// The binding of this number takes the chord, in the named mode or else in all.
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

/// A request from the WM to the engine. Its `Debug` form is quoted in the protocol error that refuses it.
#[derive(Clone, Debug, PartialEq, Eq)]
pub enum WmRequest {
    Manage(WindowId, ManageChange),
    Layout(WindowId, LayoutChange),
    Restack(StackNode, StackOrder),
    /// The engine is to keep this text with the window, for the next WM.
    Memo(WindowId, String),
    Surface(SurfaceId, SurfaceChange),
    UseWorkspaces(bool),
    Workspace(WorkspaceChange),
    Seat(SeatChange),
    Focus(Option<WindowId>),
    FocusSurface(SurfaceId),
    StartDrag(WindowDrag),
    /// The WM starts or ends a pointer operation: a drag that belongs to no window, and that outlasts the buttons.
    Operate(bool),
    /// The WM replies to the [`WmEvent::Command`] of this serial.
    Answer(u32, Result<(), String>),
    RequestManage,
    ManageDone,
    RenderDone,
}

/// The reason for which a [`WmRequest`] is refused.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum RequestError {
    OutOfPhase,
    OutOfRange,
    UnknownMode,
}

/// An event from the engine to the WM.
#[derive(Clone, Debug, PartialEq, Eq)]
pub enum WmEvent {
    OutputNew(usize),
    OutputChanged(usize, OutputGeometry),
    OutputRemoved(usize),
    WindowNew(WindowId),
    WindowClosed(WindowId),
    Memo(WindowId, String),
    Properties {
        window: WindowId,
        old: Option<WindowProperties>,
        new: WindowProperties,
    },
    Dimensions(WindowId, Size),
    /// Someone other than this WM has placed the window.
    Placed {
        window: WindowId,
        placement: WindowPlacement,
        maximized: bool,
    },
    /// Someone other than this WM has set the focus.
    Focus(Option<WindowId>),
    WorkspaceCreated(StoredWorkspace),
    WorkspaceDestroyed(String),
    Assigned(WindowId, Membership),
    ActiveTags(u32),
    ClientRequest(WindowId, ClientRequest),
    Seat(SeatEvent),
    /// A script has sent a command, which the WM answers under this serial.
    Command(u32, IpcCommand),
    ManageStart,
    RenderStart,
}

/// Something that the engine needs the compositor to do.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Effect {
    /// Keep drawing the window as it is now, until [`Effect::Present`].
    Freeze(WindowId),
    /// Send the application a configure. If that `reshapes` the window, it is behind until it commits an answer.
    Configure {
        window: WindowId,
        configure: Configure,
        reshapes: bool,
    },
    Close(WindowId),
    Focus(Option<WindowId>),
    StartDrag(WindowDrag),
    /// Grab the pointer for the WM. An operation that `follows_press` has nothing to do if the button is up again.
    StartOperation {
        follows_press: bool,
    },
    EndOperation,
    BindingModeChanged,
    /// Show the scene as it is now, with nothing frozen.
    Present,
    /// Disconnect the WM, which has been silent for too long and is detached already.
    DisconnectWm,
}
