//! The control socket, for `wayrayctl`: one [`Request`] in a [`frame`](super::frame), answered by one [`Response`] as
//! JSON up to the end of the stream. The server learns from the kernel who asks.

use std::net::SocketAddr;

use serde::{Deserialize, Serialize};

use super::link::TerminalId;
use crate::shadow::Stage;

pub const DEFAULT_CONFIG: &str = "/etc/wayray/server.toml";
pub const DEFAULT_STATE_DIR: &str = "/var/lib/wayray";
pub const DEFAULT_RUNTIME_DIR: &str = "/run/wayray";
/// In the runtime directory.
pub const SOCKET_NAME: &str = "control";
/// Gives a desktop's programs the socket's path.
pub const SOCKET_VARIABLE: &str = "WAYRAY_CONTROL";

/// A `session` is an id or a user's name; none is the asker's own.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(tag = "type", rename_all = "snake_case")]
pub enum Request {
    Sessions,
    Detach {
        session: Option<String>,
    },
    Terminate {
        session: Option<String>,
    },
    Terminals,
    /// `terminal` is a connected terminal's id, or a key's fingerprint.
    Approve {
        terminal: String,
        note: String,
    },
    Revoke {
        terminal: String,
    },
    Cards,
    /// Gives a user the card that is in a terminal at the login screen.
    EnrolCard {
        user: String,
        uid: u32,
        terminal: TerminalId,
    },
    RemoveCard {
        card: String,
    },
    Servers,
    /// Whether this server starts no more desktops.
    Drain {
        draining: bool,
    },
    /// Asks only whether the server is there.
    Ping,
    /// Gets a response for each stage, and lasts only while the connection does. `user` is for messages alone.
    Shadow {
        user: String,
        uid: u32,
        control: bool,
    },
}

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub enum Response {
    Done,
    /// With the cause and the cure.
    Refused(String),
    Sessions(Vec<SessionRow>),
    Terminals(Vec<TerminalRow>),
    Cards(Vec<CardRow>),
    Servers(Servers),
    Shadow(Stage),
}

#[derive(Clone, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
pub struct SessionRow {
    pub id: String,
    pub user: String,
    pub uid: u32,
    /// `starting`, `attached`, `detached` or `ending`.
    pub state: String,
    pub terminal: Option<TerminalId>,
    pub address: Option<SocketAddr>,
    /// In seconds since 1970.
    pub started: u64,
    pub detached_seconds: Option<u64>,
    #[serde(default)]
    pub server: String,
    /// Its user has another desktop, on another server.
    #[serde(default)]
    pub duplicate: bool,
    /// It is as it was when etcd was last reached.
    #[serde(default)]
    pub stale: bool,
}

#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub struct Servers {
    /// The one that answers is first.
    pub rows: Vec<ServerRow>,
    pub is_group: bool,
    /// Why it is cut off from its group, with the cure.
    pub trouble: Option<String>,
}

#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub struct ServerRow {
    pub name: String,
    pub address: String,
    /// `open`, `full` or `draining`.
    pub state: String,
    pub sessions: usize,
    pub weight: u32,
}

#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
pub struct TerminalRow {
    pub id: Option<TerminalId>,
    pub address: Option<SocketAddr>,
    /// `login`, `desktop`, `kiosk`, or `offline` for an approved terminal that is not connected.
    pub state: String,
    pub user: Option<String>,
    pub round_trip_ms: Option<f64>,
    /// From 0 to 1.
    pub loss: Option<f64>,
    /// These two count from the start of the connection.
    pub bytes_sent: Option<u64>,
    pub frames: Option<u64>,
    pub delay_ms: Option<f64>,
    pub encoder: Option<String>,
    pub key: Option<String>,
    pub approved: bool,
    pub note: Option<String>,
}

#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub struct CardRow {
    /// The start of the card's hash, which says nothing of its number.
    pub id: String,
    pub user: String,
    pub uid: u32,
    /// In seconds since 1970.
    pub enrolled: u64,
}
