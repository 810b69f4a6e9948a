//! The barrier that scripts wait on: each part of the session in turn catches up with all that came before it.

use crate::engine::Milestone;
use crate::session::Session;

/// In order, since each part may give the next more to do. A part that works apart from the compositor, as an X
/// server does, takes a stage of its own at the end.
#[derive(Clone, Copy)]
pub enum Barrier {
    Input,
    Manager(Milestone),
    Passed,
}

impl Barrier {
    pub const START: Self = Self::Input;

    /// True once it is passed.
    pub fn advance(&mut self, session: &Session) -> bool {
        loop {
            *self = match *self {
                Self::Input if session.input.is_drained() => Self::Manager(session.engine.milestone()),
                Self::Manager(milestone) if session.engine.has_reached(milestone) => Self::Passed,
                Self::Passed => return true,
                _ => return false,
            };
        }
    }
}
