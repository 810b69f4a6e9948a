//! Who knows where each user's desktop is: this server alone, or its group.

mod etcd;

use std::collections::BTreeMap;
use std::os::fd::BorrowedFd;
use std::process::ExitStatus;
use std::time::Duration;

use rustix::event::PollFlags;
use rustix::process::Pid;
use wayray_protocol::login::directory::{Answer, FromDirectory, Question, QuestionId, Standing, Verdict};

pub use self::etcd::Etcd;
use super::sessions::Session;

pub enum Reply {
    Now(Answer),
    /// The answer comes from [`Directory::poll`], always, and within seconds.
    Later(QuestionId),
}

pub trait Directory {
    fn ask(&mut self, question: Question) -> Reply;

    /// Says how things stand here. It also ends the claims of the answers that have been polled.
    fn publish(&mut self, _standing: Standing, _sessions: &BTreeMap<u32, Session>) {}

    fn poll(&mut self) -> Option<FromDirectory> {
        None
    }

    fn watches(&self) -> Vec<(BorrowedFd<'_>, PollFlags)> {
        Vec::new()
    }

    fn deadline(&self) -> Option<Duration> {
        None
    }

    /// The child may be somebody else's.
    fn child_ended(&mut self, _pid: Pid, _status: ExitStatus) {}
}

/// A group of one: what is not on this server is nowhere.
pub struct Embedded;

impl Directory for Embedded {
    fn ask(&mut self, question: Question) -> Reply {
        Reply::Now(match question {
            Question::Locate(wish) => Answer::Verdict(if wish.may_start { Verdict::Start } else { Verdict::NoDesktop }),
            Question::Sessions { .. } => Answer::Sessions(Vec::new()),
            Question::Servers {} => Answer::Servers(Vec::new()),
            Question::Write { .. } => Answer::Written(false),
        })
    }
}
