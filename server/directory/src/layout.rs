//! What the group keeps in etcd, beneath its prefix and [`VERSION`].
//!
//! | Key | Value | Lasts |
//! |---|---|---|
//! | `servers/NAME` | [`ServerRecord`] | As long as that server's lease |
//! | `sessions/UID/NAME` | A listing, or nothing while it is only claimed | The same |
//! | `store/TABLE/KEY` | Sealed by `wayray-server` | For good |
//!
//! A server writes only the leased keys that end in its own name. To claim a uid is to make the first key beneath it,
//! and a second key there is a duplicate.

use serde::{Deserialize, Serialize};
use wayray_protocol::login::directory::{Capacity, ServerIdentity};

pub use crate::deprecated::layout::*;

/// The version of this layout, which follows the group's prefix in every key.
pub const VERSION: &str = "v1/";

/// The id of one of etcd's leases. A key that has a lease is removed when that runs out.
pub type Lease = i64;
/// The lease of a key that lasts for good.
pub const NO_LEASE: Lease = 0;

/// The record that a server publishes about itself, as JSON under `servers/NAME`.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub struct ServerRecord {
    /// The server's name, address and site.
    #[serde(flatten)]
    pub identity: ServerIdentity,
    /// The settings that say which new desktops the server takes.
    #[serde(flatten)]
    pub standing: Capacity,
    /// The number of users who have a desktop on the server, or for whom one is starting.
    pub sessions: usize,
}

/// The value of a key in etcd.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Value {
    /// The text that the key holds.
    pub text: String,
    /// The lease with which the key ends, or [`NO_LEASE`].
    pub lease: Lease,
}

/// A key and its new value. With no value, the key is removed.
pub type Change = (String, Option<Value>);

/// A condition that etcd's keys must meet for a [`Transaction`] to make its changes.
#[derive(Clone, Debug, PartialEq, Eq)]
pub enum Condition {
    /// The changes are made in any case.
    Always,
    /// No key may start with this prefix.
    NothingBeneath(String),
    /// This key must not exist.
    Absent(String),
    /// This key must exist.
    Present(String),
}

/// Changes that etcd makes all at once, or not at all.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Transaction {
    /// The condition on which the changes are made.
    pub condition: Condition,
    /// The keys to set or remove.
    pub changes: Vec<Change>,
}

/// The meaning of a key, relative to the group's prefix and [`VERSION`].
pub enum ParsedKey<'a> {
    /// The record of the server with this name.
    Server(&'a str),
    /// The session or claim of this uid, on the server with this name.
    Session(u32, &'a str),
    /// The stored entry with this `TABLE/KEY`.
    Stored(&'a str),
    /// A key that this release does not know.
    Other,
}

impl<'a> ParsedKey<'a> {
    /// Returns the meaning of `key`.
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

/// Returns the key of the record of the server `name`.
pub fn server_key(name: &str) -> String {
    format!("servers/{name}")
}

/// Returns the key of the session of `uid` on `server`. With an empty `server` it is the prefix of all that user's
/// keys.
pub fn session_key(uid: u32, server: &str) -> String {
    format!("sessions/{uid}/{server}")
}

/// Returns the key in etcd of the stored entry `key`, which has the form `TABLE/KEY`.
pub fn stored_key(key: &str) -> String {
    format!("store/{key}")
}

/// Returns `value` as JSON, or an empty text if it cannot be serialised.
pub fn json(value: &impl Serialize) -> String {
    // The values of this crate are plain structs, which always serialise.
    serde_json::to_string(value).unwrap_or_default()
}

#[cfg(test)]
mod tests {
    use wayray_protocol::login::directory::Listing;

    use super::*;

    #[test]
    fn a_server_of_the_first_release_is_still_understood() {
        let server: ServerRecord =
            serde_json::from_str(include_str!("../../../tests/frozen/0.1/etcd/server.json")).unwrap();
        assert_eq!((server.identity.name.as_str(), server.standing.weight, server.sessions), ("one", 2, 1));
        let desktop: Listing =
            serde_json::from_str(include_str!("../../../tests/frozen/0.1/etcd/session.json")).unwrap();
        assert_eq!((desktop.row.uid, desktop.detached_at), (2001, Some(2000)));
        let keys =
            [server_key("one"), session_key(2001, "one"), stored_key("cards/ab")].map(|key| [VERSION, &key].concat());
        assert_eq!(keys, ["v1/servers/one", "v1/sessions/2001/one", "v1/store/cards/ab"]);
    }
}
