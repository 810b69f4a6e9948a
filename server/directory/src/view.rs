//! A copy of the group's leased keys. Look-ups need no round trip, and go on while etcd is out of reach.

use std::collections::BTreeMap;
use std::ops::RangeInclusive;

use wayray_protocol::login::directory::Listing;

use crate::layout::{Lease, Server, Value};

/// Several times what a server writes.
const MAX_LISTING_BYTES: usize = 2048;
const MAX_SERVER_BYTES: usize = 1024;

#[derive(Default)]
pub struct View {
    pub servers: BTreeMap<String, (Server, Lease)>,
    sessions: BTreeMap<(u32, String), Value>,
}

impl View {
    pub fn set_server(&mut self, name: &str, value: Option<Value>) {
        let read = |value: Value| Some((serde_json::from_str::<Server>(&value.text).ok()?, value.lease));
        let value = value.filter(|value| value.text.len() <= MAX_SERVER_BYTES);
        match value.and_then(read).filter(|(server, _)| server.identity.name == name) {
            Some(server) => self.servers.insert(name.into(), server),
            None => self.servers.remove(name),
        };
    }

    pub fn set_session(&mut self, uid: u32, server: &str, value: Option<Value>) {
        match value {
            Some(value) => self.sessions.insert((uid, server.into()), value),
            None => self.sessions.remove(&(uid, server.into())),
        };
    }

    pub fn session(&self, uid: u32, server: &str) -> Option<&Value> {
        self.sessions.get(&(uid, server.into()))
    }

    /// Of several, the one whose desktop is oldest.
    pub fn holder(&self, uid: u32, except: &str) -> Option<&str> {
        let age = |value: &Value| read(value).map_or(u64::MAX, |listing| listing.row.started);
        let others = self.of(uid..=uid).filter(|(_, server, _)| *server != except);
        others.min_by(|a, b| age(a.2).cmp(&age(b.2))).map(|(_, server, _)| server)
    }

    pub fn uids_on<'a>(&'a self, name: &'a str) -> impl Iterator<Item = u32> + 'a {
        self.of(0..=u32::MAX).filter(move |(_, server, _)| *server == name).map(|(uid, ..)| uid)
    }

    /// The sessions of the first `count` users in `uids`, and the uid that comes next.
    pub fn listings(&self, uids: RangeInclusive<u32>, count: usize, except: &str) -> (Vec<Listing>, Option<u32>) {
        let (mut listings, mut users, mut last) = (Vec::new(), 0, None);
        for (uid, server, value) in self.of(uids) {
            users += usize::from(last.replace(uid) != Some(uid));
            if users > count {
                return (listings, Some(uid));
            }
            if let Some(mut listing) = read(value).filter(|_| server != except && server.len() <= MAX_SERVER_BYTES) {
                (listing.row.uid, listing.row.server) = (uid, server.into());
                listings.push(listing);
            }
        }
        (listings, None)
    }

    fn of(&self, uids: RangeInclusive<u32>) -> impl Iterator<Item = (u32, &str, &Value)> {
        let onward = self.sessions.range((*uids.start(), String::new())..);
        onward
            .take_while(move |((uid, _), _)| uids.contains(uid))
            .map(|((uid, server), value)| (*uid, server.as_str(), value))
    }
}

fn read(value: &Value) -> Option<Listing> {
    (value.text.len() <= MAX_LISTING_BYTES).then(|| serde_json::from_str(&value.text).ok())?
}
