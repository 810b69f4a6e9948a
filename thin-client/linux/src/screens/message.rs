//! What each status screen says. The numbers are in `docs/appliance.md`, and never change their meaning.

use wayray_protocol::ticket::Fingerprint;
use wayray_protocol::wire::CloseCode;

use crate::link::{Loss, Status};

#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Message {
    pub number: u8,
    pub title: &'static str,
    pub detail: String,
    pub hint: &'static str,
    pub is_trouble: bool,
}

impl Message {
    pub fn of(status: &Status) -> Self {
        let calm = |number, title| Self { number, title, detail: String::new(), hint: "", is_trouble: false };
        match status {
            Status::Searching => calm(30, "Looking for a server"),
            Status::Connecting | Status::Online | Status::Asking(_) => calm(40, "Connecting"),
            Status::Reconnecting(loss) => Self { hint: "Trying again…", ..Self::of_loss(loss) },
            Status::Failed(loss) => Self::of_loss(loss),
            Status::Moved => Self {
                detail: "It is at another terminal now.".into(),
                hint: "Press Enter to bring it back",
                ..calm(70, "Your desktop has moved")
            },
            Status::Ended => calm(71, "The desktop has ended"),
        }
    }

    pub fn wrong_settings(cause: &str) -> Self {
        let hint = "Correct it, and restart this terminal";
        Self { number: 11, title: "A setting is wrong", detail: cause.into(), hint, is_trouble: true }
    }

    fn of_loss(loss: &Loss) -> Self {
        let (number, title) = match loss {
            Loss::NoLink => (21, "No network"),
            Loss::NoAddress => (22, "No network address"),
            Loss::NotFound => (31, "Looking for a server"),
            Loss::Unresolved(_) => (32, "Server's name not found"),
            Loss::Unreachable => (41, "Server not answering"),
            Loss::Silent | Loss::Failed(_) => (42, "Connection lost"),
            Loss::Closed(CloseCode::Protocol, _) | Loss::Protocol(_) => (44, "Connection failed"),
            Loss::Untrusted(_) => (51, "Server not trusted"),
            Loss::Unknown(_) => (52, "Server not trusted"),
            Loss::Closed(CloseCode::Denied, _) => (53, "Terminal refused"),
            Loss::Closed(CloseCode::Full, _) => (61, "Server full"),
            Loss::Closed(CloseCode::Version, _) => (62, "Version too old"),
            Loss::Closed(CloseCode::Ended, _) => (71, "The desktop has ended"),
            Loss::Closed(..) => (43, "Server unavailable"),
        };
        let detail = match loss {
            Loss::Untrusted(shown) => {
                format!("Its fingerprint starts {}, and this terminal trusts another.", start(shown))
            }
            Loss::Unknown(shown) => {
                format!("Its fingerprint starts {}, and this terminal was given none.", start(shown))
            }
            _ => sentence(&loss.to_string()),
        };
        Self { number, title, detail, hint: "", is_trouble: true }
    }
}

/// Enough to tell servers apart over the phone. Nobody is asked to trust by it.
fn start(fingerprint: &Fingerprint) -> String {
    format!("{} {}", hex::encode(&fingerprint.0[..2]), hex::encode(&fingerprint.0[2..4]))
}

fn sentence(clause: &str) -> String {
    let mut rest = clause.trim_end_matches('.').chars();
    rest.next().map(|first| format!("{}{}.", first.to_uppercase(), rest.as_str())).unwrap_or_default()
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_manual_has_every_number_with_its_title() {
        let (stranger, none) = (Fingerprint([0; 32]), String::new);
        let mut losses =
            vec![Loss::NoLink, Loss::NoAddress, Loss::NotFound, Loss::Unresolved(none()), Loss::Unreachable];
        losses.extend([Loss::Silent, Loss::Untrusted(stranger), Loss::Unknown(stranger)]);
        losses.extend((0..16).map(|code| Loss::Closed(CloseCode::from_wire(code), none())));
        let calm = [Status::Searching, Status::Connecting, Status::Moved, Status::Ended];
        let messages = losses.into_iter().map(Status::Reconnecting).chain(calm).map(|status| Message::of(&status));
        for Message { number, title, .. } in messages.chain([Message::wrong_settings("")]) {
            let row = format!("| {number} | {title} |");
            assert!(include_str!("../../../../docs/appliance.md").contains(&row), "{row}");
        }
    }
}
