//! The witness's own account of who has agreed to be watched by whom.

use std::collections::{BTreeMap, BTreeSet};

use wayray_protocol::login::link::{FromGateway, TerminalId};
use wayray_protocol::shadow::{Ending, Request, SECONDS_TO_ANSWER, Stage};

use super::seconds;
use super::witness::Seen;
use crate::roaming::{Action, Event, SessionId, Time};

type Terminals = BTreeMap<TerminalId, Seen>;

pub struct Open {
    pub request: Request,
    /// Where the user and the helper were when the question was put.
    user: Option<TerminalId>,
    helper: Option<TerminalId>,
    lapses: Time,
    is_agreed: bool,
    is_void: bool,
}

#[derive(Default)]
pub struct Consents {
    /// Those whose end the server has yet to hear.
    pub open: BTreeMap<u64, Open>,
    pub watching: BTreeMap<TerminalId, (SessionId, bool)>,
    /// The sessions that show a question or a mark.
    marked: BTreeSet<SessionId>,
    pub endings: Vec<(Ending, bool)>,
}

impl Consents {
    pub fn restart(&mut self) {
        (self.open, self.watching, self.marked) = Default::default();
    }

    pub fn note_event(&mut self, event: &Event, terminals: &Terminals, now: Time) {
        let showing =
            |session| terminals.iter().find(|(_, seen)| seen.shows.as_ref() == Some(session)).map(|(&id, _)| id);
        if let Event::Shadow(request) = event {
            let (user, helper) = (showing(&request.session_id), showing(&request.helper_session_id));
            let (request, lapses) = (request.clone(), now + seconds(SECONDS_TO_ANSWER));
            self.open
                .insert(request.question.id, Open { request, user, helper, lapses, is_agreed: false, is_void: false });
        }
        for (own, open) in &mut self.open {
            match event {
                Event::UserAnswered(session, id, stage) if id == own && *session == open.request.session_id => {
                    open.is_agreed |= *stage == Stage::Agreed && now < open.lapses;
                    open.is_void |= matches!(stage, Stage::Ended(_));
                }
                Event::StopWatching(terminal) => open.is_void |= open.helper == Some(*terminal),
                Event::EndShadow(id, _) => open.is_void |= id == own,
                _ => {}
            }
        }
    }

    pub fn note_action(&mut self, action: &Action) {
        match action {
            Action::Ask(session, _) => assert!(self.marked.insert(session.clone()), "two questions at once"),
            Action::Watch { terminal, session, control } => {
                assert_eq!(self.watching.insert(*terminal, (session.clone(), *control)), None);
            }
            Action::EndShadow(session) => {
                assert!(self.marked.remove(session));
                self.watching.retain(|_, (watched, _)| watched != session);
            }
            Action::View { terminal, .. } => {
                let is_theirs = |open: &Open| open.user == Some(*terminal) && open.is_agreed;
                assert!(!self.open.values().any(is_theirs), "it outlasts the user's view");
            }
            Action::Tell(FromGateway::Shadow { id, stage: Stage::Ended(ending) }) => {
                self.endings.push((*ending, self.open.remove(id).expect("it has ended twice").is_agreed));
            }
            _ => {}
        }
    }

    pub fn check(&self, terminals: &Terminals, now: Time) {
        let mut parties = BTreeSet::new();
        for Open { request, user, helper, lapses, is_agreed, is_void } in self.open.values() {
            let [user, helper] = [user, helper].map(|terminal| terminal.expect("someone is at no terminal"));
            assert!(!is_void && (*is_agreed || now < *lapses), "it should have ended");
            assert!(parties.insert(user) && parties.insert(helper), "a terminal has two parts");
            assert_eq!(terminals[&user].shows.as_ref(), Some(&request.session_id), "the user has left");
            assert!(self.marked.contains(&request.session_id), "the user sees no sign of it");
            let watched = is_agreed.then(|| (request.session_id.clone(), request.question.control));
            assert_eq!(self.watching.get(&helper), watched.as_ref());
            assert_eq!(terminals[&helper].shows.as_ref(), Some(&request.helper_session_id).filter(|_| !is_agreed));
            assert_eq!(terminals[&helper].visit, None, "the helper has left");
        }
        assert_eq!(self.watching.len(), self.open.values().filter(|open| open.is_agreed).count(), "watched unasked");
        assert_eq!(self.marked.len(), self.open.len(), "a mark has stayed");
    }
}
