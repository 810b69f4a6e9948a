//! A helper's terminal shows a user's desktop, from the user's agreement until either of the two leaves their desktop.
//!
//! The helper keeps the claim on their own, which sleeps meanwhile. A terminal has a part in one shadowing at most, so
//! nobody sees a desktop by way of another's.

use wayray_protocol::login::link::{FromGateway, TerminalId};
use wayray_protocol::shadow::{Ending, Request, SECONDS_OF_PEACE, SECONDS_TO_ANSWER, Stage};

use super::timers::after;
use super::{Action, Place, Roaming, SessionId, Time};

pub(super) struct Shadow {
    pub id: u64,
    session: SessionId,
    user: TerminalId,
    helper: TerminalId,
    control: bool,
    /// Until the user has agreed.
    pub lapses: Option<Time>,
}

impl Roaming {
    pub(super) fn ask_to_shadow(&mut self, Request { question, session_id: session, helper_session_id }: Request) {
        let (id, control) = (question.id, question.control);
        let stage = match self.parties(&session, &helper_session_id) {
            Ok((user, helper)) => {
                let lapses = Some(after(self.now, SECONDS_TO_ANSWER));
                self.shadows.push(Shadow { id, session: session.clone(), user, helper, control, lapses });
                self.act(Action::Ask(session, question));
                Stage::Asked
            }
            Err(ending) => Stage::Ended(ending),
        };
        self.tell(FromGateway::Shadow { id, stage });
    }

    /// A session speaks only for itself, and only of the question that it was last put.
    pub(super) fn hear_user(&mut self, session: &str, id: u64, stage: Stage) {
        let Some(shadow) = self.shadows.iter_mut().find(|shadow| shadow.id == id && shadow.session == session) else {
            return;
        };
        match stage {
            Stage::Agreed if shadow.lapses.take().is_some() => {
                let (terminal, control) = (shadow.helper, shadow.control);
                if let Some(own) = self.view_afresh(terminal) {
                    self.act(Action::Sleep(own));
                    self.act(Action::Watch { terminal, session: session.into(), control });
                    self.tell(FromGateway::Shadow { id, stage });
                }
            }
            Stage::Asked | Stage::Agreed => {}
            Stage::Ended(Ending::Hidden) => self.end_shadow(id, Ending::Hidden),
            Stage::Ended(_) if shadow.lapses.is_some() => self.end_shadow(id, Ending::Refused),
            Stage::Ended(Ending::HelperStopped) if shadow.control => self.end_shadow(id, Ending::HelperStopped),
            Stage::Ended(_) => self.end_shadow(id, Ending::UserStopped),
        }
    }

    pub(super) fn stop_watching(&mut self, terminal: TerminalId) {
        let id = self.shadows.iter().find(|shadow| shadow.helper == terminal).map(|shadow| shadow.id);
        id.into_iter().for_each(|id| self.end_shadow(id, Ending::HelperStopped));
    }

    /// The terminal has just left its desktop.
    pub(super) fn leave_shadow(&mut self, terminal: TerminalId) {
        if let Some(shadow) = self.shadow_at(terminal) {
            self.end_shadow(shadow.id, if shadow.user == terminal { Ending::UserLeft } else { Ending::HelperLeft });
        }
    }

    pub(super) fn end_shadow(&mut self, id: u64, ending: Ending) {
        let Some(shadow) = self.shadows.extract_if(.., |shadow| shadow.id == id).next() else { return };
        self.act(Action::EndShadow(shadow.session));
        if shadow.lapses.is_none() {
            if let Some(session) = self.view_afresh(shadow.helper) {
                self.act(Action::Attach { terminal: shadow.helper, session, fade: None });
            }
        } else if let Some(seat) = self.seats.get_mut(&shadow.user) {
            // Even if the helper gave up, or a question could hold the user's screen for ever.
            seat.peace_until = after(self.now, SECONDS_OF_PEACE);
        }
        self.tell(FromGateway::Shadow { id, stage: Stage::Ended(ending) });
    }

    /// The user's terminal and the helper's.
    fn parties(&self, session: &str, helpers: &str) -> Result<(TerminalId, TerminalId), Ending> {
        let is_ready = |id: &str| self.sessions.get(id).is_some_and(|session| session.stage == super::Stage::Ready);
        let helper = self.holder(helpers).filter(|_| is_ready(helpers)).ok_or(Ending::HelperLeft)?;
        let user = self.holder(session).filter(|_| is_ready(session)).ok_or(Ending::Away)?;
        if user == helper || self.shadow_at(helper).is_some() {
            Err(Ending::HelperBusy)
        } else if self.shadow_at(user).is_some() {
            Err(Ending::Busy)
        } else if self.seats.get(&user).is_some_and(|seat| seat.peace_until > self.now) {
            Err(Ending::TooSoon)
        } else {
            Ok((user, helper))
        }
    }

    fn shadow_at(&self, terminal: TerminalId) -> Option<&Shadow> {
        self.shadows.iter().find(|shadow| shadow.user == terminal || shadow.helper == terminal)
    }

    /// Has a terminal that holds a desktop drop all that it shows, and gives that desktop.
    fn view_afresh(&mut self, terminal: TerminalId) -> Option<SessionId> {
        let Place::Desktop { session, secret } = &self.seats.get(&terminal)?.place else { return None };
        let (session, secret) = (session.clone(), secret.clone());
        self.view_desktop(terminal, secret);
        Some(session)
    }
}
