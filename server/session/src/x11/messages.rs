//! What passes between the compositor and the thread that speaks X11.

use std::os::fd::OwnedFd;

use smithay::utils::{Logical, Rectangle, Size};
use smithay::wayland::selection::SelectionTarget;

use crate::engine::{ClientRequest, WindowProperties};

pub type Xid = u32;
pub type Area = Rectangle<i32, Logical>;

/// What a window's properties say.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub struct Description {
    /// With no parent, and with the class as its app id.
    pub facts: WindowProperties,
    pub instance: String,
    pub pid: Option<u32>,
    pub parent: Option<Xid>,
    /// It says what it is for, as the menus and tooltips of every toolkit do.
    pub has_type: bool,
}

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct Placement {
    pub area: Area,
    pub fullscreen: bool,
    pub maximized: bool,
    pub activated: bool,
}

pub enum Order {
    Place(Xid, Placement),
    /// From the top down.
    Stack(Vec<Xid>),
    Focus(Option<Xid>),
    Close(Xid),
    /// Something outside X11 has been copied, in these formats; or nothing is.
    Offer(SelectionTarget, Option<Vec<String>>),
    /// Write an X11 program's copy to the pipe: all of it, or nothing.
    Fetch(SelectionTarget, String, OwnedFd),
    /// What came through the pipe of a [`Report::Wanted`].
    Collected(u64, Vec<u8>),
    Mark(u64),
    Ping(u64),
}

pub enum Report {
    Ready,
    /// An override-redirect window is not `managed`.
    Mapped {
        window: Xid,
        area: Area,
        managed: bool,
        description: Description,
    },
    Unmapped(Xid),
    /// The protocol id of its `wl_surface`, which may not have reached the compositor yet.
    Surface(Xid, u32),
    Described(Xid, Description),
    /// Of an override-redirect window.
    Moved(Xid, Area),
    /// A side of 0 is to stay as it is.
    WantsSize(Xid, Size<i32, Logical>),
    Wish(Xid, ClientRequest),
    WantsFocus(Xid),
    Offered(SelectionTarget, Option<Vec<String>>),
    Wanted(SelectionTarget, String, OwnedFd),
    /// Xwayland has carried out every order before this mark.
    Marked(u64),
    /// As [`Self::Marked`], and its programs have answered a ping.
    Ponged(u64),
}
