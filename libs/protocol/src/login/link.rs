//! The link between `wayray-server` and the gateway, on the Tab link's socket and framing.
//!
//! The server sends `hello`, `settings`, and `session_state` for each session that runs already. The gateway sends
//! `hello`, and `ready` once terminals can connect. If the link closes, the gateway exits; if the gateway goes, the
//! server forgets every terminal, and ends their greeters and kiosks.
//!
//! Whenever a terminal has nothing to show, the gateway begins a [`Visit`] with `login_needed`. The server answers
//! with a greeter or a kiosk for that visit, which the gateway shows as soon as it is ready, and with another if that
//! one ends. A user's desktop is shown only after `session_switch`, or a resume.

use std::collections::BTreeMap;
use std::net::SocketAddr;
use std::path::PathBuf;

use serde::de::DeserializeOwned;
use serde::{Deserialize, Serialize};
use serde_json::Value;

use super::{SealedPass, SecretText};
use crate::clipboard::Direction;
use crate::shadow::{self, Ending, Stage};
use crate::tab::packet::{json, lines};
use crate::tab::{Message, Packet, ParseError};

pub const VERSION: u32 = 1;
pub const MAX_CARD_BYTES: usize = 256;

/// One connection of a terminal. A gateway never uses a number twice.
pub type TerminalId = u64;

/// One stay of a terminal at the login screen. It ends when the terminal leaves, is given a desktop, or begins
/// another. Both ends drop whatever names a visit that has ended, so a late answer admits nobody.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash, Serialize, Deserialize)]
pub struct Visit {
    pub terminal: TerminalId,
    /// Higher than in this terminal's earlier visits.
    pub number: u64,
}

/// Why a terminal is at the login screen, or why a desktop left its terminal.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub enum Reason {
    /// The terminal has just connected.
    Connected,
    /// The desktop went to another terminal.
    Moved,
    /// The hot key.
    Locked,
    /// [`ToGateway::SessionDetach`].
    Requested,
    Idle,
    /// The card that held the desktop was withdrawn, or another was presented.
    Card,
    /// The terminal closed or was lost.
    Disconnected,
    /// The session ended.
    Ended,
    #[serde(other)]
    Other,
}

/// What admitted a terminal to a user's desktop.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub enum Proof {
    Password,
    Card,
    /// The gateway's own secret, after a drop. Never in `session_switch`.
    Resume,
}

#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub enum Owner {
    Greeter(Visit),
    /// A terminal that shows a kiosk counts as logged in. It has no idle timeout, hot key or resume.
    Kiosk(Visit),
    User {
        uid: u32,
    },
}

#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(default)]
pub struct Settings {
    /// Lock a desktop after so long with no input; 0 is never.
    pub idle_seconds: u64,
    /// Whether a window that can be seen may hold that off.
    pub allow_idle_inhibit: bool,
    /// How long a dropped terminal may come back without a password; 0 is never.
    pub resume_seconds: u64,
    /// Terminals that have not logged in, in all.
    pub max_waiting: usize,
    /// The same, from one IPv4 address or one IPv6 /64.
    pub max_waiting_per_address: usize,
}

impl Default for Settings {
    fn default() -> Self {
        Self {
            idle_seconds: 0,
            allow_idle_inhibit: false,
            resume_seconds: 60,
            max_waiting: 512,
            max_waiting_per_address: 384,
        }
    }
}

/// Shows a user's desktop on a terminal, taking it from any other. For a session that is still loading it waits, and
/// lapses if the visit ends, or the card that holds it is withdrawn, meanwhile.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub struct Switch {
    pub visit: Visit,
    pub session_id: String,
    pub proof: Proof,
    /// The presentation of a card that holds the desktop: withdrawing it locks. If it is no longer the terminal's
    /// present one, the switch is void.
    pub held_by_card: Option<u64>,
    /// `fade`, or none.
    pub animation: Option<String>,
    /// Of the animation, in milliseconds.
    pub duration: u64,
}

/// Sends a terminal to another server of the group.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub struct Departure {
    pub visit: Visit,
    pub address: String,
    pub pass: SealedPass,
    /// Unless this is the terminal's present card, or both are none, the terminal stays.
    pub held_by_card: Option<u64>,
}

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct TerminalStatus {
    pub terminal: TerminalId,
    /// Where it is now.
    pub address: SocketAddr,
    pub round_trip_ms: f64,
    /// Packets lost over packets sent, from 0 to 1.
    pub loss: f64,
    /// These two count from the start of the connection.
    #[serde(default)]
    pub bytes_sent: u64,
    #[serde(default)]
    pub frames: u64,
    #[serde(default)]
    pub delay_ms: f64,
    /// The H.264 encoder at work.
    pub encoder: Option<String>,
}

/// What only the server can count. The keys are the words of its audit lines and of `wayrayctl sessions`.
#[derive(Clone, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
#[serde(default)]
pub struct Census {
    pub sessions: BTreeMap<String, u64>,
    pub max_sessions: usize,
    pub logins: BTreeMap<String, u64>,
    pub failures: BTreeMap<String, u64>,
    pub draining: bool,
    pub cut_off: bool,
}

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub enum FromGateway {
    Hello {
        version: u32,
    },
    /// Gives the fingerprint of the gateway's certificate.
    Ready {
        fingerprint: String,
    },
    /// `key` is the fingerprint of a key that the terminal has proved it holds.
    TerminalArrived {
        terminal: TerminalId,
        address: SocketAddr,
        key: Option<String>,
        /// It can be handed over.
        #[serde(default)]
        follows: bool,
        /// `pass_presented` comes next, so a greeter would only flash by.
        #[serde(default)]
        has_pass: bool,
    },
    TerminalLeft {
        terminal: TerminalId,
    },
    LoginNeeded {
        visit: Visit,
        reason: Reason,
    },
    /// Sent during a visit, and again after each `login_needed` while the card stays. `presentation` is a new number
    /// for each insertion or tap. A card that stayed in through a lock is not `fresh`: it only names its user.
    CardPresented {
        visit: Visit,
        card: SecretText,
        presentation: u64,
        fresh: bool,
    },
    PassPresented {
        visit: Visit,
        pass: SealedPass,
    },
    CardWithdrawn {
        terminal: TerminalId,
    },
    SessionReady {
        session_id: String,
    },
    /// For users' desktops only, as is `session_detached`.
    SessionAttached {
        session_id: String,
        terminal: TerminalId,
        proof: Proof,
    },
    SessionDetached {
        session_id: String,
        terminal: TerminalId,
        reason: Reason,
    },
    /// One for each `list_terminals`, in order.
    Terminals {
        terminals: Vec<TerminalStatus>,
    },
    CensusWanted {},
    /// Each `shadow` from the server gets one of these for each stage, and always one for its end.
    Shadow {
        id: u64,
        stage: Stage,
    },
}

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub enum ToGateway {
    Hello {
        version: u32,
    },
    /// Again after each reload.
    Settings(Settings),
    /// A session listens on `socket`. It is loading until it says `session_ready`.
    SessionState {
        session_id: String,
        socket: PathBuf,
        owner: Owner,
    },
    /// The gateway may have noticed already. An id is never used again.
    SessionEnded {
        session_id: String,
    },
    SessionSwitch(Switch),
    HandOver(Departure),
    /// For every terminal, now and to come.
    Group {
        servers: Vec<String>,
    },
    /// Locks the desktop, and voids its resume secret and any switch to it that waits.
    SessionDetach {
        session_id: String,
    },
    ListTerminals {},
    /// One for each `census_wanted`.
    Census(Census),
    /// After `session_state`, and at each reload or login. Until then, nothing crosses.
    SessionClipboard {
        session_id: String,
        direction: Direction,
    },
    Shadow(shadow::Request),
    ShadowEnd {
        id: u64,
        ending: Ending,
    },
}

impl<Fd> Message<Fd> for FromGateway {
    fn encode(self) -> Packet<Fd> {
        encode(&self)
    }

    fn decode(packet: Packet<Fd>) -> Result<Option<Self>, ParseError> {
        let known = "hello ready terminal_arrived terminal_left login_needed card_presented card_withdrawn \
                     session_ready session_attached session_detached terminals pass_presented census_wanted shadow";
        decode(&packet.bytes, known)
    }
}

impl<Fd> Message<Fd> for ToGateway {
    fn encode(self) -> Packet<Fd> {
        encode(&self)
    }

    fn decode(packet: Packet<Fd>) -> Result<Option<Self>, ParseError> {
        let known = "hello settings session_state session_ended session_switch session_detach list_terminals \
                     session_clipboard hand_over group census shadow shadow_end";
        decode(&packet.bytes, known)
    }
}

/// The variant's name is the header, and its fields are the payload.
pub(super) fn encode<Fd>(message: &impl Serialize) -> Packet<Fd> {
    let value = serde_json::to_value(message).unwrap_or_default();
    match value.as_object().and_then(|object| object.iter().next()) {
        Some((header, payload)) => Packet::json(header, payload),
        None => Packet::json("error", &Value::Null),
    }
}

pub(super) fn decode<M: DeserializeOwned>(bytes: &[u8], known: &str) -> Result<Option<M>, ParseError> {
    let (header, payload) = lines(bytes)?;
    if !known.split(' ').any(|name| name == header) {
        return Ok(None);
    }
    json(&format!("{{\"{header}\":{payload}}}")).map(Some)
}

#[cfg(test)]
mod tests {
    use super::*;

    fn survives<M: Message<()> + Clone + PartialEq + std::fmt::Debug>(message: M) {
        assert_eq!(M::decode(message.clone().encode()), Ok(Some(message)));
    }

    #[test]
    fn every_message_survives_the_link() {
        let (terminal, id) = (7, || "s1".to_owned());
        let (visit, address) = (Visit { terminal, number: 2 }, "[::1]:9".parse().unwrap());
        survives(FromGateway::Hello { version: VERSION });
        survives(FromGateway::Ready { fingerprint: id() });
        survives(FromGateway::TerminalArrived { terminal, address, key: None, follows: true, has_pass: false });
        survives(FromGateway::PassPresented { visit, pass: vec![0, 255].into() });
        survives(FromGateway::TerminalLeft { terminal });
        survives(FromGateway::LoginNeeded { visit, reason: Reason::Idle });
        survives(FromGateway::CardPresented { visit, card: "a\nb".into(), presentation: 1, fresh: true });
        survives(FromGateway::CardWithdrawn { terminal });
        survives(FromGateway::SessionReady { session_id: id() });
        survives(FromGateway::SessionAttached { session_id: id(), terminal, proof: Proof::Resume });
        survives(FromGateway::SessionDetached { session_id: id(), terminal, reason: Reason::Moved });
        let (bytes_sent, frames, delay_ms, encoder) = (9, 2, 1.5, Some(id()));
        let status =
            TerminalStatus { terminal, address, round_trip_ms: 0.5, loss: 0.0, bytes_sent, frames, delay_ms, encoder };
        survives(FromGateway::CensusWanted {});
        survives(ToGateway::Census(Census { logins: [(id(), 1)].into(), ..Census::default() }));
        survives(FromGateway::Terminals { terminals: vec![status] });
        survives(ToGateway::Hello { version: VERSION });
        survives(ToGateway::Settings(Settings::default()));
        survives(ToGateway::SessionState { session_id: id(), socket: "/a".into(), owner: Owner::Greeter(visit) });
        survives(ToGateway::SessionEnded { session_id: id() });
        let (proof, held_by_card) = (Proof::Card, Some(1));
        let switch = Switch { visit, session_id: id(), proof, held_by_card, animation: None, duration: 0 };
        survives(ToGateway::SessionSwitch(switch));
        survives(ToGateway::SessionDetach { session_id: id() });
        survives(ToGateway::HandOver(Departure { visit, address: id(), pass: vec![1].into(), held_by_card }));
        survives(ToGateway::Group { servers: vec![id()] });
        survives(ToGateway::ListTerminals {});
        let question = shadow::Question { id: 1, helper: id(), control: true };
        survives(ToGateway::Shadow(shadow::Request { question, session_id: id(), helper_session_id: id() }));
        survives(ToGateway::ShadowEnd { id: 1, ending: Ending::Revoked });
        survives(FromGateway::Shadow { id: 1, stage: Stage::Ended(Ending::NoAnswer) });
        survives(ToGateway::SessionClipboard { session_id: id(), direction: Direction::ToDesktop });
    }

    #[test]
    fn a_later_release_may_add_messages_and_fields() {
        let decode = |text: &str| FromGateway::decode(Packet::<()> { bytes: text.into(), descriptors: Vec::new() });
        assert_eq!(decode("novelty\n{}\n"), Ok(None));
        assert_eq!(decode("hello\n{\"version\":2,\"more\":1}\n"), Ok(Some(FromGateway::Hello { version: 2 })));
        assert_eq!(decode("hello\n{}\n"), Err(ParseError::Payload));
    }
}
