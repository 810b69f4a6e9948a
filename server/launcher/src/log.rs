//! Writes the server's log to standard error: as text, as text with journald's priorities when that is where it goes,
//! or as JSON.

use std::fmt;
use std::io::{self, Write};
use std::process::Command;
use std::sync::LazyLock;
use std::sync::atomic::{AtomicBool, Ordering};

use serde::Deserialize;
use serde_json::{Map, Value, json};
use tracing::field::Field;
use tracing::{Event, Level, Subscriber};
use tracing_subscriber::fmt::format::Writer;
use tracing_subscriber::fmt::time::{FormatTime, SystemTime};
use tracing_subscriber::fmt::{FmtContext, FormatEvent, FormatFields};
use tracing_subscriber::prelude::*;
use tracing_subscriber::registry::LookupSpan;
use wayray_host::program;

/// The variable that tells a worker that its server logs JSON.
const JSON_VARIABLE: &str = "WAYRAY_WORKER_LOGS_JSON";
/// The variable in which systemd gives the device and inode of the journal's stream.
const JOURNAL_VARIABLE: &str = "JOURNAL_STREAM";

static IS_JSON: AtomicBool = AtomicBool::new(false);
static IS_JOURNAL: LazyLock<bool> = LazyLock::new(|| {
    let own = rustix::fs::fstat(io::stderr()).map(|stream| format!("{}:{}", stream.st_dev, stream.st_ino));
    own.is_ok_and(|own| std::env::var(JOURNAL_VARIABLE) == Ok(own))
});

/// The `log_format` setting.
#[derive(Clone, Copy, Debug, Default, PartialEq, Deserialize)]
#[serde(rename_all = "kebab-case")]
pub enum LogFormat {
    #[default]
    Text,
    Json,
}

/// Installs the logger, which writes text until [`set_format`] is called, except in a worker whose server logs JSON.
pub fn start() {
    IS_JSON.store(std::env::var_os(JSON_VARIABLE).is_some(), Ordering::Relaxed);
    let lines = tracing_subscriber::fmt::layer().event_format(LineFormatter).with_writer(io::stderr);
    tracing_subscriber::registry().with(lines).with(program::log_filter(Level::INFO)).init();
}

pub fn set_format(format: LogFormat) {
    IS_JSON.store(format == LogFormat::Json, Ordering::Relaxed);
}

pub fn is_json() -> bool {
    IS_JSON.load(Ordering::Relaxed)
}

/// Makes a worker log in the same way as this process.
pub fn configure_worker(worker: &mut Command) {
    if is_json() {
        worker.env(JSON_VARIABLE, "1");
    }
    if let Some(stream) = std::env::var_os(JOURNAL_VARIABLE) {
        worker.env(JOURNAL_VARIABLE, stream);
    }
}

/// Logs a line that another program has printed.
pub fn relay(level: Level, source: &str, text: &str) {
    if is_json() {
        write_json(level, source, Map::from_iter([("message".into(), text.into())]));
    } else {
        write(&format!("{}{source}: {text}\n", priority(level)));
    }
}

/// Logs one JSON object, adding the time, level and source to `fields`.
pub fn write_json(level: Level, source: &str, fields: Map<String, Value>) {
    write(&json_line(level, source, fields));
}

fn write(line: &str) {
    // It is one write, so that lines of other workers cannot cut in. A closed log is no reason to end a desktop.
    let _ = io::stderr().write_all(line.as_bytes());
}

fn json_line(level: Level, source: &str, mut fields: Map<String, Value>) -> String {
    let mut time = String::new();
    // Writing to a string cannot fail.
    let _ = SystemTime.format_time(&mut Writer::new(&mut time));
    fields.insert("time".into(), time.into());
    fields.insert("level".into(), level.as_str().to_lowercase().into());
    fields.insert("source".into(), source.into());
    format!("{}{}\n", priority(level), Value::Object(fields))
}

/// Returns the prefix from which journald takes a line's priority, or nothing if the log goes elsewhere.
fn priority(level: Level) -> &'static str {
    match level {
        _ if !*IS_JOURNAL => "",
        Level::ERROR => "<3>",
        Level::WARN => "<4>",
        Level::INFO => "<6>",
        _ => "<7>",
    }
}

/// Formats `tracing`'s events in the format that is in force.
struct LineFormatter;

impl<S, N> FormatEvent<S, N> for LineFormatter
where
    S: Subscriber + for<'a> LookupSpan<'a>,
    N: for<'a> FormatFields<'a> + 'static,
{
    fn format_event(&self, context: &FmtContext<'_, S, N>, mut writer: Writer<'_>, event: &Event<'_>) -> fmt::Result {
        let level = *event.metadata().level();
        let text = tracing_subscriber::fmt::format();
        if is_json() {
            let mut fields = Map::new();
            event.record(&mut |field: &Field, value: &dyn fmt::Debug| {
                fields.insert(field.name().into(), json!(format!("{value:?}")));
            });
            writer.write_str(&json_line(level, "server", fields))
        } else if *IS_JOURNAL {
            writer.write_str(priority(level))?;
            text.without_time().format_event(context, writer, event)
        } else {
            text.format_event(context, writer, event)
        }
    }
}
