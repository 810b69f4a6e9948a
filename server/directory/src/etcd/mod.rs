//! The shell around [`Member`] that speaks to etcd.

mod connection;
mod trouble;

use std::cell::RefCell;
use std::convert::Infallible;
use std::time::{Duration, Instant};

use tokio::sync::{Notify, watch};
use tokio::time::sleep;
use wayray_protocol::login::directory::Access;

use self::connection::{Connection, in_time};
use self::trouble::Trouble;
use crate::layout::Lease;
use crate::member::{Member, Time};

/// Over before a dead server's users have reached another login screen and typed their passwords.
const LEASE_SECONDS: i64 = 6;
const RENEWAL: Duration = Duration::from_secs(1);
const PAUSE: Duration = Duration::from_millis(250);
/// Once every endpoint has failed. Well within a lease, which etcd renews for all when it comes back.
const LONG_PAUSE: Duration = Duration::from_secs(1);

pub struct Shared {
    member: RefCell<Member>,
    start: Instant,
    /// There may be news for the server.
    pub news: Notify,
    /// There may be a transaction.
    work: Notify,
}

impl Shared {
    /// The member's time starts now.
    pub fn new(member: Member) -> Self {
        Self { member: member.into(), start: Instant::now(), news: Notify::new(), work: Notify::new() }
    }

    /// For all that may give rise to news or transactions.
    pub fn tell<T>(&self, act: impl FnOnce(&mut Member, Time) -> T) -> T {
        self.news.notify_one();
        self.work.notify_one();
        self.ask(act)
    }

    pub fn ask<T>(&self, act: impl FnOnce(&mut Member, Time) -> T) -> T {
        act(&mut self.member.borrow_mut(), self.start.elapsed())
    }
}

/// One endpoint at a time, since the library's balancer keeps sending to one that has fallen silent.
pub async fn stay_joined(shared: &Shared, access: &Access) -> Infallible {
    loop {
        for endpoint in &access.endpoints {
            let Err(trouble) = take_part(shared, access, endpoint).await;
            shared.tell(|member, now| member.lose(trouble.describe(endpoint), now));
            sleep(PAUSE).await;
        }
        sleep(LONG_PAUSE - PAUSE).await;
    }
}

async fn take_part(shared: &Shared, access: &Access, endpoint: &str) -> Result<Infallible, Trouble> {
    let connection = Connection::open(access, endpoint).await?;
    let (keys, revision) = connection.read_all().await?;
    let lease = in_time(connection.client().lease_grant(LEASE_SECONDS, None)).await?.id();
    shared.tell(|member, now| member.join(lease, keys, now)).map_err(Trouble::Barred)?;
    let heard = watch::Sender::new(revision);
    tokio::select! {
        lost = renew(&connection, lease) => lost,
        lost = follow(shared, &connection, &heard) => lost,
        lost = write(shared, &connection, heard.subscribe()) => lost,
    }
}

async fn renew(connection: &Connection, lease: Lease) -> Result<Infallible, Trouble> {
    let (mut keeper, mut answers) = in_time(connection.client().lease_keep_alive(lease)).await?;
    loop {
        sleep(RENEWAL).await;
        in_time(keeper.keep_alive()).await?;
        in_time(answers.message()).await?.filter(|answer| answer.ttl() > 0).ok_or(Trouble::Expired)?;
    }
}

async fn follow(shared: &Shared, connection: &Connection, heard: &watch::Sender<i64>) -> Result<Infallible, Trouble> {
    let known = *heard.borrow();
    let mut stream = connection.watch_after(known).await?;
    loop {
        for (change, revision) in connection.next_changes(&mut stream).await? {
            shared.tell(|member, _| member.hear(change)).map_err(Trouble::Barred)?;
            heard.send_replace(revision);
        }
    }
}

async fn write(
    shared: &Shared,
    connection: &Connection,
    mut heard: watch::Receiver<i64>,
) -> Result<Infallible, Trouble> {
    loop {
        let transaction = shared.ask(Member::next_transaction);
        shared.news.notify_one();
        let Some(transaction) = transaction else {
            shared.work.notified().await;
            continue;
        };
        let (succeeded, revision) = connection.commit(transaction).await?;
        let caught_up = async { Ok(heard.wait_for(|&heard| heard >= revision).await.is_ok()) };
        in_time(caught_up).await?;
        shared.tell(|member, now| member.finish(succeeded, now));
    }
}
