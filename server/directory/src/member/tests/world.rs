//! Members, their servers and an etcd, with every delivery left to the test.

use std::collections::{BTreeMap, BTreeSet};

use wayray_protocol::login::control::SessionRow;
use wayray_protocol::login::directory::{
    Answer, FromDirectory, Identity, Listing, Question, QuestionId, Standing, ToDirectory, Verdict, Wish,
};

use crate::layout::{Change, Condition, Lease, Transaction, Value};
use crate::member::{Member, Time};

pub const OPEN: Standing = Standing { draining: false, max_sessions: 0, weight: 1, start_without_etcd: true };

#[derive(Default)]
pub struct Etcd {
    pub keys: BTreeMap<String, Value>,
    log: Vec<Change>,
    pub leases: BTreeSet<Lease>,
    last_lease: Lease,
}

impl Etcd {
    pub fn change(&mut self, (key, value): Change) {
        match value.clone() {
            Some(value) => self.keys.insert(key.clone(), value),
            None => self.keys.remove(&key),
        };
        self.log.push((key, value));
    }

    /// None if it names a lease that is over.
    pub fn commit(&mut self, transaction: &Transaction) -> Option<bool> {
        let holds = match &transaction.condition {
            Condition::Always => true,
            Condition::NothingBeneath(start) => !self.keys.keys().any(|key| key.starts_with(start)),
            Condition::Absent(key) => !self.keys.contains_key(key),
            Condition::Present(key) => self.keys.contains_key(key),
        };
        let changes = if holds { &transaction.changes[..] } else { &[] };
        let mut leases = changes.iter().filter_map(|(_, value)| Some(value.as_ref()?.lease));
        leases.all(|lease| lease == 0 || self.leases.contains(&lease)).then_some(())?;
        changes.iter().for_each(|change| self.change(change.clone()));
        Some(holds)
    }

    pub fn expire(&mut self, lease: Lease) {
        self.leases.remove(&lease);
        let keys: Vec<_> =
            self.keys.iter().filter(|(_, value)| value.lease == lease).map(|(key, _)| key.clone()).collect();
        keys.into_iter().for_each(|key| self.change((key, None)));
    }
}

pub struct Node {
    pub member: Member,
    pub standing: Standing,
    pub desktops: BTreeSet<u32>,
    /// The lease, and how much of the log it has heard.
    pub link: Option<(Lease, usize)>,
    pub unsent: Option<Transaction>,
    pub asked: BTreeMap<QuestionId, Wish>,
    pub duplicates: BTreeSet<u32>,
    pub peers: Vec<String>,
}

#[derive(Default)]
pub struct World {
    pub etcd: Etcd,
    pub nodes: Vec<Node>,
    pub now: Time,
    pub verdicts: Vec<Verdict>,
    last_question: QuestionId,
}

pub fn identity(index: usize) -> Identity {
    Identity { name: index.to_string(), address: format!("host{index}:4772"), site: "site".into() }
}

fn listing(uid: u32, now: Time) -> Listing {
    Listing { row: SessionRow { uid, started: now.as_secs(), ..SessionRow::default() }, detached_at: None }
}

impl World {
    pub fn new(standings: &[Standing]) -> Self {
        let node = |(index, &standing)| {
            let member = Member::new(identity(index), standing, &[], Time::ZERO);
            let (desktops, link, unsent, asked, duplicates, peers) = Default::default();
            Node { member, standing, desktops, link, unsent, asked, duplicates, peers }
        };
        let mut world = Self { nodes: standings.iter().enumerate().map(node).collect(), ..Self::default() };
        (0..standings.len()).for_each(|index| world.connect(index).unwrap());
        world.settle();
        world
    }

    pub fn order(&mut self, index: usize, order: ToDirectory) {
        self.nodes[index].member.obey(order, self.now);
    }

    pub fn stand(&mut self, index: usize, standing: Standing) {
        self.nodes[index].standing = standing;
        self.order(index, ToDirectory::Standing(standing));
    }

    pub fn log_in(&mut self, index: usize, wish: Wish) {
        if !self.nodes[index].desktops.contains(&wish.uid) {
            self.last_question += 1;
            self.nodes[index].asked.insert(self.last_question, wish);
            self.order(index, ToDirectory::Ask { id: self.last_question, question: Question::Locate(wish) });
        }
    }

    pub fn log_out(&mut self, index: usize, uid: u32) {
        if self.nodes[index].desktops.remove(&uid) {
            self.nodes[index].duplicates.remove(&uid);
            self.order(index, ToDirectory::Withdraw { uid });
        }
    }

    pub fn connect(&mut self, index: usize) -> Result<(), String> {
        let (etcd, node) = (&mut self.etcd, &mut self.nodes[index]);
        if node.link.is_none() {
            etcd.last_lease += 1;
            etcd.leases.insert(etcd.last_lease);
            node.member.join(etcd.last_lease, etcd.keys.clone().into_iter().collect(), self.now)?;
            node.link = Some((etcd.last_lease, etcd.log.len()));
        }
        Ok(())
    }

    /// Gives the transaction that was on its way.
    pub fn cut(&mut self, index: usize) -> Option<Transaction> {
        let node = &mut self.nodes[index];
        node.link = None;
        node.member.lose("cut".into(), self.now);
        node.unsent.take()
    }

    /// Its desktops outlive it.
    pub fn restart(&mut self, index: usize) {
        let node = &mut self.nodes[index];
        let sessions: Vec<_> = node.desktops.iter().map(|&uid| listing(uid, self.now)).collect();
        node.member = Member::new(identity(index), node.standing, &sessions, self.now);
        (node.link, node.unsent, node.asked, node.peers) = Default::default();
    }

    pub fn wait(&mut self, time: Time) {
        self.now += time;
        for node in &mut self.nodes {
            if node.member.next_timeout().is_some_and(|due| due <= self.now) {
                node.member.tend(self.now);
            }
        }
    }

    /// This and the next two say whether anything happened.
    pub fn hear(&mut self, index: usize) -> bool {
        let node = &mut self.nodes[index];
        let Some((_, heard)) = node.link.as_mut().filter(|(_, heard)| *heard < self.etcd.log.len()) else {
            return false;
        };
        node.member.hear(self.etcd.log[*heard].clone()).unwrap();
        *heard += 1;
        true
    }

    pub fn write(&mut self, index: usize) -> bool {
        let node = &mut self.nodes[index];
        let Some(transaction) = node.unsent.take() else {
            node.unsent = node.member.next_transaction(self.now);
            return node.unsent.is_some();
        };
        match self.etcd.commit(&transaction) {
            Some(succeeded) => {
                while self.hear(index) {}
                self.nodes[index].member.finish(succeeded, self.now);
            }
            None => drop(self.cut(index)),
        }
        true
    }

    /// As `wayray-server` and a terminal would. Unless `is_waiting`, the person has walked away.
    pub fn serve(&mut self, index: usize, is_waiting: bool) -> bool {
        let node = &mut self.nodes[index];
        match node.member.poll_news() {
            None => return false,
            Some(FromDirectory::Duplicate { uid, .. }) => drop(node.duplicates.insert(uid)),
            Some(FromDirectory::Peers { addresses }) => node.peers = addresses,
            Some(FromDirectory::Answer { id, answer: Answer::Verdict(verdict) }) => {
                let wish = node.asked.remove(&id).expect("a question is answered twice");
                match &verdict {
                    Verdict::Start => {
                        assert!(wish.may_start);
                        if is_waiting && node.desktops.insert(wish.uid) {
                            self.order(index, ToDirectory::Publish(listing(wish.uid, self.now)));
                        }
                    }
                    Verdict::Elsewhere { name, .. } => {
                        assert_ne!(*name, index.to_string());
                        // A real pass is good for a few hops only.
                        if is_waiting && !wish.prefer_here {
                            self.log_in(name.parse().unwrap(), Wish { prefer_here: true, ..wish });
                        }
                    }
                    _ => {}
                }
                self.order(index, ToDirectory::Done { id });
                self.verdicts.push(verdict);
            }
            Some(_) => {}
        }
        true
    }

    pub fn settle(&mut self) {
        for _ in 0..10_000 {
            let step = |index| [self.hear(index), self.write(index), self.serve(index, true)].contains(&true);
            if (0..3).map(step).filter(|&moved| moved).count() == 0 {
                return;
            }
        }
        panic!("the group never comes to rest");
    }

    pub fn loads(&self) -> Vec<usize> {
        self.nodes.iter().map(|node| node.desktops.len()).collect()
    }
}
