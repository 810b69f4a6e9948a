//! The oracle's own account of who has agreed to be shadowed by whom.

use std::collections::{BTreeMap, BTreeSet};

use wayray_protocol::login::link::{GatewayToServer, TerminalId};
use wayray_protocol::shadow::{ANSWER_TIMEOUT_SECONDS, EndReason, Request, ShadowState};

use super::oracle::ObservedTerminal;
use super::seconds;
use crate::roaming::{RoamingAction, RoamingEvent, SessionId, Uptime};

type ObservedTerminals = BTreeMap<TerminalId, ObservedTerminal>;

/// A request to shadow that has not ended.
pub struct OpenShadow {
    pub request: Request,
    /// The user's terminal when the question was asked.
    user: Option<TerminalId>,
    /// The helper's terminal when the question was asked.
    helper: Option<TerminalId>,
    deadline: Uptime,
    is_agreed: bool,
    is_void: bool,
}

#[derive(Default)]
pub struct ConsentLedger {
    /// The requests whose end has yet to be reported to the server.
    pub open: BTreeMap<u64, OpenShadow>,
    /// The session that each helper's terminal shows, and whether it has control.
    pub shadowing: BTreeMap<TerminalId, (SessionId, bool)>,
    /// The sessions that show a question or an indicator.
    indicating: BTreeSet<SessionId>,
    /// The ending of each request, and whether the user had agreed.
    pub endings: Vec<(EndReason, bool)>,
}

impl ConsentLedger {
    pub fn restart(&mut self) {
        self.open.clear();
        self.shadowing.clear();
        self.indicating.clear();
    }

    pub fn note_event(&mut self, event: &RoamingEvent, terminals: &ObservedTerminals, now: Uptime) {
        let showing =
            |session| terminals.iter().find(|(_, seen)| seen.shows.as_ref() == Some(session)).map(|(&id, _)| id);
        if let RoamingEvent::Shadow(request) = event {
            let open = OpenShadow {
                request: request.clone(),
                user: showing(&request.session_id),
                helper: showing(&request.helper_session_id),
                deadline: now + seconds(ANSWER_TIMEOUT_SECONDS),
                is_agreed: false,
                is_void: false,
            };
            self.open.insert(request.question.id, open);
        }
        for (open_id, open) in &mut self.open {
            match event {
                RoamingEvent::UserAnswered(session, id, stage)
                    if id == open_id && *session == open.request.session_id =>
                {
                    open.is_agreed |= *stage == ShadowState::Agreed && now < open.deadline;
                    open.is_void |= matches!(stage, ShadowState::Ended(_));
                }
                RoamingEvent::HelperStopped(terminal) => open.is_void |= open.helper == Some(*terminal),
                RoamingEvent::EndShadow(id, _) => open.is_void |= id == open_id,
                _ => {}
            }
        }
    }

    pub fn note_action(&mut self, action: &RoamingAction) {
        match action {
            RoamingAction::AskConsent(session, _) => {
                assert!(self.indicating.insert(session.clone()), "two questions at once")
            }
            RoamingAction::StartShadow { terminal, session, control } => {
                assert_eq!(self.shadowing.insert(*terminal, (session.clone(), *control)), None);
            }
            RoamingAction::EndShadow(session) => {
                assert!(self.indicating.remove(session));
                self.shadowing.retain(|_, (shadowed, _)| shadowed != session);
            }
            RoamingAction::View { terminal, .. } => {
                let is_theirs = |open: &OpenShadow| open.user == Some(*terminal) && open.is_agreed;
                assert!(!self.open.values().any(is_theirs), "it outlasts the user's view");
            }
            RoamingAction::SendToServer(GatewayToServer::Shadow { id, stage: ShadowState::Ended(ending) }) => {
                self.endings.push((*ending, self.open.remove(id).expect("it has ended twice").is_agreed));
            }
            _ => {}
        }
    }

    pub fn check(&self, terminals: &ObservedTerminals, now: Uptime) {
        let mut parties = BTreeSet::new();
        for OpenShadow { request, user, helper, deadline, is_agreed, is_void } in self.open.values() {
            let user = user.expect("the user is at no terminal");
            let helper = helper.expect("the helper is at no terminal");
            assert!(!is_void && (*is_agreed || now < *deadline), "it should have ended");
            assert!(parties.insert(user) && parties.insert(helper), "a terminal has two parts");
            assert_eq!(terminals[&user].shows.as_ref(), Some(&request.session_id), "the user has left");
            assert!(self.indicating.contains(&request.session_id), "the user sees no sign of it");
            let shadowed = is_agreed.then(|| (request.session_id.clone(), request.question.control));
            assert_eq!(self.shadowing.get(&helper), shadowed.as_ref());
            assert_eq!(terminals[&helper].shows.as_ref(), Some(&request.helper_session_id).filter(|_| !is_agreed));
            assert_eq!(terminals[&helper].attempt, None, "the helper has left");
        }
        assert_eq!(self.shadowing.len(), self.open.values().filter(|open| open.is_agreed).count(), "shadowed unasked");
        assert_eq!(self.indicating.len(), self.open.len(), "an indicator has stayed");
    }
}
