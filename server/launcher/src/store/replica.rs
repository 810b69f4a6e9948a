//! The store's backend in a cluster: a copy of what etcd holds, so that a card never waits for the network.
//!
//! Each value is sealed under its own key. Whoever can write to etcd can therefore neither enrol a card nor approve a
//! terminal, and whoever can read it cannot try card numbers.

use std::cell::RefCell;
use std::collections::BTreeMap;
use std::rc::Rc;

use anyhow::{Context, Result, ensure};
use wayray_protocol::login::directory::QueryId;

use super::StoreBackend;
use super::files::is_key;
use crate::seal::Sealer;

/// The most that a broken directory can make us hold. It is room for some 800,000 cards.
const MAX_BYTES: usize = 256 << 20;
/// The size that each entry counts for beyond its key and value.
const OVERHEAD_BYTES: usize = 64;

/// Sealed values by key, with their total size.
#[derive(Default)]
struct SealedEntries {
    values: BTreeMap<String, String>,
    bytes: usize,
}

impl SealedEntries {
    /// Sets a value, or removes it. A value that would pass [`MAX_BYTES`] is dropped.
    fn set(&mut self, key: String, value: Option<String>) {
        let size = |value: &String| key.len() + value.len() + OVERHEAD_BYTES;
        self.bytes -= self.values.remove(&key).as_ref().map_or(0, size);
        if let Some(value) = value.filter(|value| self.bytes + size(value) <= MAX_BYTES) {
            self.bytes += size(&value);
            self.values.insert(key, value);
        }
    }
}

/// A change that counts here already, and that etcd has yet to confirm.
struct UnconfirmedWrite {
    key: String,
    /// The sealed value, or `None` for a removal.
    value: Option<String>,
    /// The question that carries it to etcd, once it has been sent.
    question: Option<QueryId>,
}

#[derive(Default)]
struct ReplicaState {
    /// The entries that etcd holds, once it has been reached.
    known: Option<SealedEntries>,
    /// The parts of a full listing that have come so far.
    loading: SealedEntries,
    writes: Vec<UnconfirmedWrite>,
    is_connected: bool,
}

/// A handle to the copy. The store has one, and the cluster has another to keep it up to date.
#[derive(Clone)]
pub struct ReplicaBackend {
    sealer: Sealer,
    replica: Rc<RefCell<ReplicaState>>,
}

impl ReplicaBackend {
    pub fn new(sealer: Sealer) -> Self {
        Self { sealer, replica: Rc::default() }
    }

    /// Records whether etcd can be reached, and discards a listing that is only half loaded.
    pub fn set_connected(&self, is_connected: bool) {
        let mut replica = self.replica.borrow_mut();
        replica.is_connected = is_connected;
        replica.loading = SealedEntries::default();
    }

    /// Takes one part of a full listing. After the last part, the listing replaces all that was known.
    pub fn load(&self, entries: Vec<(String, String)>, is_last: bool) {
        let mut replica = self.replica.borrow_mut();
        for (key, value) in entries {
            replica.loading.set(key, Some(value));
        }
        if is_last {
            replica.known = Some(std::mem::take(&mut replica.loading));
        }
    }

    /// Applies a change that etcd has reported.
    pub fn apply_change(&self, key: String, value: Option<String>) {
        if let Some(known) = &mut self.replica.borrow_mut().known {
            known.set(key, value);
        }
    }

    /// Passes each new write to `ask`. A write for which that returns no question is dropped.
    pub fn send_writes(&self, mut ask: impl FnMut(String, Option<String>) -> Option<QueryId>) {
        self.replica.borrow_mut().writes.retain_mut(|write| {
            if write.question.is_none() {
                write.question = ask(write.key.clone(), write.value.clone());
            }
            write.question.is_some()
        });
    }

    /// Forgets the write that an answered question carried, and returns whether there was one. What it changed has
    /// come by [`Self::apply_change`] before.
    pub fn finish_write(&self, question: QueryId) -> bool {
        self.replica.borrow_mut().writes.extract_if(.., |write| write.question == Some(question)).count() > 0
    }

    /// Returns the key and the value as etcd gets them.
    pub fn seal(&self, table: &str, key: &str, value: &[u8]) -> Result<(String, String)> {
        let key = format!("{table}/{key}");
        let sealed = self.sealer.seal(&format!("store {key}"), value.into())?;
        Ok((key, hex::encode(sealed)))
    }

    /// Returns a key's sealed value, counting the writes that etcd has yet to confirm.
    fn sealed(&self, key: &str) -> Result<Option<String>> {
        let replica = self.replica.borrow();
        let known = replica.known()?;
        Ok(match replica.writes.iter().rfind(|write| write.key == key) {
            Some(write) => write.value.clone(),
            None => known.values.get(key).cloned(),
        })
    }

    /// Queues a creation, or with no value a removal, and returns whether it changes anything.
    fn write(&self, key: String, value: Option<String>) -> Result<bool> {
        let changes = self.sealed(&key)?.is_some() != value.is_some();
        let mut replica = self.replica.borrow_mut();
        ensure!(replica.is_connected, "cards and approvals cannot change without etcd; see `wayrayctl doctor`");
        if changes {
            replica.writes.push(UnconfirmedWrite { key, value, question: None });
        }
        Ok(changes)
    }
}

impl ReplicaState {
    fn known(&self) -> Result<&SealedEntries> {
        self.known.as_ref().context("etcd has not been reached since the server started; see `wayrayctl doctor`")
    }
}

impl StoreBackend for ReplicaBackend {
    fn get(&self, table: &str, key: &str) -> Result<Option<Vec<u8>>> {
        let key = format!("{table}/{key}");
        let Some(text) = self.sealed(&key)? else { return Ok(None) };
        let bytes = hex::decode(text).ok().and_then(|sealed| self.sealer.open(&format!("store {key}"), &sealed));
        Ok(Some(bytes.with_context(|| format!("etcd's store/{key} was not made with this site key; remove it"))?))
    }

    fn keys(&self, table: &str) -> Result<Vec<String>> {
        let replica = self.replica.borrow();
        let prefix = format!("{table}/");
        let keys = replica.known()?.values.range(prefix.clone()..).map_while(|(key, _)| key.strip_prefix(&prefix));
        Ok(keys.filter(|key| is_key(key)).map(Into::into).collect())
    }

    fn create(&self, table: &str, key: &str, value: &[u8]) -> Result<bool> {
        let (key, value) = self.seal(table, key, value)?;
        self.write(key, Some(value))
    }

    fn remove(&self, table: &str, key: &str) -> Result<bool> {
        self.write(format!("{table}/{key}"), None)
    }
}

#[cfg(test)]
mod tests {
    use wayray_protocol::ticket::Secret;

    use super::*;

    fn joined(secret: u8) -> ReplicaBackend {
        let backend = ReplicaBackend::new(Sealer::new(&Secret([secret; 32])));
        backend.load(Vec::new(), true);
        backend.set_connected(true);
        backend
    }

    #[test]
    fn a_value_opens_only_under_its_own_key_and_site() {
        let ours = joined(1);
        let theirs = joined(2);
        let (key, value) = ours.seal("cards", "a", b"alice").unwrap();
        ours.apply_change(key.clone(), Some(value.clone()));
        theirs.apply_change(key, Some(value.clone()));
        ours.apply_change("cards/b".into(), Some(value));
        assert_eq!(ours.get("cards", "a").unwrap().unwrap(), b"alice");
        assert!(ours.get("cards", "b").is_err() && theirs.get("cards", "a").is_err());
    }

    #[test]
    fn a_write_counts_at_once_and_is_undone_if_etcd_does_not_take_it() {
        let backend = joined(1);
        assert!(backend.create("cards", "a", b"alice").unwrap() && !backend.create("cards", "a", b"bob").unwrap());
        backend.send_writes(|_, _| Some(7));
        assert!(backend.get("cards", "a").unwrap().is_some());
        assert!(backend.finish_write(7) && backend.get("cards", "a").unwrap().is_none());
        backend.set_connected(false);
        assert!(backend.create("cards", "a", b"alice").is_err());
    }
}
