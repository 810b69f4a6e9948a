//! What the group keeps in etcd, beneath its prefix and [`VERSION`].
//!
//! | Key | Value | Lasts |
//! |---|---|---|
//! | `servers/NAME` | [`Server`] | As long as that server's lease |
//! | `sessions/UID/NAME` | A listing, or nothing while it is only claimed | The same |
//! | `store/TABLE/KEY` | Sealed by `wayray-server` | For good |
//!
//! A server writes only the leased keys that end in its own name. To claim a uid is to make the first key beneath it,
//! and a second key there is a duplicate.

use serde::{Deserialize, Serialize};
use wayray_protocol::login::directory::{Identity, Standing};

pub const VERSION: &str = "v1/";

pub type Lease = i64;
pub const NO_LEASE: Lease = 0;

#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub struct Server {
    #[serde(flatten)]
    pub identity: Identity,
    #[serde(flatten)]
    pub standing: Standing,
    pub sessions: usize,
}

#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Value {
    pub text: String,
    pub lease: Lease,
}

/// With no value, a removal.
pub type Change = (String, Option<Value>);

#[derive(Clone, Debug, PartialEq, Eq)]
pub enum Condition {
    Always,
    NothingBeneath(String),
    Absent(String),
    Present(String),
}

#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Transaction {
    pub condition: Condition,
    pub changes: Vec<Change>,
}

pub enum Key<'a> {
    Server(&'a str),
    Session(u32, &'a str),
    Stored(&'a str),
    Other,
}

impl<'a> Key<'a> {
    pub fn parse(key: &'a str) -> Self {
        let session = |rest: &'a str| {
            let (uid, server) = rest.split_once('/')?;
            Some(Self::Session(uid.parse().ok()?, server))
        };
        match key.split_once('/') {
            Some(("servers", name)) => Self::Server(name),
            Some(("sessions", rest)) => session(rest).unwrap_or(Self::Other),
            Some(("store", rest)) => Self::Stored(rest),
            _ => Self::Other,
        }
    }
}

pub fn server_key(name: &str) -> String {
    format!("servers/{name}")
}

pub fn session_key(uid: u32, server: &str) -> String {
    format!("sessions/{uid}/{server}")
}

pub fn stored_key(key: &str) -> String {
    format!("store/{key}")
}

pub fn json(value: &impl Serialize) -> String {
    // Ours are plain structs, which always serialise.
    serde_json::to_string(value).unwrap_or_default()
}

#[cfg(test)]
mod tests {
    use wayray_protocol::login::directory::Listing;

    use super::*;

    #[test]
    fn a_server_of_the_first_release_is_still_understood() {
        let server: Server = serde_json::from_str(include_str!("../../../tests/frozen/0.1/etcd/server.json")).unwrap();
        assert_eq!((server.identity.name.as_str(), server.standing.weight, server.sessions), ("one", 2, 1));
        let desktop: Listing =
            serde_json::from_str(include_str!("../../../tests/frozen/0.1/etcd/session.json")).unwrap();
        assert_eq!((desktop.row.uid, desktop.detached_at), (2001, Some(2000)));
        let keys =
            [server_key("one"), session_key(2001, "one"), stored_key("cards/ab")].map(|key| [VERSION, &key].concat());
        assert_eq!(keys, ["v1/servers/one", "v1/sessions/2001/one", "v1/store/cards/ab"]);
    }
}
