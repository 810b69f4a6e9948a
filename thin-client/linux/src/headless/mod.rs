//! The real terminal with its picture in memory, driven by a script. For tests, load and monitoring.

mod clipboard;
pub mod command;
mod memory;
mod operator;
mod recorder;
mod screenshot;
pub mod script;

use std::fs::File;
use std::io::{self, BufReader, Read, Write};
use std::process::ExitCode;
use std::sync::Arc;
use std::sync::mpsc::{self, Receiver};
use std::thread;

use anyhow::{Context, Result};
use wayray_protocol::desk::{Locks, Monitor, Monitors};
use wayray_protocol::wire::Capabilities;

use self::command::Command;
use self::memory::Memory;
use self::operator::Operator;
use self::recorder::Recorder;
use crate::desktop::Desktop;
use crate::keys::{Layout, Typist};
use crate::link::{Desk, Link, Status};
use crate::options::Options;

const DEFAULT_MONITOR: Monitor = Monitor::new(1920, 1080);
const LINES_AHEAD: usize = 16;

/// What the script's thread wakes for.
enum Cue {
    Line(String),
    /// The script or the link is over.
    Done(Result<()>),
}

pub fn run(options: &Options) -> Result<ExitCode> {
    let monitors = options.size()?.unwrap_or_else(|| Monitors { monitors: vec![DEFAULT_MONITOR] });
    let layout = Layout::named(options.layout.as_deref().unwrap_or("us"))?;
    let source: Box<dyn Read + Send> = match &options.script {
        Some(path) => Box::new(File::open(path).with_context(|| format!("cannot read the script {path:?}"))?),
        None => Box::new(io::stdin()),
    };
    let desk = Desk::new(monitors.clone(), layout.keyboard(), Locks::default());
    let link = Link::new(options.server()?, desk, Capabilities { h264: true, windows: true })?;

    let (cue, cues) = mpsc::sync_channel(LINES_AHEAD);
    let recorder = options.record.as_deref().map(Recorder::create).transpose()?;
    let memory = Arc::new(Memory::new(link.clone(), Desktop::new(options.video()), recorder, cue.clone()));
    crate::attend(&link, options)?;
    link.share_clipboard(None);
    link.start(memory.clone())?;
    memory.await_first_answer();
    check_link(&memory)?;
    thread::spawn(move || {
        let read = script::read_lines(BufReader::new(source), |line| cue.send(Cue::Line(line.into())).is_ok());
        let _ = cue.send(Cue::Done(read.context("cannot read the script")));
    });

    let outcome = follow(&cues, &memory, Operator::new(memory.clone(), Typist::new(layout), monitors));
    link.leave();
    check_link(&memory).and(outcome)
}

fn check_link(memory: &Memory) -> Result<()> {
    match &memory.seen.lock().status {
        Status::Failed(loss) => Err(memory.link.failure(loss)),
        _ => Ok(()),
    }
}

/// Answers each command with one line.
fn follow(cues: &Receiver<Cue>, memory: &Memory, mut operator: Operator) -> Result<ExitCode> {
    let mut status = ExitCode::SUCCESS;
    // With the link over, commands that are here already are still answered, but no more are awaited.
    let next = || if memory.seen.lock().status.is_final() { cues.try_recv().ok() } else { cues.recv().ok() };
    loop {
        let line = match next() {
            Some(Cue::Line(line)) => line,
            Some(Cue::Done(result)) => return result.map(|()| status),
            None => return Ok(status),
        };
        let Some(command) = Command::parse(&line).transpose() else { continue };
        let answer = match command.and_then(|command| operator.obey(command)) {
            Ok(None) => "ok".into(),
            Ok(Some(value)) => format!("ok {value}"),
            Err(error) => {
                status = ExitCode::FAILURE;
                format!("error: {error:#}")
            }
        };
        let mut output = io::stdout().lock();
        writeln!(output, "{answer}").and_then(|()| output.flush()).context("cannot write the answer")?;
    }
}
