//! What each further desktop costs the server, at 1080p, 4K and twice 4K. It needs root.
//!
//! Every desktop scrolls text on all its monitors and plays a video before it is measured. Applications do not count.
//! `WAYRAY_BIN` names the folder of programs. The exit status says whether the targets are met.

// Like a test, it fails by panicking.
#![allow(clippy::expect_used, clippy::panic, clippy::unwrap_used)]

mod usage;

use std::process::ExitCode;
use std::time::Duration;

use wayray_protocol::Rect;
use wayray_tests::site::{self, Site, User};
use wayray_tests::{App, Terminal, scene};

const FURTHER_DESKTOPS: u32 = 3;
const FRAMES: usize = 30;
const ATTACHED_TARGET_MB: f64 = 40.0;
const DETACHED_TARGET_MB: f64 = 15.0;
/// The time to wait before measuring, which lets a video's encoder close and freed memory go back to the system.
const SETTLE_TIME: Duration = Duration::from_secs(3);
/// The sets of monitors, each with its pixels as a multiple of 1080p's.
const MONITOR_SETS: [(&str, f64); 3] = [("1920x1080", 1.0), ("3840x2160", 4.0), ("3840x2160,3840x2160", 8.0)];

/// The mean cost of one desktop.
struct Cost {
    attached_mb: f64,
    detached_mb: f64,
    frame_ms: f64,
}

fn main() -> ExitCode {
    site::enter_benchmark(|| {
        let site = Site::start();
        // The first desktop pays for what all of them share.
        let mut first = site.terminal_with(&["--size", MONITOR_SETS[0].0]);
        work(first.log_in(&site.alice), &site.alice, 1);

        println!(
            "| Monitors | Pixels | Attached, MB | Detached, MB | CPU to scroll every monitor once, ms |\n|---|---|---|---|---|"
        );
        let costs: Vec<Cost> =
            (0..).zip(MONITOR_SETS).map(|(round, (size, _))| cost(&site, size, 3000 + round * 10)).collect();
        let mut met = costs[0].attached_mb <= ATTACHED_TARGET_MB && costs[0].detached_mb <= DETACHED_TARGET_MB;
        for (Cost { attached_mb, detached_mb, frame_ms }, (size, pixels)) in costs.iter().zip(MONITOR_SETS) {
            println!("| {size} | {pixels} | {attached_mb:.1} | {detached_mb:.1} | {frame_ms:.1} |");
            met &= *attached_mb <= costs[0].attached_mb * pixels && *frame_ms <= costs[0].frame_ms * pixels;
        }
        met
    })
}

/// Measures [`FURTHER_DESKTOPS`] new desktops with the monitors `size`.
fn cost(site: &Site, size: &str, first_uid: u32) -> Cost {
    let measure_memory = || {
        std::thread::sleep(SETTLE_TIME);
        usage::megabytes()
    };
    let before = measure_memory();
    let mut frame_ms = 0.0;
    let mut terminals = Vec::new();
    // The windows stay open while their desktops are detached.
    let mut desktops = Vec::new();
    for uid in first_uid..first_uid + FURTHER_DESKTOPS {
        let user = User::add(&format!("user{uid}"), uid);
        let mut terminal = site.terminal_with(&["--size", size]);
        let (windows, milliseconds) = work(terminal.log_in(&user), &user, size.split(',').count());
        frame_ms += milliseconds;
        terminals.push(terminal);
        desktops.push((windows, user));
    }
    let attached = measure_memory();
    for mut terminal in terminals {
        terminal.process.finish();
    }
    let count = f64::from(FURTHER_DESKTOPS);
    Cost {
        attached_mb: (attached - before) / count,
        detached_mb: (measure_memory() - before) / count,
        frame_ms: frame_ms / count,
    }
}

/// Scrolls every monitor and plays a video. Returns the windows, and the server's CPU milliseconds for one step of the
/// scroll.
fn work(terminal: &mut Terminal, user: &User, monitors: usize) -> (Vec<App>, f64) {
    let windows: Vec<App> = (0..monitors).map(|_| user.app("page")).collect();
    for (monitor, window) in windows.iter().enumerate() {
        window.fill_monitor(monitor);
    }
    let mut scroll = |steps: std::ops::Range<usize>| {
        let before = usage::cpu_milliseconds();
        for step in steps.clone() {
            for window in &windows {
                window.draw(move |image| scene::page(image, step as u32 * 37));
            }
            terminal.sync();
        }
        (usage::cpu_milliseconds() - before) / steps.len() as f64
    };
    scroll(0..3);
    let milliseconds = scroll(3..3 + FRAMES);
    windows[0].animate(|image, frame| scene::photograph(image, Rect::new(100, 100, 640, 360), frame));
    terminal.await_video(3);
    windows[0].pause();
    terminal.sync();
    (windows, milliseconds)
}
