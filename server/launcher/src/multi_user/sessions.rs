//! The users' desktops on this server: the state of each, and the table of them all.

use std::collections::BTreeMap;
use std::os::fd::{AsFd, BorrowedFd, OwnedFd};
use std::time::Duration;

use anyhow::{Context, Result};
use rustix::event::{PollFd, PollFlags, Timespec, poll};
use rustix::process::{Pid, Signal, pidfd_send_signal};
use tracing::warn;
use wayray_host::descriptors;
use wayray_protocol::login::control::SessionRow;
use wayray_protocol::login::link::{Owner, ServerToGateway};

use super::audit::audit;
use super::clock::now;
use super::folders::Folders;
use super::record::DesktopRecord;
use super::terminals::ReportedTerminal;
use super::worker_handle::WorkerHandle;
use crate::config::{Config, LimitSettings};
use crate::worker::messages::AdmittedUser;

/// One user's desktop. Dropping it leaves a launched desktop running.
pub struct UserSession {
    pub id: String,
    pub record: DesktopRecord,
    pub phase: UserSessionPhase,
    /// The terminal that shows the desktop.
    pub terminal: Option<ReportedTerminal>,
    /// Whether the desktop may ever have been on a terminal, and so may hold work.
    pub was_shown: bool,
    /// Whether the desktop has been detached on request since the last login. Each new gateway is told, since the last
    /// may never have got the message.
    pub is_locked: bool,
    worker_pidfd: OwnedFd,
}

pub enum UserSessionPhase {
    /// The worker is opening PAM's session.
    Launching(WorkerHandle),
    /// The session runs, and the gateway has not yet called it ready.
    Loading,
    Ready,
    /// The gateway has lost its link to the session, which is probably closing. Logins wait for that until this time.
    Lost(Duration),
    /// The worker has been told to end the session, for this reason.
    Ending(&'static str),
}

impl UserSession {
    /// Writes the record of a desktop that `worker` is about to launch.
    pub fn create(id: &str, user: &AdmittedUser, worker: Pid, folders: &Folders) -> Result<Self> {
        let mut session = Self::from_record(id, DesktopRecord::new(user, worker)?)?.context("the worker has ended")?;
        session.was_shown = false;
        session.record.write(&folders.record(id))?;
        Ok(session)
    }

    /// Returns the detached session that a record describes, unless its worker has gone.
    fn from_record(id: &str, mut record: DesktopRecord) -> Result<Option<Self>> {
        record.detached_since.get_or_insert(now().as_millis() as u64);
        let Some(worker_pidfd) = record.open_worker()? else { return Ok(None) };
        Ok(Some(Self {
            id: id.into(),
            record,
            phase: UserSessionPhase::Loading,
            terminal: None,
            was_shown: true,
            is_locked: false,
            worker_pidfd,
        }))
    }

    /// Records that the worker has started the session, and lets that worker run on by itself.
    pub fn set_launched(&mut self, logind_id: Option<String>) {
        self.record.logind_id = logind_id;
        if let UserSessionPhase::Launching(worker) = std::mem::replace(&mut self.phase, UserSessionPhase::Loading) {
            worker.release();
        }
    }

    /// Returns whether the session has started, and has not been told to end.
    pub fn is_launched(&self) -> bool {
        matches!(self.phase, UserSessionPhase::Loading | UserSessionPhase::Ready | UserSessionPhase::Lost(_))
    }

    /// Returns the message that tells the gateway of the session.
    pub fn state_message(&self, folders: &Folders) -> ServerToGateway {
        let owner = Owner::User { uid: self.record.uid };
        ServerToGateway::SessionState { session_id: self.id.clone(), socket: folders.socket(&self.id), owner }
    }

    /// Returns the message that tells the gateway which way the session's copies may go.
    pub fn clipboard_message(&self, config: &Config) -> ServerToGateway {
        let direction = config.desktop(&self.record.user, &self.record.groups).clipboard.unwrap_or_default();
        ServerToGateway::SessionClipboard { session_id: self.id.clone(), direction }
    }

    /// Returns the session's row in `wayrayctl sessions`, without the fields that depend on the cluster.
    pub fn row(&self) -> SessionRow {
        let state = match self.phase {
            UserSessionPhase::Ending(_) => "ending",
            _ if self.terminal.is_some() => "attached",
            UserSessionPhase::Launching(_) | UserSessionPhase::Loading if !self.was_shown => "starting",
            _ => "detached",
        };
        SessionRow {
            id: self.id.clone(),
            user: self.record.user.clone(),
            uid: self.record.uid,
            state: state.into(),
            terminal: self.terminal.map(|terminal| terminal.id),
            address: self.terminal.map(|terminal| terminal.address),
            started: self.record.started,
            detached_seconds: self.record.detached_since.map(|since| now().as_secs().saturating_sub(since / 1000)),
            ..SessionRow::default()
        }
    }

    /// Returns the descriptors on which the event loop waits for the worker's messages and for its end.
    pub fn descriptors(&self) -> impl Iterator<Item = BorrowedFd<'_>> {
        let stream = if let UserSessionPhase::Launching(worker) = &self.phase { Some(worker.as_fd()) } else { None };
        stream.into_iter().chain([self.worker_pidfd.as_fd()])
    }

    fn deadline(&self, limits: &LimitSettings) -> Option<Duration> {
        if let UserSessionPhase::Lost(until) = self.phase { Some(until) } else { self.expiry(limits) }
    }

    /// Returns the time at which the session will have been detached for too long.
    fn expiry(&self, limits: &LimitSettings) -> Option<Duration> {
        if limits.detached_seconds == 0 || !self.is_launched() {
            return None;
        }
        Some(Duration::from_millis(self.record.detached_since?) + Duration::from_secs(limits.detached_seconds.into()))
    }

    /// Marks the session as locked, and returns the message that has the gateway detach it.
    pub fn lock(&mut self) -> ServerToGateway {
        self.is_locked = true;
        ServerToGateway::SessionDetach { session_id: self.id.clone() }
    }

    /// Tells the worker to end the session. `reason` goes into the audit line of the logout.
    pub fn terminate(&mut self, reason: &'static str) {
        self.phase = UserSessionPhase::Ending(reason);
        // The worker may have ended already.
        let _ = pidfd_send_signal(&self.worker_pidfd, Signal::TERM);
    }

    /// Returns whether the worker has ended.
    pub fn has_ended(&self) -> bool {
        poll(&mut [PollFd::new(&self.worker_pidfd, PollFlags::IN)], Some(&Timespec::default())) == Ok(1)
    }

    /// Sets the terminal that shows the session, or none, and writes the record.
    pub fn set_terminal(&mut self, terminal: Option<ReportedTerminal>, folders: &Folders) {
        self.terminal = terminal;
        self.record.detached_since = terminal.is_none().then(|| now().as_millis() as u64);
        if let Err(error) = self.record.write(&folders.record(&self.id)) {
            warn!("{error:#}");
        }
    }
}

/// The desktops on this server. They are kept by uid, so that a user has at most one.
pub struct SessionTable {
    by_uid: BTreeMap<u32, UserSession>,
}

impl SessionTable {
    /// Returns the desktops that an earlier server left running. Whatever else it left is cleared.
    pub fn rejoin(folders: &Folders) -> Result<Self> {
        let mut sessions = Self { by_uid: BTreeMap::new() };
        for id in folders.session_ids()? {
            let path = folders.record(&id);
            match DesktopRecord::read(&path) {
                Ok(record) => {
                    let user = record.user.clone();
                    let uid = record.uid;
                    if let Some(session) =
                        UserSession::from_record(&id, record).context("cannot rejoin the desktops")?
                    {
                        sessions.insert(session);
                        continue;
                    }
                    audit_logout(&user, uid, &id, "ended while the server was down");
                }
                Err(error) if error.downcast_ref().is_some_and(descriptors::are_exhausted) => {
                    return Err(error.context("cannot rejoin the desktops"));
                }
                // The desktop may hold somebody's work, so its files stay.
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

    pub fn len(&self) -> usize {
        self.by_uid.len()
    }

    pub fn contains(&self, uid: u32) -> bool {
        self.by_uid.contains_key(&uid)
    }

    pub fn get(&self, uid: u32) -> Option<&UserSession> {
        self.by_uid.get(&uid)
    }

    pub fn get_mut(&mut self, uid: u32) -> Option<&mut UserSession> {
        self.by_uid.get_mut(&uid)
    }

    /// Returns the session with this id.
    pub fn find(&self, session_id: &str) -> Option<&UserSession> {
        self.iter().find(|session| session.id == session_id)
    }

    pub fn iter(&self) -> impl Iterator<Item = &UserSession> {
        self.by_uid.values()
    }

    pub fn iter_mut(&mut self) -> impl Iterator<Item = &mut UserSession> {
        self.by_uid.values_mut()
    }

    pub fn uids(&self) -> Vec<u32> {
        self.by_uid.keys().copied().collect()
    }

    pub fn insert(&mut self, session: UserSession) {
        self.by_uid.insert(session.record.uid, session);
    }

    /// Removes a session that has ended, clears its files, and audits the logout. Returns the session's id.
    pub fn remove_ended(&mut self, uid: u32, folders: &Folders) -> Option<String> {
        let UserSession { id, record, phase, .. } = self.by_uid.remove(&uid)?;
        folders.clear(&id);
        let reason = if let UserSessionPhase::Ending(reason) = phase { reason } else { "ended" };
        audit_logout(&record.user, uid, &id, reason);
        Some(id)
    }

    /// Records that the gateway has called a session ready.
    pub fn set_ready(&mut self, session_id: &str) {
        if let Some(session) = self.iter_mut().find(|session| session.id == session_id && session.is_launched()) {
            session.phase = UserSessionPhase::Ready;
        }
    }

    /// Forgets which sessions are ready. The next gateway will say so again.
    pub fn set_all_loading(&mut self) {
        for session in self.iter_mut().filter(|session| session.is_launched()) {
            session.phase = UserSessionPhase::Loading;
        }
    }

    pub fn deadline(&self, limits: &LimitSettings) -> Option<Duration> {
        self.iter().filter_map(|session| session.deadline(limits)).min()
    }

    /// Ends the sessions that have been detached for too long, and stops waiting for lost ones to close.
    pub fn handle_timeouts(&mut self, limits: &LimitSettings) {
        for session in self.iter_mut() {
            if session.expiry(limits).is_some_and(|expiry| expiry <= now()) {
                session.terminate("detached_seconds");
            } else if matches!(session.phase, UserSessionPhase::Lost(until) if until <= now()) {
                session.phase = UserSessionPhase::Loading;
            }
        }
    }
}

fn audit_logout(user: &str, uid: u32, session_id: &str, reason: &str) {
    audit("logout", &[("user", &user), ("uid", &uid), ("session", &session_id), ("reason", &reason)]);
}

/// Returns a random id for a desktop, greeter or kiosk, so that none is used twice, even across restarts.
pub fn new_session_id(prefix: &str) -> Result<String> {
    Ok(format!("{prefix}{}", hex::encode(&crate::store::random::<[u8; 8]>()?[..6])))
}
