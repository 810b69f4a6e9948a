//! `wayrayctl doctor`: checks what WayRay needs of this machine. Each area of checks is a module.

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
enum CheckStatus {
    Ok,
    /// The thing checked does not work, and WayRay does without it.
    Unavailable,
    Failed,
}

/// One line of the report.
#[derive(Serialize)]
struct CheckResult {
    name: &'static str,
    /// The render node that was tried, for a check of a GPU.
    #[serde(skip_serializing_if = "Option::is_none")]
    device: Option<String>,
    status: CheckStatus,
    /// The text for people: the figures, or else the cause and the fix.
    detail: String,
    figures: BTreeMap<&'static str, f64>,
}

impl CheckResult {
    /// Returns a result with no device and no figures.
    fn new(name: &'static str, status: CheckStatus, detail: impl Into<String>) -> Self {
        Self { name, device: None, status, detail: detail.into(), figures: BTreeMap::new() }
    }
}

/// The whole report. The fields' names are the keys of `--json`.
#[derive(Serialize)]
struct DoctorReport {
    version: u32,
    ok: bool,
    /// The encoder that a server with these options would use.
    encoder: Option<&'static str>,
    checks: Vec<CheckResult>,
}

pub fn run(options: &Options, config: Option<&Path>) -> anyhow::Result<ExitCode> {
    let (mut checks, encoder) = video::check(&options.video);
    checks.push(sound::check());
    checks.extend(installation::check(config));
    checks.extend(etcd::check(config));
    let ok = checks.iter().all(|check| check.status != CheckStatus::Failed);
    let report = DoctorReport { version: 1, ok, encoder, checks };
    let text = if options.json { serde_json::to_string_pretty(&report)? } else { report.text() };
    match writeln!(io::stdout(), "{text}") {
        Err(error) if error.kind() != io::ErrorKind::BrokenPipe => anyhow::bail!("cannot print the report: {error}"),
        _ => Ok(if ok { ExitCode::SUCCESS } else { ExitCode::FAILURE }),
    }
}

impl DoctorReport {
    fn text(&self) -> String {
        let lines = self.checks.iter().map(|check| {
            let status = match check.status {
                CheckStatus::Ok => "ok",
                CheckStatus::Unavailable => "unavailable",
                CheckStatus::Failed => "FAILED",
            };
            format!("{:<14}{status:<13}{}\n", check.name, check.detail)
        });
        let conclusion = match self.encoder {
            Some(encoder) => format!("A server with these options encodes video with {encoder}."),
            None => "A server with these options does not start.".into(),
        };
        lines.chain([conclusion]).collect()
    }
}
