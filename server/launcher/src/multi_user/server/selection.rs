//! The second half of a login: finds an admitted user's desktop, or starts one, and asks the gateway to switch to it.
//! If the desktop belongs on another server, it hands the terminal over.

use std::time::Duration;

use anyhow::{Context, Result, ensure};
use tracing::warn;
use wayray_protocol::login::directory::{LocateRequest, Location, Query, QueryResult};
use wayray_protocol::login::greetd::Response;
use wayray_protocol::login::link::{HandOverRequest, ServerToGateway, SwitchRequest, TerminalId};
use wayray_protocol::wire::MAX_ADDRESS_BYTES;

use super::Server;
use crate::multi_user::audit::audit;
use crate::multi_user::clock::{now, seconds_since_1970};
use crate::multi_user::cluster::passes::Pass;
use crate::multi_user::directory::DirectoryReply;
use crate::multi_user::login::{
    DID_NOT_START, DirectoryLookup, LoginPhase, PendingLogin, SERVER_FAULT, SessionSelection,
};
use crate::multi_user::login_context::LoginContext;
use crate::multi_user::sessions::UserSessionPhase;
use crate::store::random;
use crate::worker::messages::AdmittedUser;

/// The time in which the desktop must be shown. It has room for a slow home directory, or for a desktop that is still
/// closing.
const SELECTION_TIMEOUT: Duration = Duration::from_secs(60);
/// The time beyond the fade itself that the gateway gets to finish with the greeter.
const FADE_MARGIN: Duration = Duration::from_millis(500);
/// The most hand-overs of one login: to the least loaded server, on to the winner of a race, and one to spare. Servers
/// that are cut off could otherwise go on for ever.
const MAX_HOPS: u8 = 3;
/// The most of another server's address that the greeter is given to show.
const MAX_SHOWN_ADDRESS_CHARACTERS: usize = 300;

const NOT_ADMITTED: &str = "Nobody has logged in yet.";

impl Server {
    /// Checks an admitted user against the card in the terminal, if any, and begins to select their session.
    pub(super) fn begin_selection(&mut self, context: &mut LoginContext) {
        let Some(login) = &mut context.login else { return self.fail_login(context, NOT_ADMITTED) };
        let LoginPhase::Admitted(user) = &login.phase else { return self.fail_login(context, NOT_ADMITTED) };
        // The server that gave a pass has done this, for the same card.
        if login.pass.is_none()
            && let Some(card) = &context.card
            && let Err(description) = card.check_or_enrol(user, &context.terminal, &self.config.cards, &self.store)
        {
            return self.fail_login(context, description);
        }
        login.phase = LoginPhase::SelectingSession(SessionSelection {
            user: user.clone(),
            lookup: DirectoryLookup::Idle,
            has_started_session: false,
            switched_to: None,
        });
        login.deadline = now() + SELECTION_TIMEOUT;
        self.advance_selection(context);
    }

    /// Takes a login that is selecting a session as far as it can go. The login keeps its worker until the desktop is
    /// shown, in case the session that it found was about to end.
    pub(super) fn advance_selection(&mut self, context: &mut LoginContext) {
        let Some(login) = &mut context.login else { return };
        let LoginPhase::SelectingSession(selection) = &mut login.phase else { return };
        if selection.lookup != DirectoryLookup::Idle {
            return;
        }
        let Some(session) = self.sessions.get_mut(selection.user.uid) else {
            if login.worker.is_some() {
                self.locate_desktop(context);
            } else {
                self.fail_login(context, DID_NOT_START);
            }
            return;
        };
        let can_be_shown = matches!(session.phase, UserSessionPhase::Loading | UserSessionPhase::Ready);
        if !can_be_shown || selection.switched_to.as_ref() == Some(&session.id) {
            return;
        }
        selection.switched_to = Some(session.id.clone());
        context.has_asked_to_switch = true;
        session.record.groups.clone_from(&selection.user.groups);
        self.gateway.send(session.clipboard_message(&self.config));
        let fade_ms = self.config.login.fade_ms;
        self.gateway.send(ServerToGateway::SessionSwitch(SwitchRequest {
            visit: context.attempt,
            session_id: session.id.clone(),
            proof: login.proof,
            held_by_card: context.card_presentation(),
            animation: (fade_ms > 0).then(|| "fade".into()),
            duration: fade_ms.into(),
        }));
    }

    /// Asks the directory where a user should go who has no desktop on this server.
    fn locate_desktop(&mut self, context: &mut LoginContext) {
        let Some(SessionSelection { user, .. }) = context.login.as_ref().and_then(PendingLogin::selection) else {
            return;
        };
        // A helper must be able to choose the server of the user who needs them.
        let is_helper = self.config.shadow.allows(&user.groups, false);
        let prefer_here = is_helper
            || context.login_has_pass()
            || !context.terminal.supports_hand_over
            || !self.config.cluster.balance;
        let query = LocateRequest { uid: user.uid, may_start: context.may_start_session(), prefer_here };
        match self.directory.ask(Query::Locate(query)) {
            DirectoryReply::Now(answer) => self.handle_verdict(context, answer),
            DirectoryReply::Later(id) => {
                context.set_lookup(DirectoryLookup::Pending(id));
            }
        }
    }

    /// Starts a desktop here, hands the terminal over, or fails the login, as the directory's answer says.
    pub(super) fn handle_verdict(&mut self, context: &mut LoginContext, answer: QueryResult) {
        let Some(user) = context.set_lookup(DirectoryLookup::Idle) else { return };
        // Another login of the same user may have started a desktop meanwhile.
        if self.sessions.contains(user.uid) {
            return;
        }
        let verdict = match answer {
            QueryResult::Verdict(verdict) => verdict,
            _ if self.config.cluster.start_without_etcd => Location::Start,
            _ => Location::CutOff,
        };
        let limit = self.config.limits.max_sessions;
        let (stage, cause, description) = match verdict {
            Location::Elsewhere { name, address } => return self.redirect(context, &user, name, address),
            _ if !context.may_start_session() => return self.fall_back_to_password(context),
            Location::NoDesktop => return self.fail_login(context, DID_NOT_START),
            Location::Start if self.is_draining => {
                ("limit", "draining", "This server is closed for maintenance. Try again later.")
            }
            Location::Start if limit != 0 && self.sessions.len() >= limit => {
                ("limit", "max_sessions", "This server is full. Try again later.")
            }
            Location::Start => return self.start_desktop_here(context),
            Location::NoRoom => ("limit", "every server is full or draining", "No server has room. Try again later."),
            Location::CutOff => {
                ("group", "cut off from the group", "This server cannot reach the others. Try again later.")
            }
        };
        let address = context.terminal.address.ip();
        audit("failure", &[("user", &user.name), ("address", &address), ("stage", &stage), ("cause", &cause)]);
        self.fail_login(context, description);
    }

    /// Ends the login of a card alone without a notice. The card still names its user, who is asked for a password.
    fn fall_back_to_password(&mut self, context: &mut LoginContext) {
        self.fail_login(context, DID_NOT_START);
        context.notice = None;
    }

    /// Has the login's worker launch a new desktop.
    fn start_desktop_here(&mut self, context: &mut LoginContext) {
        let Some(login) = &mut context.login else { return };
        let LoginPhase::SelectingSession(selection) = &mut login.phase else { return };
        let Some(worker) = login.worker.take() else { return self.fail_login(context, DID_NOT_START) };
        let AdmittedUser { name, uid, .. } = &selection.user;
        match self.launch_session(&selection.user, worker) {
            Ok(id) => {
                let address = context.terminal.address.ip();
                audit("login", &[("user", name), ("uid", uid), ("session", &id), ("address", &address)]);
                selection.has_started_session = true;
            }
            Err(error) => {
                warn!("cannot start a desktop for {name:?}: {error:#}");
                self.fail_login(context, SERVER_FAULT);
            }
        }
    }

    /// Hands the terminal over to another server, or if it cannot follow, tells the user where to connect.
    fn redirect(&mut self, context: &mut LoginContext, user: &AdmittedUser, server: String, address: String) {
        if !context.terminal.supports_hand_over {
            let address: String = address.chars().take(MAX_SHOWN_ADDRESS_CHARACTERS).collect();
            let description = format!("Your desktop is at {address}. Connect there, or upgrade this terminal.");
            return self.fail_login(context, &description);
        }
        if let Err(error) = self.hand_over(context, user, server, address) {
            warn!("cannot hand {:?} over: {error:#}", user.name);
            return self.fail_login(context, SERVER_FAULT);
        }
        context.set_lookup(DirectoryLookup::HandedOver);
        if let Some(login) = &mut context.login {
            login.worker = None;
        }
    }

    /// Issues a pass for `server`, and has the gateway send the terminal there with it.
    fn hand_over(
        &mut self,
        context: &LoginContext,
        user: &AdmittedUser,
        server: String,
        address: String,
    ) -> Result<()> {
        let (cluster, login) = self.cluster.as_ref().zip(context.login.as_ref()).context("there is no group")?;
        let hops = login.pass.as_ref().map_or(0, |pass| pass.hops);
        ensure!(hops < MAX_HOPS, "the servers do not agree where the desktop is; see `wayrayctl doctor` on each");
        ensure!(address.len() <= MAX_ADDRESS_BYTES, "that server's address is too long");
        let pass = Pass {
            user: user.name.clone(),
            uid: user.uid,
            proof: login.proof,
            server,
            bearer: context.pass_bearer(),
            issued: seconds_since_1970(),
            hops: hops + 1,
            serial: hex::encode(random::<[u8; 16]>()?),
        };
        self.gateway.send(ServerToGateway::HandOver(HandOverRequest {
            visit: context.attempt,
            address,
            pass: cluster.issue_pass(&pass)?,
            held_by_card: context.card_presentation(),
        }));
        let address = context.terminal.address.ip();
        audit("handover", &[("user", &pass.user), ("uid", &pass.uid), ("server", &pass.server), ("address", &address)]);
        Ok(())
    }

    /// Ends the login attempt of a terminal on which the gateway shows a desktop, and lets its greeter fade out.
    /// Returns true if the login there has just started that desktop.
    pub(super) fn complete_attempt(&mut self, terminal: TerminalId) -> bool {
        let Some(mut context) = self.login_contexts.remove(&terminal) else { return false };
        let completed = context.login.take_if(|login| login.selection().is_some());
        if completed.is_some() {
            context.respond(&Response::Success);
        }
        self.abandon_login(&mut context);
        if let Some(greeter) = context.greeter {
            let fade = Duration::from_millis(self.config.login.fade_ms.into());
            let until = if fade.is_zero() { now() } else { now() + fade + FADE_MARGIN };
            self.fading_greeters.push((until, greeter));
        }
        completed.as_ref().and_then(PendingLogin::selection).is_some_and(|selection| selection.has_started_session)
    }

    /// Voids a switch that waits for a loading session, which must not be shown to whoever is at the terminal later.
    pub(super) fn cancel_switch(&mut self, selection: &SessionSelection) {
        if let Some(session) = self.sessions.get(selection.user.uid)
            && matches!(session.phase, UserSessionPhase::Loading)
            && selection.switched_to.as_ref() == Some(&session.id)
        {
            self.gateway.send(ServerToGateway::SessionDetach { session_id: session.id.clone() });
        }
    }

    /// Fails a login whose desktop has not been shown in time, and ends that desktop if the login started it.
    pub(super) fn handle_selection_timeout(&mut self, context: &mut LoginContext) {
        let Some(selection) = context.login.as_ref().and_then(PendingLogin::selection) else { return };
        let uid = selection.user.uid;
        let has_started_session = selection.has_started_session;
        warn!("the desktop of {:?} is not ready after {SELECTION_TIMEOUT:?}", selection.user.name);
        self.fail_login(context, DID_NOT_START);
        // A desktop that was never shown holds no work, and would stand in the way of every later login.
        if has_started_session
            && let Some(session) = self.sessions.get_mut(uid)
            && !session.was_shown
        {
            session.terminate("never ready");
        }
    }
}
