//! What etcd says.

use wayray_protocol::login::directory::{Answer, FromDirectory};
use wayray_protocol::wire::{MAX_ADDRESS_BYTES, MAX_GROUP_SERVERS};

use super::{Flight, GRACE, Link, Member, Time};
use crate::layout::{Change, Key, Lease, Server, Value};
use crate::view::View;

/// Above any entry that a server writes.
const MAX_STORED_BYTES: usize = 64 << 10;
/// Even if every byte has to be escaped, a message stays within the link's limit.
const STORED_BYTES_PER_MESSAGE: usize = 128 << 10;

impl Member {
    /// Takes in every key. If the server must not join, the error says why, and nothing has changed.
    pub fn join(&mut self, lease: Lease, keys: Vec<(String, Value)>, now: Time) -> Result<(), String> {
        let (mut view, mut stored) = (View::default(), Vec::new());
        for (key, value) in keys {
            match Key::parse(&key) {
                Key::Server(name) => view.set_server(name, Some(value)),
                Key::Session(uid, server) => view.set_session(uid, server, Some(value)),
                Key::Stored(key) if fits(key, &value.text) => stored.push((key.to_owned(), value.text)),
                Key::Stored(_) | Key::Other => {}
            }
        }
        view.servers.values().try_for_each(|(server, _)| self.check_namesake(server))?;
        let mut others = view.servers.values().filter(|(server, _)| server.identity.name != self.identity.name);
        let is_stranger = |server: &Server| server.identity.site != self.identity.site;
        if others.clone().all(|(server, _)| is_stranger(server))
            && let Some((server, _)) = others.next()
        {
            return Err(format!("the server {:?} has another site key; copy its file here", server.identity.name));
        }
        if self.others().any(|server| !view.servers.contains_key(&server.identity.name)) {
            self.unsure_until = now + GRACE;
        }
        (self.view, self.link) = (view, Link::Up(lease));
        let held: Vec<_> = self.sessions.keys().chain(self.claims.values()).copied().collect();
        self.doubtful = self.view.uids_on(&self.identity.name).chain(held.iter().copied()).collect();
        self.pass_on_stored(stored);
        self.name_peers();
        held.into_iter().for_each(|uid| self.look_for_duplicate(uid));
        self.tend(now);
        Ok(())
    }

    /// An error means that the server must leave the group.
    pub fn hear(&mut self, (key, value): Change) -> Result<(), String> {
        match Key::parse(&key) {
            Key::Server(name) => {
                let load = |view: &View| view.servers.get(name).map_or(0, |(server, _)| server.sessions);
                let before = load(&self.view);
                self.view.set_server(name, value);
                if let Some((expected, _)) = self.expected.get_mut(name) {
                    *expected = expected.saturating_sub(load(&self.view).saturating_sub(before));
                }
                self.name_peers();
                return self.view.servers.get(name).map_or(Ok(()), |(server, _)| self.check_namesake(server));
            }
            Key::Session(uid, server) => {
                self.view.set_session(uid, server, value);
                self.doubtful.extend((server == self.identity.name).then_some(uid));
                self.look_for_duplicate(uid);
            }
            Key::Stored(key) if fits(key, "") => {
                let value = value.map(|value| value.text).filter(|text| fits(key, text));
                self.news.push_back(FromDirectory::Changed { key: key.into(), value });
            }
            Key::Stored(_) | Key::Other => {}
        }
        Ok(())
    }

    /// etcd has been lost, or could not be reached. What is known of the group stays.
    pub fn lose(&mut self, cause: String, now: Time) {
        if let Link::Up(_) = self.link {
            self.link = Link::Down { since: now };
        }
        match self.flight.take() {
            Some(Flight::Claim(id, wish)) => self.wishes.push_front((id, wish)),
            Some(Flight::Write(id)) => {
                self.answer(id, Answer::Failed("etcd was lost meanwhile; see whether the change was made".into()));
            }
            Some(Flight::Mending) | None => {}
        }
        self.report(Some(cause));
        self.tend(now);
    }

    pub(super) fn report(&mut self, cause: Option<String>) {
        if self.trouble != cause {
            self.trouble.clone_from(&cause);
            self.news.push_back(FromDirectory::Trouble { cause });
        }
    }

    pub(super) fn look_for_duplicate(&mut self, uid: u32) {
        match self.view.holder(uid, &self.identity.name).filter(|_| self.sessions.contains_key(&uid)) {
            Some(server) if self.duplicates.insert(uid) => {
                self.news.push_back(FromDirectory::Duplicate { uid, server: server.chars().take(256).collect() });
            }
            Some(_) => {}
            None => drop(self.duplicates.remove(&uid)),
        }
    }

    /// Two of one name would undo each other's keys for ever.
    fn check_namesake(&self, server: &Server) -> Result<(), String> {
        let (name, address) = (&server.identity.name, &server.identity.address);
        if *name == self.identity.name && *address != self.identity.address {
            return Err(format!("the server at {address:?} is called {name:?} too; give each its own cluster.name"));
        }
        Ok(())
    }

    /// Those that follow this one by name, so that each server's terminals turn to different ones.
    fn name_peers(&mut self) {
        let is_later = |server: &&Server| server.identity.name > self.identity.name;
        let ring = self.others().filter(is_later).chain(self.others().filter(|server| !is_later(server)));
        let addresses = ring.map(|server| &server.identity.address).filter(|one| one.len() <= MAX_ADDRESS_BYTES);
        let addresses: Vec<_> = addresses.take(MAX_GROUP_SERVERS).cloned().collect();
        if addresses != self.peers {
            self.peers.clone_from(&addresses);
            self.news.push_back(FromDirectory::Peers { addresses });
        }
    }

    fn pass_on_stored(&mut self, stored: Vec<(String, String)>) {
        let (mut entries, mut bytes) = (Vec::new(), 0);
        for (key, text) in stored {
            bytes += key.len() + text.len() + 8;
            entries.push((key, text));
            if bytes >= STORED_BYTES_PER_MESSAGE {
                self.news.push_back(FromDirectory::Stored { entries: std::mem::take(&mut entries), last: false });
                bytes = 0;
            }
        }
        self.news.push_back(FromDirectory::Stored { entries, last: true });
    }
}

fn fits(key: &str, text: &str) -> bool {
    key.len() + text.len() <= MAX_STORED_BYTES
}
