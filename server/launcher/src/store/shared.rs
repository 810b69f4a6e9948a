//! The store of a group: a copy of what etcd holds, so that a card never waits for the network.
//!
//! Each value is sealed under its own key. Whoever can write to etcd can therefore neither enrol a card nor approve a
//! terminal, and whoever can read it cannot try card numbers.

use std::cell::RefCell;
use std::collections::BTreeMap;
use std::rc::Rc;

use anyhow::{Context, Result, ensure};
use wayray_protocol::login::directory::QuestionId;

use super::Backend;
use super::files::is_key;
use crate::seal::Sealer;

/// Some 800,000 cards. It bounds what a broken directory can make us hold.
const MAX_BYTES: usize = 256 << 20;
const OVERHEAD_BYTES: usize = 64;

#[derive(Default)]
struct Entries {
    values: BTreeMap<String, String>,
    bytes: usize,
}

impl Entries {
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
struct Write {
    key: String,
    value: Option<String>,
    question: Option<QuestionId>,
}

#[derive(Default)]
struct Replica {
    /// None until etcd has been reached.
    known: Option<Entries>,
    arriving: Entries,
    writes: Vec<Write>,
    is_in_touch: bool,
}

#[derive(Clone)]
pub struct Shared {
    sealer: Sealer,
    replica: Rc<RefCell<Replica>>,
}

impl Shared {
    pub fn new(sealer: Sealer) -> Self {
        Self { sealer, replica: Rc::default() }
    }

    pub fn set_in_touch(&self, is_in_touch: bool) {
        let mut replica = self.replica.borrow_mut();
        (replica.is_in_touch, replica.arriving) = (is_in_touch, Entries::default());
    }

    pub fn load(&self, entries: Vec<(String, String)>, is_last: bool) {
        let mut replica = self.replica.borrow_mut();
        entries.into_iter().for_each(|(key, value)| replica.arriving.set(key, Some(value)));
        if is_last {
            replica.known = Some(std::mem::take(&mut replica.arriving));
        }
    }

    pub fn change(&self, key: String, value: Option<String>) {
        if let Some(known) = &mut self.replica.borrow_mut().known {
            known.set(key, value);
        }
    }

    /// Gives `ask` each new write. One for which it gives no question is dropped.
    pub fn send_writes(&self, mut ask: impl FnMut(String, Option<String>) -> Option<QuestionId>) {
        self.replica.borrow_mut().writes.retain_mut(|write| {
            write.question = write.question.or_else(|| ask(write.key.clone(), write.value.clone()));
            write.question.is_some()
        });
    }

    /// Whether that question was a write. What it changed has come by [`Self::change`] before.
    pub fn settle(&self, question: QuestionId) -> bool {
        self.replica.borrow_mut().writes.extract_if(.., |write| write.question == Some(question)).count() > 0
    }

    /// The key and the value as etcd gets them.
    pub fn seal(&self, table: &str, key: &str, value: &[u8]) -> Result<(String, String)> {
        let key = format!("{table}/{key}");
        let sealed = self.sealer.seal(&format!("store {key}"), value.into())?;
        Ok((key, hex::encode(sealed)))
    }

    fn sealed(&self, key: &str) -> Result<Option<String>> {
        let replica = self.replica.borrow();
        let written = replica.writes.iter().rfind(|write| write.key == key).map(|write| write.value.clone());
        let known = replica.known()?;
        Ok(written.unwrap_or_else(|| known.values.get(key).cloned()))
    }

    fn write(&self, key: String, value: Option<String>) -> Result<bool> {
        let changes = self.sealed(&key)?.is_some() != value.is_some();
        let mut replica = self.replica.borrow_mut();
        ensure!(replica.is_in_touch, "cards and approvals cannot change without etcd; see `wayrayctl doctor`");
        replica.writes.extend(changes.then_some(Write { key, value, question: None }));
        Ok(changes)
    }
}

impl Replica {
    fn known(&self) -> Result<&Entries> {
        self.known.as_ref().context("etcd has not been reached since the server started; see `wayrayctl doctor`")
    }
}

impl Backend for Shared {
    fn get(&self, table: &str, key: &str) -> Result<Option<Vec<u8>>> {
        let key = format!("{table}/{key}");
        let open = |text: String| {
            let bytes = hex::decode(text).ok().and_then(|sealed| self.sealer.open(&format!("store {key}"), &sealed));
            bytes.with_context(|| format!("etcd's store/{key} was not made with this site key; remove it"))
        };
        self.sealed(&key)?.map(open).transpose()
    }

    fn keys(&self, table: &str) -> Result<Vec<String>> {
        let (replica, start) = (self.replica.borrow(), format!("{table}/"));
        let keys = replica.known()?.values.range(start.clone()..).map_while(|(key, _)| key.strip_prefix(&start));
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

    fn joined(secret: u8) -> Shared {
        let shared = Shared::new(Sealer::new(&Secret([secret; 32])));
        shared.load(Vec::new(), true);
        shared.set_in_touch(true);
        shared
    }

    #[test]
    fn a_value_opens_only_under_its_own_key_and_site() {
        let (ours, theirs) = (joined(1), joined(2));
        let (key, value) = ours.seal("cards", "a", b"alice").unwrap();
        [&ours, &theirs].into_iter().for_each(|shared| shared.change(key.clone(), Some(value.clone())));
        ours.change("cards/b".into(), Some(value));
        assert_eq!(ours.get("cards", "a").unwrap().unwrap(), b"alice");
        assert!(ours.get("cards", "b").is_err() && theirs.get("cards", "a").is_err());
    }

    #[test]
    fn a_write_counts_at_once_and_is_undone_if_etcd_does_not_take_it() {
        let shared = joined(1);
        assert!(shared.create("cards", "a", b"alice").unwrap() && !shared.create("cards", "a", b"bob").unwrap());
        shared.send_writes(|_, _| Some(7));
        assert!(shared.get("cards", "a").unwrap().is_some());
        assert!(shared.settle(7) && shared.get("cards", "a").unwrap().is_none());
        shared.set_in_touch(false);
        assert!(shared.create("cards", "a", b"alice").is_err());
    }
}
