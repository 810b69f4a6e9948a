//! Why a connection ended, in words for the user.

use wayray_protocol::ticket::Fingerprint;
use wayray_protocol::wire::CloseCode;

const MAX_REASON_CHARS: usize = 200;

/// The reason why a connection ended, or never began.
#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error)]
#[non_exhaustive]
pub enum DisconnectReason {
    /// No network interface has a carrier.
    #[error("check the network cable")]
    NoCarrier,
    /// No network interface has an address.
    #[error("the cable is in, but no DHCP server has given this terminal an address")]
    NoAddress,
    /// A search found no server.
    #[error("no server was found by DNS or mDNS; check that one is running, or name it")]
    NotFound,
    /// The server's name could not be resolved, for this cause.
    #[error("the name has no address ({0}); check its spelling")]
    Unresolved(String),
    /// No address of the server answered the handshake.
    #[error("the server does not answer; check that it is running and that no firewall blocks its UDP port")]
    Unreachable,
    /// The server answered the handshake, and later fell silent.
    #[error("the server stopped answering")]
    TimedOut,
    /// The server showed this fingerprint, and the terminal trusts another.
    #[error("the server's fingerprint is {0}, not the one trusted here; check the address, or get its current ticket")]
    WrongFingerprint(Fingerprint),
    /// The server showed this fingerprint, and the terminal trusts none yet.
    #[error("the server is not known here; its fingerprint is {0}")]
    UnknownServer(Fingerprint),
    /// The server closed the connection, with this code and reason phrase.
    #[error("{}", describe(*.0, .1))]
    Closed(CloseCode, String),
    /// The server broke the protocol in this way.
    #[error("the server sent something wrong: {0}")]
    Protocol(String),
    /// The connection failed for some other cause.
    #[error("the connection failed: {0}")]
    Failed(String),
}

impl DisconnectReason {
    /// Returns [`Self::Closed`] for an error code and a reason phrase as the transport received them.
    pub fn closed(code: u64, phrase: &[u8]) -> Self {
        Self::Closed(CloseCode::from_wire(code), printable(&String::from_utf8_lossy(phrase)))
    }

    /// Returns [`Self::Failed`] for a cause that may hold the server's words.
    pub fn failed(cause: impl ToString) -> Self {
        Self::Failed(printable(&cause.to_string()))
    }

    pub(crate) fn protocol(cause: impl ToString) -> Self {
        Self::Protocol(cause.to_string())
    }

    /// Returns the code and reason phrase with which the terminal closes a connection that is still open.
    pub fn close_code(&self) -> (CloseCode, &str) {
        match self {
            Self::Protocol(cause) => (CloseCode::Protocol, cause),
            _ => (CloseCode::Goodbye, ""),
        }
    }
}

fn describe(code: CloseCode, phrase: &str) -> &str {
    match code {
        _ if !phrase.is_empty() => phrase,
        CloseCode::Denied => "the server refused the ticket; copy it from the server's state directory again",
        CloseCode::Version => "the server and this terminal share no protocol version; upgrade the older one",
        _ => "the server closed the connection",
    }
}

/// Makes the server's words safe for one line of a console.
pub fn printable(text: &str) -> String {
    text.chars().map(|c| if c.is_control() { ' ' } else { c }).take(MAX_REASON_CHARS).collect()
}
