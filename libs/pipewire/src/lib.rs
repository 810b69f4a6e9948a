//! The little of PipeWire that a terminal and a session need: a connection, and streams of WayRay's one format.

#![warn(missing_docs)]

mod daemon;
mod deprecated;
mod graph;
mod stream;

pub use daemon::Daemon;
pub use deprecated::*;
pub use graph::Device;
pub use stream::{Stream, StreamRole};

/// Whether this crate was built against a PipeWire older than 1.4.
const IS_BEFORE_1_4: bool = pipewire::sys::PW_MAJOR * 100 + pipewire::sys::PW_MINOR < 104;

/// A failure of PipeWire, or of the connection to it.
#[derive(Debug, thiserror::Error)]
pub enum Error {
    /// No PipeWire accepts the connection.
    #[error("PipeWire is not running; start it, with WirePlumber")]
    Absent,
    /// PipeWire has not done what was waited for in time.
    #[error("PipeWire does not answer")]
    Silent,
    /// PipeWire has closed the connection.
    #[error("PipeWire has ended")]
    Ended,
    /// PipeWire has no device of the kind that is needed.
    #[error("PipeWire has no {0}; connect one")]
    NoDevice(Device),
    /// A request or a stream has failed, for this reason.
    #[error("PipeWire refuses: {0}")]
    Refused(String),
}

impl From<pipewire::Error> for Error {
    fn from(error: pipewire::Error) -> Self {
        Self::Refused(error.to_string())
    }
}
