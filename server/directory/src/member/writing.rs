//! Transactions, one at a time: first the server's own keys, then claims, then stored entries.

use wayray_protocol::login::directory::{Answer, Verdict};

use super::{Flight, Link, Member, Time};
use crate::layout::{
    Change, Condition, Lease, NO_LEASE, Server, Transaction, Value, json, server_key, session_key, stored_key,
};

/// etcd takes 128 by default.
const MAX_CHANGES: usize = 100;

impl Member {
    /// Each is owed [`Self::finish`] or [`Self::lose`].
    pub fn next_transaction(&mut self, now: Time) -> Option<Transaction> {
        let (Link::Up(lease), None) = (self.link, &self.flight) else { return None };
        let changes = self.mendings(lease);
        if !changes.is_empty() {
            self.flight = Some(Flight::Mending);
            return Some(Transaction { condition: Condition::Always, changes });
        }
        // Only now do the others know all that is here.
        self.report(None);
        self.tend(now);
        while now >= self.unsure_until
            && let Some((id, wish)) = self.wishes.pop_front()
        {
            if self.holds(wish.uid) {
                self.pronounce(id, wish, Verdict::Start);
                continue;
            }
            self.flight = Some(Flight::Claim(id, wish));
            let claim = (session_key(wish.uid, &self.identity.name), Some(Value { text: String::new(), lease }));
            let condition = Condition::NothingBeneath(session_key(wish.uid, ""));
            return Some(Transaction { condition, changes: vec![claim] });
        }
        let (id, key, text) = self.writes.pop_front()?;
        self.flight = Some(Flight::Write(id));
        let (key, value) = (stored_key(&key), text.map(|text| Value { text, lease: NO_LEASE }));
        let condition = if value.is_some() { Condition::Absent(key.clone()) } else { Condition::Present(key.clone()) };
        Some(Transaction { condition, changes: vec![(key, value)] })
    }

    /// By now [`Self::hear`] must have had the transaction's changes, or else the keys that stood in its way.
    pub fn finish(&mut self, succeeded: bool, now: Time) {
        match self.flight.take() {
            Some(Flight::Claim(id, wish)) if succeeded => self.pronounce(id, wish, Verdict::Start),
            Some(Flight::Claim(id, wish)) => self.wishes.push_front((id, wish)),
            Some(Flight::Write(id)) => self.answer(id, Answer::Written(succeeded)),
            Some(Flight::Mending) | None => {}
        }
        self.tend(now);
    }

    fn mendings(&mut self, lease: Lease) -> Vec<Change> {
        let (name, mut changes) = (&self.identity.name, Vec::new());
        let own = (Server { identity: self.identity.clone(), standing: self.standing, sessions: self.load() }, lease);
        if self.view.servers.get(name) != Some(&own) {
            changes.push((server_key(name), Some(Value { text: json(&own.0), lease })));
        }
        while changes.len() < MAX_CHANGES
            && let Some(uid) = self.doubtful.pop_first()
        {
            let text = self.holds(uid).then(|| self.sessions.get(&uid).cloned().unwrap_or_default());
            let wanted = text.map(|text| Value { text, lease });
            if self.view.session(uid, name) != wanted.as_ref() {
                changes.push((session_key(uid, name), wanted));
            }
        }
        changes
    }
}
