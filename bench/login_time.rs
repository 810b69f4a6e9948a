//! How long a card and a password take to bring a desktop, at 1080p over a simulated gigabit LAN. It needs root.
//!
//! `WAYRAY_BIN` names the folder of programs to time. The exit status says whether the medians meet their targets.

// Like a test, it fails by panicking.
#![allow(clippy::expect_used, clippy::panic, clippy::unwrap_used)]

use std::process::ExitCode;
use std::time::{Duration, Instant};

use wayray_tests::site::{self, Site};
use wayray_tests::{SimulatedLink, Terminal};

const ROUNDS: usize = 9;
const CARD_TARGET: Duration = Duration::from_millis(150);
const PASSWORD_TARGET: Duration = Duration::from_millis(500);
/// The server's settings, which give Bob the default desktop.
const CONFIG: &str = "[cards]\npolicy = \"card-only\"\n[users.bob]\nexec = \"\"";
/// The pause before each login. A person takes longer, and meanwhile the greeter that the last move started has
/// settled.
const PAUSE_BETWEEN_LOGINS: Duration = Duration::from_millis(300);

fn main() -> ExitCode {
    site::enter_benchmark(measure)
}

fn measure() -> bool {
    let site = Site::builder().config(CONFIG).start();
    let link = SimulatedLink::to(site.address, 1);
    link.set(|link| {
        link.bits_per_second = Some(1_000_000_000);
        link.delay = Duration::from_micros(250);
    });
    let mut terminals =
        ["first", "second"].map(|key| site.approved_terminal(link.address, key, &["--size", "1920x1080"]));
    let cards = by_card(&site, &mut terminals);
    let (desktops, windows) = by_password(&site, &mut terminals[0]);

    println!("| From | To | Median | Worst | Target |\n|---|---|---|---|---|");
    let met = [
        report("Card inserted | A screen of text, exact", cards, CARD_TARGET),
        report("Enter after the password | A new desktop, exact", desktops, PASSWORD_TARGET),
        report("Enter after the password | Its first window, exact", windows, PASSWORD_TARGET),
    ];
    met == [true; 3]
}

/// Returns the times from card to desktop, as Alice carries her card back and forth.
fn by_card(site: &Site, terminals: &mut [Terminal; 2]) -> Vec<Duration> {
    terminals[1].run("card insert 04a1").sync().log_in(&site.alice);
    site.alice.spawn(
        r#"foot --fullscreen sh -c 'ls -lR /usr/share | head -600 | tr "\n" " "; printf "\033]0;full\007"; read _'"#,
    );
    terminals[1].run("wait window full");
    let desktop = site.alice.assert_exact(&mut terminals[1]);
    terminals[1].run("card remove\nwait greeter");
    let round = |round: usize| {
        let terminal = &mut terminals[round % 2];
        std::thread::sleep(PAUSE_BETWEEN_LOGINS);
        let start = Instant::now();
        terminal.run("card insert 04a1\nwait session").sync();
        let time = start.elapsed();
        terminal.screenshot().assert_equals(&desktop);
        terminal.run("card remove\nwait greeter");
        time
    };
    (0..ROUNDS).map(round).collect()
}

/// Returns the times from password to a new desktop, and to its first window. They include checking the password, with
/// SHA-512 crypt.
fn by_password(site: &Site, terminal: &mut Terminal) -> (Vec<Duration>, Vec<Duration>) {
    let round = |_| {
        terminal.run("wait greeter").type_line("bob").run(&format!("type {}", site.bob.password)).sync();
        std::thread::sleep(PAUSE_BETWEEN_LOGINS);
        let start = Instant::now();
        terminal.run("key Return\nwait session").sync();
        let desktop = start.elapsed();
        terminal.run("wait window foot");
        let window = start.elapsed();
        site.ctl("terminate bob");
        (desktop, window)
    };
    (0..ROUNDS).map(round).unzip()
}

/// Prints a row, and returns whether the median meets `target`.
fn report(what: &str, mut times: Vec<Duration>, target: Duration) -> bool {
    times.sort();
    let median = times[ROUNDS / 2];
    let worst = times[ROUNDS - 1];
    println!("| {what} | {} ms | {} ms | {} ms |", median.as_millis(), worst.as_millis(), target.as_millis());
    median <= target
}
