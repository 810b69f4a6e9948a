//! Who may ask to shadow a desktop, and the record of it. The gateway and the user's session do the rest.
//!
//! The helper's `wayrayctl` stays connected and hears each stage. If it goes, the shadowing ends.

use std::collections::BTreeMap;
use std::fmt::Display;
use std::time::Duration;

use anyhow::{Context, Result, bail, ensure};
use wayray_protocol::login::control::Response;
use wayray_protocol::login::directory::{self, Answer};
use wayray_protocol::login::link::ToGateway;
use wayray_protocol::shadow::{Ending, Question, Request, Stage};

use super::Server;
use super::audit::audit;
use super::clock::now;
use super::control_socket::State;
use super::directory::Reply;
use super::sessions::word;

/// Any user can be denied, so that may take only so much of the log.
const BETWEEN_DENIALS: Duration = Duration::from_secs(1);

#[derive(Default)]
pub struct Shadows {
    running: BTreeMap<u64, Shadow>,
    last_id: u64,
    last_denials: BTreeMap<u32, Duration>,
}

struct Shadow {
    user: String,
    uid: u32,
    session_id: String,
    helper: String,
    helper_uid: u32,
    helper_address: std::net::IpAddr,
    control: bool,
    agreed_at: Option<Duration>,
    /// The gateway has been told to end it.
    is_ending: bool,
}

/// A desktop that is not on this server, and the server that has it once that is known.
#[derive(Clone)]
pub struct Sought {
    user: String,
    server: Option<String>,
}

impl Shadow {
    fn audit(&self, event: &str, more: &[(&str, &dyn Display)]) {
        let fields: [(&str, &dyn Display); 7] = [
            ("user", &self.user),
            ("uid", &self.uid),
            ("session", &self.session_id),
            ("helper", &self.helper),
            ("by", &self.helper_uid),
            ("address", &self.helper_address),
            ("mode", &mode(self.control)),
        ];
        audit(event, &[&fields[..], more].concat());
    }
}

fn mode(control: bool) -> &'static str {
    if control { "control" } else { "view" }
}

impl Server {
    pub(super) fn ask_to_shadow(&mut self, user: String, uid: u32, control: bool, by: u32) -> Result<State> {
        let own = self.sessions.get(&by).and_then(|session| Some((session, session.terminal?)));
        let (own, terminal) =
            own.context("the picture goes to your own terminal, so run this in your WayRay desktop, without sudo")?;
        // First, so that nobody else learns who is logged in.
        if !self.config.shadow.allows(&own.record.groups, control) {
            let last = self.shadows.last_denials.get(&by);
            if last.is_none_or(|last| *last + BETWEEN_DENIALS <= now()) {
                self.shadows.last_denials.insert(by, now());
                audit(
                    "shadow_deny",
                    &[("uid", &uid), ("helper", &own.record.user), ("by", &by), ("mode", &mode(control))],
                );
            }
            ensure!(!self.config.shadow.allows(&own.record.groups, false), "you may only watch; leave out --control");
            bail!(
                "you are in none of the groups that [shadow] names in the server's settings; \
                 if that has just changed, lock your desktop and log in again"
            );
        }
        ensure!(uid != by, "that is your own desktop; name another user");
        let Some(theirs) = self.sessions.get(&uid) else {
            let reply = self.directory.ask(directory::Question::Sessions { uid: Some(uid) });
            return self.seek(Sought { user, server: None }, reply);
        };
        self.shadows.last_id += 1;
        let (id, helper, session_id) = (self.shadows.last_id, own.record.user.clone(), theirs.id.clone());
        let shadow = Shadow {
            user: theirs.record.user.clone(),
            uid,
            session_id: session_id.clone(),
            helper: helper.clone(),
            helper_uid: by,
            helper_address: terminal.address.ip(),
            control,
            agreed_at: None,
            is_ending: false,
        };
        shadow.audit("shadow_ask", &[]);
        self.shadows.running.insert(id, shadow);
        let question = Question { id, helper, control };
        self.gateway.send(ToGateway::Shadow(Request { question, session_id, helper_session_id: own.id.clone() }));
        Ok(State::Shadowing(id))
    }

    /// Ends in an error that says where the desktop is.
    pub(super) fn seek(&mut self, sought: Sought, reply: Reply) -> Result<State> {
        let Sought { user, server } = &sought;
        match (reply, server) {
            (Reply::Later(id), _) => Ok(State::Seeking(id, sought)),
            (Reply::Now(Answer::Sessions(listings)), None) => {
                let listing = listings.into_iter().next().with_context(|| format!("{user:?} is not logged in"))?;
                let reply = self.directory.ask(directory::Question::Servers {});
                self.seek(Sought { server: Some(listing.row.server), ..sought }, reply)
            }
            (Reply::Now(Answer::Servers(rows)), Some(server)) => {
                let address = rows.iter().find(|row| row.name == *server).map_or(server, |row| &row.address);
                bail!(
                    "{user:?} is on the server {server:?}, and yours must be the same; \
                     log out, connect your terminal to {address:?}, and log in there"
                )
            }
            _ => bail!("{user:?} has no desktop on this server, and the group does not answer; try again"),
        }
    }

    pub(super) fn shadow_reached(&mut self, id: u64, stage: Stage) {
        let Some(shadow) = self.shadows.running.get_mut(&id) else { return };
        match (stage, shadow.agreed_at) {
            (Stage::Asked, _) => {}
            (Stage::Agreed, _) => {
                shadow.agreed_at = Some(now());
                shadow.audit("shadow_agree", &[]);
            }
            (Stage::Ended(ending), None) => shadow.audit("shadow_refuse", &[("reason", &word(ending))]),
            (Stage::Ended(ending), Some(start)) => {
                shadow.audit("shadow_end", &[("reason", &word(ending)), ("seconds", &(now() - start).as_secs())]);
            }
        }
        let is_over = matches!(stage, Stage::Ended(_));
        if is_over {
            self.shadows.running.remove(&id);
        }
        if let Some(caller) = self.control.callers.iter_mut().find(|caller| caller.awaits_shadow(id)) {
            caller.report(&Response::Shadow(stage), is_over);
        }
    }

    /// Ends those whose `wayrayctl` has gone, or that the settings no longer allow.
    pub(super) fn tend_shadows(&mut self) {
        for (&id, shadow) in self.shadows.running.iter_mut().filter(|(_, shadow)| !shadow.is_ending) {
            let ending = match self.sessions.get(&shadow.helper_uid) {
                None => Ending::HelperLeft,
                Some(own) if !self.config.shadow.allows(&own.record.groups, shadow.control) => Ending::Revoked,
                Some(_) if self.control.callers.iter().any(|caller| caller.awaits_shadow(id)) => continue,
                Some(_) => Ending::HelperStopped,
            };
            shadow.is_ending = true;
            self.gateway.send(ToGateway::ShadowEnd { id, ending });
        }
    }

    /// For the loss of the gateway.
    pub(super) fn forget_shadows(&mut self) {
        for id in self.shadows.running.keys().copied().collect::<Vec<_>>() {
            self.shadow_reached(id, Stage::Ended(Ending::Restart));
        }
    }
}
