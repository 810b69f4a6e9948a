//! Keeps the unprivileged `wayray-directory` running, and speaks to it.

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
    Access, Answer, FromDirectory, Identity, Listing, Question, QuestionId, Standing, ToDirectory,
};

use super::{Directory, Reply};
use crate::account::Account;
use crate::backoff::Backoff;
use crate::children::spawn_tied;
use crate::config::cluster::PROGRAM;
use crate::multi_user::clock::{now, seconds_since_1970};
use crate::multi_user::sessions::Session;
use crate::output::Output;

/// Longer than the directory waits for etcd.
const PATIENCE: Duration = Duration::from_secs(10);
const MAX_LISTED: usize = 1 << 20;
const LOG_LINES_A_MINUTE: usize = 200;
const DOWN: &str = "wayray-directory is not answering; see the server's log";

struct Asked {
    deadline: Duration,
    sessions: Vec<Listing>,
}

pub struct Etcd {
    account: Account,
    access: Access,
    identity: Identity,
    link: Option<TabSocket>,
    /// Until it is reaped.
    pid: Option<Pid>,
    output: Option<Output>,
    started: Duration,
    due: Duration,
    backoff: Backoff,
    /// As the directory was last told: each row, and since when it is detached.
    published: BTreeMap<u32, (SessionRow, Option<u64>)>,
    standing: Standing,
    last_question: QuestionId,
    asked: BTreeMap<QuestionId, Asked>,
    answered: Vec<QuestionId>,
    /// The directory has gone, which the server has yet to hear.
    trouble: Option<String>,
}

impl Etcd {
    pub fn new(account: Account, access: Access, identity: Identity) -> Self {
        let (link, pid, output, started, due, backoff) = Default::default();
        let (published, standing, last_question, asked, answered, trouble) = Default::default();
        Self {
            account,
            access,
            identity,
            link,
            pid,
            output,
            started,
            due,
            backoff,
            published,
            standing,
            last_question,
            asked,
            answered,
            trouble,
        }
    }

    fn start(&mut self, standing: Standing, sessions: &BTreeMap<u32, Session>) -> Result<()> {
        let flags = SocketFlags::CLOEXEC | SocketFlags::NONBLOCK;
        let (ours, theirs) = socketpair(AddressFamily::UNIX, SocketType::SEQPACKET, flags, None)?;
        let mut command = Command::new(program::find(PROGRAM)?);
        self.account.impose_on(&mut command, false);
        inherit::pass(&mut command, "--server-fd", theirs);
        // SAFETY: the closure makes one system call, and neither allocates nor locks.
        unsafe { command.pre_exec(|| Ok(setsid().map(drop)?)) };
        self.output = Some(Output::capture(&mut command, "directory".into(), LOG_LINES_A_MINUTE)?);
        (self.pid, self.link, self.started) = (Some(spawn_tied(command)?), Some(ours.into()), now());
        self.published = sessions.iter().map(|(&uid, session)| (uid, steady(session))).collect();
        self.standing = standing;
        let (access, identity) = (self.access.clone().into(), self.identity.clone());
        self.send(ToDirectory::Join { access, identity, standing, sessions: sessions.values().map(listing).collect() });
        Ok(())
    }

    fn send(&mut self, order: ToDirectory) {
        self.with_link(|link| link.send(order));
    }

    fn with_link<T>(&mut self, act: impl FnOnce(&mut TabSocket) -> Result<T, TabError>) -> Option<T> {
        let error = match act(self.link.as_mut()?) {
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

    fn receive(&mut self) -> Option<FromDirectory> {
        match self.with_link(|link| link.flush().and_then(|()| link.receive()))?? {
            FromDirectory::SomeSessions { id, sessions } => {
                let asked = self.asked.get_mut(&id).filter(|asked| asked.sessions.len() < MAX_LISTED)?;
                asked.sessions.extend(sessions);
                asked.deadline = now() + PATIENCE;
                None
            }
            FromDirectory::Answer { id, mut answer } => {
                let mut earlier = self.asked.remove(&id)?.sessions;
                if let Answer::Sessions(sessions) = &mut answer {
                    sessions.append(&mut earlier);
                }
                Some(FromDirectory::Answer { id, answer })
            }
            news => Some(news),
        }
    }
}

impl Directory for Etcd {
    fn ask(&mut self, question: Question) -> Reply {
        if self.link.is_none() {
            return Reply::Now(Answer::Failed(DOWN.into()));
        }
        self.last_question += 1;
        self.asked.insert(self.last_question, Asked { deadline: now() + PATIENCE, sessions: Vec::new() });
        self.send(ToDirectory::Ask { id: self.last_question, question });
        Reply::Later(self.last_question)
    }

    fn publish(&mut self, standing: Standing, sessions: &BTreeMap<u32, Session>) {
        if self.pid.is_none()
            && self.due <= now()
            && let Err(error) = self.start(standing, sessions)
        {
            (self.trouble, self.due) = (Some(format!("{error:#}")), now() + self.backoff.after(Duration::ZERO));
        }
        if std::mem::replace(&mut self.standing, standing) != standing {
            self.send(ToDirectory::Standing(standing));
        }
        let gone: Vec<_> = self.published.extract_if(.., |uid, _| !sessions.contains_key(uid)).collect();
        gone.into_iter().for_each(|(uid, _)| self.send(ToDirectory::Withdraw { uid }));
        for (&uid, session) in sessions {
            let state = steady(session);
            if self.published.get(&uid) != Some(&state) {
                self.published.insert(uid, state);
                self.send(ToDirectory::Publish(listing(session)));
            }
        }
        std::mem::take(&mut self.answered).into_iter().for_each(|id| self.send(ToDirectory::Done { id }));
    }

    fn poll(&mut self) -> Option<FromDirectory> {
        let is_overdue = |asked: &Asked| self.link.is_none() || asked.deadline <= now();
        let news = if let Some(cause) = self.trouble.take() {
            FromDirectory::Trouble { cause: Some(cause) }
        } else if let Some((&id, _)) = self.asked.iter().find(|(_, asked)| is_overdue(asked)) {
            self.asked.remove(&id);
            FromDirectory::Answer { id, answer: Answer::Failed(DOWN.into()) }
        } else {
            self.output.iter_mut().for_each(Output::relay);
            self.receive()?
        };
        if let FromDirectory::Answer { id, .. } = news {
            self.answered.push(id);
        }
        Some(news)
    }

    fn watches(&self) -> Vec<(BorrowedFd<'_>, PollFlags)> {
        let write = |link: &TabSocket| if link.has_backlog() { PollFlags::OUT } else { PollFlags::empty() };
        let link = self.link.iter().map(|link| (link.as_fd(), PollFlags::IN | write(link)));
        link.chain(self.output.as_ref().and_then(Output::source).map(|pipe| (pipe, PollFlags::IN))).collect()
    }

    fn deadline(&self) -> Option<Duration> {
        let answer = self.asked.values().map(|asked| if self.link.is_some() { asked.deadline } else { now() }).min();
        [answer, self.pid.is_none().then_some(self.due), self.trouble.as_ref().map(|_| now())]
            .into_iter()
            .flatten()
            .min()
    }

    fn child_ended(&mut self, pid: Pid, status: ExitStatus) {
        if self.pid.take_if(|own| *own == pid).is_some() {
            (self.link, self.due) = (None, now() + self.backoff.after(now() - self.started));
            self.trouble = Some(format!("wayray-directory ended ({status}), and is being started again"));
        }
    }
}

/// All of a session's listing that does not move with the clock.
fn steady(session: &Session) -> (SessionRow, Option<u64>) {
    (SessionRow { detached_seconds: None, ..session.row() }, session.record.detached_since)
}

fn listing(session: &Session) -> Listing {
    let row = session.row();
    let detached_at = row.detached_seconds.map(|seconds| seconds_since_1970().saturating_sub(seconds));
    Listing { row, detached_at }
}
