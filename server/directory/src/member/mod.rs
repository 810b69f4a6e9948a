//! One server's part in the group. No I/O and no clock: orders and etcd's changes go in, transactions and news come out.
//!
//! The server's own keys are compared with what they should be whenever either changes, so a lost lease, a late write
//! and an emptied etcd all mend in the same way. Nothing here can end a session.

mod hearing;
mod placing;
#[cfg(test)]
mod tests;
mod writing;

use std::collections::{BTreeMap, BTreeSet, VecDeque};
use std::ops::RangeInclusive;
use std::time::Duration;

use wayray_protocol::login::directory::{
    Answer, FromDirectory, Identity, Listing, Question, QuestionId, Standing, ToDirectory, Wish,
};

use crate::layout::{Lease, Server, json};
use crate::view::View;

/// Since any fixed moment.
pub type Time = Duration;

/// A login that needs etcd waits this long after losing it, which is enough for etcd to choose a new leader.
pub const GRACE: Duration = Duration::from_secs(3);
const USERS_PER_MESSAGE: usize = 250;
const MAX_WAITING: usize = 8192;
const OUT_OF_REACH: &str = "etcd is out of reach; see `wayrayctl doctor`";

#[derive(Clone, Copy)]
enum Link {
    Up(Lease),
    Down { since: Time },
}

/// What the transaction that is under way is for.
enum Flight {
    Mending,
    Claim(QuestionId, Wish),
    Write(QuestionId),
}

pub struct Member {
    identity: Identity,
    standing: Standing,
    /// This server's sessions, as their keys should read.
    sessions: BTreeMap<u32, String>,
    /// The uids for which the server may be starting one.
    claims: BTreeMap<QuestionId, u32>,
    view: View,
    link: Link,
    /// Until then, servers that were lost in the same outage as this one may still be on their way back.
    unsure_until: Time,
    /// The uids whose keys may be wrong.
    doubtful: BTreeSet<u32>,
    wishes: VecDeque<(QuestionId, Wish)>,
    writes: VecDeque<(QuestionId, String, Option<String>)>,
    /// Lists of sessions that are being sent, and the uids that each has left.
    lists: VecDeque<(QuestionId, RangeInclusive<u32>)>,
    flight: Option<Flight>,
    /// Newcomers sent to each server that its load does not show yet, and until when they count.
    expected: BTreeMap<String, (usize, Time)>,
    /// These three are as the server was last told.
    peers: Vec<String>,
    trouble: Option<String>,
    duplicates: BTreeSet<u32>,
    now: Time,
    news: VecDeque<FromDirectory>,
}

impl Member {
    pub fn new(identity: Identity, standing: Standing, sessions: &[Listing], now: Time) -> Self {
        Self {
            identity,
            standing,
            sessions: sessions.iter().map(|listing| (listing.row.uid, json(listing))).collect(),
            claims: BTreeMap::new(),
            view: View::default(),
            link: Link::Down { since: now },
            unsure_until: now,
            doubtful: BTreeSet::new(),
            wishes: VecDeque::new(),
            writes: VecDeque::new(),
            lists: VecDeque::new(),
            flight: None,
            expected: BTreeMap::new(),
            peers: Vec::new(),
            trouble: Some(String::new()),
            duplicates: BTreeSet::new(),
            now,
            news: VecDeque::new(),
        }
    }

    pub fn obey(&mut self, order: ToDirectory, now: Time) {
        match order {
            ToDirectory::Join { .. } => {}
            ToDirectory::Standing(standing) => self.standing = standing,
            ToDirectory::Publish(listing) => {
                self.sessions.insert(listing.row.uid, json(&listing));
                self.doubtful.insert(listing.row.uid);
                self.look_for_duplicate(listing.row.uid);
            }
            ToDirectory::Withdraw { uid } => {
                self.sessions.remove(&uid);
                self.duplicates.remove(&uid);
                self.doubtful.insert(uid);
            }
            ToDirectory::Done { id } => self.doubtful.extend(self.claims.remove(&id)),
            ToDirectory::Ask { id, question } => self.ask(id, question),
        }
        self.tend(now);
    }

    /// When [`Self::tend`] is next needed.
    pub fn next_timeout(&self) -> Option<Time> {
        match self.link {
            Link::Up(_) => (!self.wishes.is_empty() && self.now < self.unsure_until).then_some(self.unsure_until),
            Link::Down { since } => (!self.wishes.is_empty() || !self.writes.is_empty()).then_some(since + GRACE),
        }
    }

    /// A list goes a part at a time, and last, so that a long one holds up neither a login nor the lease.
    pub fn poll_news(&mut self) -> Option<FromDirectory> {
        self.news.pop_front().or_else(|| {
            let (id, uids) = self.lists.pop_front()?;
            let (sessions, next) = self.view.listings(uids.clone(), USERS_PER_MESSAGE, &self.identity.name);
            let Some(next) = next else {
                return Some(FromDirectory::Answer { id, answer: Answer::Sessions(sessions) });
            };
            self.lists.push_back((id, next..=*uids.end()));
            Some(FromDirectory::SomeSessions { id, sessions })
        })
    }

    pub fn unsent_news(&self) -> usize {
        self.news.len()
    }

    fn ask(&mut self, id: QuestionId, question: Question) {
        match question {
            _ if self.wishes.len() + self.writes.len() + self.lists.len() >= MAX_WAITING => {
                self.answer(id, Answer::Failed("too much is waiting for etcd; try again".into()));
            }
            Question::Locate(wish) => self.wishes.push_back((id, wish)),
            Question::Write { key, value } => self.writes.push_back((id, key, value)),
            Question::Servers {} => {
                let rows = self.others().map(|server| server.standing.row(&server.identity, server.sessions));
                self.answer(id, Answer::Servers(rows.collect()));
            }
            Question::Sessions { uid } => self.lists.push_back((id, uid.unwrap_or(0)..=uid.unwrap_or(u32::MAX))),
        }
    }

    fn answer(&mut self, id: QuestionId, answer: Answer) {
        self.news.push_back(FromDirectory::Answer { id, answer });
    }

    fn holds(&self, uid: u32) -> bool {
        self.sessions.contains_key(&uid) || self.claims.values().any(|&claimed| claimed == uid)
    }

    fn load(&self) -> usize {
        let claimed = self.claims.values().filter(|uid| !self.sessions.contains_key(uid));
        self.sessions.len() + claimed.collect::<BTreeSet<_>>().len()
    }

    /// A terminal would refuse a server with another site key.
    fn others(&self) -> impl Iterator<Item = &Server> + Clone {
        let servers = self.view.servers.values().map(|(server, _)| server);
        servers
            .filter(|server| server.identity.name != self.identity.name && server.identity.site == self.identity.site)
    }
}
