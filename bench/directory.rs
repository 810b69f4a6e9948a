//! The group's directory with 1,000 to 100,000 simulated sessions, a hundred to a server, on real etcd on loopback.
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
use wayray_directory::layout::{Server, VERSION, json, server_key, session_key};
use wayray_host::inherit;
use wayray_host::tab_socket::TabSocket;
use wayray_protocol::login::control::SessionRow;
use wayray_protocol::login::directory::{
    Access, Answer, FromDirectory, Identity, Listing, Question, Standing, ToDirectory, Verdict, Wish,
};

const SIZES: [u32; 3] = [1_000, 10_000, 100_000];
const PER_SERVER: u32 = 100;
const ROUNDS: u32 = 200;
const PREFIX: &str = "/wayray/";
const STANDING: Standing = Standing { draining: false, max_sessions: 0, weight: 1, start_without_etcd: false };
const MAX_BYTES_PER_LOGIN: f64 = 2000.0;
const MAX_SLOWDOWN: f64 = 5.0;

struct Running(Child);

impl Drop for Running {
    fn drop(&mut self) {
        let _ = self.0.kill().and_then(|()| self.0.wait());
    }
}

struct Directory {
    process: Running,
    link: TabSocket,
    last_question: u64,
}

impl Directory {
    fn join(program: &Path, etcd: SocketAddr) -> Self {
        let flags = SocketFlags::CLOEXEC | SocketFlags::NONBLOCK;
        let (ours, theirs) = socketpair(AddressFamily::UNIX, SocketType::SEQPACKET, flags, None).unwrap();
        let mut command = Command::new(program);
        inherit::pass(&mut command, "--server-fd", theirs);
        let mut own = Self { process: Running(command.spawn().unwrap()), link: ours.into(), last_question: 0 };
        let access = Access { endpoints: vec![format!("http://{etcd}")], prefix: PREFIX.into(), ..Access::default() };
        let (access, identity) = (access.into(), identity("real"));
        own.link.send(ToDirectory::Join { access, identity, standing: STANDING, sessions: Vec::new() }).unwrap();
        loop {
            if let FromDirectory::Trouble { cause } = own.receive() {
                assert_eq!(cause, None);
                return own;
            }
        }
    }

    fn receive(&mut self) -> FromDirectory {
        loop {
            if let Some(news) = self.link.receive().unwrap() {
                return news;
            }
            let patience = Timespec { tv_sec: 60, tv_nsec: 0 };
            assert_eq!(poll(&mut [PollFd::new(&self.link, PollFlags::IN)], Some(&patience)), Ok(1));
        }
    }

    /// Also counts the sessions that come before the answer.
    fn ask(&mut self, question: Question) -> (Answer, usize) {
        self.last_question += 1;
        self.link.send(ToDirectory::Ask { id: self.last_question, question }).unwrap();
        let mut count = 0;
        loop {
            match self.receive() {
                FromDirectory::SomeSessions { sessions, .. } => count += sessions.len(),
                FromDirectory::Answer { answer, .. } => return (answer, count),
                _ => {}
            }
        }
    }

    /// The median and the 99th percentile in milliseconds, over users whose verdicts `is_right` checks.
    fn locate(&mut self, uid: impl Fn(u32) -> u32, is_right: impl Fn(u32, &Verdict) -> bool) -> [f64; 2] {
        let round = |round| {
            let (wish, start) = (Wish { uid: uid(round), may_start: true, prefer_here: true }, Instant::now());
            let (answer, _) = self.ask(Question::Locate(wish));
            let time = start.elapsed();
            assert!(matches!(&answer, Answer::Verdict(verdict) if is_right(wish.uid, verdict)), "{answer:?}");
            self.link.send(ToDirectory::Done { id: self.last_question }).unwrap();
            time
        };
        let mut times: Vec<_> = (0..ROUNDS).map(round).collect();
        times.sort();
        [50, 99].map(|percent| times[times.len() * percent / 100].as_secs_f64() * 1e3)
    }
}

fn identity(name: &str) -> Identity {
    Identity { name: name.into(), address: format!("{name}.example:4772"), site: "site".into() }
}

fn server_of(uid: u32) -> String {
    format!("server{}", uid / PER_SERVER)
}

/// Each server has a lease of its own, too long to need renewing.
async fn simulate(etcd: SocketAddr, uids: std::ops::Range<u32>) {
    let mut client = Client::connect([format!("http://{etcd}")], None).await.unwrap();
    for first in uids.step_by(PER_SERVER as usize) {
        let (name, lease) = (server_of(first), client.lease_grant(3600, None).await.unwrap().id());
        let put =
            |key, text| TxnOp::put(format!("{PREFIX}{VERSION}{key}"), text, Some(PutOptions::new().with_lease(lease)));
        let server = Server { identity: identity(&name), standing: STANDING, sessions: PER_SERVER as usize };
        let mut puts = vec![put(server_key(&name), json(&server))];
        for uid in first..first + PER_SERVER {
            let (id, user, state) = (format!("{uid:012x}"), format!("user{uid}"), "attached".into());
            let (terminal, address) = (Some(uid.into()), Some(([192, 0, 2, 7], 50_000).into()));
            let row = SessionRow { id, user, uid, state, terminal, address, started: 1 << 30, ..SessionRow::default() };
            puts.push(put(session_key(uid, &name), json(&Listing { row, detached_at: None })));
        }
        client.txn(Txn::new().and_then(puts)).await.unwrap();
    }
}

fn fetch(etcd: SocketAddr, path: &str) -> Option<String> {
    let (mut stream, mut text) = (TcpStream::connect(etcd).ok()?, String::new());
    stream.write_all(format!("GET {path} HTTP/1.0\r\n\r\n").as_bytes()).ok()?;
    stream.read_to_string(&mut text).ok().map(|_| text)
}

fn figure(text: &str, name: &str) -> f64 {
    let rest = text.lines().find_map(|line| line.strip_prefix(name)).unwrap();
    rest.split_whitespace().next().unwrap().parse().unwrap()
}

fn megabytes(process: &Running) -> f64 {
    figure(&fs::read_to_string(format!("/proc/{}/status", process.0.id())).unwrap(), "VmRSS:") / 1e3
}

fn start_etcd(target: &Path, data: &Path) -> (Running, SocketAddr) {
    let listeners = [(); 2].map(|()| TcpListener::bind("127.0.0.1:0").unwrap());
    let [client, peer] = listeners.map(|listener| listener.local_addr().unwrap());
    let line = format!(
        "--listen-client-urls http://{client} --advertise-client-urls http://{client} --listen-peer-urls http://{peer} \
         --initial-advertise-peer-urls http://{peer} --initial-cluster default=http://{peer} --data-dir"
    );
    let mut command = Command::new(target.join("tools/etcd-server/usr/bin/etcd"));
    let child = command.args(line.split(' ')).arg(data.join("etcd")).stderr(Stdio::null()).spawn();
    let (etcd, start) = (Running(child.expect("etcd is missing; run `make test-deps`")), Instant::now());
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
    // On the disk, since a claim waits for etcd's log.
    let data = tempfile::tempdir_in(target).unwrap();
    let (etcd, address) = start_etcd(target, data.path());
    let bytes_sent = || figure(&fetch(address, "/metrics").unwrap(), "etcd_network_client_grpc_sent_bytes_total ");
    let runtime = tokio::runtime::Builder::new_current_thread().enable_all().build().unwrap();

    println!(
        "| Sessions | Join | Look-up, median and p99 | Claim, median and p99 | From etcd per login | List all | Directory | etcd |"
    );
    println!("|---|---|---|---|---|---|---|---|");
    let (mut simulated, mut look_ups, mut is_lean) = (0, Vec::new(), true);
    for size in SIZES {
        runtime.block_on(simulate(address, simulated..size));
        simulated = size;
        let start = Instant::now();
        let mut directory = Directory::join(&program, address);
        let (join, memory, before) = (start.elapsed().as_millis(), megabytes(&directory.process), bytes_sent());
        let is_theirs =
            |uid, verdict: &Verdict| matches!(verdict, Verdict::Elsewhere { name, .. } if *name == server_of(uid));
        let [look, look_p99] = directory.locate(|round| round * 7919 % size, is_theirs);
        let [claim, claim_p99] = directory.locate(|round| size + round, |_, verdict| *verdict == Verdict::Start);
        let bytes = (bytes_sent() - before) / f64::from(ROUNDS);
        let start = Instant::now();
        let (Answer::Sessions(rest), earlier) = directory.ask(Question::Sessions { uid: None }) else { panic!() };
        assert_eq!(earlier + rest.len(), size as usize);
        println!(
            "| {size} | {join} ms | {look:.3}, {look_p99:.3} ms | {claim:.1}, {claim_p99:.1} ms | {bytes:.0} B | {} ms | {memory:.0} MB | {:.0} MB |",
            start.elapsed().as_millis(),
            megabytes(&etcd),
        );
        look_ups.push(look);
        is_lean &= bytes < MAX_BYTES_PER_LOGIN;
    }
    if is_lean && look_ups[2] < look_ups[0] * MAX_SLOWDOWN { ExitCode::SUCCESS } else { ExitCode::FAILURE }
}
