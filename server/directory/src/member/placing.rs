//! Where a user goes. The copy of the group may be behind, which costs a hop at most: only a claim starts a desktop,
//! and each server makes its own.

use std::time::Duration;

use wayray_protocol::login::directory::{Answer, Identity, QuestionId, Verdict, Wish};

use super::{GRACE, Link, Member, OUT_OF_REACH, Time};
use crate::layout::Server;

/// A terminal that was sent somewhere and has not started a desktop by then never will.
const EXPECTED_FOR: Duration = Duration::from_secs(5);

impl Member {
    /// Answers all that needs no transaction.
    pub fn tend(&mut self, now: Time) {
        self.now = now;
        self.expected.retain(|_, (count, until)| *count > 0 && *until > now);
        for (id, wish) in std::mem::take(&mut self.wishes) {
            match self.judge(wish) {
                Some(verdict) => self.pronounce(id, wish, verdict),
                None => self.wishes.push_back((id, wish)),
            }
        }
        if self.is_cut_off() {
            for (id, ..) in std::mem::take(&mut self.writes) {
                self.answer(id, Answer::Failed(OUT_OF_REACH.into()));
            }
        }
    }

    pub(super) fn pronounce(&mut self, id: QuestionId, wish: Wish, verdict: Verdict) {
        match &verdict {
            Verdict::Start => {
                self.claims.insert(id, wish.uid);
            }
            Verdict::Elsewhere { name, .. } if self.view.session(wish.uid, name).is_none() => {
                let (count, until) = self.expected.entry(name.clone()).or_default();
                (*count, *until) = (*count + 1, self.now + EXPECTED_FOR);
            }
            _ => {}
        }
        self.answer(id, Answer::Verdict(verdict));
    }

    fn is_cut_off(&self) -> bool {
        matches!(self.link, Link::Down { since } if since + GRACE <= self.now)
    }

    /// None if it has to wait: for etcd, or for a claim.
    fn judge(&self, wish: Wish) -> Option<Verdict> {
        if let Some(name) = self.view.holder(wish.uid, &self.identity.name) {
            let server = self.view.servers.get(name).filter(|(server, _)| server.identity.site == self.identity.site);
            return Some(server.map_or(Verdict::CutOff, |(server, _)| go_to(server)));
        }
        let is_cut_off = self.is_cut_off();
        if matches!(self.link, Link::Down { .. }) && !is_cut_off || self.now < self.unsure_until {
            return None;
        }
        if !wish.may_start {
            return Some(Verdict::NoDesktop);
        }
        if is_cut_off && !self.standing.start_without_etcd {
            return Some(Verdict::CutOff);
        }
        let is_held = self.holds(wish.uid);
        let own_load = self.load() - usize::from(is_held);
        let has_room = self.standing.takes_more_than(own_load);
        let here = is_cut_off.then_some(Verdict::Start);
        if has_room && (wish.prefer_here || is_cut_off || is_held) {
            return here;
        }
        match self.least_loaded() {
            Some((theirs, server)) if !has_room || theirs < share(own_load, self.standing.weight) => {
                Some(go_to(server))
            }
            _ if has_room => here,
            _ => Some(Verdict::NoRoom),
        }
    }

    fn least_loaded(&self) -> Option<(f64, &Server)> {
        let with_share = |server: &'_ Server| {
            let expected = self.expected.get(&server.identity.name).map_or(0, |(count, _)| *count);
            let load = server.sessions.saturating_add(expected);
            server.standing.takes_more_than(load).then(|| share(load, server.standing.weight))
        };
        let open = self.others().filter_map(|server| Some((with_share(server)?, server)));
        open.min_by(|a, b| a.0.total_cmp(&b.0))
    }
}

/// How loaded a server would be with one desktop more.
fn share(load: usize, weight: u32) -> f64 {
    (load as f64 + 1.0) / f64::from(weight.max(1))
}

fn go_to(server: &Server) -> Verdict {
    let Identity { name, address, .. } = server.identity.clone();
    Verdict::Elsewhere { name, address }
}
