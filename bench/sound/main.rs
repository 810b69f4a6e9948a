//! How long sound takes from a program in the desktop to the terminal's sink, and whether any of it goes missing.
//!
//! `WAYRAY_BIN` names the folder of programs to time, and `SECONDS_EACH` the length of each run. The exit status says
//! whether the targets are met.

// Like a test, it fails by panicking.
#![allow(clippy::expect_used, clippy::panic, clippy::unwrap_used)]

mod probe;

use std::process::ExitCode;
use std::time::Duration;
use std::{env, fs};

use wayray_tests::sound::PipeWire;
use wayray_tests::{Process, Server, SimulatedLink, Terminal, scene};

const TARGET_MILLISECONDS: f64 = 60.0;
/// The runs, each with its name, the loss each way, and whether a page scrolls.
const RUNS: [(&str, f64, bool); 3] =
    [("A still desktop", 0.0, false), ("Scrolling at 1080p", 0.0, true), ("Scrolling, with 1% loss", 0.01, true)];

fn main() -> ExitCode {
    let seconds = env::var("SECONDS_EACH").map_or(30, |text| text.parse().expect("SECONDS_EACH is not a number"));
    match env::args().nth(1).as_deref() {
        Some("play") => probe::play(),
        Some("listen") => probe::listen(Duration::from_secs(seconds)),
        _ => {
            println!(
                "| {seconds} s on a gigabit LAN | Median | Worst | Gaps | Frames a second | Packets lost | Stolen |\n|---|---|---|---|---|---|---|"
            );
            if RUNS.map(|(name, loss, scrolls)| run(name, loss, scrolls, seconds)) != [true; 3] {
                return ExitCode::FAILURE;
            }
        }
    }
    ExitCode::SUCCESS
}

/// Measures one run and prints its row. Returns whether it meets the targets.
fn run(name: &str, loss: f64, scrolls: bool, seconds: u64) -> bool {
    let executable = env::current_exe().unwrap();
    let machine = PipeWire::start();
    let server = Server::builder().env("PROBE", &executable).start();
    let link = SimulatedLink::to(server.address, 1);
    link.set(|link| {
        link.bits_per_second = Some(1_000_000_000);
        link.delay = Duration::from_micros(250);
        link.loss = loss;
    });
    let mut terminal =
        Terminal::spawn(machine.configure_client(&mut server.client(link.address)).args(["--size", "1920x1080"]));
    let app = server.app("page");
    terminal.run("wait window page");
    if scrolls {
        app.animate(scroll());
    }
    let mut listener = machine.command(&executable);
    listener.arg("listen").env("SECONDS_EACH", seconds.to_string());
    let mut listener = Process::spawn("listener", listener.env("PIPEWIRE_PROPS", "{ stream.capture.sink = true }"));
    server.spawn(r#""$PROBE" play >played"#);

    assert_eq!(listener.read_line(), "begun");
    let stolen_before = stolen_milliseconds();
    let frames = terminal.count("frames");
    let mut arrivals = Vec::new();
    let mut gaps = 0;
    loop {
        match listener.read_line().as_str() {
            "done" => break,
            "gap" => gaps += 1,
            time => arrivals.push(time.parse::<f64>().unwrap()),
        }
    }
    let frame_rate = (terminal.count("frames") - frames) / seconds;
    let stolen = stolen_milliseconds() - stolen_before;
    let played = fs::read_to_string(server.home().join("played")).unwrap();
    let departures: Vec<f64> = played.lines().flat_map(str::parse).collect();
    let delay = |&arrival: &f64| 1e3 * (arrival - departures.iter().rfind(|&&time| time < arrival).unwrap());
    let mut delays: Vec<_> = arrivals.iter().map(delay).collect();
    delays.sort_by(f64::total_cmp);
    let median = delays[delays.len() / 2];
    let worst = delays[delays.len() - 1];
    let lost = link.traffic().down.dropped;
    println!("| {name} | {median:.1} ms | {worst:.1} ms | {gaps} | {frame_rate} | {lost} | {stolen} ms |");
    median < TARGET_MILLISECONDS && gaps == 0
}

/// Returns the time for which a virtual machine's host has kept its processors waiting, which no program in it can
/// hide.
fn stolen_milliseconds() -> u64 {
    10 * fs::read_to_string("/proc/stat").unwrap().split_whitespace().nth(8).unwrap().parse::<u64>().unwrap()
}

/// Returns an animation that scrolls. It copies from a page that is drawn once, so that its own cost stays small.
fn scroll() -> impl Fn(&mut wayray_tests::Image, u32) + Send {
    const PERIOD: u32 = 2000;
    let mut page = wayray_tests::Image::filled(1920, 1080 + PERIOD, 0);
    scene::page(&mut page, 0);
    move |image, frame| {
        let length = image.pixels.len();
        image.pixels.copy_from_slice(&page.pixels[(frame * 8 % PERIOD * page.width) as usize..][..length]);
    }
}
