//! The barrier that scripts wait on: each part of the session in turn catches up with all that came before it.

use std::time::Duration;

use crate::engine::{Engine, Milestone};
use crate::x11::{X11SyncPoint, Xwayland};

/// The part that a barrier waits for. They come in this order, since each may give the next more to do.
#[derive(Clone, Copy)]
pub enum IpcBarrier {
    Input,
    /// Xwayland passes on what its programs have asked of the WM.
    FromX11(X11SyncPoint),
    Wm(Milestone),
    /// Xwayland carries out what the WM has decided.
    ToX11(X11SyncPoint),
    Passed,
}

impl IpcBarrier {
    pub const START: Self = Self::Input;

    /// Goes on as far as the parts have caught up, and returns whether the barrier is passed.
    pub fn advance(&mut self, now: Duration, input_is_drained: bool, engine: &Engine, xwayland: &mut Xwayland) -> bool {
        loop {
            *self = match *self {
                Self::Input if input_is_drained => Self::FromX11(xwayland.sync_point(now)),
                Self::FromX11(point) if xwayland.has_reached(point) => Self::Wm(engine.milestone()),
                Self::Wm(milestone) if engine.has_reached(milestone) => Self::ToX11(xwayland.sync_point(now)),
                Self::ToX11(point) if xwayland.has_reached(point) => Self::Passed,
                Self::Passed => return true,
                _ => return false,
            };
        }
    }
}
