//! The little of PipeWire that a terminal and a session need: a connection, and streams of WayRay's one format.

mod daemon;
mod graph;
mod stream;

pub use daemon::Daemon;
pub use graph::Device;
pub use stream::{Role, Stream};

const IS_BEFORE_1_4: bool = pipewire::sys::PW_MAJOR * 100 + pipewire::sys::PW_MINOR < 104;

#[derive(Debug, thiserror::Error)]
pub enum Error {
    #[error("PipeWire is not running; start it, with WirePlumber")]
    Absent,
    #[error("PipeWire does not answer")]
    Silent,
    #[error("PipeWire has ended")]
    Ended,
    #[error("PipeWire has no {0}; connect one")]
    NoDevice(Device),
    #[error("PipeWire refuses: {0}")]
    Refused(String),
}

impl From<pipewire::Error> for Error {
    fn from(error: pipewire::Error) -> Self {
        Self::Refused(error.to_string())
    }
}
