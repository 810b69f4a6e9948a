//! Simulates members, their servers and an etcd, with every delivery left to the test.

use std::collections::{BTreeMap, BTreeSet};

use wayray_protocol::login::control::SessionRow;
use wayray_protocol::login::directory::{
    Capacity, FromDirectory, Listing, LocateRequest, Location, Query, QueryId, QueryResult, ServerIdentity, ToDirectory,
};

use crate::layout::{Change, Condition, Lease, Transaction, Value};
use crate::member::{Member, Time};

/// The standing of a server that takes any number of desktops, even without etcd.
pub const OPEN: Capacity = Capacity { draining: false, max_sessions: 0, weight: 1, start_without_etcd: true };

/// An etcd in memory.
#[derive(Default)]
pub struct FakeEtcd {
    pub keys: BTreeMap<String, Value>,
    /// Every change so far, in order, as a watch would deliver it.
    log: Vec<Change>,
    /// The leases that have not run out.
    pub leases: BTreeSet<Lease>,
    last_lease: Lease,
}

impl FakeEtcd {
    /// Sets or removes a key.
    pub fn change(&mut self, (key, value): Change) {
        match value.clone() {
            Some(value) => self.keys.insert(key.clone(), value),
            None => self.keys.remove(&key),
        };
        self.log.push((key, value));
    }

    /// Commits a transaction, and returns whether its condition held, or `None` if it names a lease that has run out.
    pub fn commit(&mut self, transaction: &Transaction) -> Option<bool> {
        let holds = match &transaction.condition {
            Condition::Always => true,
            Condition::NothingBeneath(start) => !self.keys.keys().any(|key| key.starts_with(start)),
            Condition::Absent(key) => !self.keys.contains_key(key),
            Condition::Present(key) => self.keys.contains_key(key),
        };
        let changes = if holds { &transaction.changes[..] } else { &[] };
        let mut leases = changes.iter().filter_map(|(_, value)| Some(value.as_ref()?.lease));
        if !leases.all(|lease| lease == 0 || self.leases.contains(&lease)) {
            return None;
        }
        for change in changes {
            self.change(change.clone());
        }
        Some(holds)
    }

    /// Ends a lease, and removes its keys.
    pub fn expire(&mut self, lease: Lease) {
        self.leases.remove(&lease);
        let keys: Vec<_> =
            self.keys.iter().filter(|(_, value)| value.lease == lease).map(|(key, _)| key.clone()).collect();
        for key in keys {
            self.change((key, None));
        }
    }
}

/// A member, with what its `wayray-server` and its connection to etcd would hold.
pub struct SimulatedServer {
    pub member: Member,
    pub standing: Capacity,
    /// The uids that have a desktop here.
    pub desktops: BTreeSet<u32>,
    pub connection: Option<FakeConnection>,
    /// The transaction that is on its way to etcd.
    pub uncommitted: Option<Transaction>,
    /// The `Locate` questions that the member has not answered yet.
    pub unanswered: BTreeMap<QueryId, LocateRequest>,
    /// The uids that the member has reported as duplicates.
    pub duplicates: BTreeSet<u32>,
    /// The addresses of the other servers, as the member last reported them.
    pub peers: Vec<String>,
}

/// A member's connection to the [`FakeEtcd`].
#[derive(Clone, Copy)]
pub struct FakeConnection {
    pub lease: Lease,
    /// The number of changes in etcd's log that the member has had.
    delivered: usize,
}

/// A group of servers and their etcd. Each method names a server by its index.
#[derive(Default)]
pub struct Simulation {
    pub etcd: FakeEtcd,
    pub servers: Vec<SimulatedServer>,
    pub now: Time,
    /// Every verdict that a server has received, in order.
    pub verdicts: Vec<Location>,
    last_question: QueryId,
}

pub fn identity(index: usize) -> ServerIdentity {
    ServerIdentity { name: index.to_string(), address: format!("host{index}:4772"), site: "site".into() }
}

fn listing(uid: u32, now: Time) -> Listing {
    Listing { row: SessionRow { uid, started: now.as_secs(), ..SessionRow::default() }, detached_at: None }
}

impl Simulation {
    /// Creates a group with a server for each standing, all joined and at rest.
    pub fn new(standings: &[Capacity]) -> Self {
        let mut simulation = Self::default();
        for (index, &standing) in standings.iter().enumerate() {
            simulation.servers.push(SimulatedServer {
                member: Member::new(identity(index), standing, &[], Time::ZERO),
                standing,
                desktops: BTreeSet::new(),
                connection: None,
                uncommitted: None,
                unanswered: BTreeMap::new(),
                duplicates: BTreeSet::new(),
                peers: Vec::new(),
            });
            simulation.connect(index).unwrap();
        }
        simulation.settle();
        simulation
    }

    /// Sends a message from a server to its member.
    pub fn send(&mut self, index: usize, message: ToDirectory) {
        self.servers[index].member.handle_message(message, self.now);
    }

    pub fn set_standing(&mut self, index: usize, standing: Capacity) {
        self.servers[index].standing = standing;
        self.send(index, ToDirectory::Standing(standing));
    }

    /// Asks the member where a user goes, unless that user has a desktop on this server.
    pub fn log_in(&mut self, index: usize, request: LocateRequest) {
        if !self.servers[index].desktops.contains(&request.uid) {
            self.last_question += 1;
            self.servers[index].unanswered.insert(self.last_question, request);
            self.send(index, ToDirectory::Ask { id: self.last_question, question: Query::Locate(request) });
        }
    }

    /// Ends a user's desktop on this server, if there is one.
    pub fn log_out(&mut self, index: usize, uid: u32) {
        if self.servers[index].desktops.remove(&uid) {
            self.servers[index].duplicates.remove(&uid);
            self.send(index, ToDirectory::Withdraw { uid });
        }
    }

    /// Has the member join the group under a new lease, unless it is connected.
    pub fn connect(&mut self, index: usize) -> Result<(), String> {
        let etcd = &mut self.etcd;
        let server = &mut self.servers[index];
        if server.connection.is_none() {
            etcd.last_lease += 1;
            etcd.leases.insert(etcd.last_lease);
            server.member.join(etcd.last_lease, etcd.keys.clone().into_iter().collect(), self.now)?;
            server.connection = Some(FakeConnection { lease: etcd.last_lease, delivered: etcd.log.len() });
        }
        Ok(())
    }

    /// Cuts the member's connection to etcd, and returns the transaction that was on its way.
    pub fn disconnect(&mut self, index: usize) -> Option<Transaction> {
        let server = &mut self.servers[index];
        server.connection = None;
        server.member.handle_disconnect("cut".into(), self.now);
        server.uncommitted.take()
    }

    /// Restarts a server and its member. Its desktops outlive it.
    pub fn restart(&mut self, index: usize) {
        let server = &mut self.servers[index];
        let sessions: Vec<_> = server.desktops.iter().map(|&uid| listing(uid, self.now)).collect();
        server.member = Member::new(identity(index), server.standing, &sessions, self.now);
        server.connection = None;
        server.uncommitted = None;
        server.unanswered.clear();
        server.peers.clear();
    }

    /// Lets time pass, and then handles the timeouts that are due.
    pub fn wait(&mut self, time: Time) {
        self.now += time;
        for server in &mut self.servers {
            if server.member.next_timeout().is_some_and(|due| due <= self.now) {
                server.member.handle_timeout(self.now);
            }
        }
    }

    /// Delivers the next change in etcd's log to the member. Returns whether there was one.
    pub fn deliver_change(&mut self, index: usize) -> bool {
        let server = &mut self.servers[index];
        let Some(connection) = &mut server.connection else { return false };
        let Some(change) = self.etcd.log.get(connection.delivered) else { return false };
        server.member.handle_change(change.clone()).unwrap();
        connection.delivered += 1;
        true
    }

    /// Commits the transaction that is on its way, or else takes the member's next. Returns whether there was either.
    pub fn advance_transaction(&mut self, index: usize) -> bool {
        let server = &mut self.servers[index];
        let Some(transaction) = server.uncommitted.take() else {
            server.uncommitted = server.member.next_transaction(self.now);
            return server.uncommitted.is_some();
        };
        match self.etcd.commit(&transaction) {
            Some(succeeded) => {
                while self.deliver_change(index) {}
                self.servers[index].member.handle_transaction_result(succeeded, self.now);
            }
            None => {
                self.disconnect(index);
            }
        }
        true
    }

    /// Handles the member's next message as `wayray-server` and a terminal would. Returns whether there was one.
    ///
    /// Unless `is_waiting`, the person who logged in has walked away.
    pub fn deliver_message(&mut self, index: usize, is_waiting: bool) -> bool {
        let server = &mut self.servers[index];
        match server.member.poll_message() {
            None => return false,
            Some(FromDirectory::Duplicate { uid, .. }) => {
                server.duplicates.insert(uid);
            }
            Some(FromDirectory::Peers { addresses }) => server.peers = addresses,
            Some(FromDirectory::Answer { id, answer: QueryResult::Verdict(verdict) }) => {
                let request = server.unanswered.remove(&id).expect("a question is answered twice");
                match &verdict {
                    Location::Start => {
                        assert!(request.may_start);
                        if is_waiting && server.desktops.insert(request.uid) {
                            self.send(index, ToDirectory::Publish(listing(request.uid, self.now)));
                        }
                    }
                    Location::Elsewhere { name, .. } => {
                        assert_ne!(*name, index.to_string());
                        // A real pass is good for a few hops only.
                        if is_waiting && !request.prefer_here {
                            self.log_in(name.parse().unwrap(), LocateRequest { prefer_here: true, ..request });
                        }
                    }
                    _ => {}
                }
                self.send(index, ToDirectory::Done { id });
                self.verdicts.push(verdict);
            }
            Some(_) => {}
        }
        true
    }

    /// Delivers everything, until nothing more happens.
    pub fn settle(&mut self) {
        for _ in 0..10_000 {
            let mut has_moved = false;
            for index in 0..self.servers.len() {
                has_moved |= self.deliver_change(index);
                has_moved |= self.advance_transaction(index);
                has_moved |= self.deliver_message(index, true);
            }
            if !has_moved {
                return;
            }
        }
        panic!("the group never comes to rest");
    }

    /// Returns the number of desktops on each server.
    pub fn loads(&self) -> Vec<usize> {
        self.servers.iter().map(|server| server.desktops.len()).collect()
    }
}
