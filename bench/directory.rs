//! Times the group's directory with 1,000 to 100,000 simulated sessions, a hundred to a server, on real etcd on
//! loopback.
//!
//! The simulated servers are only keys. One real `wayray-directory` joins them, and is asked as `wayray-server` asks.
//! `WAYRAY_BIN` names the folder of the program to time. It fails if a look-up or a claim reads more than one user's
//! keys, which etcd's own count of the bytes that it sends would show, or if look-ups slow down with the group's size.

// Like a test, it fails by panicking.
#![allow(clippy::expect_used, clippy::panic, clippy::unwrap_used)]

use std::io::{Read, Write};
use std::net::{SocketAddr, TcpListener, TcpStream};
use std::path::{Path, PathBuf};
use std::process::{Child, Command, ExitCode, Stdio};
use std::time::{Duration, Instant};
use std::{env, fs, thread};

use etcd_client::{Client, PutOptions, Txn, TxnOp};
use rustix::event::{PollFd, PollFlags, Timespec, poll};
use rustix::net::{AddressFamily, SocketFlags, SocketType, socketpair};
use wayray_directory::layout::{ServerRecord, VERSION, json, server_key, session_key};
use wayray_host::inherit;
use wayray_host::tab_socket::TabSocket;
use wayray_protocol::login::control::SessionRow;
use wayray_protocol::login::directory::{
    Capacity, EtcdAccess, FromDirectory, Listing, LocateRequest, Location, Query, QueryResult, ServerIdentity,
    ToDirectory,
};

/// The numbers of sessions at which the directory is timed.
const SIZES: [u32; 3] = [1_000, 10_000, 100_000];
const SESSIONS_PER_SERVER: u32 = 100;
/// The number of look-ups, and of claims, that are timed at each size.
const ROUNDS: u32 = 200;
const PREFIX: &str = "/wayray/";
const STANDING: Capacity = Capacity { draining: false, max_sessions: 0, weight: 1, start_without_etcd: false };
/// The most that etcd may send for one look-up and one claim together.
const MAX_BYTES_PER_LOGIN: f64 = 2000.0;
/// The most by which a look-up may be slower at the largest size than at the smallest, as a factor.
const MAX_SLOWDOWN: f64 = 5.0;

/// A child process that is killed when this is dropped.
struct ChildGuard(Child);

impl Drop for ChildGuard {
    fn drop(&mut self) {
        if self.0.kill().is_ok() {
            let _ = self.0.wait();
        }
    }
}

/// A real `wayray-directory`, with the socket that `wayray-server` would hold.
struct DirectoryProcess {
    process: ChildGuard,
    socket: TabSocket,
    last_question: u64,
}

impl DirectoryProcess {
    /// Starts `program`, and waits until it has joined the group.
    fn join(program: &Path, etcd: SocketAddr) -> Self {
        let flags = SocketFlags::CLOEXEC | SocketFlags::NONBLOCK;
        let (ours, theirs) = socketpair(AddressFamily::UNIX, SocketType::SEQPACKET, flags, None).unwrap();
        let mut command = Command::new(program);
        inherit::pass(&mut command, "--server-fd", theirs);
        let mut directory =
            Self { process: ChildGuard(command.spawn().unwrap()), socket: ours.into(), last_question: 0 };
        let access =
            EtcdAccess { endpoints: vec![format!("http://{etcd}")], prefix: PREFIX.into(), ..EtcdAccess::default() };
        let join = ToDirectory::Join {
            access: access.into(),
            identity: identity("real"),
            standing: STANDING,
            sessions: Vec::new(),
        };
        directory.socket.send(join).unwrap();
        loop {
            if let FromDirectory::Trouble { cause } = directory.receive() {
                assert_eq!(cause, None);
                return directory;
            }
        }
    }

    /// Waits for the next message.
    fn receive(&mut self) -> FromDirectory {
        loop {
            if let Some(message) = self.socket.receive().unwrap() {
                return message;
            }
            let timeout = Timespec { tv_sec: 60, tv_nsec: 0 };
            assert_eq!(poll(&mut [PollFd::new(&self.socket, PollFlags::IN)], Some(&timeout)), Ok(1));
        }
    }

    /// Asks a question, and returns its answer with the number of sessions that came in messages before it.
    fn ask(&mut self, question: Query) -> (QueryResult, usize) {
        self.last_question += 1;
        self.socket.send(ToDirectory::Ask { id: self.last_question, question }).unwrap();
        let mut count = 0;
        loop {
            match self.receive() {
                FromDirectory::SomeSessions { sessions, .. } => count += sessions.len(),
                FromDirectory::Answer { answer, .. } => return (answer, count),
                _ => {}
            }
        }
    }

    /// Times a `Locate` question for the user `uid(round)` in each round, and checks each verdict with `is_right`.
    ///
    /// Returns the median and the 99th percentile, in milliseconds.
    fn locate(&mut self, uid: impl Fn(u32) -> u32, is_right: impl Fn(u32, &Location) -> bool) -> (f64, f64) {
        let mut times = Vec::with_capacity(ROUNDS as usize);
        for round in 0..ROUNDS {
            let request = LocateRequest { uid: uid(round), may_start: true, prefer_here: true };
            let start = Instant::now();
            let (answer, _) = self.ask(Query::Locate(request));
            times.push(start.elapsed());
            assert!(matches!(&answer, QueryResult::Verdict(verdict) if is_right(request.uid, verdict)), "{answer:?}");
            self.socket.send(ToDirectory::Done { id: self.last_question }).unwrap();
        }
        times.sort();
        let percentile = |percent: usize| times[times.len() * percent / 100].as_secs_f64() * 1e3;
        (percentile(50), percentile(99))
    }
}

fn identity(name: &str) -> ServerIdentity {
    ServerIdentity { name: name.into(), address: format!("{name}.example:4772"), site: "site".into() }
}

/// Returns the name of the simulated server that has the session of `uid`.
fn server_of(uid: u32) -> String {
    format!("server{}", uid / SESSIONS_PER_SERVER)
}

/// Writes the keys of a session for each of `uids`, and of their servers. Each server has a lease of its own, too long
/// to need renewing.
async fn simulate(etcd: SocketAddr, uids: std::ops::Range<u32>) {
    let mut client = Client::connect([format!("http://{etcd}")], None).await.unwrap();
    for first in uids.step_by(SESSIONS_PER_SERVER as usize) {
        let name = server_of(first);
        let lease = client.lease_grant(3600, None).await.unwrap().id();
        let put =
            |key, text| TxnOp::put(format!("{PREFIX}{VERSION}{key}"), text, Some(PutOptions::new().with_lease(lease)));
        let server =
            ServerRecord { identity: identity(&name), standing: STANDING, sessions: SESSIONS_PER_SERVER as usize };
        let mut puts = vec![put(server_key(&name), json(&server))];
        for uid in first..first + SESSIONS_PER_SERVER {
            let row = SessionRow {
                id: format!("{uid:012x}"),
                user: format!("user{uid}"),
                uid,
                state: "attached".into(),
                terminal: Some(uid.into()),
                address: Some(([192, 0, 2, 7], 50_000).into()),
                started: 1 << 30,
                ..SessionRow::default()
            };
            puts.push(put(session_key(uid, &name), json(&Listing { row, detached_at: None })));
        }
        client.txn(Txn::new().and_then(puts)).await.unwrap();
    }
}

/// Returns etcd's whole HTTP response for `path`, or `None` if it does not answer.
fn fetch(etcd: SocketAddr, path: &str) -> Option<String> {
    let mut stream = TcpStream::connect(etcd).ok()?;
    stream.write_all(format!("GET {path} HTTP/1.0\r\n\r\n").as_bytes()).ok()?;
    let mut text = String::new();
    stream.read_to_string(&mut text).ok()?;
    Some(text)
}

/// Returns the number that follows `name` on the first line of `text` that starts with it.
fn number_after(text: &str, name: &str) -> f64 {
    let rest = text.lines().find_map(|line| line.strip_prefix(name)).unwrap();
    rest.split_whitespace().next().unwrap().parse().unwrap()
}

/// Returns the resident memory of a process.
fn megabytes(process: &ChildGuard) -> f64 {
    number_after(&fs::read_to_string(format!("/proc/{}/status", process.0.id())).unwrap(), "VmRSS:") / 1e3
}

/// Returns two different addresses on loopback whose ports are free.
fn free_addresses() -> (SocketAddr, SocketAddr) {
    let first = TcpListener::bind("127.0.0.1:0").unwrap();
    let second = TcpListener::bind("127.0.0.1:0").unwrap();
    (first.local_addr().unwrap(), second.local_addr().unwrap())
}

/// Starts an etcd with its files in `data`, and returns it with its address once it is healthy.
fn start_etcd(target: &Path, data: &Path) -> (ChildGuard, SocketAddr) {
    let (client, peer) = free_addresses();
    let line = format!(
        "--listen-client-urls http://{client} --advertise-client-urls http://{client} --listen-peer-urls http://{peer} \
         --initial-advertise-peer-urls http://{peer} --initial-cluster default=http://{peer} --data-dir"
    );
    let mut command = Command::new(target.join("tools/etcd-server/usr/bin/etcd"));
    let child = command.args(line.split(' ')).arg(data.join("etcd")).stderr(Stdio::null()).spawn();
    let etcd = ChildGuard(child.expect("etcd is missing; run `make test-deps`"));
    let start = Instant::now();
    while !fetch(client, "/health").is_some_and(|answer| answer.contains("\"true\"")) {
        assert!(start.elapsed() < Duration::from_secs(30), "etcd does not start");
        thread::sleep(Duration::from_millis(100));
    }
    (etcd, client)
}

fn main() -> ExitCode {
    let built = PathBuf::from(env!("CARGO_BIN_EXE_wayray-directory"));
    let program = env::var_os("WAYRAY_BIN").map_or(built.clone(), |folder| Path::new(&folder).join("wayray-directory"));
    let target = built.ancestors().nth(2).unwrap();
    // The data is on the disk, since a claim waits for etcd's log.
    let data = tempfile::tempdir_in(target).unwrap();
    let (etcd, address) = start_etcd(target, data.path());
    let bytes_sent =
        || number_after(&fetch(address, "/metrics").unwrap(), "etcd_network_client_grpc_sent_bytes_total ");
    let runtime = tokio::runtime::Builder::new_current_thread().enable_all().build().unwrap();

    println!(
        "| Sessions | Join | Look-up, median and p99 | Claim, median and p99 | From etcd per login | List all | Directory | etcd |"
    );
    println!("|---|---|---|---|---|---|---|---|");
    let mut simulated = 0;
    let mut look_ups = Vec::new();
    let mut reads_little = true;
    for size in SIZES {
        runtime.block_on(simulate(address, simulated..size));
        simulated = size;
        let start = Instant::now();
        let mut directory = DirectoryProcess::join(&program, address);
        let join = start.elapsed().as_millis();
        let memory = megabytes(&directory.process);
        let before = bytes_sent();
        let is_theirs =
            |uid, verdict: &Location| matches!(verdict, Location::Elsewhere { name, .. } if *name == server_of(uid));
        let (look, look_p99) = directory.locate(|round| round * 7919 % size, is_theirs);
        let (claim, claim_p99) = directory.locate(|round| size + round, |_, verdict| *verdict == Location::Start);
        let bytes = (bytes_sent() - before) / f64::from(ROUNDS);
        let start = Instant::now();
        let (QueryResult::Sessions(rest), earlier) = directory.ask(Query::Sessions { uid: None }) else { panic!() };
        assert_eq!(earlier + rest.len(), size as usize);
        println!(
            "| {size} | {join} ms | {look:.3}, {look_p99:.3} ms | {claim:.1}, {claim_p99:.1} ms | {bytes:.0} B | {} ms | {memory:.0} MB | {:.0} MB |",
            start.elapsed().as_millis(),
            megabytes(&etcd),
        );
        look_ups.push(look);
        reads_little &= bytes < MAX_BYTES_PER_LOGIN;
    }
    if reads_little && look_ups[2] < look_ups[0] * MAX_SLOWDOWN { ExitCode::SUCCESS } else { ExitCode::FAILURE }
}
