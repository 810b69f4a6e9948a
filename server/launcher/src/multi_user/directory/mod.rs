//! The directory, which knows where each user's desktop is: on this server alone, or anywhere in its cluster.

mod etcd;

use std::os::fd::BorrowedFd;
use std::process::ExitStatus;
use std::time::Duration;

use rustix::event::PollFlags;
use rustix::process::Pid;
use wayray_protocol::login::directory::{Capacity, FromDirectory, Location, Query, QueryId, QueryResult};

pub use self::etcd::EtcdDirectory;
use super::sessions::SessionTable;

/// The answer to a question, or the promise of one.
pub enum DirectoryReply {
    Now(QueryResult),
    /// The answer comes from [`Directory::poll`], always, and within seconds.
    Later(QueryId),
}

/// The server's view of the other servers. The methods with defaults are those that a lone server has no use for.
pub trait Directory {
    fn ask(&mut self, question: Query) -> DirectoryReply;

    /// Publishes this server's standing and sessions. It also ends the claims of the answers that have been polled.
    fn publish(&mut self, _standing: Capacity, _sessions: &SessionTable) {}

    /// Returns the next message from the directory, without blocking.
    fn poll(&mut self) -> Option<FromDirectory> {
        None
    }

    /// Returns the descriptors on which the event loop waits for the directory.
    fn descriptors(&self) -> Vec<(BorrowedFd<'_>, PollFlags)> {
        Vec::new()
    }

    /// Returns the time by which [`Self::poll`] and [`Self::publish`] must next be called.
    fn deadline(&self) -> Option<Duration> {
        None
    }

    /// Handles the end of a child process, which need not be the directory's.
    fn handle_child_exit(&mut self, _pid: Pid, _status: ExitStatus) {}
}

/// The directory of a lone server: a desktop that is not on this server is nowhere.
pub struct LocalDirectory;

impl Directory for LocalDirectory {
    fn ask(&mut self, question: Query) -> DirectoryReply {
        DirectoryReply::Now(match question {
            Query::Locate(query) => {
                QueryResult::Verdict(if query.may_start { Location::Start } else { Location::NoDesktop })
            }
            Query::Sessions { .. } => QueryResult::Sessions(Vec::new()),
            Query::Servers {} => QueryResult::Servers(Vec::new()),
            Query::Write { .. } => QueryResult::Written(false),
        })
    }
}
