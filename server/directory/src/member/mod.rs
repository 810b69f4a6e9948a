//! One server's part in the group, with no I/O and no clock.
//!
//! The server's messages and etcd's changes go in. Transactions for etcd and messages for the server come out.
//!
//! The server's own keys are compared with what they should be whenever either changes, so a lost lease, a late write
//! and an emptied etcd are all reconciled in the same way. Nothing here can end a session.
//!
//! The replica by which users are placed may be behind, which costs a hop at most: only a claim starts a desktop, and
//! each server makes its own.

#[cfg(test)]
mod tests;

use std::collections::{BTreeMap, BTreeSet, VecDeque};
use std::ops::RangeInclusive;
use std::time::Duration;

use wayray_protocol::login::directory::{
    Capacity, FromDirectory, Listing, LocateRequest, Location, Query, QueryId, QueryResult, ServerIdentity, ToDirectory,
};
use wayray_protocol::wire::{MAX_ADDRESS_BYTES, MAX_GROUP_SERVERS};

use crate::layout::{
    Change, Condition, Lease, NO_LEASE, ParsedKey, ServerRecord, Transaction, Value, json, server_key, session_key,
    stored_key,
};
use crate::replica::Replica;

/// A point in time, as the duration since any fixed moment.
pub type Time = Duration;

/// The grace period for which a login that needs etcd waits after etcd is lost. It is enough to choose a new leader.
pub const GRACE: Duration = Duration::from_secs(3);
/// The time for which a redirected user counts toward a server's load. A terminal that has not started a desktop there
/// by then never will.
const REDIRECT_TIMEOUT: Duration = Duration::from_secs(5);
/// The most questions that may wait for an answer.
const MAX_WAITING: usize = 8192;
/// The most changes in one transaction. By default etcd takes 128.
const MAX_CHANGES: usize = 100;
/// The size of the largest stored entry that is passed on to the server. It is above any that a server writes.
const MAX_STORED_BYTES: usize = 64 << 10;
/// The size at which a message of stored entries is full. Even if every byte has to be escaped, it stays within the Tab
/// link's limit.
const STORED_BYTES_PER_MESSAGE: usize = 128 << 10;
/// The most users whose sessions go in one message.
const USERS_PER_MESSAGE: usize = 250;
const OUT_OF_REACH: &str = "etcd is out of reach; see `wayrayctl doctor`";

/// Whether the member has a connection to etcd.
#[derive(Clone, Copy)]
enum EtcdStatus {
    /// The member has joined the group under this lease.
    Connected(Lease),
    /// The member has had no connection since this time.
    Disconnected { since: Time },
}

/// The purpose of a transaction that has been handed out and has no result yet.
enum PendingTransaction {
    /// The transaction makes the server's own keys what they should be.
    Reconcile,
    /// The transaction claims a uid, to answer a `Locate` question.
    Claim(QueryId, LocateRequest),
    /// The transaction makes or removes a stored entry, to answer a `Write` question.
    Write(QueryId),
}

/// A `Write` question that is waiting for its transaction.
struct WriteQuestion {
    id: QueryId,
    key: String,
    /// The text of the entry to make, or `None` to remove it.
    text: Option<String>,
}

/// The users who were sent to another server for a new desktop, and whom its published load does not show yet.
#[derive(Default)]
struct RecentRedirects {
    count: usize,
    /// The time at which they stop counting.
    until: Time,
}

/// The state machine of one server in a group. It decides where each user goes, and what is written to etcd.
pub struct Member {
    identity: ServerIdentity,
    standing: Capacity,
    /// The text that the key of each of this server's sessions should have, by uid.
    sessions: BTreeMap<u32, String>,
    /// The uids for which the server may be starting a session, by the question that allowed it.
    claims: BTreeMap<QueryId, u32>,
    replica: Replica,
    etcd: EtcdStatus,
    /// The time until which servers that were lost in the same outage as this one may still be on their way back.
    recovering_until: Time,
    /// The uids whose keys for this server may differ from what they should be.
    dirty_uids: BTreeSet<u32>,
    /// The `Locate` questions that have no answer yet, oldest first.
    pending_locates: VecDeque<(QueryId, LocateRequest)>,
    pending_writes: VecDeque<WriteQuestion>,
    /// The `Sessions` questions whose lists are being sent, with the uids that each has left.
    pending_lists: VecDeque<(QueryId, RangeInclusive<u32>)>,
    transaction: Option<PendingTransaction>,
    /// The recent redirects to each other server, by its name.
    redirects: BTreeMap<String, RecentRedirects>,
    /// The addresses of the other servers, as last sent to the server.
    reported_peers: Vec<String>,
    /// The reason for being cut off, as last sent to the server. It starts as an empty text, so that the first report
    /// is always sent.
    reported_error: Option<String>,
    /// The uids that have been reported as having a desktop both here and elsewhere.
    reported_duplicates: BTreeSet<u32>,
    /// The time at which the pending questions were last looked at.
    now: Time,
    /// The messages that are waiting for [`Self::poll_message`].
    outbox: VecDeque<FromDirectory>,
}

impl Member {
    /// Creates the member for a server that has these `sessions` already. It is disconnected until [`Self::join`].
    pub fn new(identity: ServerIdentity, standing: Capacity, sessions: &[Listing], now: Time) -> Self {
        Self {
            identity,
            standing,
            sessions: sessions.iter().map(|listing| (listing.row.uid, json(listing))).collect(),
            claims: BTreeMap::new(),
            replica: Replica::default(),
            etcd: EtcdStatus::Disconnected { since: now },
            recovering_until: now,
            dirty_uids: BTreeSet::new(),
            pending_locates: VecDeque::new(),
            pending_writes: VecDeque::new(),
            pending_lists: VecDeque::new(),
            transaction: None,
            redirects: BTreeMap::new(),
            reported_peers: Vec::new(),
            reported_error: Some(String::new()),
            reported_duplicates: BTreeSet::new(),
            now,
            outbox: VecDeque::new(),
        }
    }

    /// Handles a message from `wayray-server`.
    pub fn handle_message(&mut self, message: ToDirectory, now: Time) {
        match message {
            ToDirectory::Join { .. } => {}
            ToDirectory::Standing(standing) => self.standing = standing,
            ToDirectory::Publish(listing) => {
                self.sessions.insert(listing.row.uid, json(&listing));
                self.dirty_uids.insert(listing.row.uid);
                self.report_duplicate(listing.row.uid);
            }
            ToDirectory::Withdraw { uid } => {
                self.sessions.remove(&uid);
                self.reported_duplicates.remove(&uid);
                self.dirty_uids.insert(uid);
            }
            ToDirectory::Done { id } => {
                if let Some(uid) = self.claims.remove(&id) {
                    self.dirty_uids.insert(uid);
                }
            }
            ToDirectory::Ask { id, question } => self.handle_question(id, question),
        }
        self.answer_pending(now);
    }

    /// Joins the group under a new `lease`, given every key that etcd has for the group.
    ///
    /// If the server must not join, the error says why and names the fix, and nothing has changed.
    pub fn join(&mut self, lease: Lease, keys: Vec<(String, Value)>, now: Time) -> Result<(), String> {
        let mut replica = Replica::default();
        let mut stored = Vec::new();
        for (key, value) in keys {
            match ParsedKey::parse(&key) {
                ParsedKey::Server(name) => replica.set_server(name, Some(value)),
                ParsedKey::Session(uid, server) => replica.set_session(uid, server, Some(value)),
                ParsedKey::Stored(key) if is_within_limit(key, &value.text) => {
                    stored.push((key.to_owned(), value.text))
                }
                ParsedKey::Stored(_) | ParsedKey::Other => {}
            }
        }
        for server in replica.servers() {
            self.check_name_clash(server)?;
        }
        self.check_site(&replica)?;
        if self.peers().any(|server| replica.server(&server.identity.name).is_none()) {
            self.recovering_until = now + GRACE;
        }
        self.replica = replica;
        self.etcd = EtcdStatus::Connected(lease);
        let held: Vec<_> = self.sessions.keys().chain(self.claims.values()).copied().collect();
        self.dirty_uids = self.replica.uids_on(&self.identity.name).chain(held.iter().copied()).collect();
        self.send_stored(stored);
        self.report_peers();
        for uid in held {
            self.report_duplicate(uid);
        }
        self.answer_pending(now);
        Ok(())
    }

    /// Handles a change that etcd's watch has delivered. An error means that the server must leave the group, and says
    /// why.
    pub fn handle_change(&mut self, (key, value): Change) -> Result<(), String> {
        match ParsedKey::parse(&key) {
            ParsedKey::Server(name) => self.handle_server_change(name, value)?,
            ParsedKey::Session(uid, server) => {
                self.replica.set_session(uid, server, value);
                if server == self.identity.name {
                    self.dirty_uids.insert(uid);
                }
                self.report_duplicate(uid);
            }
            ParsedKey::Stored(key) if is_within_limit(key, "") => {
                let value = value.map(|value| value.text).filter(|text| is_within_limit(key, text));
                self.outbox.push_back(FromDirectory::Changed { key: key.into(), value });
            }
            ParsedKey::Stored(_) | ParsedKey::Other => {}
        }
        Ok(())
    }

    /// Handles the loss of etcd, or a failure to reach it. What is known of the group stays.
    pub fn handle_disconnect(&mut self, cause: String, now: Time) {
        if let EtcdStatus::Connected(_) = self.etcd {
            self.etcd = EtcdStatus::Disconnected { since: now };
        }
        match self.transaction.take() {
            Some(PendingTransaction::Claim(id, request)) => self.pending_locates.push_front((id, request)),
            Some(PendingTransaction::Write(id)) => {
                self.answer(id, QueryResult::Failed("etcd was lost meanwhile; see whether the change was made".into()));
            }
            Some(PendingTransaction::Reconcile) | None => {}
        }
        self.report_error(Some(cause));
        self.answer_pending(now);
    }

    /// Handles the result of the last transaction: whether its condition held.
    ///
    /// By now [`Self::handle_change`] must have had the transaction's changes, or else the keys that stood in its way.
    pub fn handle_transaction_result(&mut self, succeeded: bool, now: Time) {
        match self.transaction.take() {
            Some(PendingTransaction::Claim(id, request)) if succeeded => {
                self.send_verdict(id, request, Location::Start)
            }
            Some(PendingTransaction::Claim(id, request)) => self.pending_locates.push_front((id, request)),
            Some(PendingTransaction::Write(id)) => self.answer(id, QueryResult::Written(succeeded)),
            Some(PendingTransaction::Reconcile) | None => {}
        }
        self.answer_pending(now);
    }

    /// Handles the passing of time, by answering the questions that need wait no longer.
    pub fn handle_timeout(&mut self, now: Time) {
        self.answer_pending(now);
    }

    /// Returns the time at which [`Self::handle_timeout`] is next needed, if it is.
    pub fn next_timeout(&self) -> Option<Time> {
        let has_locates = !self.pending_locates.is_empty();
        let has_writes = !self.pending_writes.is_empty();
        match self.etcd {
            EtcdStatus::Connected(_) if has_locates && self.now < self.recovering_until => Some(self.recovering_until),
            EtcdStatus::Disconnected { since } if has_locates || has_writes => Some(since + GRACE),
            _ => None,
        }
    }

    /// Returns the next transaction to commit: first the server's own keys, then claims, then stored entries.
    ///
    /// There is one at a time. Each must be followed by [`Self::handle_transaction_result`] or
    /// [`Self::handle_disconnect`].
    pub fn next_transaction(&mut self, now: Time) -> Option<Transaction> {
        let EtcdStatus::Connected(lease) = self.etcd else { return None };
        if self.transaction.is_some() {
            return None;
        }
        let changes = self.reconciling_changes(lease);
        if !changes.is_empty() {
            self.transaction = Some(PendingTransaction::Reconcile);
            return Some(Transaction { condition: Condition::Always, changes });
        }
        // The server counts as joined only once the others can see all that it has.
        self.report_error(None);
        self.answer_pending(now);
        self.next_claim(lease, now).or_else(|| self.next_write())
    }

    /// Returns the next message for `wayray-server`, if there is one.
    ///
    /// A list of sessions goes a part at a time, and last, so that a long one holds up neither a login nor the lease.
    pub fn poll_message(&mut self) -> Option<FromDirectory> {
        if let Some(message) = self.outbox.pop_front() {
            return Some(message);
        }
        let (id, uids) = self.pending_lists.pop_front()?;
        let (sessions, next_uid) = self.replica.listings(uids.clone(), USERS_PER_MESSAGE, &self.identity.name);
        let Some(next_uid) = next_uid else {
            return Some(FromDirectory::Answer { id, answer: QueryResult::Sessions(sessions) });
        };
        self.pending_lists.push_back((id, next_uid..=*uids.end()));
        Some(FromDirectory::SomeSessions { id, sessions })
    }

    /// Returns how many messages are waiting for [`Self::poll_message`], apart from lists of sessions.
    pub fn queued_messages(&self) -> usize {
        self.outbox.len()
    }

    /// Answers a question at once if it can, and otherwise queues it.
    fn handle_question(&mut self, id: QueryId, question: Query) {
        if self.pending_locates.len() + self.pending_writes.len() + self.pending_lists.len() >= MAX_WAITING {
            self.answer(id, QueryResult::Failed("too much is waiting for etcd; try again".into()));
            return;
        }
        match question {
            Query::Locate(request) => self.pending_locates.push_back((id, request)),
            Query::Write { key, value } => self.pending_writes.push_back(WriteQuestion { id, key, text: value }),
            Query::Servers {} => {
                let rows = self.peers().map(|server| server.standing.row(&server.identity, server.sessions));
                self.answer(id, QueryResult::Servers(rows.collect()));
            }
            Query::Sessions { uid: Some(uid) } => self.pending_lists.push_back((id, uid..=uid)),
            Query::Sessions { uid: None } => self.pending_lists.push_back((id, 0..=u32::MAX)),
        }
    }

    /// Handles a change to the key of the server `name`, which may be this one.
    fn handle_server_change(&mut self, name: &str, value: Option<Value>) -> Result<(), String> {
        let load = |replica: &Replica| replica.server(name).map_or(0, |server| server.sessions);
        let load_before = load(&self.replica);
        self.replica.set_server(name, value);
        // Redirected users who show in the load must not count twice.
        if let Some(redirects) = self.redirects.get_mut(name) {
            let arrived = load(&self.replica).saturating_sub(load_before);
            redirects.count = redirects.count.saturating_sub(arrived);
        }
        self.report_peers();
        match self.replica.server(name) {
            Some(server) => self.check_name_clash(server),
            None => Ok(()),
        }
    }

    /// Returns an error if `server` is another server with this one's name. The two would undo each other's keys for
    /// ever.
    fn check_name_clash(&self, server: &ServerRecord) -> Result<(), String> {
        let ServerIdentity { name, address, .. } = &server.identity;
        if *name == self.identity.name && *address != self.identity.address {
            return Err(format!("the server at {address:?} is called {name:?} too; give each its own cluster.name"));
        }
        Ok(())
    }

    /// Returns an error if `replica` has other servers, and none of them has this one's site key.
    fn check_site(&self, replica: &Replica) -> Result<(), String> {
        let others = || replica.servers().filter(|server| server.identity.name != self.identity.name);
        if others().all(|server| server.identity.site != self.identity.site)
            && let Some(server) = others().next()
        {
            return Err(format!("the server {:?} has another site key; copy its file here", server.identity.name));
        }
        Ok(())
    }

    /// Answers every pending question that needs no transaction, and need wait no longer.
    fn answer_pending(&mut self, now: Time) {
        self.now = now;
        self.redirects.retain(|_, redirects| redirects.count > 0 && redirects.until > now);
        for (id, request) in std::mem::take(&mut self.pending_locates) {
            match self.locate(request) {
                Some(verdict) => self.send_verdict(id, request, verdict),
                None => self.pending_locates.push_back((id, request)),
            }
        }
        if self.is_cut_off() {
            for write in std::mem::take(&mut self.pending_writes) {
                self.answer(write.id, QueryResult::Failed(OUT_OF_REACH.into()));
            }
        }
    }

    /// Decides where a user goes. Returns `None` if the decision has to wait for etcd, for other servers, or for a
    /// claim.
    fn locate(&self, request: LocateRequest) -> Option<Location> {
        if let Some(name) = self.replica.holder(request.uid, &self.identity.name) {
            return match self.replica.server(name) {
                Some(server) if server.identity.site == self.identity.site => Some(redirect_to(server)),
                _ => Some(Location::CutOff),
            };
        }
        let is_cut_off = self.is_cut_off();
        let is_in_grace_period = matches!(self.etcd, EtcdStatus::Disconnected { .. }) && !is_cut_off;
        if is_in_grace_period || self.now < self.recovering_until {
            return None;
        }
        if !request.may_start {
            return Some(Location::NoDesktop);
        }
        if is_cut_off && !self.standing.start_without_etcd {
            return Some(Location::CutOff);
        }
        let is_held = self.holds(request.uid);
        let own_load = self.load() - usize::from(is_held);
        let has_room = self.standing.takes_more_than(own_load);
        // While etcd can be reached, starting here has to wait for a claim.
        let start_here = if is_cut_off { Some(Location::Start) } else { None };
        if has_room && (request.prefer_here || is_cut_off || is_held) {
            return start_here;
        }
        match self.least_loaded_peer() {
            Some((peer_load, server)) if !has_room || peer_load < weighted_load(own_load, self.standing.weight) => {
                Some(redirect_to(server))
            }
            _ if has_room => start_here,
            _ => Some(Location::NoRoom),
        }
    }

    /// Returns the peer with the lowest weighted load, of those that have room, together with that load.
    fn least_loaded_peer(&self) -> Option<(f64, &ServerRecord)> {
        let with_room = self.peers().filter_map(|server| {
            let redirected = self.redirects.get(&server.identity.name).map_or(0, |redirects| redirects.count);
            let load = server.sessions.saturating_add(redirected);
            server.standing.takes_more_than(load).then(|| (weighted_load(load, server.standing.weight), server))
        });
        with_room.min_by(|(a, _), (b, _)| a.total_cmp(b))
    }

    /// Returns the changes, up to one transaction's worth, that make this server's own keys what they should be.
    fn reconciling_changes(&mut self, lease: Lease) -> Vec<Change> {
        let name = &self.identity.name;
        let mut changes = Vec::new();
        let record = ServerRecord { identity: self.identity.clone(), standing: self.standing, sessions: self.load() };
        if !self.replica.has_server(&record, lease) {
            changes.push((server_key(name), Some(Value { text: json(&record), lease })));
        }
        while changes.len() < MAX_CHANGES
            && let Some(uid) = self.dirty_uids.pop_first()
        {
            // The key of a uid that is only claimed has no text.
            let wanted =
                self.holds(uid).then(|| Value { text: self.sessions.get(&uid).cloned().unwrap_or_default(), lease });
            if self.replica.session(uid, name) != wanted.as_ref() {
                changes.push((session_key(uid, name), wanted));
            }
        }
        changes
    }

    /// Returns the transaction that claims the uid of the oldest pending `Locate` question.
    ///
    /// Questions for a uid that this server holds already need none, and are answered on the way.
    fn next_claim(&mut self, lease: Lease, now: Time) -> Option<Transaction> {
        if now < self.recovering_until {
            return None;
        }
        while let Some((id, request)) = self.pending_locates.pop_front() {
            if self.holds(request.uid) {
                self.send_verdict(id, request, Location::Start);
                continue;
            }
            self.transaction = Some(PendingTransaction::Claim(id, request));
            let claim = (session_key(request.uid, &self.identity.name), Some(Value { text: String::new(), lease }));
            let condition = Condition::NothingBeneath(session_key(request.uid, ""));
            return Some(Transaction { condition, changes: vec![claim] });
        }
        None
    }

    /// Returns the transaction for the oldest pending `Write` question.
    fn next_write(&mut self) -> Option<Transaction> {
        let write = self.pending_writes.pop_front()?;
        self.transaction = Some(PendingTransaction::Write(write.id));
        let key = stored_key(&write.key);
        let value = write.text.map(|text| Value { text, lease: NO_LEASE });
        let condition = if value.is_some() { Condition::Absent(key.clone()) } else { Condition::Present(key.clone()) };
        Some(Transaction { condition, changes: vec![(key, value)] })
    }

    fn answer(&mut self, id: QueryId, answer: QueryResult) {
        self.outbox.push_back(FromDirectory::Answer { id, answer });
    }

    /// Answers a `Locate` question, and counts any new desktop toward the load of the server that is to start it.
    fn send_verdict(&mut self, id: QueryId, request: LocateRequest, verdict: Location) {
        match &verdict {
            Location::Start => {
                self.claims.insert(id, request.uid);
            }
            Location::Elsewhere { name, .. } if self.replica.session(request.uid, name).is_none() => {
                let redirects = self.redirects.entry(name.clone()).or_default();
                redirects.count += 1;
                redirects.until = self.now + REDIRECT_TIMEOUT;
            }
            _ => {}
        }
        self.answer(id, QueryResult::Verdict(verdict));
    }

    /// Sends the server every stored entry, in as many messages as they need.
    fn send_stored(&mut self, stored: Vec<(String, String)>) {
        let mut entries = Vec::new();
        let mut bytes = 0;
        for (key, text) in stored {
            bytes += key.len() + text.len() + 8;
            entries.push((key, text));
            if bytes >= STORED_BYTES_PER_MESSAGE {
                self.outbox.push_back(FromDirectory::Stored { entries: std::mem::take(&mut entries), last: false });
                bytes = 0;
            }
        }
        self.outbox.push_back(FromDirectory::Stored { entries, last: true });
    }

    /// Sends the server the reason why it is cut off, or `None` once it has joined, unless that is unchanged.
    fn report_error(&mut self, cause: Option<String>) {
        if self.reported_error != cause {
            self.reported_error.clone_from(&cause);
            self.outbox.push_back(FromDirectory::Trouble { cause });
        }
    }

    /// Reports to the server, once for each time that it happens, if `uid` has a desktop both here and elsewhere.
    fn report_duplicate(&mut self, uid: u32) {
        if self.sessions.contains_key(&uid)
            && let Some(server) = self.replica.holder(uid, &self.identity.name)
        {
            if self.reported_duplicates.insert(uid) {
                self.outbox.push_back(FromDirectory::Duplicate { uid, server: server.chars().take(256).collect() });
            }
        } else {
            self.reported_duplicates.remove(&uid);
        }
    }

    /// Sends the server the addresses that its terminals should turn to if it dies, unless they are unchanged.
    ///
    /// They are those of the peers that follow this server by name, so that each server's terminals turn to different
    /// ones.
    fn report_peers(&mut self) {
        let is_later = |server: &&ServerRecord| server.identity.name > self.identity.name;
        let ring = self.peers().filter(is_later).chain(self.peers().filter(|server| !is_later(server)));
        let addresses: Vec<_> = ring
            .map(|server| &server.identity.address)
            .filter(|address| address.len() <= MAX_ADDRESS_BYTES)
            .take(MAX_GROUP_SERVERS)
            .cloned()
            .collect();
        if addresses != self.reported_peers {
            self.reported_peers.clone_from(&addresses);
            self.outbox.push_back(FromDirectory::Peers { addresses });
        }
    }

    /// Returns whether etcd has been out of reach for the whole grace period.
    fn is_cut_off(&self) -> bool {
        matches!(self.etcd, EtcdStatus::Disconnected { since } if since + GRACE <= self.now)
    }

    /// Returns whether this server has a session for `uid`, or has claimed it.
    fn holds(&self, uid: u32) -> bool {
        self.sessions.contains_key(&uid) || self.claims.values().any(|&claimed| claimed == uid)
    }

    /// Returns the number of uids that this server holds.
    fn load(&self) -> usize {
        let only_claimed: BTreeSet<_> = self.claims.values().filter(|uid| !self.sessions.contains_key(uid)).collect();
        self.sessions.len() + only_claimed.len()
    }

    /// Returns the other servers that have this one's site key, by name. A terminal would refuse any with another.
    fn peers(&self) -> impl Iterator<Item = &ServerRecord> {
        self.replica
            .servers()
            .filter(|server| server.identity.name != self.identity.name && server.identity.site == self.identity.site)
    }
}

/// Returns how loaded a server would be with one desktop more, in proportion to its weight.
fn weighted_load(load: usize, weight: u32) -> f64 {
    (load as f64 + 1.0) / f64::from(weight.max(1))
}

/// Returns the verdict that sends a user to `server`.
fn redirect_to(server: &ServerRecord) -> Location {
    Location::Elsewhere { name: server.identity.name.clone(), address: server.identity.address.clone() }
}

/// Returns whether a stored entry is small enough to be passed on to the server.
fn is_within_limit(key: &str, text: &str) -> bool {
    key.len() + text.len() <= MAX_STORED_BYTES
}
