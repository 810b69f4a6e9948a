//! Who may shadow whom. A helper's terminal shows a user's desktop from the user's consent until either of the two
//! leaves their desktop.
//!
//! The helper keeps the claim on their own desktop, which sleeps meanwhile. A terminal has a part in one shadowing at
//! most, so nobody sees a desktop by way of another's.

use wayray_protocol::login::link::{GatewayToServer, TerminalId};
use wayray_protocol::shadow::{ANSWER_TIMEOUT_SECONDS, COOLDOWN_SECONDS, EndReason, Request, ShadowState};

use super::{LinkPhase, Roaming, RoamingAction, SessionId, TerminalPhase, Uptime, seconds_after};

/// A helper and the user whom they shadow, or have asked to.
pub(super) struct ShadowPair {
    pub id: u64,
    /// The user's session.
    session: SessionId,
    user: TerminalId,
    helper: TerminalId,
    control: bool,
    /// The time by which the user must answer, or `None` once they have agreed.
    pub answer_deadline: Option<Uptime>,
}

impl Roaming {
    pub(super) fn handle_shadow_request(&mut self, Request { question, session_id, helper_session_id }: Request) {
        let id = question.id;
        let stage = match self.shadow_terminals(&session_id, &helper_session_id) {
            Ok((user, helper)) => {
                self.shadows.push(ShadowPair {
                    id,
                    session: session_id.clone(),
                    user,
                    helper,
                    control: question.control,
                    answer_deadline: Some(seconds_after(self.now, ANSWER_TIMEOUT_SECONDS)),
                });
                self.push_action(RoamingAction::AskConsent(session_id, question));
                ShadowState::Asked
            }
            Err(ending) => ShadowState::Ended(ending),
        };
        self.send_to_server(GatewayToServer::Shadow { id, stage });
    }

    /// Applies a user's answer. A session speaks only for itself, and only of the question that it was last asked.
    pub(super) fn handle_user_answer(&mut self, session: &str, id: u64, stage: ShadowState) {
        let Some(shadow) = self.shadows.iter_mut().find(|shadow| shadow.id == id && shadow.session == session) else {
            return;
        };
        let is_unanswered = shadow.answer_deadline.is_some();
        match stage {
            ShadowState::Agreed if is_unanswered => {
                shadow.answer_deadline = None;
                let terminal = shadow.helper;
                let control = shadow.control;
                if let Some(helper_session) = self.restart_desktop_view(terminal) {
                    self.push_action(RoamingAction::Sleep(helper_session));
                    self.push_action(RoamingAction::StartShadow { terminal, session: session.into(), control });
                    self.send_to_server(GatewayToServer::Shadow { id, stage });
                }
            }
            ShadowState::Asked | ShadowState::Agreed => {}
            ShadowState::Ended(EndReason::Hidden) => self.end_shadow(id, EndReason::Hidden),
            ShadowState::Ended(_) if is_unanswered => self.end_shadow(id, EndReason::Refused),
            ShadowState::Ended(EndReason::HelperStopped) if shadow.control => {
                self.end_shadow(id, EndReason::HelperStopped)
            }
            ShadowState::Ended(_) => self.end_shadow(id, EndReason::UserStopped),
        }
    }

    pub(super) fn handle_helper_stopped(&mut self, terminal: TerminalId) {
        if let Some(shadow) = self.shadows.iter().find(|shadow| shadow.helper == terminal) {
            self.end_shadow(shadow.id, EndReason::HelperStopped);
        }
    }

    /// Ends any shadowing in which a terminal has a part, because that terminal has just left its desktop.
    pub(super) fn leave_shadow(&mut self, terminal: TerminalId) {
        if let Some(shadow) = self.shadow_at(terminal) {
            let ending = if shadow.user == terminal { EndReason::UserLeft } else { EndReason::HelperLeft };
            self.end_shadow(shadow.id, ending);
        }
    }

    pub(super) fn end_shadow(&mut self, id: u64, ending: EndReason) {
        let Some(index) = self.shadows.iter().position(|shadow| shadow.id == id) else { return };
        let shadow = self.shadows.remove(index);
        self.push_action(RoamingAction::EndShadow(shadow.session));
        if shadow.answer_deadline.is_none() {
            if let Some(session) = self.restart_desktop_view(shadow.helper) {
                self.push_action(RoamingAction::Attach { terminal: shadow.helper, session, fade: None });
            }
        } else if let Some(record) = self.terminals.get_mut(&shadow.user) {
            // The cooldown applies even if the helper gave up, or questions could hold the user's screen for ever.
            record.shadow_cooldown_until = seconds_after(self.now, COOLDOWN_SECONDS);
        }
        self.send_to_server(GatewayToServer::Shadow { id, stage: ShadowState::Ended(ending) });
    }

    /// Returns the user's terminal and the helper's, or why the user cannot be asked.
    fn shadow_terminals(
        &self,
        user_session: &str,
        helper_session: &str,
    ) -> Result<(TerminalId, TerminalId), EndReason> {
        let is_ready = |id: &str| self.sessions.get(id).is_some_and(|session| session.phase == LinkPhase::Ready);
        let helper =
            self.claim_holder(helper_session).filter(|_| is_ready(helper_session)).ok_or(EndReason::HelperLeft)?;
        let user = self.claim_holder(user_session).filter(|_| is_ready(user_session)).ok_or(EndReason::Away)?;
        if user == helper || self.shadow_at(helper).is_some() {
            Err(EndReason::HelperBusy)
        } else if self.shadow_at(user).is_some() {
            Err(EndReason::Busy)
        } else if self.terminals.get(&user).is_some_and(|record| record.shadow_cooldown_until > self.now) {
            Err(EndReason::TooSoon)
        } else {
            Ok((user, helper))
        }
    }

    fn shadow_at(&self, terminal: TerminalId) -> Option<&ShadowPair> {
        self.shadows.iter().find(|shadow| shadow.user == terminal || shadow.helper == terminal)
    }

    /// Has a terminal that holds a claim drop all that it shows, and returns the session of that claim.
    fn restart_desktop_view(&mut self, terminal: TerminalId) -> Option<SessionId> {
        let TerminalPhase::Desktop { session, secret } = &self.terminals.get(&terminal)?.phase else { return None };
        let session = session.clone();
        self.begin_desktop_view(terminal, secret.clone());
        Some(session)
    }
}
