//! A copy of the group's leased keys. Look-ups need no round trip, and go on while etcd is out of reach.

use std::collections::BTreeMap;
use std::ops::RangeInclusive;

use wayray_protocol::login::directory::Listing;

use crate::layout::{Lease, ServerRecord, Value};

/// The size of the largest listing that is parsed. It is several times what a server writes.
const MAX_LISTING_BYTES: usize = 2048;
/// The size of the largest server record that is parsed, and of the longest server name that is listed.
const MAX_SERVER_BYTES: usize = 1024;

/// The servers and the sessions of the group, as etcd last gave them.
#[derive(Default)]
pub struct Replica {
    /// The record of each server and the lease of its key, by the server's name.
    servers: BTreeMap<String, (ServerRecord, Lease)>,
    /// The value of each session's key, by uid and by its server's name.
    sessions: BTreeMap<(u32, String), Value>,
}

impl Replica {
    /// Sets the record of the server `name`. A value that is absent, or is not a record of that server, removes it.
    pub fn set_server(&mut self, name: &str, value: Option<Value>) {
        if let Some(value) = value
            && value.text.len() <= MAX_SERVER_BYTES
            && let Ok(server) = serde_json::from_str::<ServerRecord>(&value.text)
            && server.identity.name == name
        {
            self.servers.insert(name.into(), (server, value.lease));
        } else {
            self.servers.remove(name);
        }
    }

    /// Sets the value of the key for `uid` on `server`, or with no value removes it.
    pub fn set_session(&mut self, uid: u32, server: &str, value: Option<Value>) {
        match value {
            Some(value) => self.sessions.insert((uid, server.into()), value),
            None => self.sessions.remove(&(uid, server.into())),
        };
    }

    /// Returns the record of every server, in the order of their names.
    pub fn servers(&self) -> impl Iterator<Item = &ServerRecord> {
        self.servers.values().map(|(server, _)| server)
    }

    /// Returns the record of the server `name`, if it is in the group.
    pub fn server(&self, name: &str) -> Option<&ServerRecord> {
        self.servers.get(name).map(|(server, _)| server)
    }

    /// Returns whether etcd has exactly this record, under this lease.
    pub fn has_server(&self, record: &ServerRecord, lease: Lease) -> bool {
        self.servers
            .get(&record.identity.name)
            .is_some_and(|(known, known_lease)| known == record && *known_lease == lease)
    }

    /// Returns the value of the key for `uid` on `server`, if there is one.
    pub fn session(&self, uid: u32, server: &str) -> Option<&Value> {
        self.sessions.get(&(uid, server.into()))
    }

    /// Returns the name of a server, other than `except`, that has a key for `uid`. Of several, it is the one whose
    /// desktop is oldest.
    pub fn holder(&self, uid: u32, except: &str) -> Option<&str> {
        let started = |value: &Value| parse_listing(value).map_or(u64::MAX, |listing| listing.row.started);
        let others = self.sessions_of(uid..=uid).filter(|(_, server, _)| *server != except);
        // Unlike `min_by_key`, this parses nothing when there is only one.
        let (_, server, _) = others.min_by(|(.., a), (.., b)| started(a).cmp(&started(b)))?;
        Some(server)
    }

    /// Returns the uids that have a key for the server `name`.
    pub fn uids_on<'a>(&'a self, name: &'a str) -> impl Iterator<Item = u32> + 'a {
        self.sessions_of(0..=u32::MAX).filter(move |(_, server, _)| *server == name).map(|(uid, ..)| uid)
    }

    /// Returns the sessions of the first `count` users in `uids`, apart from those on the server `except`, and the uid
    /// that comes next if there are more.
    pub fn listings(&self, uids: RangeInclusive<u32>, count: usize, except: &str) -> (Vec<Listing>, Option<u32>) {
        let mut listings = Vec::new();
        let mut users = 0;
        let mut last_uid = None;
        for (uid, server, value) in self.sessions_of(uids) {
            if last_uid != Some(uid) {
                last_uid = Some(uid);
                users += 1;
            }
            if users > count {
                return (listings, Some(uid));
            }
            if server != except
                && server.len() <= MAX_SERVER_BYTES
                && let Some(mut listing) = parse_listing(value)
            {
                listing.row.uid = uid;
                listing.row.server = server.into();
                listings.push(listing);
            }
        }
        (listings, None)
    }

    /// Returns the uid, the server's name and the value of each key for `uids`, in order.
    fn sessions_of(&self, uids: RangeInclusive<u32>) -> impl Iterator<Item = (u32, &str, &Value)> {
        self.sessions
            .range((*uids.start(), String::new())..)
            .take_while(move |((uid, _), _)| uids.contains(uid))
            .map(|((uid, server), value)| (*uid, server.as_str(), value))
    }
}

/// Returns the listing in the value of a session's key, or `None` if that is only a claim, is too large or is damaged.
fn parse_listing(value: &Value) -> Option<Listing> {
    if value.text.len() > MAX_LISTING_BYTES {
        return None;
    }
    serde_json::from_str(&value.text).ok()
}
