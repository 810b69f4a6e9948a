//! The link between `wayray-server` and `wayray-directory`, on the Tab link's socket and framing.
//!
//! The server sends `join` first. It believes the directory about where desktops are, and about nothing that admits
//! anyone: stored values are sealed with the site key, which the directory never has.

use serde::{Deserialize, Serialize};

use super::SecretText;
use super::control::{ServerRow, SessionRow};
use super::link::{decode, encode};
use crate::tab::{Message, Packet, ParseError};

pub type QuestionId = u64;

#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
pub struct Access {
    pub endpoints: Vec<String>,
    /// Of every key.
    pub prefix: String,
    /// In PEM, as are the next two.
    pub authority: Option<String>,
    pub certificate: Option<String>,
    pub key: Option<SecretText>,
    pub user: Option<String>,
    pub password: Option<SecretText>,
}

/// Who a server is, for as long as it runs.
#[derive(Clone, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
pub struct Identity {
    pub name: String,
    /// Where terminals reach it.
    pub address: String,
    /// The same for all that have the same site key.
    pub site: String,
}

/// Which new desktops a server takes.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
pub struct Standing {
    pub draining: bool,
    /// 0 is no limit.
    pub max_sessions: usize,
    pub weight: u32,
    pub start_without_etcd: bool,
}

impl Standing {
    pub fn takes_more_than(&self, sessions: usize) -> bool {
        !self.draining && (self.max_sessions == 0 || sessions < self.max_sessions)
    }

    pub fn row(&self, identity: &Identity, sessions: usize) -> ServerRow {
        let state = match self.takes_more_than(sessions) {
            true => "open",
            false if self.draining => "draining",
            false => "full",
        };
        let Identity { name, address, .. } = identity.clone();
        ServerRow { name, address, state: state.into(), sessions, weight: self.weight }
    }
}

/// A session as the group knows it.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub struct Listing {
    #[serde(flatten)]
    pub row: SessionRow,
    /// In seconds since 1970. Unlike the row's `detached_seconds`, it does not change as time passes.
    pub detached_at: Option<u64>,
}

/// A user has been admitted, and has no desktop on this server.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub struct Wish {
    pub uid: u32,
    /// A card alone may not.
    pub may_start: bool,
    /// A new desktop starts here if there is room, whatever the load.
    pub prefer_here: bool,
}

#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub enum Verdict {
    /// The uid is claimed for this server, until [`ToDirectory::Done`].
    Start,
    Elsewhere {
        name: String,
        address: String,
    },
    NoDesktop,
    /// Every server is full or draining.
    NoRoom,
    /// There is no telling without etcd, or the desktop's server is unknown.
    CutOff,
}

#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub enum Question {
    Locate(Wish),
    /// Those on other servers: all, or one user's.
    Sessions {
        uid: Option<u32>,
    },
    /// The other servers.
    Servers {},
    /// Makes a stored entry unless its key is taken, or with no value removes one.
    Write {
        key: String,
        value: Option<String>,
    },
}

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub enum Answer {
    Verdict(Verdict),
    /// The last of them, after any [`FromDirectory::SomeSessions`].
    Sessions(Vec<Listing>),
    Servers(Vec<ServerRow>),
    /// Whether anything changed.
    Written(bool),
    Failed(String),
}

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub enum ToDirectory {
    Join {
        access: Box<Access>,
        identity: Identity,
        standing: Standing,
        sessions: Vec<Listing>,
    },
    Standing(Standing),
    Publish(Listing),
    Withdraw {
        uid: u32,
    },
    Ask {
        id: QuestionId,
        question: Question,
    },
    /// The session that [`Verdict::Start`] allowed has been published, or will never be.
    Done {
        id: QuestionId,
    },
}

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub enum FromDirectory {
    Answer {
        id: QuestionId,
        answer: Answer,
    },
    SomeSessions {
        id: QuestionId,
        sessions: Vec<Listing>,
    },
    /// Why the server is cut off from the group, with the cure; none once it has joined.
    Trouble {
        cause: Option<String>,
    },
    /// Where terminals should turn if this server dies.
    Peers {
        addresses: Vec<String>,
    },
    /// Part of every stored entry. After the `last` part, they replace all that were known.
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
