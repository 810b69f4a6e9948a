//! `wayrayctl doctor`. Each area of checks is a module.

mod etcd;
mod installation;
mod pam;
mod sound;
mod video;

use std::collections::BTreeMap;
use std::io::{self, Write};
use std::path::Path;
use std::process::ExitCode;

use serde::Serialize;

#[derive(clap::Args)]
pub struct Options {
    #[command(flatten)]
    video: video::Options,
    /// Print the report as JSON
    #[arg(long)]
    json: bool,
}

#[derive(Clone, Copy, PartialEq, Eq, Serialize)]
#[serde(rename_all = "lowercase")]
enum Status {
    Ok,
    /// It does not work, and WayRay does without it.
    Unavailable,
    Failed,
}

#[derive(Serialize)]
struct Check {
    name: &'static str,
    #[serde(skip_serializing_if = "Option::is_none")]
    device: Option<String>,
    status: Status,
    /// For people: the figures, or else the cause and the cure.
    detail: String,
    figures: BTreeMap<&'static str, f64>,
}

#[derive(Serialize)]
struct Report {
    version: u32,
    ok: bool,
    /// What a server with these options would encode with.
    encoder: Option<&'static str>,
    checks: Vec<Check>,
}

pub fn run(options: &Options, config: Option<&Path>) -> anyhow::Result<ExitCode> {
    let (mut checks, encoder) = video::check(&options.video);
    checks.push(sound::check());
    checks.extend(installation::check(config));
    checks.extend(etcd::check(config));
    let ok = checks.iter().all(|check| check.status != Status::Failed);
    let report = Report { version: 1, ok, encoder, checks };
    let text = if options.json { serde_json::to_string_pretty(&report)? } else { report.text() };
    match writeln!(io::stdout(), "{text}") {
        Err(error) if error.kind() != io::ErrorKind::BrokenPipe => anyhow::bail!("cannot print the report: {error}"),
        _ => Ok(if ok { ExitCode::SUCCESS } else { ExitCode::FAILURE }),
    }
}

impl Report {
    fn text(&self) -> String {
        let lines = self.checks.iter().map(|check| {
            let status = match check.status {
                Status::Ok => "ok",
                Status::Unavailable => "unavailable",
                Status::Failed => "FAILED",
            };
            format!("{:<14}{status:<13}{}\n", check.name, check.detail)
        });
        let verdict = match self.encoder {
            Some(encoder) => format!("A server with these options encodes video with {encoder}."),
            None => "A server with these options does not start.".into(),
        };
        lines.chain([verdict]).collect()
    }
}
