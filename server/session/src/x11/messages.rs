//! What passes between the compositor and the thread that speaks X11.

use std::os::fd::OwnedFd;

use smithay::utils::{Logical, Rectangle, Size};
use smithay::wayland::selection::SelectionTarget;

use crate::engine::{ClientRequest, WindowProperties};

pub type Xid = u32;

/// The things that an X11 window's properties say.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub struct X11Properties {
    /// The properties that every window has, with no parent, and with the class as the app id.
    pub common: WindowProperties,
    pub instance: String,
    pub pid: Option<u32>,
    pub parent: Option<Xid>,
    /// The window says what it is for, as the menus and tooltips of every toolkit do.
    pub has_type: bool,
}

/// The geometry and the states that an X11 window is given.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct X11Placement {
    pub area: Rectangle<i32, Logical>,
    pub fullscreen: bool,
    pub maximized: bool,
    pub activated: bool,
}

/// A message to the X window manager's thread.
pub enum XwmRequest {
    Place(Xid, X11Placement),
    /// Stack these windows, from the top down.
    Stack(Vec<Xid>),
    Focus(Option<Xid>),
    Close(Xid),
    /// Offer what has been copied outside X11, in these MIME types, or take the offer back.
    Offer(SelectionTarget, Option<Vec<String>>),
    /// Write an X11 program's copy to the pipe: all of it, or nothing.
    Fetch(SelectionTarget, String, OwnedFd),
    /// Finish the paste of this id, with the bytes that came through the pipe of its [`XwmEvent::PasteRequest`].
    FinishPaste(u64, Vec<u8>),
    /// Reply with [`XwmEvent::Synced`].
    Sync(u64),
    /// Reply with [`XwmEvent::Ponged`].
    Ping(u64),
}

/// A message from the X window manager's thread.
pub enum XwmEvent {
    Ready,
    /// A window has been mapped. An override-redirect window is not `managed`.
    Mapped {
        window: Xid,
        area: Rectangle<i32, Logical>,
        managed: bool,
        properties: X11Properties,
    },
    Unmapped(Xid),
    /// The window's `wl_surface` has this protocol id, though it may not have reached the compositor yet.
    Surface(Xid, u32),
    Properties(Xid, X11Properties),
    /// An override-redirect window has moved itself.
    Moved(Xid, Rectangle<i32, Logical>),
    /// A window asks for a size, in which a side of 0 is to stay as it is.
    SizeRequest(Xid, Size<i32, Logical>),
    ClientRequest(Xid, ClientRequest),
    FocusRequest(Xid),
    /// An X11 program has copied something in these MIME types, or the selection has lost its owner.
    Copied(SelectionTarget, Option<Vec<String>>),
    /// An X11 program pastes in this MIME type, and the selection's owner is to write to the pipe.
    PasteRequest(SelectionTarget, String, OwnedFd),
    /// Xwayland has carried out every request before the sync of this serial.
    Synced(u64),
    /// The X11 programs have answered the ping of this serial.
    Ponged(u64),
}
