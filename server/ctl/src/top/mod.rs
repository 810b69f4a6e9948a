//! `wayrayctl top`: who uses what on this server, from the difference between two samples.

mod page;
mod processes;
mod screen;

use std::io::{self, IsTerminal};
use std::time::{Duration, Instant};

use anyhow::{Result, bail};
use serde::Serialize;
use wayray_protocol::login::control::{Request, Response, SessionRow, TerminalRow};

use self::processes::Processes;
use self::screen::Screen;
use crate::server::{ODD_ANSWER, Server};
use crate::servers;
use crate::table::{Format, or_dash};

const HEADINGS: [&str; 12] =
    ["USER", "STATE", "CPU", "MEMORY", "BUSIEST", "ADDRESS", "FPS", "SENT", "DELAY", "RTT", "LOSS", "VIDEO"];
const FIRST_PAUSE: Duration = Duration::from_secs(1);

#[derive(clap::Args)]
pub struct Options {
    /// Seconds between views
    #[arg(long, default_value_t = 2, value_parser = clap::value_parser!(u64).range(1..=3600))]
    interval: u64,
    /// Print one view of every desktop, and exit; as with --json, or into a pipe
    #[arg(long)]
    once: bool,
    #[command(flatten)]
    format: Format,
}

struct Sample {
    time: Instant,
    sessions: Vec<SessionRow>,
    terminals: Vec<TerminalRow>,
    processes: Processes,
}

#[derive(Serialize)]
struct Row {
    id: String,
    user: String,
    state: String,
    /// Of one core.
    cpu_percent: f64,
    memory_mb: f64,
    busiest: Option<String>,
    address: Option<std::net::SocketAddr>,
    fps: Option<f64>,
    bytes_per_second: Option<f64>,
    delay_ms: Option<f64>,
    round_trip_ms: Option<f64>,
    loss: Option<f64>,
    encoder: Option<String>,
}

pub fn run(server: &Server, options: &Options) -> Result<()> {
    let own = servers::ask(server)?.rows.into_iter().next().map(|row| row.name).unwrap_or_default();
    let mut before = Sample::take(server, &own)?;
    if options.once || options.format.json || !io::stdout().is_terminal() {
        std::thread::sleep(FIRST_PAUSE);
        return options.format.print(&Sample::take(server, &own)?.rows(&before), HEADINGS, cells);
    }
    let screen = Screen::enter()?;
    let (mut summary, mut rows, mut pause) = ("measuring".to_owned(), Vec::new(), FIRST_PAUSE);
    loop {
        let mut drawn_for = None;
        while drawn_for.is_none() || before.time.elapsed() < pause {
            let (width, height) = screen::size();
            if drawn_for.replace((width, height)) != Some((width, height)) {
                let top =
                    [format!("{}: {summary}. Press q to quit.", own.replace(char::is_control, "?")), String::new()];
                screen.show(
                    &[&top[..], &page::table(&rows, (width, height.saturating_sub(top.len())))].concat(),
                    top.len(),
                )?;
            }
            if screen.must_quit() {
                return Ok(());
            }
        }
        let now = Sample::take(server, &own)?;
        rows = now.rows(&before).iter().map(cells).collect();
        summary = format!("{}, {}", page::count(rows.len(), "desktop"), page::count(now.connected(), "terminal"));
        (before, pause) = (now, Duration::from_secs(options.interval));
    }
}

impl Sample {
    fn take(server: &Server, own: &str) -> Result<Self> {
        let (Response::Terminals(terminals), Response::Sessions(mut sessions)) =
            (server.ask(&Request::Terminals)?, server.ask(&Request::Sessions)?)
        else {
            bail!(ODD_ANSWER)
        };
        sessions.retain(|session| session.server == own);
        Ok(Self { time: Instant::now(), sessions, terminals, processes: processes::read() })
    }

    fn connected(&self) -> usize {
        self.terminals.iter().filter(|terminal| terminal.id.is_some()).count()
    }

    fn terminal(&self, session: &SessionRow) -> Option<&TerminalRow> {
        self.terminals.iter().find(|terminal| terminal.id.is_some() && terminal.id == session.terminal)
    }

    /// The busiest first.
    fn rows(&self, before: &Self) -> Vec<Row> {
        let mut rows: Vec<Row> = self.sessions.iter().map(|session| self.row(session, before)).collect();
        rows.sort_by(|a, b| b.cpu_percent.total_cmp(&a.cpu_percent).then_with(|| a.user.cmp(&b.user)));
        rows
    }

    fn row(&self, session: &SessionRow, before: &Self) -> Row {
        let seconds = (self.time - before.time).as_secs_f64();
        let theirs = self.processes.iter().filter(|(_, process)| process.uid == session.uid);
        let used: Vec<_> = theirs
            .map(|(id, process)| {
                (process, process.cpu_seconds - before.processes.get(id).map_or(0.0, |old| old.cpu_seconds))
            })
            .collect();
        let busiest = used.iter().filter(|(_, cpu)| *cpu > 0.0).max_by(|a, b| a.1.total_cmp(&b.1));
        let terminal = self.terminal(session);
        let rate = |count: fn(&TerminalRow) -> Option<u64>| {
            Some(count(terminal?)?.checked_sub(count(before.terminal(session)?)?)? as f64 / seconds)
        };
        Row {
            id: session.id.clone(),
            user: session.user.clone(),
            state: session.state.clone(),
            cpu_percent: used.iter().fold(0.0, |sum, (_, cpu)| sum + cpu) / seconds * 100.0,
            memory_mb: used.iter().fold(0.0, |sum, (process, _)| sum + process.megabytes),
            busiest: busiest.map(|(process, _)| process.name.clone()),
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

fn cells(row: &Row) -> [String; 12] {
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
