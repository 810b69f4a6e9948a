//! Decides who may ask to shadow a desktop, and audits each stage. The gateway and the user's session do the rest.
//!
//! The helper's `wayrayctl` stays connected and is sent each stage. If it goes, the shadowing ends.

use std::collections::BTreeMap;
use std::fmt::Display;
use std::net::IpAddr;
use std::time::Duration;

use anyhow::{Context, Result, bail, ensure};
use wayray_protocol::login::control::Response;
use wayray_protocol::login::link::ServerToGateway;
use wayray_protocol::shadow::{ConsentPrompt, EndReason, Request, ShadowState};

use super::audit::{audit, wire_name};
use super::clock::now;
use super::control_socket::ControlSocket;
use super::gateway::GatewayProcess;
use super::sessions::{SessionTable, UserSession};
use crate::config::ShadowSettings;

/// The least time between audit lines for one user's denials. Any user can be denied, and must not flood the log.
const DENIAL_AUDIT_INTERVAL: Duration = Duration::from_secs(1);

/// The shadowings that have been asked for and have not ended.
#[derive(Default)]
pub struct ShadowTable {
    running: BTreeMap<u64, ShadowRecord>,
    last_id: u64,
    /// The time of the last audited denial, by the helper's uid.
    last_denials: BTreeMap<u32, Duration>,
}

/// A helper whom [`ShadowTable::authorize`] has allowed to ask.
pub struct AuthorizedHelper<'a> {
    session: &'a UserSession,
    address: IpAddr,
    control: bool,
}

/// One shadowing, as its audit lines describe it.
struct ShadowRecord {
    user: String,
    uid: u32,
    session_id: String,
    helper: String,
    helper_uid: u32,
    helper_address: IpAddr,
    control: bool,
    agreed_at: Option<Duration>,
    /// Whether the gateway has been told to end the shadowing.
    is_ending: bool,
}

impl ShadowRecord {
    fn audit(&self, event: &str, more: &[(&str, &dyn Display)]) {
        let fields: [(&str, &dyn Display); 7] = [
            ("user", &self.user),
            ("uid", &self.uid),
            ("session", &self.session_id),
            ("helper", &self.helper),
            ("by", &self.helper_uid),
            ("address", &self.helper_address),
            ("mode", &mode_name(self.control)),
        ];
        audit(event, &[&fields[..], more].concat());
    }
}

fn mode_name(control: bool) -> &'static str {
    if control { "control" } else { "view" }
}

impl ShadowTable {
    /// Checks that `helper_uid` may ask to shadow `uid`. Call this before looking for that user's desktop, so that
    /// nobody else learns who is logged in.
    pub fn authorize<'a>(
        &mut self,
        helper_uid: u32,
        uid: u32,
        control: bool,
        settings: &ShadowSettings,
        sessions: &'a SessionTable,
    ) -> Result<AuthorizedHelper<'a>> {
        let no_terminal = "the picture goes to your own terminal, so run this in your WayRay desktop, without sudo";
        let session = sessions.get(helper_uid).context(no_terminal)?;
        let terminal = session.terminal.context(no_terminal)?;
        if !settings.allows(&session.record.groups, control) {
            let last = self.last_denials.get(&helper_uid);
            if last.is_none_or(|last| *last + DENIAL_AUDIT_INTERVAL <= now()) {
                self.last_denials.insert(helper_uid, now());
                let helper = &session.record.user;
                let mode = mode_name(control);
                audit("shadow_deny", &[("uid", &uid), ("helper", helper), ("by", &helper_uid), ("mode", &mode)]);
            }
            ensure!(!settings.allows(&session.record.groups, false), "you may only watch; leave out --control");
            bail!(
                "you are in none of the groups that [shadow] names in the server's settings; \
                 if that has just changed, lock your desktop and log in again"
            );
        }
        ensure!(uid != helper_uid, "that is your own desktop; name another user");
        Ok(AuthorizedHelper { session, address: terminal.address.ip(), control })
    }

    /// Has the gateway ask the user of `target` for consent, and returns the shadowing's id.
    pub fn start(&mut self, helper: AuthorizedHelper<'_>, target: &UserSession, gateway: &mut GatewayProcess) -> u64 {
        self.last_id += 1;
        let id = self.last_id;
        let shadow = ShadowRecord {
            user: target.record.user.clone(),
            uid: target.record.uid,
            session_id: target.id.clone(),
            helper: helper.session.record.user.clone(),
            helper_uid: helper.session.record.uid,
            helper_address: helper.address,
            control: helper.control,
            agreed_at: None,
            is_ending: false,
        };
        shadow.audit("shadow_ask", &[]);
        self.running.insert(id, shadow);
        gateway.send(ServerToGateway::Shadow(Request {
            question: ConsentPrompt { id, helper: helper.session.record.user.clone(), control: helper.control },
            session_id: target.id.clone(),
            helper_session_id: helper.session.id.clone(),
        }));
        id
    }

    /// Audits a stage that the gateway reports, and passes it on to the helper's `wayrayctl`.
    pub fn handle_stage(&mut self, id: u64, stage: ShadowState, control: &mut ControlSocket) {
        let Some(shadow) = self.running.get_mut(&id) else { return };
        match (stage, shadow.agreed_at) {
            (ShadowState::Asked, _) => {}
            (ShadowState::Agreed, _) => {
                shadow.agreed_at = Some(now());
                shadow.audit("shadow_agree", &[]);
            }
            (ShadowState::Ended(ending), None) => shadow.audit("shadow_refuse", &[("reason", &wire_name(ending))]),
            (ShadowState::Ended(ending), Some(start)) => {
                shadow.audit("shadow_end", &[("reason", &wire_name(ending)), ("seconds", &(now() - start).as_secs())]);
            }
        }
        let is_over = matches!(stage, ShadowState::Ended(_));
        if is_over {
            self.running.remove(&id);
        }
        control.send_to_shadow_client(id, &Response::Shadow(stage), is_over);
    }

    /// Has the gateway end each shadowing whose helper or `wayrayctl` has gone, or that the settings no longer allow.
    pub fn poll(
        &mut self,
        settings: &ShadowSettings,
        sessions: &SessionTable,
        control: &ControlSocket,
        gateway: &mut GatewayProcess,
    ) {
        for (&id, shadow) in self.running.iter_mut().filter(|(_, shadow)| !shadow.is_ending) {
            let ending = match sessions.get(shadow.helper_uid) {
                None => EndReason::HelperLeft,
                Some(helper) if !settings.allows(&helper.record.groups, shadow.control) => EndReason::Revoked,
                Some(_) if control.has_shadow_client(id) => continue,
                Some(_) => EndReason::HelperStopped,
            };
            shadow.is_ending = true;
            gateway.send(ServerToGateway::ShadowEnd { id, ending });
        }
    }

    /// Ends every shadowing, for when the gateway has gone.
    pub fn end_all(&mut self, control: &mut ControlSocket) {
        for id in self.running.keys().copied().collect::<Vec<_>>() {
            self.handle_stage(id, ShadowState::Ended(EndReason::Restart), control);
        }
    }
}
