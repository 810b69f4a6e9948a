//! A load generator: 10 and then 100 users, each with a real headless terminal at 1080p and foot. It needs root.
//!
//! The terminals share the machine with the server. `WAYRAY_BIN` names the folder of programs. The exit status says
//! whether the targets are met.

// Like a test, it fails by panicking.
#![allow(clippy::expect_used, clippy::panic, clippy::unwrap_used)]

mod usage;

use std::process::ExitCode;
use std::thread;
use std::time::{Duration, Instant};

use rustix::process::Signal;
use wayray_tests::site::{self, Site, User};
use wayray_tests::{Process, Terminal};

const USER_COUNTS: [u32; 2] = [10, 100];
const TYPISTS_IN_TEN: usize = 3;
const KEY_INTERVAL: Duration = Duration::from_millis(200);
const KEYS_EACH: u32 = 50;
const LOGIN_TARGET: Duration = Duration::from_secs(60);
const MAKE_VIDEO: &str =
    "ffmpeg -v error -f lavfi -i mandelbrot=size=1280x720:rate=30,noise=alls=8:allf=t -t 1 -q 8 film.avi";
const SCROLL: &str = "foot --fullscreen --title busy perl -e '$| = 1; open F, q(/usr/share/common-licenses/GPL-3); \
    @words = map { split } <F>; while (1) { print join(q( ), map { $words[$n++ % @words] } 1..120), qq(\\n); \
    select undef, undef, undef, 0.015 }'";
const VIDEO: &str = "mpv --no-config --really-quiet --vo=wlshm --title=busy --loop film.avi";
/// The things that one more user does meanwhile: a name, a command, and the target for the typists' 99th percentile in
/// milliseconds.
const NEIGHBOURS: [(&str, Option<&str>, f64); 3] =
    [("nothing", None, 20.0), ("scrolls", Some(SCROLL), 30.0), ("plays 720p", Some(VIDEO), 30.0)];

fn main() -> ExitCode {
    site::enter_benchmark(|| {
        let site = Site::start();
        let mut met = true;
        let mut neighbour = site.terminal_with(&["--size", "1920x1080"]);
        neighbour.log_in(&site.alice);
        site.alice.run(MAKE_VIDEO);
        for (count, first_uid) in USER_COUNTS.into_iter().zip([3000, 4000]) {
            let users: Vec<User> =
                (first_uid..first_uid + count).map(|uid| User::add(&format!("user{uid}"), uid)).collect();
            let before = usage::megabytes();
            let start = Instant::now();
            let mut terminals = log_in(&site, &users);
            let logins = start.elapsed();
            met &= logins <= LOGIN_TARGET;
            println!("\n{count} terminals started, logged in and showed foot in {:.1} s.\n", logins.as_secs_f64());
            println!("| One more user | Their fps | Key to pixel: median, ms | p99 | Worst | Server CPU a key, ms |");
            println!("|---|---|---|---|---|---|");
            let typists = &mut terminals[..users.len() * TYPISTS_IN_TEN / 10];
            for (doing, command, target) in NEIGHBOURS {
                met &= measure(&site.alice, &mut neighbour, doing, command, typists) <= target;
            }
            println!("\nEach desktop took {:.1} MB.", (usage::megabytes() - before) / f64::from(count));
            for batch in users.chunks(10) {
                let end =
                    |user: &User| Process::spawn("ctl", site.command("wayrayctl").args(["terminate", &user.name]));
                let mut commands: Vec<Process> = batch.iter().map(end).collect();
                for command in &mut commands {
                    command.finish();
                }
            }
            for terminal in &mut terminals {
                terminal.process.finish();
            }
        }
        met
    })
}

/// Logs all the users in at once, each at a new terminal, and waits until each shows foot.
fn log_in(site: &Site, users: &[User]) -> Vec<Terminal> {
    let start = |_| Terminal::spawn(site.client(site.address).args(["--size", "1920x1080"]));
    let mut terminals: Vec<Terminal> = users.iter().map(start).collect();
    thread::scope(|scope| {
        for (terminal, user) in terminals.iter_mut().zip(users) {
            scope.spawn(|| {
                terminal.log_in(user);
                user.spawn(r#"foot --log-level=error sh -c 'printf "\033]0;ready\007"; exec cat'"#);
                terminal.run("wait window ready");
            });
        }
    });
    terminals
}

/// Has the typists type while `user` runs `command`. It prints a row, and returns the 99th percentile of the delay.
fn measure(user: &User, neighbour: &mut Terminal, doing: &str, command: Option<&str>, typists: &mut [Terminal]) -> f64 {
    let program = command.map(|command| user.spawn(command));
    if program.is_some() {
        neighbour.run("wait window busy");
    }
    let frames = neighbour.count("frames");
    let cpu = usage::cpu_milliseconds();
    let start = Instant::now();
    let mut delays: Vec<f64> = thread::scope(|scope| {
        let threads: Vec<_> =
            (0..).zip(typists).map(|(seed, typist)| scope.spawn(move || type_keys(typist, seed))).collect();
        threads.into_iter().flat_map(|thread| thread.join().unwrap()).collect()
    });
    let fps = (neighbour.count("frames") - frames) as f64 / start.elapsed().as_secs_f64();
    let cpu = (usage::cpu_milliseconds() - cpu) / delays.len() as f64;
    delays.sort_by(f64::total_cmp);
    let percentile = |percent: usize| delays[(delays.len() * percent).div_ceil(100) - 1];
    let median = percentile(50);
    let p99 = percentile(99);
    let worst = percentile(100);
    let fps = if program.is_some() { format!("{fps:.0}") } else { String::new() };
    let cpu = if program.is_none() { format!("{cpu:.2}") } else { String::new() };
    println!("| {doing} | {fps} | {median:.1} | {p99:.1} | {worst:.1} | {cpu} |");
    if let Some(program) = program {
        program.signal(Signal::KILL);
        program.await_end();
        neighbour.sync();
    }
    p99
}

/// Types keys, and returns the delay of each in milliseconds. A delay counts from when the key was due, so that a stall
/// counts against every key that it holds up.
fn type_keys(terminal: &mut Terminal, seed: u64) -> Vec<f64> {
    let mut random = fastrand::Rng::with_seed(seed);
    let start = Instant::now();
    let mut delays = Vec::with_capacity(KEYS_EACH as usize);
    for number in 0..KEYS_EACH {
        let due = start + KEY_INTERVAL * number + KEY_INTERVAL.mul_f64(random.f64() * 0.75);
        thread::sleep(due.saturating_duration_since(Instant::now()));
        terminal.process.write_line(&format!("key {}\nwait change", random.lowercase()));
        assert_eq!([terminal.process.read_line(), terminal.process.read_line()], ["ok", "ok"]);
        delays.push(due.elapsed().as_secs_f64() * 1000.0);
    }
    delays
}
