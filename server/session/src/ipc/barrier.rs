//! The barrier that scripts wait on: each part of the session in turn catches up with all that came before it.

use crate::engine::Milestone;
use crate::session::Session;
use crate::x11::Mark;

/// In order, since each part may give the next more to do. Xwayland comes twice: for what its programs have
/// asked of the WM, and for what the WM has decided.
#[derive(Clone, Copy)]
pub enum Barrier {
    Input,
    FromX11(Mark),
    Manager(Milestone),
    ToX11(Mark),
    Passed,
}

impl Barrier {
    pub const START: Self = Self::Input;

    /// True once it is passed.
    pub fn advance(&mut self, session: &mut Session) -> bool {
        let now = session.now();
        loop {
            *self = match *self {
                Self::Input if session.input.is_drained() => Self::FromX11(session.x11.mark(now)),
                Self::FromX11(mark) if session.x11.has_reached(mark) => Self::Manager(session.engine.milestone()),
                Self::Manager(milestone) if session.engine.has_reached(milestone) => Self::ToX11(session.x11.mark(now)),
                Self::ToX11(mark) if session.x11.has_reached(mark) => Self::Passed,
                Self::Passed => return true,
                _ => return false,
            };
        }
    }
}
