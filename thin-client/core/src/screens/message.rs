//! What each status screen says. The numbers are in `docs/appliance.md`, and never change their meaning.

use wayray_protocol::ticket::Fingerprint;
use wayray_protocol::wire::CloseCode;

use crate::{ConnectionStatus, DisconnectReason};

/// The words of a status screen.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct StatusMessage {
    /// The status number, for a user to give to a help desk.
    pub number: u8,
    /// The headline.
    pub title: &'static str,
    /// A sentence on the cause. It may be empty.
    pub detail: String,
    /// A line that says what happens next, or what the user should do. It may be empty.
    pub hint: &'static str,
    /// Whether something has gone wrong.
    pub is_error: bool,
}

impl StatusMessage {
    /// Returns the message for a status.
    pub fn for_status(status: &ConnectionStatus) -> Self {
        let plain = |number, title| Self { number, title, detail: String::new(), hint: "", is_error: false };
        match status {
            ConnectionStatus::Searching => plain(30, "Looking for a server"),
            ConnectionStatus::Connecting | ConnectionStatus::Online | ConnectionStatus::AwaitingTrust(_) => {
                plain(40, "Connecting")
            }
            ConnectionStatus::Reconnecting(reason) => Self { hint: "Trying again…", ..Self::for_reason(reason) },
            ConnectionStatus::Failed(reason) => Self::for_reason(reason),
            ConnectionStatus::Moved => Self {
                detail: "It is at another terminal now.".into(),
                hint: "Press Enter to bring it back",
                ..plain(70, "Your desktop has moved")
            },
            ConnectionStatus::Ended => plain(71, "The desktop has ended"),
        }
    }

    /// Returns the message of a terminal that cannot connect because its settings are wrong.
    pub fn wrong_settings(cause: &str) -> Self {
        let hint = "Correct it, and restart this terminal";
        Self { number: 11, title: "A setting is wrong", detail: cause.into(), hint, is_error: true }
    }

    fn for_reason(reason: &DisconnectReason) -> Self {
        let (number, title) = match reason {
            DisconnectReason::NoCarrier => (21, "No network"),
            DisconnectReason::NoAddress => (22, "No network address"),
            DisconnectReason::NotFound => (31, "Looking for a server"),
            DisconnectReason::Unresolved(_) => (32, "Server's name not found"),
            DisconnectReason::Unreachable => (41, "Server not answering"),
            DisconnectReason::TimedOut | DisconnectReason::Failed(_) => (42, "Connection lost"),
            DisconnectReason::Closed(CloseCode::Protocol, _) | DisconnectReason::Protocol(_) => {
                (44, "Connection failed")
            }
            DisconnectReason::WrongFingerprint(_) => (51, "Server not trusted"),
            DisconnectReason::UnknownServer(_) => (52, "Server not trusted"),
            DisconnectReason::Closed(CloseCode::Denied, _) => (53, "Terminal refused"),
            DisconnectReason::Closed(CloseCode::Full, _) => (61, "Server full"),
            DisconnectReason::Closed(CloseCode::Version, _) => (62, "Version too old"),
            DisconnectReason::Closed(CloseCode::Ended, _) => (71, "The desktop has ended"),
            DisconnectReason::Closed(..) => (43, "Server unavailable"),
        };
        let detail = match reason {
            DisconnectReason::WrongFingerprint(shown) => {
                format!("Its fingerprint starts {}, and this terminal trusts another.", prefix(shown))
            }
            DisconnectReason::UnknownServer(shown) => {
                format!("Its fingerprint starts {}, and this terminal was given none.", prefix(shown))
            }
            _ => to_sentence(&reason.to_string()),
        };
        Self { number, title, detail, hint: "", is_error: true }
    }
}

/// Returns enough of a fingerprint to tell servers apart over the phone. Nobody is asked to trust by it.
fn prefix(fingerprint: &Fingerprint) -> String {
    format!("{} {}", hex::encode(&fingerprint.0[..2]), hex::encode(&fingerprint.0[2..4]))
}

fn to_sentence(clause: &str) -> String {
    let mut rest = clause.trim_end_matches('.').chars();
    rest.next().map(|first| format!("{}{}.", first.to_uppercase(), rest.as_str())).unwrap_or_default()
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_manual_has_every_number_with_its_title() {
        let mut reasons = vec![
            DisconnectReason::NoCarrier,
            DisconnectReason::NoAddress,
            DisconnectReason::NotFound,
            DisconnectReason::Unresolved(String::new()),
            DisconnectReason::Unreachable,
            DisconnectReason::TimedOut,
            DisconnectReason::WrongFingerprint(Fingerprint([0; 32])),
            DisconnectReason::UnknownServer(Fingerprint([0; 32])),
        ];
        reasons.extend((0..16).map(|code| DisconnectReason::closed(code, b"")));
        let mut statuses = vec![
            ConnectionStatus::Searching,
            ConnectionStatus::Connecting,
            ConnectionStatus::Moved,
            ConnectionStatus::Ended,
        ];
        statuses.extend(reasons.into_iter().map(ConnectionStatus::Reconnecting));
        let messages = statuses.iter().map(StatusMessage::for_status).chain([StatusMessage::wrong_settings("")]);
        for StatusMessage { number, title, .. } in messages {
            let row = format!("| {number} | {title} |");
            assert!(include_str!("../../../../docs/appliance.md").contains(&row), "{row}");
        }
    }
}
