//! Users' desktops: where each is shown, and its end.

use std::collections::BTreeMap;
use std::os::fd::{AsFd, BorrowedFd, OwnedFd};
use std::time::Duration;

use anyhow::{Context, Result};
use rustix::event::{PollFd, PollFlags, Timespec, poll};
use rustix::process::{Pid, Signal, pidfd_send_signal};
use tracing::warn;
use wayray_host::descriptors;
use wayray_protocol::login::link::{Owner, Proof, Reason, TerminalId, ToGateway};

use super::Server;
use super::audit::audit;
use super::clock::now;
use super::folders::Folders;
use super::record::Record;
use super::terminals::Terminal;
use super::workers::Worker;
use crate::config::{Config, Limits};
use crate::worker::orders::{Person, Report};

/// Longer than a session takes to end its programs and close PAM.
const CLOSING_TIME: Duration = Duration::from_secs(10);

pub struct Session {
    pub id: String,
    pub record: Record,
    pub phase: Phase,
    pub terminal: Option<Terminal>,
    pub was_shown: bool,
    /// Detached on request since the last login. Each new gateway is told, since the last may never have heard.
    pub is_locked: bool,
    worker: OwnedFd,
}

pub enum Phase {
    /// The worker is opening PAM's session.
    Launching(Worker),
    /// The gateway has not yet called it ready.
    Loading,
    Ready,
    /// The gateway has lost its link, so it is probably closing. Logins wait for that until this time.
    Lost(Duration),
    /// With the reason.
    Ending(&'static str),
}

impl Session {
    pub fn begin(id: &str, person: &Person, worker: Pid, folders: &Folders) -> Result<Self> {
        let mut session = Self::of(id, Record::new(person, worker)?)?.context("the worker has ended")?;
        session.was_shown = false;
        session.record.write(&folders.record(id))?;
        Ok(session)
    }

    fn of(id: &str, mut record: Record) -> Result<Option<Self>> {
        record.detached_since.get_or_insert(now().as_millis() as u64);
        Ok(record.open_worker()?.map(|worker| Self {
            id: id.into(),
            record,
            phase: Phase::Loading,
            terminal: None,
            was_shown: true,
            is_locked: false,
            worker,
        }))
    }

    pub fn is_launched(&self) -> bool {
        matches!(self.phase, Phase::Loading | Phase::Ready | Phase::Lost(_))
    }

    pub fn announcement(&self, folders: &Folders) -> ToGateway {
        let owner = Owner::User { uid: self.record.uid };
        ToGateway::SessionState { session_id: self.id.clone(), socket: folders.socket(&self.id), owner }
    }

    pub fn clipboard_rule(&self, config: &Config) -> ToGateway {
        let direction = config.desktop(&self.record.user, &self.record.groups).clipboard.unwrap_or_default();
        ToGateway::SessionClipboard { session_id: self.id.clone(), direction }
    }

    pub fn descriptors(&self) -> impl Iterator<Item = BorrowedFd<'_>> {
        let channel = if let Phase::Launching(worker) = &self.phase { Some(worker.channel.as_fd()) } else { None };
        channel.into_iter().chain([self.worker.as_fd()])
    }

    pub fn deadline(&self, limits: &Limits) -> Option<Duration> {
        if let Phase::Lost(until) = self.phase { Some(until) } else { self.expiry(limits) }
    }

    /// When it will have been detached for too long.
    fn expiry(&self, limits: &Limits) -> Option<Duration> {
        let since = self.record.detached_since.filter(|_| limits.detached_seconds > 0 && self.is_launched())?;
        Some(Duration::from_millis(since) + Duration::from_secs(limits.detached_seconds.into()))
    }

    /// Gives the order for the gateway.
    pub fn lock(&mut self) -> ToGateway {
        self.is_locked = true;
        ToGateway::SessionDetach { session_id: self.id.clone() }
    }

    pub fn terminate(&mut self, reason: &'static str) {
        self.phase = Phase::Ending(reason);
        // It may have ended already.
        let _ = pidfd_send_signal(&self.worker, Signal::TERM);
    }

    fn has_ended(&self) -> bool {
        poll(&mut [PollFd::new(&self.worker, PollFlags::IN)], Some(&Timespec::default())) == Ok(1)
    }

    fn move_to(&mut self, terminal: Option<Terminal>, folders: &Folders) {
        self.terminal = terminal;
        self.record.detached_since = terminal.is_none().then(|| now().as_millis() as u64);
        if let Err(error) = self.record.write(&folders.record(&self.id)) {
            warn!("{error:#}");
        }
    }
}

/// The desktops that an earlier server left running. Whatever else it left is cleared.
pub fn find_again(folders: &Folders) -> Result<BTreeMap<u32, Session>> {
    let mut sessions = BTreeMap::new();
    for id in folders.session_ids()? {
        let path = folders.record(&id);
        match Record::read(&path) {
            Ok(record) => {
                let (user, uid) = (record.user.clone(), record.uid);
                if let Some(session) = Session::of(&id, record).context("cannot rejoin the desktops")? {
                    sessions.insert(uid, session);
                    continue;
                }
                audit_logout(&user, uid, &id, "ended while the server was down");
            }
            Err(error) if error.downcast_ref().is_some_and(descriptors::are_exhausted) => {
                return Err(error.context("cannot rejoin the desktops"));
            }
            // It may be somebody's work, so its files stay.
            Err(error) if path.exists() && !id.starts_with('.') => {
                warn!("cannot rejoin the desktop that {path:?} records: {error:#}");
                continue;
            }
            Err(_) => {}
        }
        folders.clear(&id);
    }
    Ok(sessions)
}

impl Server {
    pub(super) fn hear_session(&mut self, uid: u32) {
        let Some(session) = self.sessions.get_mut(&uid) else { return };
        if let Phase::Launching(worker) = &mut session.phase {
            match worker.receive() {
                Ok(None) => {}
                Ok(Some(Report::Launched { logind_id })) => {
                    session.record.logind_id = logind_id;
                    if let Phase::Launching(worker) = std::mem::replace(&mut session.phase, Phase::Loading) {
                        worker.release();
                    }
                    self.gateway.send(session.announcement(&self.folders));
                    self.gateway.send(session.clipboard_rule(&self.config));
                    // If the worker has ended too, that wakes us again.
                    return self.listen_to_logind();
                }
                other => {
                    if let Ok(Some(Report::Refused(refusal))) = other {
                        let (user, service) = (&session.record.user, &self.config.login.pam_service);
                        let (stage, cause) = (refusal.stage.name(), refusal.cause);
                        audit("failure", &[("user", user), ("service", service), ("stage", &stage), ("cause", &cause)]);
                    }
                    session.terminate("failed to start");
                }
            }
        }
        if session.has_ended() {
            self.leave_terminal(uid, Reason::Ended);
            let Some(Session { id, record, phase, .. }) = self.sessions.remove(&uid) else { return };
            self.folders.clear(&id);
            audit_logout(&record.user, uid, &id, if let Phase::Ending(reason) = phase { reason } else { "ended" });
            self.gateway.send(ToGateway::SessionEnded { session_id: id });
        }
    }

    pub(super) fn tend_sessions(&mut self) {
        for session in self.sessions.values_mut() {
            if session.expiry(&self.config.limits).is_some_and(|expiry| expiry <= now()) {
                session.terminate("detached_seconds");
            } else if matches!(session.phase, Phase::Lost(until) if until <= now()) {
                session.phase = Phase::Loading;
            }
        }
    }

    pub(super) fn session_is_ready(&mut self, session_id: &str) {
        let is_it = |session: &&mut Session| session.id == session_id && session.is_launched();
        if let Some(session) = self.sessions.values_mut().find(is_it) {
            session.phase = Phase::Ready;
        }
    }

    pub(super) fn attached(&mut self, session_id: &str, terminal: TerminalId, proof: Proof) {
        let Some((uid, &terminal)) = self.uid_of(session_id).zip(self.terminals.get(&terminal)) else { return };
        self.leave_terminal(uid, Reason::Moved);
        let is_new = self.finish_stay(terminal.id);
        let Some(session) = self.sessions.get_mut(&uid) else { return };
        session.move_to(Some(terminal), &self.folders);
        session.was_shown = true;
        session.is_locked &= proof == Proof::Resume;
        let (user, address, how) = (&session.record.user, terminal.address.ip(), word(proof));
        if !is_new {
            let event = if proof == Proof::Resume { "resume" } else { "move" };
            audit(
                event,
                &[("user", user), ("uid", &uid), ("session", &session_id), ("address", &address), ("proof", &how)],
            );
        }
        self.hooks.run(self.config.hooks.attach.as_deref(), session, &terminal, &how);
    }

    pub(super) fn detached(&mut self, session_id: &str, terminal: TerminalId, reason: Reason) {
        let is_there = |uid: &u32| self.sessions[uid].terminal.is_some_and(|shown_on| shown_on.id == terminal);
        if let Some(uid) = self.uid_of(session_id).filter(is_there) {
            self.leave_terminal(uid, reason);
        }
    }

    /// For the loss of the gateway. The next one will say again which sessions are ready.
    pub(super) fn detach_all(&mut self) {
        for uid in self.sessions.keys().copied().collect::<Vec<_>>() {
            self.leave_terminal(uid, Reason::Disconnected);
        }
        for session in self.sessions.values_mut().filter(|session| session.is_launched()) {
            session.phase = Phase::Loading;
        }
    }

    fn leave_terminal(&mut self, uid: u32, reason: Reason) {
        let Some(session) = self.sessions.get_mut(&uid) else { return };
        let Some(terminal) = session.terminal else { return };
        session.move_to(None, &self.folders);
        if reason == Reason::Ended && session.is_launched() {
            session.phase = Phase::Lost(now() + CLOSING_TIME);
        }
        let (user, id, address, why) = (&session.record.user, &session.id, terminal.address.ip(), word(reason));
        // A move and a logout have lines of their own.
        if !matches!(reason, Reason::Moved | Reason::Ended) {
            audit("detach", &[("user", user), ("uid", &uid), ("session", id), ("address", &address), ("reason", &why)]);
        }
        self.hooks.run(self.config.hooks.detach.as_deref(), session, &terminal, &why);
    }

    fn uid_of(&self, session_id: &str) -> Option<u32> {
        self.sessions.values().find(|session| session.id == session_id).map(|session| session.record.uid)
    }
}

fn audit_logout(user: &str, uid: u32, session_id: &str, reason: &str) {
    audit("logout", &[("user", &user), ("uid", &uid), ("session", &session_id), ("reason", &reason)]);
}

/// A reason or a proof, as the link spells it.
pub fn word(value: impl serde::Serialize) -> String {
    serde_json::to_value(value).ok().and_then(|value| Some(value.as_str()?.to_owned())).unwrap_or_default()
}
