//! The directory of a cluster: keeps the unprivileged `wayray-directory` running, and speaks to it.

use std::collections::BTreeMap;
use std::os::fd::{AsFd, BorrowedFd};
use std::os::unix::process::CommandExt;
use std::process::{Command, ExitStatus};
use std::time::Duration;

use anyhow::Result;
use rustix::event::PollFlags;
use rustix::net::{AddressFamily, SocketFlags, SocketType, socketpair};
use rustix::process::{Pid, Signal, kill_process, setsid};
use tracing::warn;
use wayray_host::tab_socket::{TabError, TabSocket};
use wayray_host::{inherit, program};
use wayray_protocol::login::control::SessionRow;
use wayray_protocol::login::directory::{
    Capacity, EtcdAccess, FromDirectory, Listing, Query, QueryId, QueryResult, ServerIdentity, ToDirectory,
};

use super::{Directory, DirectoryReply};
use crate::account::Account;
use crate::backoff::Backoff;
use crate::children::spawn_tied;
use crate::config::cluster::DIRECTORY_PROGRAM;
use crate::multi_user::clock::{now, seconds_since_1970};
use crate::multi_user::sessions::{SessionTable, UserSession};
use crate::output_relay::OutputRelay;

/// The wait for an answer, which is longer than the directory waits for etcd.
const ANSWER_TIMEOUT: Duration = Duration::from_secs(10);
/// The number of sessions after which further parts of one answer are ignored.
const MAX_LISTED: usize = 1 << 20;
const LOG_LINES_PER_MINUTE: usize = 200;
const NOT_ANSWERING: &str = "wayray-directory is not answering; see the server's log";

struct PendingQuestion {
    deadline: Duration,
    /// The parts of the answer that have come so far.
    sessions: Vec<Listing>,
}

/// The `wayray-directory` process, and what it has been told and asked.
pub struct EtcdDirectory {
    account: Account,
    access: EtcdAccess,
    identity: ServerIdentity,
    link: Option<TabSocket>,
    /// The process's id, until it is reaped.
    pid: Option<Pid>,
    output: Option<OutputRelay>,
    started: Duration,
    /// The time at which to start the process, while there is none.
    restart_at: Duration,
    backoff: Backoff,
    /// Each session as the directory was last told of it, by uid. See [`stable_listing`].
    published: BTreeMap<u32, (SessionRow, Option<u64>)>,
    standing: Capacity,
    last_question: QueryId,
    pending: BTreeMap<QueryId, PendingQuestion>,
    /// The questions whose answers have been polled, and that the directory has yet to be told are done.
    answered: Vec<QueryId>,
    /// The reason why the process is not running, until the server has polled it.
    unreported_failure: Option<String>,
}

impl EtcdDirectory {
    pub fn new(account: Account, access: EtcdAccess, identity: ServerIdentity) -> Self {
        Self {
            account,
            access,
            identity,
            link: None,
            pid: None,
            output: None,
            started: Duration::ZERO,
            restart_at: Duration::ZERO,
            backoff: Backoff::default(),
            published: BTreeMap::new(),
            standing: Capacity::default(),
            last_question: 0,
            pending: BTreeMap::new(),
            answered: Vec::new(),
            unreported_failure: None,
        }
    }

    fn start(&mut self, standing: Capacity, sessions: &SessionTable) -> Result<()> {
        let flags = SocketFlags::CLOEXEC | SocketFlags::NONBLOCK;
        let (ours, theirs) = socketpair(AddressFamily::UNIX, SocketType::SEQPACKET, flags, None)?;
        let mut command = Command::new(program::find(DIRECTORY_PROGRAM)?);
        self.account.apply_to(&mut command, false);
        inherit::pass(&mut command, "--server-fd", theirs);
        // SAFETY: the closure makes one system call, and neither allocates nor locks.
        unsafe { command.pre_exec(|| Ok(setsid().map(drop)?)) };
        self.output = Some(OutputRelay::capture(&mut command, "directory".into(), LOG_LINES_PER_MINUTE)?);
        self.pid = Some(spawn_tied(command)?);
        self.link = Some(ours.into());
        self.started = now();
        self.published = sessions.iter().map(|session| (session.record.uid, stable_listing(session))).collect();
        self.standing = standing;
        self.send(ToDirectory::Join {
            access: self.access.clone().into(),
            identity: self.identity.clone(),
            standing,
            sessions: sessions.iter().map(listing).collect(),
        });
        Ok(())
    }

    fn send(&mut self, message: ToDirectory) {
        self.with_link(|link| link.send(message));
    }

    /// Runs `operation` on the link, if there is one. If it fails, the process is killed.
    fn with_link<T>(&mut self, operation: impl FnOnce(&mut TabSocket) -> Result<T, TabError>) -> Option<T> {
        let error = match operation(self.link.as_mut()?) {
            Ok(value) => return Some(value),
            Err(error) => error,
        };
        if !matches!(error, TabError::Closed) {
            warn!("giving up on the directory: {error}");
        }
        if let Some(pid) = self.pid {
            // A child that has not been reaped can always be signalled.
            let _ = kill_process(pid, Signal::KILL);
        }
        self.link = None;
        None
    }

    /// Reads one message. The parts of a long answer are gathered, and returned with its last part.
    fn receive(&mut self) -> Option<FromDirectory> {
        match self.with_link(|link| link.flush().and_then(|()| link.receive()))?? {
            FromDirectory::SomeSessions { id, sessions } => {
                let question = self.pending.get_mut(&id).filter(|question| question.sessions.len() < MAX_LISTED)?;
                question.sessions.extend(sessions);
                question.deadline = now() + ANSWER_TIMEOUT;
                None
            }
            FromDirectory::Answer { id, mut answer } => {
                let mut earlier = self.pending.remove(&id)?.sessions;
                if let QueryResult::Sessions(sessions) = &mut answer {
                    sessions.append(&mut earlier);
                }
                Some(FromDirectory::Answer { id, answer })
            }
            message => Some(message),
        }
    }
}

impl Directory for EtcdDirectory {
    fn ask(&mut self, question: Query) -> DirectoryReply {
        if self.link.is_none() {
            return DirectoryReply::Now(QueryResult::Failed(NOT_ANSWERING.into()));
        }
        self.last_question += 1;
        self.pending
            .insert(self.last_question, PendingQuestion { deadline: now() + ANSWER_TIMEOUT, sessions: Vec::new() });
        self.send(ToDirectory::Ask { id: self.last_question, question });
        DirectoryReply::Later(self.last_question)
    }

    fn publish(&mut self, standing: Capacity, sessions: &SessionTable) {
        if self.pid.is_none()
            && self.restart_at <= now()
            && let Err(error) = self.start(standing, sessions)
        {
            self.unreported_failure = Some(format!("{error:#}"));
            self.restart_at = now() + self.backoff.next_delay(Duration::ZERO);
        }
        if self.standing != standing {
            self.standing = standing;
            self.send(ToDirectory::Standing(standing));
        }
        let ended: Vec<_> = self.published.extract_if(.., |&uid, _| !sessions.contains(uid)).collect();
        for (uid, _) in ended {
            self.send(ToDirectory::Withdraw { uid });
        }
        for session in sessions.iter() {
            let uid = session.record.uid;
            let state = stable_listing(session);
            if self.published.get(&uid) != Some(&state) {
                self.published.insert(uid, state);
                self.send(ToDirectory::Publish(listing(session)));
            }
        }
        for id in std::mem::take(&mut self.answered) {
            self.send(ToDirectory::Done { id });
        }
    }

    fn poll(&mut self) -> Option<FromDirectory> {
        let is_overdue = |question: &PendingQuestion| self.link.is_none() || question.deadline <= now();
        let message = if let Some(cause) = self.unreported_failure.take() {
            FromDirectory::Trouble { cause: Some(cause) }
        } else if let Some((&id, _)) = self.pending.iter().find(|(_, question)| is_overdue(question)) {
            self.pending.remove(&id);
            FromDirectory::Answer { id, answer: QueryResult::Failed(NOT_ANSWERING.into()) }
        } else {
            if let Some(output) = &mut self.output {
                output.relay();
            }
            self.receive()?
        };
        if let FromDirectory::Answer { id, .. } = message {
            self.answered.push(id);
        }
        Some(message)
    }

    fn descriptors(&self) -> Vec<(BorrowedFd<'_>, PollFlags)> {
        let mut descriptors = Vec::new();
        if let Some(link) = &self.link {
            let write = if link.has_backlog() { PollFlags::OUT } else { PollFlags::empty() };
            descriptors.push((link.as_fd(), PollFlags::IN | write));
        }
        if let Some(pipe) = self.output.as_ref().and_then(OutputRelay::descriptor) {
            descriptors.push((pipe, PollFlags::IN));
        }
        descriptors
    }

    fn deadline(&self) -> Option<Duration> {
        // With no link, every question fails at once.
        let answer =
            self.pending.values().map(|question| if self.link.is_some() { question.deadline } else { now() }).min();
        let restart = self.pid.is_none().then_some(self.restart_at);
        let failure = self.unreported_failure.is_some().then(now);
        [answer, restart, failure].into_iter().flatten().min()
    }

    fn handle_child_exit(&mut self, pid: Pid, status: ExitStatus) {
        if self.pid == Some(pid) {
            self.pid = None;
            self.link = None;
            self.restart_at = now() + self.backoff.next_delay(now() - self.started);
            self.unreported_failure = Some(format!("wayray-directory ended ({status}), and is being started again"));
        }
    }
}

/// Returns all of a session's listing that does not move with the clock: its row, and since when it is detached.
fn stable_listing(session: &UserSession) -> (SessionRow, Option<u64>) {
    (SessionRow { detached_seconds: None, ..session.row() }, session.record.detached_since)
}

fn listing(session: &UserSession) -> Listing {
    let row = session.row();
    let detached_at = row.detached_seconds.map(|seconds| seconds_since_1970().saturating_sub(seconds));
    Listing { row, detached_at }
}
