/// Why a connection was closed: QUIC's application error code. Its reason phrase is a line for people.
#[derive(Clone, Copy, Debug, PartialEq, Eq, prost::Enumeration)]
#[repr(i32)]
pub enum CloseCode {
    /// The terminal is leaving.
    Goodbye = 0,
    /// A malformed, oversized or misplaced message.
    Protocol = 1,
    /// The two ends share no version.
    Version = 2,
    /// The proof is wrong or missing.
    Denied = 3,
    /// The desktop is at another terminal now.
    Moved = 4,
    /// The desktop has ended.
    Ended = 5,
    /// The server is stopping or restarting; a later try may work.
    Unavailable = 6,
    /// The server has no room for this terminal now.
    Full = 7,
}

impl CloseCode {
    /// A code from a later release counts as [`Self::Unavailable`].
    pub fn from_wire(code: u64) -> Self {
        i32::try_from(code).ok().and_then(|code| Self::try_from(code).ok()).unwrap_or(Self::Unavailable)
    }

    pub const fn to_wire(self) -> u32 {
        self as u32
    }
}
