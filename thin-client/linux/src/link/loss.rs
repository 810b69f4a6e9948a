use quinn_proto::ConnectionError;
use wayray_protocol::ticket::Fingerprint;
use wayray_protocol::wire::CloseCode;

const MAX_REASON_CHARS: usize = 200;

/// Why a connection ended, or never began.
#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error)]
pub enum Loss {
    #[error("check the network cable")]
    NoLink,
    #[error("the cable is in, but no DHCP server has given this terminal an address")]
    NoAddress,
    #[error("no server was found by DNS or mDNS; check that one is running, or name it")]
    NotFound,
    #[error("the name has no address ({0}); check its spelling")]
    Unresolved(String),
    #[error("the server does not answer; check that it is running and that no firewall blocks its UDP port")]
    Unreachable,
    #[error("the server stopped answering")]
    Silent,
    #[error("the server's fingerprint is {0}, not the one trusted here; check the address, or get its current ticket")]
    Untrusted(Fingerprint),
    #[error("the server is not known here; its fingerprint is {0}")]
    Unknown(Fingerprint),
    #[error("{}", describe(*.0, .1))]
    Closed(CloseCode, String),
    #[error("the server sent something wrong: {0}")]
    Protocol(String),
    #[error("the connection failed: {0}")]
    Failed(String),
}

fn describe(code: CloseCode, reason: &str) -> &str {
    match code {
        _ if !reason.is_empty() => reason,
        CloseCode::Denied => "the server refused the ticket; copy it from the server's state directory again",
        CloseCode::Version => "the server and this terminal share no protocol version; upgrade the older one",
        _ => "the server closed the connection",
    }
}

/// The server's words, made safe for one line of a console.
pub fn printable(text: &str) -> String {
    text.chars().map(|c| if c.is_control() { ' ' } else { c }).take(MAX_REASON_CHARS).collect()
}

impl Loss {
    pub fn protocol(cause: impl ToString) -> Self {
        Self::Protocol(cause.to_string())
    }

    pub fn failed(cause: impl ToString) -> Self {
        Self::Failed(printable(&cause.to_string()))
    }
}

impl From<ConnectionError> for Loss {
    fn from(error: ConnectionError) -> Self {
        match error {
            ConnectionError::ApplicationClosed(close) => Self::Closed(
                CloseCode::from_wire(close.error_code.into_inner()),
                printable(&String::from_utf8_lossy(&close.reason)),
            ),
            ConnectionError::TimedOut => Self::Silent,
            ConnectionError::Reset => Self::failed("the server has restarted"),
            other => Self::failed(other),
        }
    }
}
