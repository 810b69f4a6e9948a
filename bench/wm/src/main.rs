//! `wayray-bench-wm FOLDER` times the IPC barrier and a re-layout, with the programs in that folder.

mod applications;
mod desktop;
mod grid;

use std::path::PathBuf;
use std::time::{Duration, Instant};

use anyhow::{Context, Result, ensure};
use applications::Applications;
use desktop::Desktop;

const WINDOWS: usize = 50;
const BARRIERS: usize = 1000;
const LAYOUTS: usize = 40;

fn main() -> Result<()> {
    let folder = PathBuf::from(std::env::args_os().nth(1).context("give the folder that holds wayray-server")?);
    let mut desktop = Desktop::start(&folder.canonicalize()?)?;
    println!("{:<58}{:>8}{:>8}", "milliseconds", "median", "p95");
    barriers(&mut desktop, "mark and unmark, no window")?;
    let applications = Applications::open(&desktop.wayland, WINDOWS)?;
    desktop.settle()?;
    barriers(&mut desktop, "mark and unmark, 50 windows")?;
    if let Err(error) = layouts(&mut desktop, &applications, "wayray-wm", ["layout tiling", "layout monocle"]) {
        println!("wayray-wm: {error}");
    }
    grid::start(&desktop.wayland)?;
    layouts(&mut desktop, &applications, "a bare grid WM", ["layout 10", "layout 8"])
}

/// Times the barrier that scripts use: a mark, and its removal.
fn barriers(desktop: &mut Desktop, label: &str) -> Result<()> {
    let times = (0..BARRIERS).map(|round| {
        let start = Instant::now();
        desktop.command(&format!("mark --add sync_{round}"))?;
        desktop.command(&format!("unmark sync_{round}"))?;
        Ok(start.elapsed())
    });
    report(label, times.collect::<Result<_>>()?);
    Ok(())
}

/// Times a re-layout from a script's command to its reply, with and without the time in which the applications worked.
fn layouts(desktop: &mut Desktop, applications: &Applications, wm: &str, commands: [&str; 2]) -> Result<()> {
    for command in commands {
        desktop.command(command)?;
    }
    let mut whole = Vec::new();
    let mut added = Vec::new();
    for command in commands.iter().cycle().take(LAYOUTS) {
        desktop.settle()?;
        applications.take_work();
        let start = Instant::now();
        desktop.command(command)?;
        let elapsed = start.elapsed();
        let (own, resized) = applications.take_work();
        ensure!(resized >= WINDOWS - 1, "{command:?} resized only {resized} windows");
        whole.push(elapsed);
        added.push(elapsed.saturating_sub(own));
    }
    report(&format!("re-layout by {wm}, command to reply"), whole);
    report("  of which not the applications' own", added);
    Ok(())
}

fn report(label: &str, mut times: Vec<Duration>) {
    times.sort();
    let percentile = |percent: usize| times[times.len() * percent / 100].as_secs_f64() * 1000.0;
    let median = percentile(50);
    let p95 = percentile(95);
    println!("{label:<58}{median:>8.2}{p95:>8.2}");
}
