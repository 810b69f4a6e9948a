//! The scripts that are connected, and what they share: the marks, and the desktop as subscribers last saw it.

use std::collections::BTreeMap;
use std::io;
use std::os::unix::net::UnixStream;
use std::rc::Rc;

use serde_json::Value;
use smithay::reexports::calloop::{Interest, Mode, RegistrationToken};

use super::events::{self, Topic};
use super::marks::WindowMarks;
use super::snapshot::{DesktopSnapshot, SnapshotSource};
use super::socket::IpcConnection;
use super::wire;
use crate::reactor::{Reactor, Wakeup};

const MAX_SCRIPTS: usize = 256;

struct IpcClient {
    connection: IpcConnection,
    watcher: RegistrationToken,
    topics: Vec<Topic>,
}

#[derive(Default)]
pub struct IpcClients {
    all: BTreeMap<u64, IpcClient>,
    last_id: u64,
    pub marks: WindowMarks,
    /// Another turn is due at once, since some script has used up its own, or has finished and is to be dropped.
    pub needs_turn: bool,
    /// The desktop may have changed since subscribers were last told of it.
    stale: bool,
    /// The desktop as subscribers were last told of it, or `None` while there is none, so that no work is done for
    /// them.
    published: Option<DesktopSnapshot>,
}

impl IpcClients {
    pub fn add(&mut self, stream: UnixStream, reactor: &Reactor) -> io::Result<()> {
        if self.all.len() == MAX_SCRIPTS {
            return Err(io::Error::other(format!("{MAX_SCRIPTS} are connected already")));
        }
        let id = self.last_id + 1;
        let stream = Rc::new(stream);
        let watcher =
            reactor.watch(stream.clone(), Interest::BOTH, Mode::Edge, move |ready| Wakeup::Script(id, ready))?;
        self.all.insert(id, IpcClient { connection: IpcConnection::new(stream), watcher, topics: Vec::new() });
        self.last_id = id;
        Ok(())
    }

    /// Drops each script that has said all and been sent all, unless it `is_waiting` for a reply.
    pub fn remove_finished(&mut self, is_waiting: impl Fn(u64) -> bool, reactor: &Reactor) {
        for (_, client) in self.all.extract_if(.., |&id, client| !is_waiting(id) && client.connection.is_finished()) {
            reactor.remove(client.watcher);
        }
        if self.all.values().all(|client| client.topics.is_empty()) {
            self.published = None;
        }
    }

    pub fn ids(&self) -> Vec<u64> {
        self.all.keys().copied().collect()
    }

    pub fn connection(&mut self, id: u64) -> Option<&mut IpcConnection> {
        self.all.get_mut(&id).map(|client| &mut client.connection)
    }

    pub fn send(&mut self, id: u64, kind: u32, body: &Value) {
        if let Some(connection) = self.connection(id) {
            connection.send(&wire::encode(kind, body));
        }
    }

    /// Returns the whole desktop as scripts see it.
    pub fn snapshot(&self, source: SnapshotSource<'_>) -> DesktopSnapshot {
        DesktopSnapshot::take(source, &self.marks, source.engine.stack())
    }

    /// Subscribes a script to these topics, and replies to it.
    pub fn subscribe(&mut self, id: u64, topics: Vec<Topic>, source: SnapshotSource<'_>) {
        if self.published.is_none() {
            self.published = Some(self.snapshot(source));
        }
        let Some(client) = self.all.get_mut(&id) else { return };
        client.connection.send(&wire::subscribed());
        if topics.contains(&Topic::Tick) {
            client.connection.send(&wire::encode(wire::EVENT | Topic::Tick as u32, &events::tick(true, "")));
        }
        for topic in topics {
            if !client.topics.contains(&topic) {
                client.topics.push(topic);
            }
        }
    }

    /// Sends an event to the scripts that subscribe to its topic.
    pub fn publish(&mut self, topic: Topic, event: &Value) {
        let message = wire::encode(wire::EVENT | topic as u32, event);
        for client in self.all.values_mut().filter(|client| client.topics.contains(&topic)) {
            client.connection.send(&message);
            self.needs_turn |= client.connection.is_finished();
        }
    }

    pub fn mark_stale(&mut self) {
        self.stale = true;
    }

    /// Drops the marks of closed windows and publishes each change, if the desktop has been marked stale.
    pub fn publish_changes(&mut self, source: SnapshotSource<'_>) {
        if !std::mem::take(&mut self.stale) {
            return;
        }
        self.marks.retain_open(|id| source.scene.windows().get(id).is_some());
        let Some(old) = &self.published else { return };
        let new = self.snapshot(source);
        for (topic, event) in events::changes(old, &new) {
            self.publish(topic, &event);
        }
        self.published = Some(new);
    }
}
