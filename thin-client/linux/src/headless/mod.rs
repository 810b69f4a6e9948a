//! The real terminal with its picture in memory, driven by a script. It serves tests, load and monitoring.

mod clipboard;
pub mod command;
mod frontend;
mod recorder;
mod runner;
mod screenshot;
pub mod script;

use std::fs::File;
use std::io::{self, BufReader, Read, Write};
use std::process::ExitCode;
use std::sync::Arc;
use std::sync::mpsc::{self, Receiver};
use std::thread;

use anyhow::{Context, Result};
use wayray_client_core::Presenter;
use wayray_protocol::seat::{Monitor, Monitors};

use self::command::ScriptCommand;
use self::frontend::HeadlessFrontend;
use self::recorder::Recorder;
use self::runner::ScriptRunner;
use crate::client::Client;
use crate::keys::{NamedKeymap, XkbKeyboard};
use crate::options::Options;

const DEFAULT_MONITOR: Monitor = Monitor::new(1920, 1080);
const MAX_QUEUED_LINES: usize = 16;

/// An event that wakes the thread that runs the script.
enum ScriptEvent {
    Line(String),
    /// The script has ended, or the terminal will never connect again.
    Done(Result<()>),
}

pub fn run(options: &Options) -> Result<ExitCode> {
    let monitors = options.size()?.unwrap_or_else(|| Monitors { monitors: vec![DEFAULT_MONITOR] });
    let layout = NamedKeymap::named(options.layout.as_deref().unwrap_or("us"))?;
    let source: Box<dyn Read + Send> = match &options.script {
        Some(path) => Box::new(File::open(path).with_context(|| format!("cannot read the script {path:?}"))?),
        None => Box::new(io::stdin()),
    };
    let server = options.server()?;
    let mut config = options.terminal_config(&server, monitors.clone(), layout.keyboard())?;
    config.capabilities.windows = true;
    config.shares_clipboard = true;
    let client = Client::new(server, config)?;

    let (sender, events) = mpsc::sync_channel(MAX_QUEUED_LINES);
    let recorder = options.record.as_deref().map(Recorder::create).transpose()?;
    let presenter = Presenter::new(Some(options.video()));
    let frontend = Arc::new(HeadlessFrontend::new(client.clone(), presenter, recorder, sender.clone()));
    crate::watch_signals_and_cards(&client, options)?;
    client.start(frontend.clone())?;
    frontend.wait_for_first_answer();
    frontend.check_connection()?;
    thread::spawn(move || {
        let send_line = |line: &str| sender.send(ScriptEvent::Line(line.into())).is_ok();
        let result = script::read_lines(BufReader::new(source), send_line);
        let _ = sender.send(ScriptEvent::Done(result.context("cannot read the script")));
    });

    let runner = ScriptRunner::new(client.clone(), frontend.clone(), XkbKeyboard::new(layout), monitors);
    let result = run_script(&events, &frontend, runner);
    client.close_gracefully();
    frontend.check_connection()?;
    result
}

/// Runs each command, and answers it with one line.
fn run_script(
    events: &Receiver<ScriptEvent>,
    frontend: &HeadlessFrontend,
    mut runner: ScriptRunner,
) -> Result<ExitCode> {
    let mut exit_code = ExitCode::SUCCESS;
    loop {
        // With the connection over for good, the commands that are here are still answered, but no more are awaited.
        let is_over = frontend.observed.lock().status.is_final();
        let event = if is_over { events.try_recv().ok() } else { events.recv().ok() };
        let line = match event {
            Some(ScriptEvent::Line(line)) => line,
            Some(ScriptEvent::Done(result)) => return result.map(|()| exit_code),
            None => return Ok(exit_code),
        };
        let Some(command) = ScriptCommand::parse(&line).transpose() else { continue };
        let answer = match command.and_then(|command| runner.run(command)) {
            Ok(None) => "ok".into(),
            Ok(Some(value)) => format!("ok {value}"),
            Err(error) => {
                exit_code = ExitCode::FAILURE;
                format!("error: {error:#}")
            }
        };
        let mut output = io::stdout().lock();
        writeln!(output, "{answer}").and_then(|()| output.flush()).context("cannot write the answer")?;
    }
}
