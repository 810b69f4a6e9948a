//! `wayrayctl top`: who uses what on this server, from the difference between two samples.

mod alternate_screen;
mod layout;
mod processes;

use std::io::{self, IsTerminal};
use std::time::{Duration, Instant};

use anyhow::{Result, bail};
use serde::Serialize;
use wayray_protocol::login::control::{Request, Response, SessionRow, TerminalRow};

use self::alternate_screen::AlternateScreen;
use self::processes::ProcessTable;
use crate::connection::{ControlConnection, UNEXPECTED_RESPONSE};
use crate::servers;
use crate::table::{OutputFormat, or_dash};

const HEADINGS: [&str; 12] =
    ["USER", "STATE", "CPU", "MEMORY", "BUSIEST", "ADDRESS", "FPS", "SENT", "DELAY", "RTT", "LOSS", "VIDEO"];
/// The time between the first two samples.
const FIRST_INTERVAL: Duration = Duration::from_secs(1);

#[derive(clap::Args)]
pub struct Options {
    /// Seconds between views
    #[arg(long, default_value_t = 2, value_parser = clap::value_parser!(u64).range(1..=3600))]
    interval: u64,
    /// Print one view of every desktop, and exit; as with --json, or into a pipe
    #[arg(long)]
    once: bool,
    #[command(flatten)]
    format: OutputFormat,
}

/// The server's sessions, terminals and processes at one moment.
struct UsageSample {
    time: Instant,
    sessions: Vec<SessionRow>,
    terminals: Vec<TerminalRow>,
    processes: ProcessTable,
}

/// The usage of one desktop between two samples. The fields' names are the keys of `--json`.
#[derive(Serialize)]
struct UsageRow {
    id: String,
    user: String,
    state: String,
    /// The processor time, as a percentage of one core.
    cpu_percent: f64,
    memory_mb: f64,
    /// The name of the process that used the most processor time.
    busiest: Option<String>,
    address: Option<std::net::SocketAddr>,
    fps: Option<f64>,
    bytes_per_second: Option<f64>,
    delay_ms: Option<f64>,
    round_trip_ms: Option<f64>,
    loss: Option<f64>,
    encoder: Option<String>,
}

pub fn run(server: &ControlConnection, options: &Options) -> Result<()> {
    let server_name = servers::request(server)?.rows.into_iter().next().map(|row| row.name).unwrap_or_default();
    let first = UsageSample::take(server, &server_name)?;
    if options.once || options.format.json || !io::stdout().is_terminal() {
        std::thread::sleep(FIRST_INTERVAL);
        let rows = UsageSample::take(server, &server_name)?.rows(&first);
        return options.format.print(&rows, HEADINGS, cells);
    }
    show_live(server, &server_name, first, Duration::from_secs(options.interval))
}

/// Shows a new view after each `interval`, until the user quits.
fn show_live(server: &ControlConnection, server_name: &str, mut before: UsageSample, interval: Duration) -> Result<()> {
    let screen = AlternateScreen::enter()?;
    let mut summary = "measuring".to_owned();
    let mut rows = Vec::new();
    let mut pause = FIRST_INTERVAL;
    loop {
        let mut drawn_size = None;
        while drawn_size.is_none() || before.time.elapsed() < pause {
            let (width, height) = alternate_screen::size();
            if drawn_size != Some((width, height)) {
                drawn_size = Some((width, height));
                let title = format!("{}: {summary}. Press q to quit.", server_name.replace(char::is_control, "?"));
                let mut lines = vec![title, String::new()];
                let heading = lines.len();
                lines.extend(layout::table(&rows, (width, height.saturating_sub(heading))));
                screen.show(&lines, heading)?;
            }
            if screen.poll_quit() {
                return Ok(());
            }
        }
        let latest = UsageSample::take(server, server_name)?;
        rows = latest.rows(&before).iter().map(cells).collect();
        let desktops = layout::count(rows.len(), "desktop");
        let terminals = layout::count(latest.connected_terminals(), "terminal");
        summary = format!("{desktops}, {terminals}");
        before = latest;
        pause = interval;
    }
}

impl UsageSample {
    fn take(server: &ControlConnection, server_name: &str) -> Result<Self> {
        let terminals = server.request(&Request::Terminals)?;
        let sessions = server.request(&Request::Sessions)?;
        let Response::Terminals(terminals) = terminals else { bail!(UNEXPECTED_RESPONSE) };
        let Response::Sessions(mut sessions) = sessions else { bail!(UNEXPECTED_RESPONSE) };
        sessions.retain(|session| session.server == server_name);
        Ok(Self { time: Instant::now(), sessions, terminals, processes: processes::read() })
    }

    fn connected_terminals(&self) -> usize {
        self.terminals.iter().filter(|terminal| terminal.id.is_some()).count()
    }

    fn terminal(&self, session: &SessionRow) -> Option<&TerminalRow> {
        self.terminals.iter().find(|terminal| terminal.id.is_some() && terminal.id == session.terminal)
    }

    /// Returns a row for each desktop, with the busiest first.
    fn rows(&self, before: &Self) -> Vec<UsageRow> {
        let mut rows: Vec<UsageRow> = self.sessions.iter().map(|session| self.row(session, before)).collect();
        rows.sort_by(|a, b| b.cpu_percent.total_cmp(&a.cpu_percent).then_with(|| a.user.cmp(&b.user)));
        rows
    }

    fn row(&self, session: &SessionRow, before: &Self) -> UsageRow {
        let seconds = (self.time - before.time).as_secs_f64();
        let mut cpu_seconds = 0.0;
        let mut memory_mb = 0.0;
        let mut busiest = None;
        let mut busiest_seconds = 0.0;
        for (id, process) in self.processes.iter().filter(|(_, process)| process.uid == session.uid) {
            let used = process.cpu_seconds - before.processes.get(id).map_or(0.0, |old| old.cpu_seconds);
            cpu_seconds += used;
            memory_mb += process.megabytes;
            if used > 0.0 && used >= busiest_seconds {
                busiest = Some(process);
                busiest_seconds = used;
            }
        }
        let terminal = self.terminal(session);
        let rate = |counter: fn(&TerminalRow) -> Option<u64>| {
            let latest = counter(terminal?)?;
            let earlier = counter(before.terminal(session)?)?;
            Some(latest.checked_sub(earlier)? as f64 / seconds)
        };
        UsageRow {
            id: session.id.clone(),
            user: session.user.clone(),
            state: session.state.clone(),
            cpu_percent: cpu_seconds / seconds * 100.0,
            memory_mb,
            busiest: busiest.map(|process| process.name.clone()),
            address: terminal.and_then(|terminal| terminal.address),
            fps: rate(|terminal| terminal.frames),
            bytes_per_second: rate(|terminal| terminal.bytes_sent),
            delay_ms: terminal.and_then(|terminal| terminal.delay_ms),
            round_trip_ms: terminal.and_then(|terminal| terminal.round_trip_ms),
            loss: terminal.and_then(|terminal| terminal.loss),
            encoder: terminal.and_then(|terminal| terminal.encoder.clone()),
        }
    }
}

fn cells(row: &UsageRow) -> [String; 12] {
    let milliseconds = |time: Option<f64>| or_dash(time.map(|time| format!("{time:.1} ms")));
    [
        row.user.clone(),
        row.state.clone(),
        format!("{:.0}%", row.cpu_percent),
        format!("{:.0} MB", row.memory_mb),
        or_dash(row.busiest.as_ref()),
        or_dash(row.address.map(|address| address.ip())),
        or_dash(row.fps.map(|fps| format!("{fps:.0}"))),
        or_dash(row.bytes_per_second.map(|bytes| format!("{:.0} kB/s", bytes / 1e3))),
        milliseconds(row.delay_ms),
        milliseconds(row.round_trip_ms),
        or_dash(row.loss.map(|loss| format!("{:.1}%", loss * 100.0))),
        or_dash(row.encoder.as_ref()),
    ]
}
