//! Conversions between [`CloseCode`] and QUIC's application error code.

use super::CloseCode;

impl CloseCode {
    /// Returns the code with this number. One from a later release counts as [`Self::Unavailable`].
    pub fn from_wire(code: u64) -> Self {
        i32::try_from(code).ok().and_then(|code| Self::try_from(code).ok()).unwrap_or(Self::Unavailable)
    }

    /// Returns the code's number.
    pub const fn to_wire(self) -> u32 {
        self as u32
    }
}
