//! Why a terminal's connection ends.

use std::fmt::Display;

use wayray_protocol::wire::CloseCode;

/// The code and the message with which a terminal's connection is closed.
#[derive(Debug)]
pub struct CloseReason {
    pub code: CloseCode,
    pub message: String,
}

impl CloseReason {
    pub fn new(code: CloseCode, message: impl Display) -> Self {
        Self { code, message: message.to_string() }
    }

    /// Returns the reason for a terminal that has broken the protocol.
    pub fn protocol(cause: impl Display) -> Self {
        Self::new(CloseCode::Protocol, cause)
    }

    /// Returns the reason for a terminal that has left on purpose.
    pub fn goodbye() -> Self {
        Self::new(CloseCode::Goodbye, "the terminal said goodbye")
    }

    /// Returns whether the end was an accident, after which the terminal may have its desktop back.
    pub fn may_resume(&self) -> bool {
        self.code == CloseCode::Unavailable
    }
}
