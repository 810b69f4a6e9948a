//! The link between `wayray-server` and the gateway, on the Tab link's socket and framing.
//!
//! The server sends `hello`, `settings`, and `session_state` for each session that runs already. The gateway sends
//! `hello`, and `ready` once terminals can connect. If the link closes, the gateway exits; if the gateway goes, the
//! server forgets every terminal, and ends their greeters and kiosks.
//!
//! Whenever a terminal has nothing to show, the gateway begins a login attempt with `login_needed`. The server answers
//! with a greeter or a kiosk for that attempt, which the gateway shows as soon as it is ready, and with another if that
//! one ends. A user's desktop is shown only after `session_switch`, or a resume. The fields that hold an [`AttemptId`]
//! are named `visit`, as they are in the JSON.

use std::collections::BTreeMap;
use std::net::SocketAddr;
use std::path::PathBuf;

use serde::de::DeserializeOwned;
use serde::{Deserialize, Serialize};
use serde_json::Value;

use super::{SealedPass, SecretText};
use crate::clipboard::Direction;
pub use crate::deprecated::link::*;
use crate::shadow::{self, EndReason, ShadowState};
use crate::tab::packet::{json, lines};
use crate::tab::{Message, Packet, ParseError};

pub const VERSION: u32 = 1;
pub const MAX_CARD_BYTES: usize = 256;

/// The number of one connection of a terminal. A gateway never uses a number twice.
pub type TerminalId = u64;

/// The id of one login attempt, which lasts while a terminal is at the login screen. It ends when the terminal leaves,
/// is given a desktop, or begins another. Both ends drop whatever names an attempt that has ended, so a late answer
/// admits nobody.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash, Serialize, Deserialize)]
pub struct AttemptId {
    pub terminal: TerminalId,
    /// A number that is higher than in this terminal's earlier attempts.
    pub number: u64,
}

/// The reason why a terminal is at the login screen, or why a desktop left its terminal.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub enum DetachReason {
    /// The terminal has just connected.
    Connected,
    /// The desktop went to another terminal.
    Moved,
    /// The user locked the desktop with the hot key.
    Locked,
    /// The server sent [`ServerToGateway::SessionDetach`].
    Requested,
    /// The desktop had no input for [`Settings::idle_seconds`].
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

/// The way in which a terminal was admitted to a user's desktop.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub enum AuthMethod {
    Password,
    Card,
    /// The terminal showed the gateway's own secret after a lost connection. This is never in `session_switch`.
    Resume,
}

/// The owner of a session: a login attempt or a user.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub enum Owner {
    Greeter(AttemptId),
    /// A terminal that shows a kiosk counts as logged in. It has no idle timeout, hot key or resume.
    Kiosk(AttemptId),
    User {
        uid: u32,
    },
}

/// The server's settings that the gateway applies.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(default)]
pub struct Settings {
    /// The time with no input after which a desktop is locked, or 0 for never.
    pub idle_seconds: u64,
    /// Whether a window that can be seen may hold off the idle lock.
    pub allow_idle_inhibit: bool,
    /// The time in which a dropped terminal may come back without a password, or 0 for never.
    pub resume_seconds: u64,
    /// The most terminals that may be connected without having logged in.
    pub max_waiting: usize,
    /// The most such terminals from one IPv4 address or one IPv6 /64.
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

/// A request to show a user's desktop on a terminal, taking it from any other. For a session that is still loading it
/// waits, and lapses if meanwhile the attempt ends or the card that holds it is withdrawn.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub struct SwitchRequest {
    pub visit: AttemptId,
    pub session_id: String,
    pub proof: AuthMethod,
    /// The presentation of a card that holds the desktop: withdrawing it locks. If it is no longer the terminal's
    /// present one, the switch is void.
    pub held_by_card: Option<u64>,
    /// The transition: `fade`, or none.
    pub animation: Option<String>,
    /// The length of the animation, in milliseconds.
    pub duration: u64,
}

/// A request to send a terminal to another server of the group.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub struct HandOverRequest {
    pub visit: AttemptId,
    pub address: String,
    pub pass: SealedPass,
    /// The presentation of the card that was used, if any. The terminal stays unless this is still its present one, or
    /// both are none.
    pub held_by_card: Option<u64>,
}

/// The gateway's figures for one connected terminal.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct TerminalStatus {
    pub terminal: TerminalId,
    /// The terminal's current address.
    pub address: SocketAddr,
    pub round_trip_ms: f64,
    /// The share of packets that were lost, from 0 to 1.
    pub loss: f64,
    /// The bytes sent since the connection began.
    #[serde(default)]
    pub bytes_sent: u64,
    /// The frames sent since the connection began.
    #[serde(default)]
    pub frames: u64,
    #[serde(default)]
    pub delay_ms: f64,
    /// The H.264 encoder at work.
    pub encoder: Option<String>,
}

/// The metrics that only the server can count. The keys are the words of its audit lines and of `wayrayctl sessions`.
#[derive(Clone, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
#[serde(default)]
pub struct ServerCounts {
    pub sessions: BTreeMap<String, u64>,
    pub max_sessions: usize,
    pub logins: BTreeMap<String, u64>,
    pub failures: BTreeMap<String, u64>,
    pub draining: bool,
    pub cut_off: bool,
}

/// A message from the gateway to the server.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub enum GatewayToServer {
    Hello {
        version: u32,
    },
    /// Gives the fingerprint of the gateway's certificate.
    Ready {
        fingerprint: String,
    },
    /// A terminal has connected. `key` is the fingerprint of a key that it has proved it holds.
    TerminalArrived {
        terminal: TerminalId,
        address: SocketAddr,
        key: Option<String>,
        /// Whether the terminal can be handed over to another server.
        #[serde(default)]
        follows: bool,
        /// Whether `pass_presented` comes next, so that a greeter would only flash by.
        #[serde(default)]
        has_pass: bool,
    },
    TerminalLeft {
        terminal: TerminalId,
    },
    LoginNeeded {
        visit: AttemptId,
        reason: DetachReason,
    },
    /// A card is in the reader. This is sent during an attempt, and again after each `login_needed` while the card
    /// stays. `presentation` is a new number for each insertion or tap. A card that stayed in through a lock is not
    /// `fresh`: it only names its user.
    CardPresented {
        visit: AttemptId,
        card: SecretText,
        presentation: u64,
        fresh: bool,
    },
    PassPresented {
        visit: AttemptId,
        pass: SealedPass,
    },
    CardWithdrawn {
        terminal: TerminalId,
    },
    SessionReady {
        session_id: String,
    },
    /// A terminal shows a user's desktop. Greeters and kiosks get neither this nor `session_detached`.
    SessionAttached {
        session_id: String,
        terminal: TerminalId,
        proof: AuthMethod,
    },
    SessionDetached {
        session_id: String,
        terminal: TerminalId,
        reason: DetachReason,
    },
    /// Answers one `list_terminals`. The answers come in order.
    Terminals {
        terminals: Vec<TerminalStatus>,
    },
    /// Asks for the server's counts, for the metrics.
    CensusWanted {},
    /// Reports each state that a shadowing reaches, and always its end.
    Shadow {
        id: u64,
        stage: ShadowState,
    },
}

/// A message from the server to the gateway.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub enum ServerToGateway {
    Hello {
        version: u32,
    },
    /// Gives the settings, at the start and after each reload.
    Settings(Settings),
    /// A session listens on `socket`. It is loading until it says `session_ready`.
    SessionState {
        session_id: String,
        socket: PathBuf,
        owner: Owner,
    },
    /// A session has ended, which the gateway may have noticed already. An id is never used again.
    SessionEnded {
        session_id: String,
    },
    SessionSwitch(SwitchRequest),
    HandOver(HandOverRequest),
    /// Names the group's other servers, for every terminal that is connected now or later.
    Group {
        servers: Vec<String>,
    },
    /// Locks the desktop, and voids its resume secret and any switch to it that waits.
    SessionDetach {
        session_id: String,
    },
    ListTerminals {},
    /// Answers one `census_wanted`.
    Census(ServerCounts),
    /// Sets the directions in which a session's copies cross. It follows `session_state`, and each reload or login.
    /// Until the first one, nothing crosses.
    SessionClipboard {
        session_id: String,
        direction: Direction,
    },
    Shadow(shadow::Request),
    ShadowEnd {
        id: u64,
        ending: EndReason,
    },
}

impl<Fd> Message<Fd> for GatewayToServer {
    fn encode(self) -> Packet<Fd> {
        encode(&self)
    }

    fn decode(packet: Packet<Fd>) -> Result<Option<Self>, ParseError> {
        let known = "hello ready terminal_arrived terminal_left login_needed card_presented card_withdrawn \
                     session_ready session_attached session_detached terminals pass_presented census_wanted shadow";
        decode(&packet.bytes, known)
    }
}

impl<Fd> Message<Fd> for ServerToGateway {
    fn encode(self) -> Packet<Fd> {
        encode(&self)
    }

    fn decode(packet: Packet<Fd>) -> Result<Option<Self>, ParseError> {
        let known = "hello settings session_state session_ended session_switch session_detach list_terminals \
                     session_clipboard hand_over group census shadow shadow_end";
        decode(&packet.bytes, known)
    }
}

/// Encodes an enum with the variant's name as the header, and its fields as the payload.
pub(super) fn encode<Fd>(message: &impl Serialize) -> Packet<Fd> {
    let value = serde_json::to_value(message).unwrap_or_default();
    match value.as_object().and_then(|object| object.iter().next()) {
        Some((header, payload)) => Packet::json(header, payload),
        None => Packet::json("error", &Value::Null),
    }
}

/// Decodes what [`encode`] made. A header that is not among the words of `known` is a later release's, and gives
/// `None`.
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
        let terminal = 7;
        let id = || "s1".to_owned();
        let visit = AttemptId { terminal, number: 2 };
        let address = "[::1]:9".parse().unwrap();
        survives(GatewayToServer::Hello { version: VERSION });
        survives(GatewayToServer::Ready { fingerprint: id() });
        survives(GatewayToServer::TerminalArrived { terminal, address, key: None, follows: true, has_pass: false });
        survives(GatewayToServer::PassPresented { visit, pass: vec![0, 255].into() });
        survives(GatewayToServer::TerminalLeft { terminal });
        survives(GatewayToServer::LoginNeeded { visit, reason: DetachReason::Idle });
        survives(GatewayToServer::CardPresented { visit, card: "a\nb".into(), presentation: 1, fresh: true });
        survives(GatewayToServer::CardWithdrawn { terminal });
        survives(GatewayToServer::SessionReady { session_id: id() });
        survives(GatewayToServer::SessionAttached { session_id: id(), terminal, proof: AuthMethod::Resume });
        survives(GatewayToServer::SessionDetached { session_id: id(), terminal, reason: DetachReason::Moved });
        let status = TerminalStatus {
            terminal,
            address,
            round_trip_ms: 0.5,
            loss: 0.0,
            bytes_sent: 9,
            frames: 2,
            delay_ms: 1.5,
            encoder: Some(id()),
        };
        survives(GatewayToServer::CensusWanted {});
        survives(ServerToGateway::Census(ServerCounts { logins: [(id(), 1)].into(), ..ServerCounts::default() }));
        survives(GatewayToServer::Terminals { terminals: vec![status] });
        survives(ServerToGateway::Hello { version: VERSION });
        survives(ServerToGateway::Settings(Settings::default()));
        survives(ServerToGateway::SessionState { session_id: id(), socket: "/a".into(), owner: Owner::Greeter(visit) });
        survives(ServerToGateway::SessionEnded { session_id: id() });
        let proof = AuthMethod::Card;
        let held_by_card = Some(1);
        let switch = SwitchRequest { visit, session_id: id(), proof, held_by_card, animation: None, duration: 0 };
        survives(ServerToGateway::SessionSwitch(switch));
        survives(ServerToGateway::SessionDetach { session_id: id() });
        survives(ServerToGateway::HandOver(HandOverRequest {
            visit,
            address: id(),
            pass: vec![1].into(),
            held_by_card,
        }));
        survives(ServerToGateway::Group { servers: vec![id()] });
        survives(ServerToGateway::ListTerminals {});
        let question = shadow::ConsentPrompt { id: 1, helper: id(), control: true };
        survives(ServerToGateway::Shadow(shadow::Request { question, session_id: id(), helper_session_id: id() }));
        survives(ServerToGateway::ShadowEnd { id: 1, ending: EndReason::Revoked });
        survives(GatewayToServer::Shadow { id: 1, stage: ShadowState::Ended(EndReason::NoAnswer) });
        survives(ServerToGateway::SessionClipboard { session_id: id(), direction: Direction::ToDesktop });
    }

    #[test]
    fn a_later_release_may_add_messages_and_fields() {
        let decode = |text: &str| GatewayToServer::decode(Packet::<()> { bytes: text.into(), descriptors: Vec::new() });
        assert_eq!(decode("novelty\n{}\n"), Ok(None));
        assert_eq!(decode("hello\n{\"version\":2,\"more\":1}\n"), Ok(Some(GatewayToServer::Hello { version: 2 })));
        assert_eq!(decode("hello\n{}\n"), Err(ParseError::Payload));
    }
}
