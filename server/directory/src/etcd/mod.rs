//! The shell around [`Member`] that speaks to etcd.

mod connection;
mod error;

use std::cell::RefCell;
use std::convert::Infallible;
use std::time::{Duration, Instant};

use tokio::sync::{Notify, watch};
use tokio::time::sleep;
use wayray_protocol::login::directory::EtcdAccess;

use self::connection::{EtcdConnection, with_timeout};
use self::error::EtcdError;
pub use crate::deprecated::etcd::*;
use crate::layout::Lease;
use crate::member::{Member, Time};

/// The lease's time to live. It is over before a dead server's users have reached another login screen and typed their
/// passwords.
const LEASE_SECONDS: i64 = 6;
const RENEWAL_INTERVAL: Duration = Duration::from_secs(1);
/// The pause after an endpoint has failed, before the next is tried.
const RETRY_DELAY: Duration = Duration::from_millis(250);
/// The pause after every endpoint has failed. It is well within a lease, and etcd renews all leases when it comes back.
const ROUND_RETRY_DELAY: Duration = Duration::from_secs(1);

/// A [`Member`] with a clock, shared on one thread between the task for the server and the tasks for etcd.
pub struct SharedMember {
    member: RefCell<Member>,
    start: Instant,
    /// The signal that [`Member::poll_message`] may have a message for the server.
    pub news: Notify,
    /// The signal that [`Member::next_transaction`] may have a transaction.
    transaction_ready: Notify,
}

impl SharedMember {
    /// Shares `member`, whose time starts at zero now.
    pub fn new(member: Member) -> Self {
        Self { member: member.into(), start: Instant::now(), news: Notify::new(), transaction_ready: Notify::new() }
    }

    /// Calls `action` with the member and the time, and wakes the tasks that wait for its messages and transactions.
    ///
    /// This is for calls that may give rise to either.
    pub fn update<T>(&self, action: impl FnOnce(&mut Member, Time) -> T) -> T {
        self.news.notify_one();
        self.transaction_ready.notify_one();
        self.with_member(action)
    }

    /// Calls `action` with the member and the time, and wakes no task.
    pub fn with_member<T>(&self, action: impl FnOnce(&mut Member, Time) -> T) -> T {
        action(&mut self.member.borrow_mut(), self.start.elapsed())
    }
}

/// Keeps the member joined to its group for ever, connecting again after each failure.
///
/// It uses one endpoint at a time, since the client library's balancer keeps sending to one that has fallen silent.
pub async fn stay_joined(shared: &SharedMember, access: &EtcdAccess) -> Infallible {
    loop {
        for endpoint in &access.endpoints {
            let Err(error) = run_connection(shared, access, endpoint).await;
            shared.update(|member, now| member.handle_disconnect(error.describe(endpoint), now));
            sleep(RETRY_DELAY).await;
        }
        sleep(ROUND_RETRY_DELAY - RETRY_DELAY).await;
    }
}

/// Joins the group through one endpoint, and serves that connection until it fails.
async fn run_connection(shared: &SharedMember, access: &EtcdAccess, endpoint: &str) -> Result<Infallible, EtcdError> {
    let connection = EtcdConnection::open(access, endpoint).await?;
    let (keys, revision) = connection.read_all().await?;
    let lease = with_timeout(connection.client().lease_grant(LEASE_SECONDS, None)).await?.id();
    shared.update(|member, now| member.join(lease, keys, now)).map_err(EtcdError::CannotJoin)?;
    // This holds the revision of the last change that the member has handled.
    let watched = watch::Sender::new(revision);
    tokio::select! {
        failed = renew_lease(&connection, lease) => failed,
        failed = watch_changes(shared, &connection, &watched) => failed,
        failed = commit_transactions(shared, &connection, watched.subscribe()) => failed,
    }
}

/// Keeps `lease` alive until that fails.
async fn renew_lease(connection: &EtcdConnection, lease: Lease) -> Result<Infallible, EtcdError> {
    let (mut keeper, mut answers) = with_timeout(connection.client().lease_keep_alive(lease)).await?;
    loop {
        sleep(RENEWAL_INTERVAL).await;
        with_timeout(keeper.keep_alive()).await?;
        let answer = with_timeout(answers.message()).await?;
        if answer.is_none_or(|answer| answer.ttl() <= 0) {
            return Err(EtcdError::LeaseExpired);
        }
    }
}

/// Passes each change after the revision in `watched` to the member, and keeps `watched` up to date.
async fn watch_changes(
    shared: &SharedMember,
    connection: &EtcdConnection,
    watched: &watch::Sender<i64>,
) -> Result<Infallible, EtcdError> {
    let known = *watched.borrow();
    let mut stream = connection.watch_after(known).await?;
    loop {
        for (change, revision) in connection.next_changes(&mut stream).await? {
            shared.update(|member, _| member.handle_change(change)).map_err(EtcdError::CannotJoin)?;
            watched.send_replace(revision);
        }
    }
}

/// Commits the member's transactions one at a time, and reports each result once the watch has caught up with it.
async fn commit_transactions(
    shared: &SharedMember,
    connection: &EtcdConnection,
    mut watched: watch::Receiver<i64>,
) -> Result<Infallible, EtcdError> {
    loop {
        let transaction = shared.with_member(Member::next_transaction);
        shared.news.notify_one();
        let Some(transaction) = transaction else {
            shared.transaction_ready.notified().await;
            continue;
        };
        let (succeeded, revision) = connection.commit(transaction).await?;
        let caught_up = async { Ok(watched.wait_for(|&watched| watched >= revision).await.is_ok()) };
        with_timeout(caught_up).await?;
        shared.update(|member, now| member.handle_transaction_result(succeeded, now));
    }
}
