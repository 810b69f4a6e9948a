use std::fmt::Display;

use quinn::{Connection, ConnectionError};
use wayray_protocol::wire::CloseCode;

/// Why a terminal's connection ends.
#[derive(Debug)]
pub struct Parting {
    pub code: CloseCode,
    pub reason: String,
}

impl Parting {
    pub fn new(code: CloseCode, reason: impl Display) -> Self {
        Self { code, reason: reason.to_string() }
    }

    pub fn protocol(cause: impl Display) -> Self {
        Self::new(CloseCode::Protocol, cause)
    }

    pub fn goodbye() -> Self {
        Self::new(CloseCode::Goodbye, "the terminal said goodbye")
    }

    /// The connection has gone already.
    pub fn lost(cause: ConnectionError) -> Self {
        match &cause {
            ConnectionError::ApplicationClosed(close)
                if CloseCode::from_wire(close.error_code.into()) == CloseCode::Goodbye =>
            {
                Self::goodbye()
            }
            _ => Self::new(CloseCode::Unavailable, cause),
        }
    }

    /// Whether it was an accident, after which the terminal may have its desktop back.
    pub fn may_resume(&self) -> bool {
        self.code == CloseCode::Unavailable
    }

    pub fn close(&self, connection: &Connection) {
        connection.close(self.code.to_wire().into(), self.reason.as_bytes());
    }
}
