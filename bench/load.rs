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

const CROWDS: [u32; 2] = [10, 100];
const TYPISTS_IN_TEN: usize = 3;
const KEY_INTERVAL: Duration = Duration::from_millis(200);
const KEYS_EACH: u32 = 50;
const LOGIN_TARGET: Duration = Duration::from_secs(60);
const FILM: &str =
    "ffmpeg -v error -f lavfi -i mandelbrot=size=1280x720:rate=30,noise=alls=8:allf=t -t 1 -q 8 film.avi";
const SCROLL: &str = "foot --fullscreen --title busy perl -e '$| = 1; open F, q(/usr/share/common-licenses/GPL-3); \
    @words = map { split } <F>; while (1) { print join(q( ), map { $words[$n++ % @words] } 1..120), qq(\\n); \
    select undef, undef, undef, 0.015 }'";
const VIDEO: &str = "mpv --no-config --really-quiet --vo=wlshm --title=busy --loop film.avi";
/// What one more user does meanwhile, and the target for the typists' 99th percentile in milliseconds.
const NEIGHBOURS: [(&str, Option<&str>, f64); 3] =
    [("nothing", None, 20.0), ("scrolls", Some(SCROLL), 30.0), ("plays 720p", Some(VIDEO), 30.0)];

fn main() -> ExitCode {
    site::enter_benchmark(|| {
        let (site, mut met) = (Site::start(), true);
        let mut neighbour = site.terminal_with(&["--size", "1920x1080"]);
        neighbour.log_in(&site.alice);
        site.alice.run(FILM);
        for (crowd, first_uid) in CROWDS.into_iter().zip([3000, 4000]) {
            let users: Vec<User> =
                (first_uid..first_uid + crowd).map(|uid| User::add(&format!("user{uid}"), uid)).collect();
            let (before, start) = (usage::megabytes(), Instant::now());
            let mut terminals = log_in(&site, &users);
            let logins = start.elapsed();
            met &= logins <= LOGIN_TARGET;
            println!("\n{crowd} terminals started, logged in and showed foot in {:.1} s.\n", logins.as_secs_f64());
            println!("| One more user | Their fps | Key to pixel: median, ms | p99 | Worst | Server CPU a key, ms |");
            println!("|---|---|---|---|---|---|");
            let typists = &mut terminals[..users.len() * TYPISTS_IN_TEN / 10];
            for (doing, command, target) in NEIGHBOURS {
                met &= measure(&site.alice, &mut neighbour, doing, command, typists) <= target;
            }
            println!("\nEach desktop took {:.1} MB.", (usage::megabytes() - before) / f64::from(crowd));
            for some in users.chunks(10) {
                let end =
                    |user: &User| Process::spawn("ctl", site.command("wayrayctl").args(["terminate", &user.name]));
                some.iter().map(end).collect::<Vec<_>>().iter_mut().for_each(|ctl| drop(ctl.finish()));
            }
            terminals.iter_mut().for_each(|terminal| drop(terminal.process.finish()));
        }
        met
    })
}

/// All at once.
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

/// Prints a row, and gives its 99th percentile.
fn measure(user: &User, screen: &mut Terminal, doing: &str, command: Option<&str>, typists: &mut [Terminal]) -> f64 {
    let program = command.map(|command| user.spawn(command));
    if program.is_some() {
        screen.run("wait window busy");
    }
    let (frames, cpu, start) = (screen.count("frames"), usage::cpu_milliseconds(), Instant::now());
    let mut delays: Vec<f64> = thread::scope(|scope| {
        let threads: Vec<_> = (0..).zip(typists).map(|(seed, one)| scope.spawn(move || type_keys(one, seed))).collect();
        threads.into_iter().flat_map(|thread| thread.join().unwrap()).collect()
    });
    let fps = (screen.count("frames") - frames) as f64 / start.elapsed().as_secs_f64();
    let cpu = (usage::cpu_milliseconds() - cpu) / delays.len() as f64;
    delays.sort_by(f64::total_cmp);
    let [median, high, worst] = [50, 99, 100].map(|percent| delays[(delays.len() * percent).div_ceil(100) - 1]);
    let (fps, cpu) =
        if program.is_some() { (format!("{fps:.0}"), "".into()) } else { ("".into(), format!("{cpu:.2}")) };
    println!("| {doing} | {fps} | {median:.1} | {high:.1} | {worst:.1} | {cpu} |");
    if let Some(program) = program {
        program.signal(Signal::KILL);
        program.await_end();
        screen.sync();
    }
    high
}

/// Milliseconds from when each key was due, so that a stall counts against every key that it holds up.
fn type_keys(terminal: &mut Terminal, seed: u64) -> Vec<f64> {
    let (mut random, start) = (fastrand::Rng::with_seed(seed), Instant::now());
    let key = |number: u32| {
        let due = start + KEY_INTERVAL * number + KEY_INTERVAL.mul_f64(random.f64() * 0.75);
        thread::sleep(due.saturating_duration_since(Instant::now()));
        terminal.process.write_line(&format!("key {}\nwait change", random.lowercase()));
        assert_eq!([terminal.process.read_line(), terminal.process.read_line()], ["ok", "ok"]);
        due.elapsed().as_secs_f64() * 1000.0
    };
    (0..KEYS_EACH).map(key).collect()
}
