//! Where an admitted person goes who has no desktop on this server.

use tracing::warn;
use wayray_protocol::login::directory::{Answer, Question, QuestionId, Verdict, Wish};
use wayray_protocol::login::link::Proof;

use super::Server;
use super::audit::audit;
use super::directory::Reply;
use super::login::{Login, SERVER_FAULT, Step};
use super::placement::{DID_NOT_START, Placement};
use super::terminals::Stay;
use crate::worker::orders::Person;

#[derive(Clone, Copy, PartialEq)]
pub enum Search {
    Idle,
    Asked(QuestionId),
    /// The terminal is leaving for another server.
    Sent,
}

impl Stay {
    pub fn awaits_verdict(&self, question: QuestionId) -> bool {
        matches!(&self.login, Some(Login { step: Step::Placing(placement), .. }) if placement.search == Search::Asked(question))
    }

    fn set_search(&mut self, search: Search) -> Option<Person> {
        let Some(Login { step: Step::Placing(placement), .. }) = &mut self.login else { return None };
        placement.search = search;
        Some(placement.person.clone())
    }

    /// A card alone never starts a session.
    fn may_start(&self) -> bool {
        self.login.as_ref().is_some_and(|login| login.proof == Proof::Password)
    }
}

impl Server {
    pub(super) fn search(&mut self, stay: &mut Stay) {
        let Some(Login { step: Step::Placing(Placement { person, .. }), pass, .. }) = &stay.login else { return };
        // A helper must be able to choose the server of the user who needs them.
        let is_helper = self.config.shadow.allows(&person.groups, false);
        let prefer_here = is_helper || pass.is_some() || !stay.terminal.follows || !self.config.cluster.balance;
        match self.directory.ask(Question::Locate(Wish { uid: person.uid, may_start: stay.may_start(), prefer_here })) {
            Reply::Now(answer) => self.follow_verdict(stay, answer),
            Reply::Later(id) => drop(stay.set_search(Search::Asked(id))),
        }
    }

    pub(super) fn follow_verdict(&mut self, stay: &mut Stay, answer: Answer) {
        let Some(person) = stay.set_search(Search::Idle) else { return };
        // Another login of theirs may have started one meanwhile.
        if self.sessions.contains_key(&person.uid) {
            return;
        }
        let verdict = match answer {
            Answer::Verdict(verdict) => verdict,
            _ if self.config.cluster.start_without_etcd => Verdict::Start,
            _ => Verdict::CutOff,
        };
        let limit = self.config.limits.max_sessions;
        let (stage, cause, description) = match verdict {
            Verdict::Elsewhere { name, address } => return self.send_away(stay, &person, name, address),
            _ if !stay.may_start() => return self.fail_quietly(stay),
            Verdict::NoDesktop => return self.fail_login(stay, DID_NOT_START),
            Verdict::Start if self.is_draining => {
                ("limit", "draining", "This server is closed for maintenance. Try again later.")
            }
            Verdict::Start if limit != 0 && self.sessions.len() >= limit => {
                ("limit", "max_sessions", "This server is full. Try again later.")
            }
            Verdict::Start => return self.start_here(stay),
            Verdict::NoRoom => ("limit", "every server is full or draining", "No server has room. Try again later."),
            Verdict::CutOff => {
                ("group", "cut off from the group", "This server cannot reach the others. Try again later.")
            }
        };
        let address = stay.terminal.address.ip();
        audit("failure", &[("user", &person.name), ("address", &address), ("stage", &stage), ("cause", &cause)]);
        self.fail_login(stay, description);
    }

    /// The card still names its user, who is now asked for a password.
    fn fail_quietly(&mut self, stay: &mut Stay) {
        self.fail_login(stay, DID_NOT_START);
        stay.notice = None;
    }

    fn send_away(&mut self, stay: &mut Stay, person: &Person, server: String, address: String) {
        if !stay.terminal.follows {
            let address: String = address.chars().take(300).collect();
            return self
                .fail_login(stay, &format!("Your desktop is at {address}. Connect there, or upgrade this terminal."));
        }
        if let Err(error) = self.hand_over(stay, person, server, address) {
            warn!("cannot hand {:?} over: {error:#}", person.name);
            return self.fail_login(stay, SERVER_FAULT);
        }
        stay.set_search(Search::Sent);
        stay.login.iter_mut().for_each(|login| login.worker = None);
    }
}
