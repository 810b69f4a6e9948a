//! The control socket, for `wayrayctl`: one [`Request`] in a [`frame`](super::frame), answered by one [`Response`] as
//! JSON up to the end of the stream. The server learns from the kernel who asks.

use std::net::SocketAddr;

use serde::{Deserialize, Serialize};

use super::link::TerminalId;
use crate::shadow::ShadowState;

pub const DEFAULT_CONFIG: &str = "/etc/wayray/server.toml";
pub const DEFAULT_STATE_DIR: &str = "/var/lib/wayray";
pub const DEFAULT_RUNTIME_DIR: &str = "/run/wayray";
/// The name of the control socket in the runtime directory.
pub const SOCKET_NAME: &str = "control";
/// The environment variable that gives a desktop's programs the socket's path.
pub const SOCKET_VARIABLE: &str = "WAYRAY_CONTROL";

/// A command from `wayrayctl`. In each, `session` is an id or a user's name, and none means the caller's own.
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
    /// Approves a terminal, which is given by its id while it is connected, or by its key's fingerprint.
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
    /// Sets whether this server refuses to start more desktops.
    Drain {
        draining: bool,
    },
    /// Asks only whether the server is there.
    Ping,
    /// Asks to shadow a user. It gets a response for each state, and lasts only while the connection does. `user` is
    /// for messages alone.
    Shadow {
        user: String,
        uid: u32,
        control: bool,
    },
}

/// The server's answer to a [`Request`].
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub enum Response {
    Done,
    /// The request was refused. The text gives the cause and the fix.
    Refused(String),
    Sessions(Vec<SessionRow>),
    Terminals(Vec<TerminalRow>),
    Cards(Vec<CardRow>),
    Servers(Servers),
    Shadow(ShadowState),
}

/// One row of `wayrayctl sessions`.
#[derive(Clone, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
pub struct SessionRow {
    pub id: String,
    pub user: String,
    pub uid: u32,
    /// The session's state: `starting`, `attached`, `detached` or `ending`.
    pub state: String,
    pub terminal: Option<TerminalId>,
    pub address: Option<SocketAddr>,
    /// The time at which the session started, in seconds since 1970.
    pub started: u64,
    pub detached_seconds: Option<u64>,
    #[serde(default)]
    pub server: String,
    /// Whether the session's user has another desktop, on another server.
    #[serde(default)]
    pub duplicate: bool,
    /// Whether the row is as it was when etcd was last reached.
    #[serde(default)]
    pub stale: bool,
}

/// The answer to `wayrayctl servers`.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub struct Servers {
    /// The servers, with the one that answers first.
    pub rows: Vec<ServerRow>,
    pub is_group: bool,
    /// The reason why the server is cut off from its group, with the fix.
    pub trouble: Option<String>,
}

/// One row of `wayrayctl servers`.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub struct ServerRow {
    pub name: String,
    pub address: String,
    /// The server's state: `open`, `full` or `draining`.
    pub state: String,
    pub sessions: usize,
    pub weight: u32,
}

/// One row of `wayrayctl terminals`.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
pub struct TerminalRow {
    pub id: Option<TerminalId>,
    pub address: Option<SocketAddr>,
    /// The terminal's state: `login`, `desktop`, `kiosk`, or `offline` for an approved one that is not connected.
    pub state: String,
    pub user: Option<String>,
    pub round_trip_ms: Option<f64>,
    /// The share of packets that are lost, from 0 to 1.
    pub loss: Option<f64>,
    /// The bytes sent since the connection began.
    pub bytes_sent: Option<u64>,
    /// The frames sent since the connection began.
    pub frames: Option<u64>,
    pub delay_ms: Option<f64>,
    pub encoder: Option<String>,
    pub key: Option<String>,
    pub approved: bool,
    pub note: Option<String>,
}

/// One row of `wayrayctl cards`.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub struct CardRow {
    /// The start of the card's hash, which says nothing of its number.
    pub id: String,
    pub user: String,
    pub uid: u32,
    /// The time at which the card was enrolled, in seconds since 1970.
    pub enrolled: u64,
}
