//! The link between `wayray-server` and `wayray-directory`, on the Tab link's socket and framing.
//!
//! The server sends `join` first. It believes the directory about where desktops are, and about nothing that admits
//! anyone: stored values are sealed with the site key, which the directory never has.

use serde::{Deserialize, Serialize};

use super::SecretText;
use super::control::{ServerRow, SessionRow};
use super::link::{decode, encode};
pub use crate::deprecated::directory::*;
use crate::tab::{Message, Packet, ParseError};

/// The number that joins a [`Query`] to its result.
pub type QueryId = u64;

/// The addresses and credentials with which to reach etcd.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
pub struct EtcdAccess {
    pub endpoints: Vec<String>,
    /// The prefix of every key.
    pub prefix: String,
    /// The certificate authority that signed etcd's certificate, in PEM.
    pub authority: Option<String>,
    /// The client certificate, in PEM.
    pub certificate: Option<String>,
    /// The client certificate's key, in PEM.
    pub key: Option<SecretText>,
    pub user: Option<String>,
    pub password: Option<SecretText>,
}

/// The names of a server, which do not change while it runs.
#[derive(Clone, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
pub struct ServerIdentity {
    pub name: String,
    /// The address at which terminals reach the server.
    pub address: String,
    /// A name that is the same for all servers that have the same site key.
    pub site: String,
}

/// The settings that say which new desktops a server takes.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
pub struct Capacity {
    pub draining: bool,
    /// The most desktops that the server runs, or 0 for no limit.
    pub max_sessions: usize,
    pub weight: u32,
    pub start_without_etcd: bool,
}

impl Capacity {
    /// Returns whether a server that runs `sessions` desktops would start another.
    pub fn takes_more_than(&self, sessions: usize) -> bool {
        !self.draining && (self.max_sessions == 0 || sessions < self.max_sessions)
    }

    /// Returns the server's row for `wayrayctl servers`.
    pub fn row(&self, identity: &ServerIdentity, sessions: usize) -> ServerRow {
        let state = if self.takes_more_than(sessions) {
            "open"
        } else if self.draining {
            "draining"
        } else {
            "full"
        };
        let ServerIdentity { name, address, .. } = identity.clone();
        ServerRow { name, address, state: state.into(), sessions, weight: self.weight }
    }
}

/// A session as the group knows it.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub struct Listing {
    #[serde(flatten)]
    pub row: SessionRow,
    /// The time at which the session was detached, in seconds since 1970. Unlike the row's `detached_seconds`, it does
    /// not change as time passes.
    pub detached_at: Option<u64>,
}

/// A request to find a server for a user who is authenticated, and has no desktop on this one.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub struct LocateRequest {
    pub uid: u32,
    /// Whether a new desktop may be started. A card alone does not allow that.
    pub may_start: bool,
    /// Whether a new desktop starts on this server if there is room, whatever the load.
    pub prefer_here: bool,
}

/// The answer to a [`LocateRequest`].
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub enum Location {
    /// The desktop may start here. The uid is claimed for this server until [`ToDirectory::Done`].
    Start,
    /// The user is to go to this other server.
    Elsewhere { name: String, address: String },
    /// The user has no desktop, and the request does not allow a new one.
    NoDesktop,
    /// Every server is full or draining.
    NoRoom,
    /// The answer cannot be known without etcd, or the desktop's server is unknown.
    CutOff,
}

/// A request from the server that gets one [`QueryResult`].
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub enum Query {
    Locate(LocateRequest),
    /// Lists the sessions on other servers: all, or one user's.
    Sessions {
        uid: Option<u32>,
    },
    /// Lists the other servers.
    Servers {},
    /// Makes a stored entry unless its key is taken, or with no value removes one.
    Write {
        key: String,
        value: Option<String>,
    },
}

/// The directory's answer to a [`Query`].
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub enum QueryResult {
    Verdict(Location),
    /// The last of the sessions, after any [`FromDirectory::SomeSessions`].
    Sessions(Vec<Listing>),
    Servers(Vec<ServerRow>),
    /// The write is done. The value says whether anything changed.
    Written(bool),
    Failed(String),
}

/// A message from the server to the directory.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub enum ToDirectory {
    Join {
        access: Box<EtcdAccess>,
        identity: ServerIdentity,
        standing: Capacity,
        sessions: Vec<Listing>,
    },
    /// Replaces the server's capacity.
    Standing(Capacity),
    Publish(Listing),
    Withdraw {
        uid: u32,
    },
    Ask {
        id: QueryId,
        question: Query,
    },
    /// The session that [`Location::Start`] allowed has been published, or will never be.
    Done {
        id: QueryId,
    },
}

/// A message from the directory to the server.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub enum FromDirectory {
    Answer {
        id: QueryId,
        answer: QueryResult,
    },
    SomeSessions {
        id: QueryId,
        sessions: Vec<Listing>,
    },
    /// Says why the server is cut off from the group, with the fix. The cause is `None` once it has joined.
    Trouble {
        cause: Option<String>,
    },
    /// Lists the servers to which terminals should turn if this one dies.
    Peers {
        addresses: Vec<String>,
    },
    /// Gives a part of the list of stored entries. After the `last` part, they replace all that were known.
    Stored {
        entries: Vec<(String, String)>,
        last: bool,
    },
    Changed {
        key: String,
        value: Option<String>,
    },
    /// A user with a desktop here has turned out to have one on that server too.
    Duplicate {
        uid: u32,
        server: String,
    },
}

impl<Fd> Message<Fd> for ToDirectory {
    fn encode(self) -> Packet<Fd> {
        encode(&self)
    }

    fn decode(packet: Packet<Fd>) -> Result<Option<Self>, ParseError> {
        decode(&packet.bytes, "join standing publish withdraw ask done")
    }
}

impl<Fd> Message<Fd> for FromDirectory {
    fn encode(self) -> Packet<Fd> {
        encode(&self)
    }

    fn decode(packet: Packet<Fd>) -> Result<Option<Self>, ParseError> {
        decode(&packet.bytes, "answer some_sessions trouble peers stored changed duplicate")
    }
}
